use diesel::result::{DatabaseErrorKind, Error};

pub(crate) type Result<T, E = StoreError> = std::result::Result<T, E>;

#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    #[error("{0}")]
    Misconfigured(String),
    /// The same request may work later.
    #[error("the database cannot be reached ({0}); check that it runs, and database.url")]
    Unreachable(String),
    #[error("a newer Matric wrote this database (version {found}; this one knows {known}); upgrade Matric")]
    Newer { found: i64, known: i64 },
    #[error("the database already has such a row")]
    Duplicate,
    #[error("the database refused a query ({0})")]
    Query(String),
}

impl From<Error> for StoreError {
    fn from(error: Error) -> Self {
        use DatabaseErrorKind::{
            ClosedConnection, ReadOnlyTransaction, UnableToSendCommand, UniqueViolation,
        };
        match error {
            Error::DatabaseError(UniqueViolation, _) => Self::Duplicate,
            Error::DatabaseError(ClosedConnection | UnableToSendCommand | ReadOnlyTransaction, about) => {
                Self::Unreachable(about.message().to_owned())
            }
            other => Self::Query(other.to_string()),
        }
    }
}
