//! The counts behind throttling. They live in SQL, so that all nodes share them, and in this
//! node's memory while the database is down.

use std::collections::BTreeMap;
use std::time::Duration;

use diesel::prelude::*;
use matric_schema::Timestamp;
use matric_schema::sql::throttles;
use matric_store::Connection;
use parking_lot::Mutex;

use crate::change::Change;
use crate::error::Result;
use crate::{Registry, RegistryError};

const MAX_LOCAL: usize = 200_000;
/// Digits sort alike in every collation, so one owner's keys form a range.
const KEY_DIGITS: usize = 39;

#[derive(Clone, Copy, Default, Queryable)]
pub(crate) struct Count {
    pub(crate) count: i64,
    pub(crate) last_at: Timestamp,
    pub(crate) expires_at: Timestamp,
}

impl Count {
    pub(crate) fn check_below(&self, limit: i64, now: Timestamp) -> Result<()> {
        if self.count < limit { Ok(()) } else { Err(RegistryError::Throttled(self.expires_at.since(now))) }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Lapse {
    AfterFirst(Duration),
    AfterLast(Duration),
}

/// Its key is a keyed digest: people type passwords into the user name field.
pub(crate) struct Counter {
    key: String,
    lapse: Lapse,
}

#[derive(Default)]
pub(crate) struct LocalCounters(Mutex<BTreeMap<String, Count>>);

impl LocalCounters {
    pub(crate) fn prune(&self, now: Timestamp) {
        self.0.lock().retain(|_, count| count.expires_at > now);
    }

    fn get(&self, counter: &Counter, now: Timestamp) -> Count {
        self.0.lock().get(&counter.key).copied().filter(|count| count.expires_at > now).unwrap_or_default()
    }

    fn bump(&self, counter: &Counter, now: Timestamp) -> Count {
        let mut all = self.0.lock();
        if all.len() >= MAX_LOCAL {
            all.retain(|_, count| count.count > 1 && count.expires_at > now);
        }
        let count = all.entry(counter.key.clone()).or_default();
        *count = counter.after(*count, now);
        *count
    }
}

impl Counter {
    fn after(&self, before: Count, now: Timestamp) -> Count {
        let is_live = before.expires_at > now;
        let expires_at = match self.lapse {
            Lapse::AfterFirst(_) if is_live => before.expires_at,
            Lapse::AfterFirst(span) | Lapse::AfterLast(span) => now + span,
        };
        Count { count: if is_live { before.count + 1 } else { 1 }, last_at: now, expires_at }
    }

    fn stored(&self, connection: &mut Connection, now: Timestamp) -> Result<Count> {
        let live = throttles::table.find(&self.key).filter(throttles::expires_at.gt(now));
        let columns = (throttles::count, throttles::last_at, throttles::expires_at);
        Ok(live.select(columns).first(connection).optional()?.unwrap_or_default())
    }

    fn bump(&self, connection: &mut Connection, now: Timestamp) -> Result<Count> {
        connection.lock(&self.key)?;
        let next = self.after(self.stored(connection, now)?, now);
        diesel::delete(throttles::table.find(&self.key)).execute(connection)?;
        let row = (
            throttles::key.eq(&self.key),
            throttles::count.eq(next.count),
            throttles::last_at.eq(next.last_at),
            throttles::expires_at.eq(next.expires_at),
        );
        diesel::insert_into(throttles::table).values(row).execute(connection)?;
        Ok(next)
    }
}

impl Registry {
    fn key_part(&self, parts: &[&str]) -> String {
        let digest = self.site().keys().digest("throttle", parts);
        let number = digest.iter().take(16).fold(0, |number, &byte| number << 8 | u128::from(byte));
        format!("{number:0KEY_DIGITS$}")
    }

    pub(crate) fn counter(&self, owner: &str, what: &[&str], lapse: Lapse) -> Counter {
        Counter { key: self.key_part(&[owner]) + &self.key_part(what), lapse }
    }

    pub(crate) fn counts<const N: usize>(&self, counters: [&Counter; N]) -> [Count; N] {
        let now = self.now();
        let mut counts = counters.map(|counter| self.0.local_counters.get(counter, now));
        // With the database down, the local counts stand alone.
        let _ = self.read(|connection| {
            for (counter, count) in counters.iter().zip(&mut counts) {
                let stored = counter.stored(connection, now)?;
                *count = std::cmp::max_by_key(stored, *count, |count| count.count);
            }
            Ok(())
        });
        counts
    }

    /// Adds one to each, and returns the new counts.
    pub(crate) fn bump<const N: usize>(&self, counters: [&Counter; N]) -> [Count; N] {
        let now = self.now();
        let stored = self.database().write_locally(|connection| -> Result<_> {
            let mut counts = [Count::default(); N];
            for (counter, count) in counters.iter().zip(&mut counts) {
                *count = counter.bump(connection, now)?;
            }
            Ok(counts)
        });
        stored.unwrap_or_else(|_| counters.map(|counter| self.0.local_counters.bump(counter, now)))
    }

    /// Adds one to each, unless any is at its limit. It is for work that needs the database, and fails without it.
    pub(crate) fn take(&self, quotas: &[(Counter, i64)]) -> Result<()> {
        let now = self.now();
        self.database().write_locally(|connection| {
            quotas
                .iter()
                .try_for_each(|(counter, limit)| counter.bump(connection, now)?.check_below(limit + 1, now))
        })
    }

    pub(crate) fn clear(&self, counters: &[&Counter]) {
        let keys = || counters.iter().map(|counter| &counter.key);
        for key in keys() {
            self.0.local_counters.0.lock().remove(key);
        }
        let stored = throttles::table.filter(throttles::key.eq_any(keys()));
        if let Err(error) = self
            .database()
            .write_locally(|connection| -> Result<_> { Ok(diesel::delete(stored).execute(connection)?) })
        {
            tracing::debug!(%error, "failed attempts stay counted");
        }
    }
}

impl Change<'_> {
    /// Lifts all throttling of one account.
    pub(crate) fn forget_failures(&mut self, account: &impl std::fmt::Display) -> Result<()> {
        let owner = self.registry.key_part(&[&account.to_string()]);
        self.registry.0.local_counters.0.lock().retain(|key, _| !key.starts_with(&owner));
        let last = format!("{owner}{}", "9".repeat(KEY_DIGITS));
        diesel::delete(throttles::table.filter(throttles::key.between(&owner, last)))
            .execute(self.connection)?;
        Ok(())
    }
}
