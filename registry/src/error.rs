use std::time::Duration;

use matric_store::StoreError;

use crate::WeakPassword;

pub(crate) type Result<T, E = RegistryError> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RegistryError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("{0}")]
    Misconfigured(String),
    #[error("too many passwords are being checked; try again in a few seconds")]
    Busy,
    #[error("too many attempts; try again in {} seconds", .0.as_secs() + 1)]
    Throttled(Duration),
    #[error("too many wrong passwords in a row; this browser needs a mailed code")]
    Locked,
    #[error("nobody has that identifier or address; check its spelling")]
    NoSuchPerson,
    #[error("an account already has that address; `matric person show` finds it")]
    AddressTaken,
    #[error(transparent)]
    WeakPassword(#[from] WeakPassword),
    /// What was given cannot be used. The text says why, and what to do.
    #[error("{0}")]
    Invalid(String),
    /// It clashes with what is there. The text says with what.
    #[error("{0}")]
    Conflict(String),
    #[error("this needs more rights than you have; ask an administrator")]
    Forbidden,
    #[error("give a reason, of one line and at most 500 characters; it goes in the audit trail")]
    NoReason,
    #[error("there is no such group; `matric group list` shows them")]
    NoSuchGroup,
    #[error("the password is wrong")]
    WrongPassword,
    #[error("the code is wrong")]
    WrongCode,
    #[error("the link or code has expired or has been used")]
    Expired,
    #[error("this needs a second factor; give one, and try again")]
    FactorNeeded,
    #[error("the session has ended")]
    SessionEnded,
    #[error("this token has been revoked, or has expired; ask for a new one")]
    TokenEnded,
    #[error("{0}")]
    Internal(String),
}

impl From<diesel::result::Error> for RegistryError {
    fn from(error: diesel::result::Error) -> Self {
        Self::Store(error.into())
    }
}

impl RegistryError {
    pub(crate) fn internal(cause: impl std::fmt::Display) -> Self {
        Self::Internal(cause.to_string())
    }
}
