use std::path::{Path, PathBuf};

use matric_saml::MetadataError;
use matric_schema::Timestamp;

pub(crate) type Result<T, E = TrustError> = std::result::Result<T, E>;

#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TrustError {
    #[error(transparent)]
    Metadata(#[from] MetadataError),
    #[error("{0}")]
    Source(&'static str),
    #[error("the URL is malformed ({0})")]
    Url(#[from] url::ParseError),
    #[error("the metadata cannot be fetched ({0}); check the URL, or give a file")]
    Fetch(String),
    #[error("{0} cannot be read ({1}); give a metadata file or URL")]
    File(String, String),
    #[error(
        "the metadata has no validUntil, so an old copy could be replayed for ever; ask its publisher to add one"
    )]
    NoValidUntil,
    #[error("the metadata expired at {}; get a current copy, or check this machine's clock", .0.to_minute())]
    Expired(Timestamp),
    #[error(
        "the metadata is valid until {}, more than {days} days from now; if its publisher means that, raise \
         --max-validity-days",
        .end.to_minute()
    )]
    TooFarAhead { end: Timestamp, days: u32 },
    #[error(
        "the metadata is older than the copy in use; if its publisher means that, add the federation again"
    )]
    Older,
    #[error("the query service did not answer with exactly the entity {0:?}; tell its operator")]
    OtherEntity(String),
    #[error("{0}")]
    Broken(String),
    #[error("too many questions to the query service are open; check that it answers")]
    Busy,
    #[error("{} cannot be used ({cause}); check its owner and the free space", .path.display())]
    Disk { path: PathBuf, cause: String },
}

impl TrustError {
    pub(crate) fn disk(path: &Path) -> impl Fn(std::io::Error) -> Self {
        move |error| Self::Disk { path: path.to_owned(), cause: error.to_string() }
    }

    pub(crate) fn fetch(cause: impl ToString) -> Self {
        // It may quote a header, and failed questions are remembered.
        Self::Fetch(cause.to_string().chars().take(500).collect())
    }
}
