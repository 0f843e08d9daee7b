//! A roster's columns, and what one row says.

use std::fmt::Display;

use matric_schema::{EmailAddress, PersonName, is_control};
use matric_store::csv::{Column, Row, aliases};

use super::keys::MAX_PART_BYTES;
use crate::Contact;

pub(super) const KEY_COLUMNS: &str =
    "identifier, or contact_type and reference_code, or eppn and home_organization";

/// No single one is required, since any of three keys will do.
pub(super) const COLUMNS: &[Column] = &[
    Column::optional("identifier", &["id", "matric id", "subject-id", "unique id", "user id", "NameID"]),
    Column::optional("contact_type", &[]),
    Column::optional("reference_code", &["reference", "ref code", "reference number"]),
    Column::optional("eppn", &["eduPersonPrincipalName", "principal name"]),
    Column::optional("home_organization", &["schacHomeOrganization", "home organisation"]),
    Column::optional("given_name", aliases::GIVEN_NAME),
    Column::optional("surname", aliases::SURNAME),
    Column::optional("email", aliases::EMAIL),
];

pub(super) fn has_key_columns(row: &Row) -> bool {
    row.has("identifier")
        || row.has("contact_type") && row.has("reference_code")
        || row.has("eppn") && row.has("home_organization")
}

fn in_column(column: &str, cause: impl Display) -> String {
    format!("{column}: {cause}")
}

/// As it is written, since keys are compared exactly.
fn key_part(row: &Row, column: &str) -> Result<Option<String>, String> {
    match row.get(column) {
        Some(cell) if cell.len() > MAX_PART_BYTES || cell.contains(is_control) => {
            Err(in_column(column, format_args!("this must be one line of at most {MAX_PART_BYTES} bytes")))
        }
        Some(cell) if !cell.contains(char::is_alphanumeric) => {
            Err(in_column(column, "this has no letter or digit; correct it, or leave it empty"))
        }
        cell => Ok(cell.map(str::to_owned)),
    }
}

pub(super) fn read(row: &Row) -> Result<Contact, String> {
    let name = |column| {
        PersonName::part(row.get(column).unwrap_or_default()).map_err(|cause| in_column(column, cause))
    };
    let email = row.get("email").map(str::parse::<EmailAddress>).transpose();
    let contact = Contact {
        identifier: key_part(row, "identifier")?,
        contact_type: key_part(row, "contact_type")?,
        reference_code: key_part(row, "reference_code")?,
        eppn: key_part(row, "eppn")?,
        home_organization: key_part(row, "home_organization")?,
        given_name: name("given_name")?,
        surname: name("surname")?,
        email: email.map_err(|cause| in_column("email", cause))?.map(|email| email.to_string()),
        ..Contact::default()
    };
    if contact.keys().is_empty() {
        return Err(format!("no sign-in could match this row; fill in {KEY_COLUMNS}"));
    }
    Ok(contact)
}
