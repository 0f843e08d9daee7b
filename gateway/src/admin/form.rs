use std::collections::BTreeMap;
use std::fmt::Display;

use matric_web::FieldErrors;

use crate::{GatewayError, error};

pub(super) type Values = BTreeMap<String, String>;

/// What was typed, and what is wrong with it.
#[derive(Default)]
pub(super) struct Form {
    pub(super) values: Values,
    pub(super) errors: FieldErrors,
}

impl Form {
    pub(super) fn get(&self, field: &str) -> Option<String> {
        self.values.get(field).map(|typed| typed.trim().to_owned()).filter(|typed| !typed.is_empty())
    }

    pub(super) fn fault(&mut self, field: &str, key: &str) {
        self.errors.add(field, &format!("gateway.admin.fault.{key}"));
    }

    pub(super) fn faulty<T>(&mut self, field: &str, key: &str) -> Option<T> {
        self.fault(field, key);
        None
    }

    /// Like [`Self::accept`], but only a refusal is the field's fault.
    pub(super) fn attempt<T>(&mut self, field: &str, outcome: error::Result<T>) -> error::Result<Option<T>> {
        match outcome {
            Err(GatewayError::Refused(cause)) => Ok(self.accept(field, Err(cause))),
            other => other.map(Some),
        }
    }

    /// The value, or `None` with the error by its field.
    pub(super) fn accept<T>(&mut self, field: &str, outcome: Result<T, impl Display>) -> Option<T> {
        outcome
            .map_err(|cause| {
                self.errors.add_with(field, "gateway.admin.fault.refused", &[("cause", &cause.to_string())])
            })
            .ok()
    }
}
