//! Working out what a row would change, without changing it.

use chrono::Datelike;
use diesel::prelude::*;
use matric_schema::sql::{audit, identifiers, outside_ids};
use matric_schema::{Identifier, Status};
use matric_store::Connection;

use super::Import;
use super::columns::OUTSIDE;
use super::entry::Entry;
use crate::error::Result;
use crate::{Draft, Person, RegistryError, details, group_key};

const EARLIEST_BIRTH_YEAR: i32 = 1900;

pub(super) struct Plan {
    /// With only the groups that she is not in yet.
    pub(super) entry: Entry,
    /// `None` if she is new.
    pub(super) person: Option<Identifier>,
    pub(super) differs: bool,
    pub(super) invites: bool,
}

impl Person {
    /// An old file must not bring back a password that was withdrawn, which starts a new generation.
    pub(super) fn awaits_first_password(&self) -> bool {
        !self.has_password() && self.generation == 1 && !self.signs_in_at_home()
    }
}

fn refuse<T>(cause: impl Into<String>) -> Result<T> {
    Err(RegistryError::Invalid(cause.into()))
}

/// What only one person can have, each after the name of its column.
fn keys(id: Option<&Identifier>, draft: &Draft) -> Vec<(String, String)> {
    let outside =
        draft.details.outside_ids.iter().map(|(label, value)| (format!("{OUTSIDE}{label}"), value.clone()));
    let id = id.map(|id| ("id".to_owned(), id.to_string()));
    [("email".to_owned(), draft.email.key())].into_iter().chain(id).chain(outside).collect()
}

fn find(connection: &mut Connection, entry: &Entry) -> Result<Option<Person>> {
    let mut found = Person::by_email(connection, &entry.email)?;
    match (&entry.id, &found) {
        (Some(id), Some(holder)) if holder.id != *id => {
            return refuse(format!(
                "the address belongs to {}, not to {id}; correct one of the cells",
                holder.id
            ));
        }
        (Some(id), None) => {
            found = Person::by_id(connection, id)?;
            if found.is_none() && identifiers::table.find(id).count().get_result::<i64>(connection)? > 0 {
                return refuse(format!(
                    "{id} was deleted or merged, and is never used again; remove the row"
                ));
            }
        }
        _ => {}
    }
    for (label, value) in &entry.details.outside_ids {
        let holder = outside_ids::table.find((label, value)).select(outside_ids::person_id);
        if let Some(holder) = holder.first::<Identifier>(connection).optional()?
            && found.as_ref().is_none_or(|person| person.id != holder)
        {
            return refuse(format!(
                "{holder} has that {OUTSIDE}{label}; if this row is hers, give that as its id"
            ));
        }
    }
    Ok(found)
}

fn was_invited(connection: &mut Connection, id: &Identifier) -> Result<bool> {
    let invitations =
        audit::table.filter(audit::subject.eq(id.as_str()).and(audit::action.eq("person.invite")));
    Ok(invitations.count().get_result::<i64>(connection)? > 0)
}

impl Import<'_> {
    pub(super) fn plan(&mut self, mut entry: Entry, line: u64) -> Result<Plan> {
        let (registry, mut draft) = (&self.administrator.registry, entry.draft());
        let mut claimed = keys(entry.id.as_ref(), &draft);
        self.refuse_repeats(&claimed)?;
        let person = registry.read(|connection| find(connection, &entry))?;
        let before = person.as_ref().map(Person::draft);
        if let Some(person) = &person {
            if !self.administrator.may_change(person) {
                return Err(RegistryError::Forbidden);
            }
            draft = person.draft();
            // What she gives up is claimed too, so that no later row depends on whether this one is saved yet.
            claimed.extend(keys(Some(&person.id), &draft));
            entry.apply(&mut draft);
            draft.details = details::checked(draft.details)?;
            for joined in &person.ties.groups {
                entry.groups.remove(&group_key(joined));
            }
        }
        if let Some(born) =
            draft.birth_date.filter(|_| draft.birth_date != before.as_ref().and_then(|old| old.birth_date))
            && (born.year() < EARLIEST_BIRTH_YEAR || born > registry.now().to_utc().date_naive())
        {
            return refuse(format!(
                "birth_date {born} is before {EARLIEST_BIRTH_YEAR} or in the future; correct it"
            ));
        }
        for (column, value) in claimed {
            self.seen.note(&format!("{column} {value}"), line)?;
        }
        self.count_new_groups(&entry, line)?;

        let awaits_password = person.as_ref().is_none_or(Person::awaits_first_password);
        if !awaits_password && let Some(hash) = entry.hash.take() {
            let hers = person.as_ref().and_then(|person| person.password_hash.as_ref());
            self.counts.hashes_ignored += u64::from(hers != Some(&hash));
        }
        let person = person.map(|person| person.id);
        let mut invites =
            self.options.invites && awaits_password && entry.hash.is_none() && draft.status == Status::Active;
        if invites && let Some(id) = &person {
            invites = !registry.read(|connection| was_invited(connection, id))?;
        }
        let differs = before != Some(draft) || !entry.groups.is_empty() || entry.hash.is_some();
        Ok(Plan { entry, person, differs, invites })
    }

    fn refuse_repeats(&mut self, keys: &[(String, String)]) -> Result<()> {
        for (column, value) in keys {
            if let Some(earlier) = self.seen.line_of(&format!("{column} {value}"))? {
                return refuse(format!(
                    "the person on line {earlier} has the same {column}; keep one row for each person"
                ));
            }
        }
        Ok(())
    }

    fn count_new_groups(&mut self, entry: &Entry, line: u64) -> Result<()> {
        for key in entry.groups.keys() {
            let seen_as = format!("groups {key}");
            if self.seen.line_of(&seen_as)?.is_none() {
                self.seen.note(&seen_as, line)?;
                match self.administrator.registry.group(key) {
                    Err(RegistryError::NoSuchGroup) => self.counts.groups_created += 1,
                    other => drop(other?),
                }
            }
        }
        Ok(())
    }
}
