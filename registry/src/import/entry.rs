//! What one row says of a person.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use chrono::NaiveDate;
use matric_schema::{Details, EmailAddress, Identifier, PasswordHash, PersonName, Status};
use matric_store::csv::{Row, parse_date, split_list};

use super::columns::OUTSIDE;
use super::{Options, hash, phone};
use crate::error::Result;
use crate::{Draft, RegistryError, details, group_key, groups};

const MAX_QUOTED: usize = 60;

pub(super) struct Entry {
    pub(super) id: Option<Identifier>,
    pub(super) email: EmailAddress,
    name: PersonName,
    /// A file without the column says nothing of given names.
    has_given_name: bool,
    status: Option<Status>,
    birth_date: Option<NaiveDate>,
    pub(super) details: Details,
    /// Their names, by their keys.
    pub(super) groups: BTreeMap<String, String>,
    pub(super) hash: Option<PasswordHash>,
}

fn fault(column: &str, text: &str, cause: impl Display) -> RegistryError {
    // A hash stays secret in whichever column it has landed.
    let is_quotable = column != "password_hash" && !text.contains('$') && text.chars().count() <= MAX_QUOTED;
    RegistryError::Invalid(if is_quotable {
        format!("{column} {text:?}: {cause}")
    } else {
        format!("{column}: {cause}")
    })
}

fn cell<T, E: Display>(
    row: &Row,
    column: &str,
    parse: impl FnOnce(&str) -> Result<T, E>,
) -> Result<Option<T>> {
    row.get(column).map(|text| parse(text).map_err(|cause| fault(column, text, cause))).transpose()
}

fn identifier(text: &str) -> Result<Identifier, &'static str> {
    text.parse()
        .or(Err("this is not an identifier that Matric issued; head a column of others outside:LABEL"))
}

fn status(text: &str) -> Result<Status, &'static str> {
    match &*text.to_lowercase() {
        "active" | "enabled" => Ok(Status::Active),
        "disabled" | "inactive" => Ok(Status::Disabled),
        _ => Err("write active or disabled"),
    }
}

fn affiliations(text: &str) -> Result<BTreeSet<matric_schema::Affiliation>, &'static str> {
    let all = split_list(&text.replace(',', ";")).iter().map(|name| name.parse()).collect::<Result<_, _>>();
    all.or(Err("use faculty, staff, student, employee, member, alum, affiliate or library-walk-in"))
}

fn group_names(text: &str) -> Result<BTreeMap<String, String>> {
    split_list(text)
        .iter()
        .map(|name| groups::checked_name(name).map(|name| (group_key(&name), name)))
        .collect()
}

fn outside_id((label, text): (&str, &str)) -> Result<(String, String)> {
    let is_rounded = text.contains("E+") && text.replace(',', ".").parse::<f64>().is_ok();
    if is_rounded {
        let cause = "a spreadsheet has rounded this number; format the column as text, and fill it again";
        return Err(fault(&format!("{OUTSIDE}{}", label.escape_debug()), text, cause));
    }
    Ok((label.to_owned(), text.to_owned()))
}

impl Entry {
    pub(super) fn read(row: &Row, options: &Options) -> Result<Self> {
        let name_part =
            |column| cell(row, column, PersonName::part).map(|part| part.flatten().unwrap_or_default());
        let number = |column| cell(row, column, |text| phone::parse(text, options.country_code));
        let address = |text: &str| text.trim_start_matches("mailto:").parse::<EmailAddress>();
        Ok(Self {
            id: cell(row, "id", identifier)?,
            email: cell(row, "email", address)?.ok_or_else(|| {
                RegistryError::Invalid("the email cell is empty; everyone needs an address".into())
            })?,
            name: PersonName::new(&name_part("given_name")?, &name_part("surname")?)
                .map_err(|cause| RegistryError::Invalid(cause.to_string()))?,
            has_given_name: row.has("given_name"),
            status: cell(row, "status", status)?,
            birth_date: cell(row, "birth_date", |text| parse_date(text, options.date_order))?,
            details: details::checked(Details {
                phone: number("phone")?,
                mobile: number("mobile")?,
                title: row.get("title").map(str::to_owned),
                affiliations: cell(row, "affiliations", affiliations)?.unwrap_or_default(),
                entitlements: row.get("entitlements").into_iter().flat_map(split_list).collect(),
                outside_ids: row.labelled(OUTSIDE).map(outside_id).collect::<Result<_>>()?,
                ..Details::default()
            })?,
            groups: cell(row, "groups", group_names)?.unwrap_or_default(),
            hash: cell(row, "password_hash", hash::parse)?,
        })
    }

    /// Her record, if she has no account yet.
    pub(super) fn draft(&self) -> Draft {
        Draft {
            name: self.name.clone(),
            email: self.email.clone(),
            birth_date: self.birth_date,
            status: self.status.unwrap_or(Status::Active),
            details: self.details.clone(),
        }
    }

    /// An empty cell leaves what she has.
    pub(super) fn apply(&self, draft: &mut Draft) {
        let Draft { name, email, birth_date, details: given, .. } = self.draft();
        if self.has_given_name {
            draft.name.given = name.given;
        }
        draft.name.surname = name.surname;
        if email.key() != draft.email.key() {
            draft.email = email;
        }
        draft.birth_date = birth_date.or(draft.birth_date);
        draft.status = self.status.unwrap_or(draft.status);
        let details = &mut draft.details;
        details.phone = given.phone.or(details.phone.take());
        details.mobile = given.mobile.or(details.mobile.take());
        details.title = given.title.or(details.title.take());
        if !given.affiliations.is_empty() {
            details.affiliations = given.affiliations;
        }
        if !given.entitlements.is_empty() {
            details.entitlements = given.entitlements;
        }
        details.outside_ids.extend(given.outside_ids);
    }
}
