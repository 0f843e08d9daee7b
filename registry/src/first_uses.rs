//! A partner that has a person's data must hear of their deletion. So a person's first use of a partner is saved
//! before the assertion goes out: in the database or, while that is down or stalled, on this node's disk.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{fs, io};

use diesel::prelude::*;
use matric_schema::sql::{identifiers, known_as, partner_uses};
use matric_schema::{Identifier, Timestamp, files, sha256};
use matric_store::Connection;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::change::Change;
use crate::error::Result;
use crate::{Actor, Registry, RegistryError, SignOn};

/// One file for each use, so that any process with this data folder can save and remove them.
const FOLDER: &str = "state/first-uses";
const VERSION: u32 = 1;
const LONGEST_WAIT: Duration = Duration::from_secs(1);
const MAX_REMEMBERED: usize = 25_000;
const BATCH: usize = 200;

type Key = [u8; 32];

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct FirstUse {
    version: u32,
    person: Identifier,
    partner: String,
    attributes: String,
    at: Timestamp,
}

impl FirstUse {
    pub(crate) fn of(sign_on: &SignOn) -> Self {
        let SignOn { person, partner, attributes, at, .. } = sign_on.clone();
        Self { version: VERSION, person, partner, attributes, at }
    }

    fn read(file: &Path) -> io::Result<Self> {
        let known =
            serde_json::from_slice(&fs::read(file)?).ok().filter(|read: &Self| read.version == VERSION);
        known.ok_or_else(|| io::Error::other("a newer Matric wrote this file, or it is damaged"))
    }
}

fn key(person: &Identifier, partner: &str) -> Key {
    sha256(format!("{person} {partner}").as_bytes())
}

fn is_saved(connection: &mut Connection, person: &Identifier, partner: &str) -> Result<bool> {
    Ok(partner_uses::table.find((person, partner)).count().get_result::<i64>(connection)? > 0)
}

pub(crate) struct FirstUses {
    folder: PathBuf,
    /// Uses that are known to be safe, so that a later sign-on asks nobody.
    kept: Mutex<HashSet<Key>>,
    /// Whether uses wait on disk. The next then join them, and do not wait for the database.
    is_behind: AtomicBool,
}

impl FirstUses {
    pub(crate) fn open(data_dir: &Path) -> Result<Self> {
        let this = Self { folder: data_dir.join(FOLDER), kept: Mutex::default(), is_behind: false.into() };
        for file in this.files() {
            if let Some(error) =
                FirstUse::read(&file).err().filter(|error| error.kind() != io::ErrorKind::NotFound)
            {
                let fault = format!("{}: {error}; upgrade Matric, or delete the file", file.display());
                return Err(RegistryError::Misconfigured(fault));
            }
        }
        Ok(this)
    }

    fn files(&self) -> Vec<PathBuf> {
        let all = fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        all.filter(|path| path.extension().is_some_and(|ending| ending == "json")).collect()
    }

    fn keep_on_disk(&self, first: &FirstUse) -> io::Result<()> {
        self.is_behind.store(true, Ordering::Relaxed);
        let name = data_encoding::HEXLOWER.encode(&key(&first.person, &first.partner));
        files::write_private(&self.folder.join(name + ".json"), serde_json::to_vec(first)?)?;
        fs::File::open(&self.folder)?.sync_all()
    }

    fn remember(&self, key: Key) {
        let mut kept = self.kept.lock();
        if kept.len() >= MAX_REMEMBERED {
            kept.clear();
        }
        kept.insert(key);
    }
}

impl Change<'_> {
    /// Returns whose use it is now: the account may have been merged or deleted since.
    pub(crate) fn save_first_use(&mut self, first: &FirstUse) -> Result<Option<Identifier>> {
        let FirstUse { person, partner, attributes, at, .. } = first;
        // Locked, so that a merge or a deletion either sees this use or has finished.
        let owner = match self.locked(person) {
            Err(RegistryError::NoSuchPerson) => {
                let merged = identifiers::table.find(person).select(identifiers::merged_into);
                match merged.first::<Option<Identifier>>(self.connection).optional()?.flatten() {
                    Some(survivor) => self.locked(&survivor)?,
                    None => return self.announce_deletion_late(person, partner).map(|()| None),
                }
            }
            found => found?,
        };
        if is_saved(self.connection, &owner.id, partner)? {
            return Ok(Some(owner.id));
        }
        let row = (
            partner_uses::person_id.eq(&owner.id),
            partner_uses::partner.eq(partner),
            partner_uses::attributes.eq(attributes),
            partner_uses::last_at.eq(at),
        );
        diesel::insert_into(partner_uses::table).values(row).execute(self.connection)?;
        // A partner that saw the account just before it was merged away keeps that identifier too.
        if owner.id != *person && !owner.ties.known_as.contains_key(partner) {
            let row = (
                known_as::person_id.eq(&owner.id),
                known_as::partner.eq(partner),
                known_as::identifier.eq(person),
            );
            diesel::insert_into(known_as::table).values(row).execute(self.connection)?;
            self.touch(&owner.id)?;
        }
        Ok(Some(owner.id))
    }
}

impl Registry {
    /// Call this before the assertion goes out, and send none if it fails. Only a first use waits for anything.
    pub async fn record_sign_on(&self, sign_on: SignOn) -> Result<()> {
        let key = key(&sign_on.person, &sign_on.partner);
        if !self.0.first_uses.kept.lock().contains(&key) {
            self.keep_first_use(FirstUse::of(&sign_on)).await?;
            self.0.first_uses.remember(key);
        }
        self.note_sign_on(sign_on);
        Ok(())
    }

    async fn keep_first_use(&self, first: FirstUse) -> Result<()> {
        if !self.0.first_uses.is_behind.load(Ordering::Relaxed) {
            let first = first.clone();
            let saving = self.call(move |registry| {
                if registry.read(|connection| is_saved(connection, &first.person, &first.partner))? {
                    return Ok(());
                }
                registry.change(Actor::System, |change| change.save_first_use(&first).map(drop))
            });
            if let Ok(Ok(())) = tokio::time::timeout(LONGEST_WAIT, saving).await {
                return Ok(());
            }
        }
        let fault = |error| RegistryError::internal(format_args!("{FOLDER} cannot be written: {error}"));
        self.call(move |registry| registry.0.first_uses.keep_on_disk(&first).map_err(fault)).await
    }

    /// Moves the uses that wait on disk to the database.
    pub(crate) fn save_waiting_first_uses(&self) -> Result<()> {
        for files in self.0.first_uses.files().chunks(BATCH) {
            // Another process may have been first. A file that is damaged stays, and is named at the next start.
            let mut read: Vec<_> =
                files.iter().filter_map(|file| Some((FirstUse::read(file).ok()?, file))).collect();
            read.sort_by(|a, b| a.0.person.cmp(&b.0.person));
            self.change(Actor::System, |change| {
                read.iter().try_for_each(|(first, _)| change.save_first_use(first).map(drop))
            })?;
            for (_, file) in read {
                let _ = fs::remove_file(file);
            }
        }
        self.0.first_uses.is_behind.store(false, Ordering::Relaxed);
        Ok(())
    }
}
