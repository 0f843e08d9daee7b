//! This node's copy of the partners, in memory and on disk, so that sign-on needs no database.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use diesel::prelude::*;
use matric_registry::Registry;
use matric_schema::files;
use matric_schema::sql::partners;
use parking_lot::{Mutex, RwLock};
use serde::{Deserialize, Serialize};

use super::Row;
use crate::error::Result;
use crate::federations::pins::{self, Kind, Pin, Pins};
use crate::{IdpError, Partner, PartnerSettings, TrustSettings};

const FILE: &str = "state/partners.json";
/// Version 1 had no pins.
const VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
struct DiskCopy {
    version: u32,
    partners: Vec<Row>,
    #[serde(default)]
    pins: Pins,
}

#[derive(Default)]
struct Loaded {
    /// `None` until the database or the copy has been read.
    revisions: Option<Vec<String>>,
    direct: HashMap<String, Arc<Partner>>,
    /// Of federations' partners.
    settings: HashMap<String, PartnerSettings>,
    /// Why each of these is refused, whatever a federation says of it.
    unreadable: HashMap<String, String>,
    pins: Pins,
}

pub(crate) struct Trusted {
    loaded: RwLock<Loaded>,
    /// Keeps an earlier read of the database from overwriting a later one.
    syncing: Mutex<()>,
    trust: TrustSettings,
    file: PathBuf,
}

impl Trusted {
    pub(crate) fn open(registry: &Registry, trust: TrustSettings, data_dir: &Path) -> Result<Self> {
        let file = data_dir.join(FILE);
        let trusted = Self { loaded: RwLock::default(), syncing: Mutex::default(), trust, file };
        if trusted.sync(registry).is_err()
            && let Ok(bytes) = std::fs::read(&trusted.file)
        {
            let is_known = |copy: &DiskCopy| (1..=VERSION).contains(&copy.version);
            let copy = serde_json::from_slice(&bytes).ok().filter(is_known);
            let fault =
                "a newer Matric wrote this file, or it is damaged; upgrade Matric, or start the database";
            trusted.load(&copy.ok_or_else(|| IdpError::in_file(&trusted.file, fault))?);
        }
        Ok(trusted)
    }

    pub(crate) fn direct(&self, entity_id: &str) -> Option<Arc<Partner>> {
        self.loaded.read().direct.get(entity_id).cloned()
    }

    /// The settings of a partner that has no metadata of its own here. The defaults stand in only for one that
    /// is known to have none.
    pub(crate) fn settings(&self, entity_id: &str) -> Result<PartnerSettings> {
        let loaded = self.loaded.read();
        match loaded.unreadable.get(entity_id) {
            Some(fault) => Err(IdpError::refused(fault)),
            None if loaded.revisions.is_none() => {
                Err(IdpError::in_file(&self.file, "there is no copy of the partners; start the database"))
            }
            None => Ok(loaded.settings.get(entity_id).cloned().unwrap_or_default()),
        }
    }

    pub(crate) fn pin(&self, entity_id: &str) -> Option<Pin> {
        let loaded = self.loaded.read();
        loaded
            .pins
            .get(entity_id)
            .cloned()
            .or(loaded.settings.contains_key(entity_id).then_some(Pin::Inherited))
    }

    /// The entityIDs of the partners that the page of links shows.
    pub(crate) fn listed(&self) -> Vec<String> {
        let loaded = self.loaded.read();
        let all = loaded.direct.iter().map(|(id, partner)| (id, &partner.settings)).chain(&loaded.settings);
        all.filter(|(_, settings)| settings.listed).map(|(id, _)| id.clone()).collect()
    }

    pub(crate) fn sync(&self, registry: &Registry) -> Result<()> {
        let _alone = self.syncing.lock();
        let changed = registry.database().read(|connection| -> Result<Option<DiskCopy>> {
            let all = partners::table.order(partners::entity_id);
            let revisions = Some(all.select(partners::revision).load(connection)?);
            let pins = pins::all(connection, Kind::Partner)?;
            let is_known = |loaded: &Loaded| revisions == loaded.revisions && pins == loaded.pins;
            if is_known(&self.loaded.read()) {
                return Ok(None);
            }
            // In this order, so that no settings are seen without their pin.
            let partners = all.select(Row::as_select()).load(connection)?;
            Ok(Some(DiskCopy { version: VERSION, partners, pins: pins::all(connection, Kind::Partner)? }))
        })?;
        let Some(copy) = changed else { return Ok(()) };
        self.load(&copy);
        let copy = serde_json::to_vec(&copy).map_err(IdpError::refused)?;
        if let Err(error) = files::write_private(&self.file, copy) {
            tracing::error!(file = %self.file.display(), %error, "the partners cannot be copied to disk");
        }
        Ok(())
    }

    fn load(&self, DiskCopy { partners, pins, .. }: &DiskCopy) {
        let revisions = Some(partners.iter().map(|row| row.revision.clone()).collect());
        let mut loaded = Loaded { revisions, pins: pins.clone(), ..Loaded::default() };
        for row in partners {
            let id = row.entity_id.clone();
            match row.read() {
                Ok((Some(partner), _)) => {
                    drop(loaded.direct.insert(id, Arc::new(partner.within(&self.trust))))
                }
                Ok((None, settings)) => drop(loaded.settings.insert(id, settings)),
                Err(error) => {
                    tracing::error!(%error, "a partner is refused");
                    loaded.unreadable.insert(id, error.to_string());
                }
            }
        }
        *self.loaded.write() = loaded;
    }
}
