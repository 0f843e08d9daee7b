use std::fmt::Display;

use actix_web::http::StatusCode;
use matric_store::StoreError;
use matric_web::Problem;

use crate::gateway::LOGIN_PATH;

pub(crate) type Result<T, E = GatewayError> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GatewayError {
    #[error(transparent)]
    Store(#[from] StoreError),
    /// What was given cannot be used. The text says why, and what to do.
    #[error("{0}")]
    Refused(String),
    #[error("the account's role or the token does not allow this, or has been revoked")]
    Forbidden,
}

impl GatewayError {
    pub(crate) fn refused(cause: impl Display) -> Self {
        Self::Refused(cause.to_string())
    }
}

impl From<diesel::result::Error> for GatewayError {
    fn from(error: diesel::result::Error) -> Self {
        Self::Store(error.into())
    }
}

impl From<GatewayError> for Problem {
    fn from(error: GatewayError) -> Self {
        match error {
            GatewayError::Store(StoreError::Unreachable(_)) | GatewayError::Refused(_) => {
                Self::unavailable(error)
            }
            GatewayError::Store(_) => Self::internal(error),
            GatewayError::Forbidden => Self::forbidden().because(error),
        }
    }
}

/// The page for a sign-in that failed. `cause` goes to the log.
pub(crate) fn refusal(key: &str, cause: impl Display) -> Problem {
    Problem::new(StatusCode::FORBIDDEN, key).because(cause).link(LOGIN_PATH, "gateway.sign_in_again")
}
