//! This node's copy of the partners, in memory and on disk, so that sign-on needs no database.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use diesel::prelude::*;
use matric_registry::Registry;
use matric_schema::sql::partners;
use matric_schema::{Timestamp, files};
use parking_lot::RwLock;
use serde::{Deserialize, Serialize};

use super::Row;
use crate::error::Result;
use crate::{IdpError, Partner};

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
    by_entity_id: HashMap<String, Arc<Partner>>,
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

    /// The error is for the log, and tells the operator what to do.
    pub(crate) fn get(&self, entity_id: &str, now: Timestamp) -> Result<Arc<Partner>> {
        let partner = self.loaded.read().by_entity_id.get(entity_id).cloned().ok_or_else(|| {
            IdpError::Refused(format!("{entity_id:?} is not a partner; trust it with `matric partner add`"))
        })?;
        partner.check_usable(now).map(|()| partner)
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
        let usable = rows.iter().filter_map(|row| {
            let partner =
                Partner::from_row(row).inspect_err(|error| tracing::error!(%error, "a partner is left out"));
            Some((row.entity_id.clone(), Arc::new(partner.ok()?)))
        });
        let revisions = Some(rows.iter().map(|row| row.revision.clone()).collect());
        let loaded = Loaded { revisions, by_entity_id: usable.collect() };
        *self.loaded.write() = loaded;
    }
}
