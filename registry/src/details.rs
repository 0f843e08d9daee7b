//! What the optional parts of a record may hold.

use matric_schema::{Details, is_control};
use unicode_normalization::UnicodeNormalization;

use crate::RegistryError;
use crate::error::Result;

const MAX_TEXT: usize = 255;
const MAX_LABEL: usize = 64;
const MAX_VALUES: usize = 100;

/// One trimmed line in NFC. `what` names it in the error.
pub(crate) fn line(what: &str, typed: &str) -> Result<String> {
    let text: String = typed.trim().nfc().collect();
    if text.is_empty() || text.chars().count() > MAX_TEXT || text.contains(is_control) {
        return Err(RegistryError::Invalid(format!("{what} must be one line of 1 to {MAX_TEXT} characters")));
    }
    Ok(text)
}

/// The name of a kind of outside identifier, such as `state-college/student-number`.
pub fn outside_label(typed: &str) -> Result<String> {
    let label = typed.trim().to_ascii_lowercase();
    let is_plain = label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_./".contains(&byte));
    if is_plain && (1..=MAX_LABEL).contains(&label.len()) {
        return Ok(label);
    }
    Err(RegistryError::Invalid(format!(
        "{typed:?} cannot label an outside identifier; use up to {MAX_LABEL} letters, digits and - _ . / as in state-college/student-number"
    )))
}

fn entitlement(typed: &str) -> Result<String> {
    let uri = line("an entitlement", typed)?;
    if uri.bytes().all(|byte| byte.is_ascii_graphic()) && url::Url::parse(&uri).is_ok() {
        return Ok(uri);
    }
    Err(RegistryError::Invalid(
        "an entitlement must be a URI, such as urn:mace:dir:entitlement:common-lib-terms".into(),
    ))
}

/// The details as they would be stored, or why they cannot be.
pub fn checked(details: Details) -> Result<Details> {
    if details.entitlements.len().max(details.outside_ids.len()) > MAX_VALUES {
        return Err(RegistryError::Invalid(format!(
            "a person has at most {MAX_VALUES} entitlements, and as many outside identifiers"
        )));
    }
    let outside = |(label, value): (&String, &String)| {
        Ok((outside_label(label)?, line("an outside identifier", value)?))
    };
    Ok(Details {
        title: details
            .title
            .as_deref()
            .filter(|title| !title.trim().is_empty())
            .map(|title| line("a title", title))
            .transpose()?,
        entitlements: details.entitlements.iter().map(|uri| entitlement(uri)).collect::<Result<_>>()?,
        outside_ids: details.outside_ids.iter().map(outside).collect::<Result<_>>()?,
        ..details
    })
}
