//! What staff typed, and why it was refused.

use std::collections::BTreeMap;

use chrono::{Datelike, NaiveDate, NaiveTime};
use matric_registry::RegistryError;
use matric_schema::Timestamp;
use matric_web::{FieldErrors, Problem, Result};
use serde::{Deserialize, Serialize};

/// A form or a query, kept whole so that a refused one can be shown again.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Typed(BTreeMap<String, String>);

impl Typed {
    /// Trimmed, and empty if the field is absent.
    pub(super) fn text(&self, field: &str) -> &str {
        self.0.get(field).map_or("", |text| text.trim())
    }

    pub(super) fn filled(&self, field: &str) -> Option<&str> {
        Some(self.text(field)).filter(|text| !text.is_empty())
    }

    pub(super) fn set(&mut self, field: &str, text: impl ToString) {
        self.0.insert(field.to_owned(), text.to_string());
    }

    /// The start of the day, in UTC.
    pub(super) fn day(&self, errors: &mut FieldErrors, field: &str) -> Option<Timestamp> {
        let date =
            self.text(field).parse().ok().filter(|date: &NaiveDate| (1900..=9999).contains(&date.year()));
        if date.is_none() {
            errors.add(field, "desk.date_invalid");
        }
        date.map(|date| date.and_time(NaiveTime::MIN).and_utc().into())
    }

    pub(super) fn require(&self, errors: &mut FieldErrors, field: &str) {
        if self.filled(field).is_none() {
            errors.add(field, &format!("desk.{field}_missing"));
        }
    }
}

pub(super) enum Refusal {
    /// The form is shown again.
    Fields(FieldErrors),
    Page(Problem),
}

impl Refusal {
    pub(super) fn if_any(errors: FieldErrors) -> Result<(), Self> {
        if errors.is_empty() { Ok(()) } else { Err(Self::Fields(errors)) }
    }

    /// Blames `field`, unless the error belongs to another, or to none.
    pub(super) fn at(field: &'static str) -> impl Fn(RegistryError) -> Self {
        move |error| {
            let mut errors = FieldErrors::default();
            match error {
                RegistryError::NoReason => errors.add("reason", "desk.reason_missing"),
                RegistryError::AddressTaken => errors.add("email", "desk.address_taken"),
                RegistryError::Invalid(_) | RegistryError::Conflict(_) => explain(&mut errors, field, &error),
                other => return other.into(),
            }
            Self::Fields(errors)
        }
    }

    pub(super) fn into_fields(self) -> Result<FieldErrors> {
        match self {
            Self::Fields(errors) => Ok(errors),
            Self::Page(problem) => Err(problem),
        }
    }
}

impl From<RegistryError> for Refusal {
    fn from(error: RegistryError) -> Self {
        Self::Page(error.into())
    }
}

/// Gives the registry's own words, which the commands and the API give too.
pub(super) fn explain(errors: &mut FieldErrors, field: &str, error: &RegistryError) {
    let mut cause = error.to_string();
    if let Some(initial) = cause.get_mut(..1) {
        initial.make_ascii_uppercase();
    }
    errors.add_with(field, "desk.refused", &[("cause", &cause)]);
}
