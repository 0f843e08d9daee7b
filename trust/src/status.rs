//! How a feed is doing. It is kept on disk, so that a command can tell without reading an aggregate.

use std::io::ErrorKind;
use std::path::Path;

use matric_schema::{Timestamp, files};
use serde::{Deserialize, Serialize};

use crate::TrustError;
use crate::download::Edition;
use crate::error::Result;
use crate::source::Dates;

const FILE: &str = "status.json";
const VERSION: u32 = 1;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    version: u32,
    /// In the copy in use, of any role. For a query service, the answers that are kept.
    pub entities: usize,
    /// Of the role that the feed keeps.
    pub kept: usize,
    /// A sentence for each entity that was left out, up to 1,000, and then one that counts the rest.
    pub skipped: Vec<String>,
    pub valid_until: Option<Timestamp>,
    /// When the source last gave a good answer.
    pub refreshed_at: Option<Timestamp>,
    /// Why the last attempt failed, if it did.
    pub last_error: Option<String>,
    pub(crate) edition: Edition,
    #[serde(default)]
    pub(crate) published: Option<Timestamp>,
}

#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

impl Status {
    /// A file that cannot be read shows as an error until the next refresh, which learns all of it again.
    pub(crate) fn read(folder: &Path) -> Self {
        let path = folder.join(FILE);
        let stored = match std::fs::read(&path) {
            Ok(bytes) => Self::parse(&bytes).map_err(str::to_owned),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Self::default()),
            Err(error) => Err(error.to_string()),
        };
        stored.unwrap_or_else(|cause| {
            let error = format!("{} cannot be read ({cause}); refresh the federation", path.display());
            Self { last_error: Some(error), ..Self::default() }
        })
    }

    fn parse(bytes: &[u8]) -> Result<Self, &'static str> {
        if serde_json::from_slice(bytes).is_ok_and(|Versioned { version }| version != VERSION) {
            return Err("another version of Matric wrote it");
        }
        serde_json::from_slice(bytes).map_err(|_| "it is damaged")
    }

    /// Of the edition that was taken up last.
    pub(crate) fn dates(&self) -> Option<Dates> {
        Some(Dates { valid_until: self.valid_until?, published: self.published })
    }

    pub(crate) fn write(mut self, folder: &Path) -> Result<()> {
        self.version = VERSION;
        let json = serde_json::to_vec(&self).map_err(Into::into);
        json.and_then(|json| files::write_private(&folder.join(FILE), json)).map_err(TrustError::disk(folder))
    }

    pub(crate) fn note<T>(&mut self, outcome: &Result<T>, now: Timestamp) {
        self.last_error = outcome.as_ref().err().map(ToString::to_string);
        if outcome.is_ok() {
            self.refreshed_at = Some(now);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_cannot_be_read_shows_as_an_error() {
        let folder = tempfile::tempdir().unwrap();
        assert_eq!(Status::read(folder.path()).last_error, None);
        let holding = |json: &str| {
            std::fs::write(folder.path().join(FILE), json).unwrap();
            Status::read(folder.path())
        };
        let released = r#"{"version":1,"entities":3,"kept":2,"skipped":[],"valid_until":null,
            "refreshed_at":null,"last_error":null,"edition":{"tag":null,"modified":null}}"#;
        assert_eq!((holding(released).kept, holding(released).last_error), (2, None));
        assert!(holding(&released[..40]).last_error.unwrap().contains("damaged"));
        assert!(holding(r#"{"version":2}"#).last_error.unwrap().contains("another version"));
    }
}
