//! This node's copy of the federations, in memory and on disk, so that sign-on needs no database.

use std::sync::Arc;

use matric_saml::Entity;
use matric_schema::files;
use matric_trust::Feed;
use parking_lot::RwLock;
use serde::{Deserialize, Serialize};

use super::{Federation, Federations, Row};
use crate::IdpError;
use crate::error::Result;

const FILE: &str = "list.json";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct DiskCopy {
    version: u32,
    federations: Vec<Row>,
}

#[derive(Default)]
struct Loaded {
    rows: Vec<Row>,
    /// In the order in which they are searched.
    members: Vec<Member>,
}

struct Member {
    row: Row,
    federation: Federation,
    feed: Feed,
}

pub(crate) struct Held {
    pub(crate) table: Federations,
    loaded: RwLock<Arc<Loaded>>,
}

impl Held {
    /// Reads no metadata.
    pub(crate) fn open(table: Federations) -> Result<Self> {
        let file = table.folder.join(FILE);
        let held = Self { table, loaded: RwLock::default() };
        let copy = std::fs::read(&file).map(|bytes| {
            serde_json::from_slice(&bytes).ok().filter(|copy: &DiskCopy| copy.version == VERSION)
        });
        if let Ok(Some(copy)) = &copy {
            held.load(&copy.federations);
        }
        if held.sync().is_err() && matches!(copy, Ok(None)) {
            let fault =
                "a newer Matric wrote this file, or it is damaged; upgrade Matric, or start the database";
            return Err(IdpError::in_file(&file, fault));
        }
        Ok(held)
    }

    /// Blocks. If no federation has the entity, the error tells of one that could not say.
    pub(crate) fn find(&self, entity_id: &str) -> Result<Option<(Entity, Federation)>> {
        let loaded = self.loaded.read().clone();
        let mut outcome = Ok(None);
        for Member { federation, feed, .. } in &loaded.members {
            match feed.find(entity_id) {
                Ok(Some(entity)) if entity.service_provider.is_some() => {
                    return Ok(Some((entity, federation.clone())));
                }
                Ok(_) => {}
                Err(error) => {
                    let name = &federation.name;
                    outcome = outcome.and(Err(IdpError::Refused(format!(
                        "{entity_id:?} is not a partner, and the federation {name:?} cannot vouch for it: {error}"
                    ))));
                }
            }
        }
        outcome
    }

    /// In the order in which they are searched.
    pub(crate) fn feeds(&self) -> Vec<(Federation, Feed)> {
        self.loaded
            .read()
            .members
            .iter()
            .map(|member| (member.federation.clone(), member.feed.clone()))
            .collect()
    }

    /// It changes whenever the federations, or what they list, may have.
    pub(crate) fn edition(&self) -> Vec<String> {
        self.loaded
            .read()
            .members
            .iter()
            .map(|member| format!("{} {}", member.row.revision, member.feed.changes()))
            .collect()
    }

    pub(crate) fn refresh_those_due(&self) {
        let loaded = self.loaded.read().clone();
        loaded.members.iter().for_each(|member| member.feed.refresh_if_due());
    }

    pub(crate) fn sync(&self) -> Result<()> {
        let federations = self.table.rows()?;
        let before = self.loaded.read().clone();
        if federations.iter().map(|row| &row.revision).eq(before.rows.iter().map(|row| &row.revision)) {
            return Ok(());
        }
        self.load(&federations);
        for gone in before.rows.iter().filter(|old| federations.iter().all(|row| row.copy_id != old.copy_id))
        {
            self.table.discard_copy(gone);
        }
        let copy =
            serde_json::to_vec(&DiskCopy { version: VERSION, federations }).map_err(IdpError::refused)?;
        if let Err(error) = files::write_private(&self.table.folder.join(FILE), copy) {
            tracing::error!(folder = %self.table.folder.display(), %error, "the federations cannot be copied to disk");
        }
        Ok(())
    }

    fn load(&self, rows: &[Row]) {
        let before = self.loaded.read().clone();
        let member = |row: &Row| -> Result<Member> {
            let feed = match before.members.iter().find(|known| known.row.copy_id == row.copy_id) {
                Some(known) => {
                    if known.row.revision != row.revision {
                        known.feed.make_due();
                    }
                    known.feed.clone()
                }
                None => self.table.feed(row)?,
            };
            Ok(Member { row: row.clone(), federation: row.federation()?, feed })
        };
        let usable =
            |row| member(row).inspect_err(|error| tracing::error!(%error, "a federation is left out")).ok();
        let mut members: Vec<_> = rows.iter().filter_map(usable).collect();
        // Asking a query service takes time, so those come last.
        members.sort_by_key(|member| member.federation.source.mdq);
        *self.loaded.write() = Arc::new(Loaded { rows: rows.to_vec(), members });
    }
}
