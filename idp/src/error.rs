use matric_registry::RegistryError;
use matric_store::StoreError;

pub(crate) type Result<T, E = IdpError> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum IdpError {
    #[error(transparent)]
    Registry(#[from] RegistryError),
    /// What was given cannot be used. The text says why, and what to do.
    #[error("{0}")]
    Refused(String),
    /// What was to be added would take the place of something that exists.
    #[error("{0}")]
    WouldReplace(crate::Replacement),
}

impl IdpError {
    pub(crate) fn refused(cause: impl std::fmt::Display) -> Self {
        Self::Refused(cause.to_string())
    }

    pub(crate) fn in_file(path: &std::path::Path, cause: impl std::fmt::Display) -> Self {
        Self::Refused(format!("{}: {cause}", path.display()))
    }
}

impl From<StoreError> for IdpError {
    fn from(error: StoreError) -> Self {
        Self::Registry(error.into())
    }
}

impl From<diesel::result::Error> for IdpError {
    fn from(error: diesel::result::Error) -> Self {
        Self::Registry(error.into())
    }
}

impl From<IdpError> for matric_web::Problem {
    fn from(error: IdpError) -> Self {
        match error {
            IdpError::Registry(error) => error.into(),
            refusal => Self::internal(refusal),
        }
    }
}
