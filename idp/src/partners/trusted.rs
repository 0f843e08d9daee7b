//! This node's copy of the partners, in memory and on disk, so that sign-on needs no database.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use diesel::prelude::*;
use matric_registry::Registry;
use matric_schema::files;
use matric_schema::sql::partners;
use parking_lot::RwLock;
use serde::{Deserialize, Serialize};

use super::Row;
use crate::error::Result;
use crate::{IdpError, Partner, PartnerSettings};

const FILE: &str = "state/partners.json";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct DiskCopy {
    version: u32,
    partners: Vec<Row>,
}

#[derive(Default)]
struct Loaded {
    revisions: Option<Vec<String>>,
    direct: HashMap<String, Arc<Partner>>,
    /// Of federations' partners.
    settings: HashMap<String, PartnerSettings>,
}

pub(crate) struct Trusted {
    loaded: RwLock<Loaded>,
    file: PathBuf,
}

impl Trusted {
    pub(crate) fn open(registry: &Registry, data_dir: &Path) -> Result<Self> {
        let trusted = Self { loaded: RwLock::default(), file: data_dir.join(FILE) };
        if trusted.sync(registry).is_err()
            && let Ok(bytes) = std::fs::read(&trusted.file)
        {
            let copy = serde_json::from_slice(&bytes).ok().filter(|copy: &DiskCopy| copy.version == VERSION);
            let fault =
                "a newer Matric wrote this file, or it is damaged; upgrade Matric, or start the database";
            trusted.load(&copy.ok_or_else(|| IdpError::in_file(&trusted.file, fault))?.partners);
        }
        Ok(trusted)
    }

    pub(crate) fn direct(&self, entity_id: &str) -> Option<Arc<Partner>> {
        self.loaded.read().direct.get(entity_id).cloned()
    }

    /// The settings of a partner that has no metadata of its own here.
    pub(crate) fn settings(&self, entity_id: &str) -> PartnerSettings {
        self.loaded.read().settings.get(entity_id).cloned().unwrap_or_default()
    }

    /// The entityIDs of the partners that the page of links shows.
    pub(crate) fn listed(&self) -> Vec<String> {
        let loaded = self.loaded.read();
        let all = loaded.direct.iter().map(|(id, partner)| (id, &partner.settings)).chain(&loaded.settings);
        all.filter(|(_, settings)| settings.listed).map(|(id, _)| id.clone()).collect()
    }

    pub(crate) fn sync(&self, registry: &Registry) -> Result<()> {
        let changed = registry.database().read(|connection| -> Result<Option<Vec<Row>>> {
            let all = partners::table.order(partners::entity_id);
            let revisions = Some(all.select(partners::revision).load(connection)?);
            let is_known = revisions == self.loaded.read().revisions;
            Ok(if is_known { None } else { Some(all.select(Row::as_select()).load(connection)?) })
        })?;
        let Some(partners) = changed else { return Ok(()) };
        self.load(&partners);
        let copy = serde_json::to_vec(&DiskCopy { version: VERSION, partners }).map_err(IdpError::refused)?;
        if let Err(error) = files::write_private(&self.file, copy) {
            tracing::error!(file = %self.file.display(), %error, "the partners cannot be copied to disk");
        }
        Ok(())
    }

    fn load(&self, rows: &[Row]) {
        let revisions = Some(rows.iter().map(|row| row.revision.clone()).collect());
        let mut loaded = Loaded { revisions, ..Loaded::default() };
        for row in rows {
            let id = row.entity_id.clone();
            match row.partner().and_then(|partner| Ok((partner, row.settings()?))) {
                Ok((Some(partner), _)) => drop(loaded.direct.insert(id, Arc::new(partner))),
                Ok((None, settings)) => drop(loaded.settings.insert(id, settings)),
                Err(error) => tracing::error!(%error, "a partner is left out"),
            }
        }
        *self.loaded.write() = loaded;
    }
}
