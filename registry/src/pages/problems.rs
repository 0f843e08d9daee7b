//! The page for each error that no form explains by a field.

use std::time::Duration;

use actix_web::http::StatusCode;
use matric_store::StoreError;
use matric_web::Problem;

use crate::RegistryError;

/// The catalogue key of a wait's message, and its `{minutes}`.
pub(super) fn throttled_for(wait: Duration) -> (&'static str, String) {
    match wait.as_secs().div_ceil(60) {
        ..=1 => ("problem.throttled_briefly", "1".to_owned()),
        minutes => ("problem.throttled", minutes.to_string()),
    }
}

impl From<RegistryError> for Problem {
    fn from(error: RegistryError) -> Self {
        match &error {
            RegistryError::Store(StoreError::Unreachable(_) | StoreError::Newer { .. }) => {
                Self::new(StatusCode::SERVICE_UNAVAILABLE, "problem.no_changes")
            }
            RegistryError::Busy => Self::busy(),
            RegistryError::Throttled(wait) => {
                let (key, minutes) = throttled_for(*wait);
                Self::new(StatusCode::TOO_MANY_REQUESTS, key).with("minutes", minutes).retry_after(*wait)
            }
            RegistryError::Locked => Self::new(StatusCode::TOO_MANY_REQUESTS, "problem.locked")
                .link("/reset", "problem.locked.link"),
            RegistryError::SessionEnded => {
                Self::new(StatusCode::FORBIDDEN, "problem.signed_out").link("/login", "common.sign_in")
            }
            RegistryError::FactorNeeded => {
                Self::new(StatusCode::FORBIDDEN, "factor.needed").link(super::FACTOR_PATH, "factor.continue")
            }
            RegistryError::NoSuchPerson | RegistryError::NoSuchGroup => Self::not_found(),
            RegistryError::Forbidden => Self::forbidden(),
            _ => Self::internal(""),
        }
        .because(error)
    }
}
