//! Clears deleted data out of SQLite's files.
//!
//! `secure_delete` zeroes a row where it stands. That leaves the older pages in the write-ahead log,
//! and now and then a copy in the unused part of a page from which SQLite once moved the row. So the
//! log is emptied soon after every commit, and the file is rewritten after an erasure. A component
//! asks for that with a row in `erasures`, a table that it makes in its own migrations.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use diesel::connection::SimpleConnection;
use diesel::dsl::{max, sql};
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Bool};

use crate::connector::open_as_it_is;
use crate::error::Result;
use crate::settings::Location;
use crate::turns::Turns;
use crate::{Connection, StoreError};

const PERIOD: Duration = Duration::from_secs(2);
const WAIT_FOR_TURN: Duration = Duration::from_secs(5);
/// Writers wait while the file is rewritten, so a larger one is left to the operator.
const MAX_REWRITTEN_BYTES: i64 = 128 << 20;
/// Writers get this many times as long as a rewrite took, before the next.
const REST_FACTOR: u32 = 10;

const SETUP: &str = "PRAGMA secure_delete = ON; PRAGMA temp_store = MEMORY; PRAGMA busy_timeout = 2000";
const HAS_ERASURES: &str = "EXISTS (SELECT 1 FROM sqlite_master WHERE name = 'erasures')";
const SIZE: &str = "(SELECT page_count * page_size FROM pragma_page_count, pragma_page_size)";
/// It holds up writers while it waits for readers, and a backup reads for long.
const EMPTY_LOG: &str = "PRAGMA busy_timeout = 100; PRAGMA wal_checkpoint(TRUNCATE)";

diesel::table! {
    erasures {
        id -> BigInt,
    }
}

/// A thread that works until this is dropped, and then once more.
pub(crate) struct Scrubber(Option<(Sender<()>, JoinHandle<()>)>);

struct Work {
    location: Arc<Location>,
    log: PathBuf,
    writers: Arc<Turns>,
    /// Whether to look even if the log is empty.
    is_unfinished: bool,
    has_failed: bool,
    rest_until: Instant,
}

impl Scrubber {
    /// `None` for PostgreSQL.
    pub(crate) fn start(location: &Arc<Location>, writers: &Arc<Turns>) -> Result<Option<Self>> {
        let Location::Sqlite(path) = &**location else { return Ok(None) };
        // SQLite keeps its log beside the file that a link leads to.
        let mut log = path.canonicalize().unwrap_or_else(|_| path.clone());
        log.as_mut_os_string().push("-wal");
        let (location, writers) = (location.clone(), writers.clone());
        let mut work = Work {
            location,
            log,
            writers,
            is_unfinished: true,
            has_failed: false,
            rest_until: Instant::now(),
        };
        let (stop, stopped) = mpsc::channel();
        let thread = std::thread::Builder::new().name("scrubber".into()).spawn(move || {
            while stopped.recv_timeout(PERIOD) == Err(RecvTimeoutError::Timeout) {
                work.round();
            }
            (work.is_unfinished, work.rest_until) = (true, Instant::now());
            work.round();
        });
        let no_thread =
            |error| StoreError::Misconfigured(format!("no thread can be started ({error}); raise the limit"));
        Ok(Some(Self(Some((stop, thread.map_err(no_thread)?)))))
    }
}

impl Drop for Scrubber {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

fn last_erasure(connection: &mut Connection) -> Result<Option<i64>> {
    if !diesel::select(sql::<Bool>(HAS_ERASURES)).get_result::<bool>(connection)? {
        return Ok(None);
    }
    Ok(erasures::table.select(max(erasures::id)).first(connection)?)
}

impl Work {
    /// The log's size also shows the commits of other processes, and of one that was killed.
    fn round(&mut self) {
        if self.is_unfinished || self.log.metadata().is_ok_and(|log| log.len() > 0) {
            self.is_unfinished = true;
            let outcome = self.scrub();
            if let (Err(error), false) = (&outcome, self.has_failed) {
                tracing::warn!(%error, "deleted data stays in the database's files until a later try");
            }
            self.has_failed = outcome.is_err();
        }
    }

    fn scrub(&mut self) -> Result<()> {
        let connection = &mut open_as_it_is(&self.location, false)?;
        connection.batch_execute(SETUP)?;
        // Most of the copying is done here, where it holds nobody up.
        connection.batch_execute("PRAGMA wal_checkpoint(PASSIVE)")?;
        let writers = self.writers.clone();
        let Some(_turn) = writers.take(WAIT_FOR_TURN) else { return Ok(()) };
        let rewritten = self.rewrite_if_due(connection);
        connection.batch_execute(EMPTY_LOG)?;
        self.is_unfinished = !rewritten?;
        Ok(())
    }

    /// Returns whether no erasure is left waiting.
    fn rewrite_if_due(&mut self, connection: &mut Connection) -> Result<bool> {
        let Some(last) = last_erasure(connection)? else { return Ok(true) };
        let began = Instant::now();
        if began < self.rest_until {
            return Ok(false);
        }
        if diesel::select(sql::<BigInt>(SIZE)).get_result::<i64>(connection)? <= MAX_REWRITTEN_BYTES {
            let outcome = connection.batch_execute("VACUUM");
            self.rest_until = Instant::now() + began.elapsed() * REST_FACTOR;
            outcome?;
        }
        diesel::delete(erasures::table.filter(erasures::id.le(last))).execute(connection)?;
        Ok(true)
    }
}
