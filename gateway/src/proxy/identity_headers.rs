//! What the application is told of her.

use std::collections::BTreeMap;

use actix_web::http::header::{HeaderName, HeaderValue};
use matric_schema::{Attribute, is_control};

use crate::Identity;

pub(super) const PREFIX: &str = "x-auth-";
const OWN_NAMES: [&str; 12] = [
    "id",
    "idp",
    "portal",
    "roles",
    "account",
    "account-mail",
    "account-mail-verified",
    "account-givenname",
    "account-sn",
    "local-id",
    "local-login",
    "contact",
];
/// Many servers refuse a request with a longer line.
const MAX_LINE_BYTES: usize = 8000;

/// `urn:oid:2.5.4.7` becomes `urn-oid-2-5-4-7`.
fn header_word(attribute: &str) -> String {
    let words = attribute.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").to_ascii_lowercase()
}

/// An attribute such as `Id` or `subject_id` must not pass for what the gateway has checked.
fn is_posing(attribute: &str, word: &str) -> bool {
    let is_taken = |known: &Attribute| known.name() != attribute && known.name().eq_ignore_ascii_case(word);
    word.is_empty() || OWN_NAMES.contains(&word) || Attribute::ALL.iter().any(is_taken)
}

/// With `;` between the values, and a backslash before any `;` or backslash within one.
fn joined(values: &[String]) -> String {
    values.iter().map(|value| value.replace('\\', r"\\").replace(';', r"\;")).collect::<Vec<_>>().join(";")
}

fn header(word: &str, value: &str) -> Option<(HeaderName, HeaderValue)> {
    if word.len() + value.len() > MAX_LINE_BYTES {
        tracing::warn!(header = %word.chars().take(100).collect::<String>(), "an attribute is too long for a header, and is left out");
        return None;
    }
    let value = HeaderValue::from_bytes(value.replace(is_control, " ").as_bytes()).ok()?;
    Some((format!("{PREFIX}{word}").parse().ok()?, value))
}

pub(super) fn of(identity: &Identity) -> Vec<(HeaderName, HeaderValue)> {
    let account = identity.account();
    let roles = account.roles().collect::<Vec<_>>().join(";");
    let own = [
        Some(identity.id()),
        Some(identity.idp()),
        Some(identity.portal()),
        Some(&roles),
        Some(&account.id),
        account.email.as_deref(),
        account.email.as_ref().map(|_| if account.is_email_verified() { "true" } else { "false" }),
        account.given_name.as_deref(),
        account.surname.as_deref(),
        identity.local_user().map(|user| user.id.as_str()),
        identity.local_user().map(|user| user.login.as_str()),
        identity.contact().map(|contact| contact.id.as_str()),
    ];
    let mut attributes = BTreeMap::new();
    for (attribute, values) in identity.attributes() {
        let word = header_word(attribute);
        if !is_posing(attribute, &word) {
            // Of two names that make one header, neither can be believed.
            attributes.entry(word).and_modify(|values| *values = None).or_insert(Some(values));
        }
    }
    let own = OWN_NAMES.iter().zip(own).filter_map(|(word, value)| header(word, value?));
    own.chain(attributes.iter().filter_map(|(word, values)| header(word, &joined((*values)?)))).collect()
}
