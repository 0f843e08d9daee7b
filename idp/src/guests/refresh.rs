//! Fetches again the metadata of each home that was added by URL. These functions block.

use std::collections::HashMap;

use base64::prelude::*;
use matric_registry::Actor;

use super::Home;
use super::approvals::{Approval, Decision, HOME};
use crate::error::Result;
use crate::replacement::Snapshot;
use crate::{Idp, IdpError, Replace};

impl Idp {
    /// Returns each URL that failed, and why.
    pub(crate) fn refresh_homes(&self) -> Result<HashMap<String, String>> {
        let mut failed = HashMap::new();
        for Decision { name, approval, .. } in self.decisions()?.all {
            if let Some(known @ Approval::Direct { url: Some(url), .. }) = &approval
                && let Err(error) = self.refresh_home(&name, known, url)
            {
                tracing::warn!(home = name, %error, "a home's metadata stays as it was");
                failed.insert(url.clone(), error.to_string());
            }
        }
        Ok(failed)
    }

    fn refresh_home(&self, entity_id: &str, known: &Approval, url: &str) -> Result<()> {
        let mut fresh = known.clone();
        if let Approval::Direct { metadata, .. } = &mut fresh {
            *metadata = BASE64_STANDARD.encode(crate::partners::read_source(url)?);
        }
        if fresh == *known {
            return Ok(());
        }
        let home = Home::approved(self, entity_id, &fresh, None).map_err(IdpError::Refused)?;
        let (before, after) = (known.snapshot().unwrap_or_else(Snapshot::unknown), home.snapshot());
        Replace::Never.judge(entity_id, (Some(&before), &after), Snapshot::updates_home)?;
        if !before.has_scopes_of(&after) {
            return Err(IdpError::refused(
                "its URL now lists a further scope; if that is right, add it again",
            ));
        }
        let registry = &self.0.registry;
        registry.database().write(|connection| {
            // The operator may have removed or replaced it during the download.
            let stored = Decision::to_edit(connection, HOME, entity_id)?.and_then(|stored| stored.approval);
            if stored.as_ref() == Some(known) {
                fresh.store(connection, entity_id)?;
                // Some homes move their validUntil with every download, which is not worth a record.
                if before != after {
                    Actor::System.record(
                        connection,
                        registry.now(),
                        "institution.refresh",
                        entity_id,
                        None,
                    )?;
                }
            }
            Ok(())
        })
    }
}
