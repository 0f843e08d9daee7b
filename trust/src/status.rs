//! How a feed is doing. It is kept on disk, so that a command can tell without reading an aggregate.

use std::path::Path;

use matric_schema::{Timestamp, files};
use serde::{Deserialize, Serialize};

use crate::TrustError;
use crate::download::Edition;
use crate::error::Result;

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
    /// A sentence for each entity that was left out.
    pub skipped: Vec<String>,
    pub valid_until: Option<Timestamp>,
    /// When the source last gave a good answer.
    pub refreshed_at: Option<Timestamp>,
    /// Why the last attempt failed, if it did.
    pub last_error: Option<String>,
    pub(crate) edition: Edition,
}

impl Status {
    /// All of it can be learnt again, so a file of another version counts as none.
    pub(crate) fn read(folder: &Path) -> Self {
        let stored =
            std::fs::read(folder.join(FILE)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        stored.filter(|status: &Self| status.version == VERSION).unwrap_or_default()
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
