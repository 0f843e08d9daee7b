//! This node's copy of the federations, in memory and on disk, so that sign-on needs no database.

use std::sync::Arc;

use matric_saml::Entity;
use matric_schema::files;
use matric_trust::Feed;
use parking_lot::RwLock;
use serde::{Deserialize, Serialize};

use super::pins::{Kind, Pin};
use super::{Federation, Federations, Listing, Row, first_listing};
use crate::IdpError;
use crate::error::Result;

const FILE: &str = "list.json";
/// Version 1 had no seniority.
const VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
struct DiskCopy {
    version: u32,
    federations: Vec<Row>,
}

#[derive(Default)]
struct Loaded {
    rows: Vec<Row>,
    /// In the order in which they are searched.
    listings: Vec<Arc<Listing>>,
}

pub(crate) struct FederationCache {
    pub(crate) table: Federations,
    loaded: RwLock<Arc<Loaded>>,
}

impl FederationCache {
    /// Reads no metadata.
    pub(crate) fn open(table: Federations) -> Result<Self> {
        let file = table.folder.join(FILE);
        let cache = Self { table, loaded: RwLock::default() };
        let is_known = |copy: &DiskCopy| (1..=VERSION).contains(&copy.version);
        let copy = std::fs::read(&file).map(|bytes| serde_json::from_slice(&bytes).ok().filter(is_known));
        if let Ok(Some(copy)) = &copy {
            cache.load(&copy.federations);
        }
        if cache.sync().is_err() && matches!(copy, Ok(None)) {
            let fault =
                "a newer Matric wrote this file, or it is damaged; upgrade Matric, or start the database";
            return Err(IdpError::in_file(&file, fault));
        }
        Ok(cache)
    }

    /// The federations that may describe an entity with this pin, in the order in which they are searched.
    pub(crate) fn sources(&self, pin: Option<&Pin>) -> Vec<Arc<Listing>> {
        let is_allowed = |listing: &&Arc<Listing>| match pin {
            None => true,
            Some(Pin::To(name)) => listing.name() == name,
            Some(Pin::Inherited) => listing.row.seniority == 0,
            Some(Pin::Removed(_)) => false,
        };
        self.loaded.read().listings.iter().filter(is_allowed).cloned().collect()
    }

    /// This blocks.
    pub(crate) fn find(
        &self,
        kind: Kind,
        entity_id: &str,
        pin: Option<&Pin>,
    ) -> Result<Option<(Entity, Federation)>> {
        first_listing(&self.sources(pin), kind, entity_id)
    }

    /// It changes whenever the federations, or what they list, may have.
    pub(crate) fn edition(&self) -> Vec<String> {
        let edition = |listing: &Arc<Listing>| {
            format!("{} {}", listing.row.revision, listing.feed().map_or(0, Feed::changes))
        };
        self.loaded.read().listings.iter().map(edition).collect()
    }

    pub(crate) fn refresh_those_due(&self) {
        self.sources(None).iter().filter_map(|listing| listing.feed()).for_each(Feed::refresh_if_due);
    }

    pub(crate) fn sync(&self) -> Result<()> {
        let federations = self.table.rows()?;
        let before = self.loaded.read().clone();
        if federations == before.rows {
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
        let listing = |row: &Row| {
            let known = before.listings.iter().find(|known| known.row.copy_id == row.copy_id);
            if known.is_some_and(|known| known.row.revision != row.revision) {
                known.and_then(|known| known.feed()).inspect(|feed| feed.make_due());
            }
            Arc::new(Listing::new(&self.table, row, known.and_then(|known| known.feed()).cloned()))
        };
        let mut listings: Vec<_> = rows.iter().map(listing).collect();
        // Those of seniority 0 keep the order that they had: aggregates, then query services, each by name.
        listings.sort_by_key(|listing| {
            (listing.row.seniority, listing.row.federation().is_ok_and(|known| known.source.mdq))
        });
        *self.loaded.write() = Arc::new(Loaded { rows: rows.to_vec(), listings });
    }
}
