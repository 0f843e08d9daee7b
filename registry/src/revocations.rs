//! Sessions that ended early. SQL is the truth; each node keeps them in memory, with a copy on disk
//! for a restart while the database is down.

use std::collections::HashMap;
use std::fmt::Write as _;
use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use diesel::prelude::*;
use matric_schema::sql::revocations;
use matric_schema::{Timestamp, files, minutes};
use matric_store::Connection;
use parking_lot::{Mutex, RwLock};

use crate::error::Result;
use crate::{Registry, RegistryError};

const FILE: &str = "state/sign-outs";
const HEADER: &str = "matric-sign-outs 1";
/// Covers slow commits, and nodes whose clocks differ.
const OVERLAP: Duration = minutes(3);

/// Each subject, with the time after which no cookie of it can be live.
type Subjects = HashMap<String, Timestamp>;

pub(crate) struct Revocations {
    ended: RwLock<Subjects>,
    /// Not known to be in SQL.
    unsaved: Mutex<Subjects>,
    synced_at: Mutex<Option<Timestamp>>,
    file: Mutex<PathBuf>,
}

/// A line break comes first, so that a line cut short by a crash spoils no other.
fn lines(subjects: &Subjects) -> String {
    subjects.iter().fold(String::new(), |mut text, (subject, expiry)| {
        let _ = write!(text, "\n{subject} {}", expiry.millis());
        text
    })
}

fn read_copy(file: &Path) -> Result<Subjects> {
    let fault =
        |cause: &dyn std::fmt::Display| RegistryError::Misconfigured(format!("{}: {cause}", file.display()));
    let bytes = match std::fs::read(file) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Subjects::new()),
        read => read.map_err(|error| fault(&error))?,
    };
    let text = String::from_utf8_lossy(&bytes);
    if text.lines().next() != Some(HEADER) {
        return Err(fault(
            &"a newer Matric wrote this file, or it is damaged; upgrade Matric, or delete the file",
        ));
    }
    let entry = |line: &str| {
        let (subject, expiry) = line.split_once(' ')?;
        Some((subject.to_owned(), Timestamp::from_millis(expiry.parse().ok()?)))
    };
    Ok(text.lines().skip(1).filter_map(entry).collect())
}

pub(crate) fn store(
    connection: &mut Connection,
    subject: &str,
    now: Timestamp,
    expiry: Timestamp,
) -> Result<()> {
    connection.lock(subject)?;
    diesel::delete(revocations::table.find(subject)).execute(connection)?;
    let row = (
        revocations::subject.eq(subject),
        revocations::created_at.eq(now),
        revocations::expires_at.eq(expiry),
    );
    diesel::insert_into(revocations::table).values(row).execute(connection)?;
    Ok(())
}

impl Revocations {
    pub(crate) fn open(data_dir: &Path) -> Result<Self> {
        let file = data_dir.join(FILE);
        let ended = read_copy(&file)?;
        Ok(Self {
            unsaved: ended.clone().into(),
            ended: ended.into(),
            synced_at: None.into(),
            file: file.into(),
        })
    }

    pub(crate) fn contains(&self, subject: &str) -> bool {
        self.ended.read().contains_key(subject)
    }

    pub(crate) fn add(&self, subject: &str, expiry: Timestamp) {
        self.learn(Subjects::from([(subject.to_owned(), expiry)]));
        self.unsaved.lock().insert(subject.to_owned(), expiry);
    }

    fn learn(&self, mut subjects: Subjects) {
        subjects.retain(|subject, _| !self.contains(subject));
        if subjects.is_empty() {
            return;
        }
        let (file, text) = (self.file.lock(), lines(&subjects));
        self.ended.write().extend(subjects);
        let appended = OpenOptions::new().append(true).open(&*file).and_then(|mut copy| {
            copy.write_all(text.as_bytes())?;
            copy.sync_data()
        });
        if appended.is_err() {
            self.rewrite(&file);
        }
    }

    fn rewrite(&self, file: &Path) {
        let text = format!("{HEADER}{}", lines(&self.ended.read()));
        if let Err(error) = files::write_private(file, text) {
            tracing::error!(file = %file.display(), %error, "sign-outs cannot be copied to disk");
        }
    }

    pub(crate) fn prune(&self, now: Timestamp) {
        let file = self.file.lock();
        self.ended.write().retain(|_, expiry| *expiry > now);
        self.rewrite(&file);
    }
}

impl Registry {
    /// Learns other nodes' sign-outs, and saves this node's.
    pub(crate) fn sync_revocations(&self) -> Result<()> {
        let (known, now) = (&self.0.revocations, self.now());
        let since = known.synced_at.lock().map_or(Timestamp::default(), |at| at - OVERLAP);
        let recent =
            revocations::table.filter(revocations::created_at.ge(since).and(revocations::expires_at.gt(now)));
        let recent = recent.select((revocations::subject, revocations::expires_at));
        let stored: Subjects = self.read(|connection| Ok(recent.load(connection)?.into_iter().collect()))?;
        let unsaved = {
            let mut unsaved = known.unsaved.lock();
            unsaved.retain(|subject, expiry| *expiry > now && !stored.contains_key(subject));
            Vec::from_iter(std::collections::BTreeMap::from_iter(unsaved.clone()))
        };
        known.learn(stored);
        *known.synced_at.lock() = Some(now);
        if unsaved.is_empty() {
            return Ok(());
        }
        self.write(|connection| {
            unsaved.iter().try_for_each(|(subject, end)| store(connection, subject, now, *end))
        })
    }
}
