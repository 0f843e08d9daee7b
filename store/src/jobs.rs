//! The outbox: work that commits with the change that caused it, and is retried until it is done.

use std::time::Duration;

use diesel::prelude::*;
use matric_schema::Timestamp;

use crate::error::Result;
use crate::{Connection, Database};

const MAX_RETRY_DELAY: Duration = Duration::from_secs(30);
/// Keeps a statement within what the databases allow. The rest succeed at their next try.
const MAX_OVERTAKEN: i64 = 10_000;

diesel::table! {
    jobs {
        id -> BigInt,
        kind -> Text,
        payload -> Text,
        attempts -> BigInt,
        run_at -> BigInt,
        created_at -> BigInt,
        last_error -> Nullable<Text>,
    }
}

#[derive(Queryable)]
#[non_exhaustive]
pub struct Job {
    pub id: i64,
    pub payload: String,
    /// How often it has failed.
    pub attempts: i64,
    pub created_at: Timestamp,
}

/// The jobs of one kind.
#[derive(Clone, Copy, Debug)]
pub struct Queue {
    pub kind: &'static str,
    /// How long a claimed job is left to its worker before another may take it.
    pub lease: Duration,
}

impl Queue {
    pub fn add(&self, connection: &mut Connection, payload: &str, now: Timestamp) -> Result<()> {
        let row = (
            jobs::kind.eq(self.kind),
            jobs::payload.eq(payload),
            jobs::attempts.eq(0),
            jobs::run_at.eq(now),
            jobs::created_at.eq(now),
        );
        diesel::insert_into(jobs::table).values(row).execute(connection)?;
        Ok(())
    }

    /// Takes the jobs that have been due longest. No two workers get the same one.
    pub fn claim(&self, database: &Database, limit: i64, now: Timestamp) -> Result<Vec<Job>> {
        let due = jobs::table
            .filter(jobs::kind.eq(self.kind).and(jobs::run_at.le(now)))
            .select((jobs::id, jobs::payload, jobs::attempts, jobs::created_at))
            .order((jobs::run_at, jobs::id));
        let any = |connection: &mut Connection| -> Result<_> { Ok(due.first::<Job>(connection).optional()?) };
        if database.read(any)?.is_none() {
            return Ok(Vec::new());
        }
        database.write(|connection| {
            let claimed: Vec<Job> = match connection {
                Connection::Postgres(postgres) => {
                    due.limit(limit).for_update().skip_locked().load(postgres)?
                }
                Connection::Sqlite(sqlite) => due.limit(limit).load(sqlite)?,
            };
            diesel::update(jobs::table.filter(jobs::id.eq_any(claimed.iter().map(|job| job.id))))
                .set(jobs::run_at.eq(now + self.lease))
                .execute(connection)?;
            Ok(claimed)
        })
    }

    /// How many jobs that were queued in this period are not done.
    pub fn waiting(
        &self,
        connection: &mut Connection,
        period: std::ops::RangeInclusive<Timestamp>,
    ) -> Result<i64> {
        let queued = jobs::table
            .filter(jobs::kind.eq(self.kind).and(jobs::created_at.between(period.start(), period.end())));
        Ok(queued.count().get_result(connection)?)
    }

    /// How many jobs are not done, and when the oldest was queued.
    pub fn backlog(&self, connection: &mut Connection) -> Result<(i64, Option<Timestamp>)> {
        let all = jobs::table.filter(jobs::kind.eq(self.kind));
        let oldest = all.order(jobs::created_at).select(jobs::created_at).first(connection).optional()?;
        Ok((all.count().get_result(connection)?, oldest))
    }

    /// The payloads of jobs that have failed, each with a cause. `only` picks one payload.
    pub fn failures(
        &self,
        connection: &mut Connection,
        only: Option<&str>,
        limit: i64,
    ) -> Result<Vec<(String, String)>> {
        let failed = jobs::table.filter(jobs::kind.eq(self.kind).and(jobs::last_error.is_not_null()));
        let columns = (jobs::payload, jobs::last_error.assume_not_null());
        let mut found: Vec<(String, String)> = match only {
            Some(payload) => failed
                .filter(jobs::payload.eq(payload))
                .select(columns)
                .order(jobs::id.desc())
                .limit(limit)
                .load(connection)?,
            None => failed.select(columns).distinct().order(jobs::payload).limit(limit).load(connection)?,
        };
        found.dedup_by(|a, b| a.0 == b.0);
        Ok(found)
    }

    /// The payloads of the jobs that are not done. `among` narrows them down.
    pub fn payloads(&self, connection: &mut Connection, among: Option<&[&str]>) -> Result<Vec<String>> {
        let all = jobs::table.filter(jobs::kind.eq(self.kind)).select(jobs::payload).distinct();
        Ok(match among {
            Some(among) => all.filter(jobs::payload.eq_any(among)).load(connection)?,
            None => all.load(connection)?,
        })
    }

    /// Finishes these jobs, and earlier ones that failed at the same work.
    pub fn finish_all(&self, connection: &mut Connection, done: &[&Job]) -> Result<()> {
        let failed: Vec<(i64, String)> = jobs::table
            .filter(jobs::kind.eq(self.kind).and(jobs::last_error.is_not_null()))
            .filter(jobs::payload.eq_any(done.iter().map(|job| &job.payload)))
            .select((jobs::id, jobs::payload))
            .limit(MAX_OVERTAKEN)
            .load(connection)?;
        let overtaken = failed
            .iter()
            .filter(|(id, payload)| done.iter().any(|job| job.id > *id && job.payload == *payload));
        let ids: Vec<i64> = overtaken.map(|(id, _)| *id).chain(done.iter().map(|job| job.id)).collect();
        diesel::delete(jobs::table.filter(jobs::id.eq_any(ids))).execute(connection)?;
        Ok(())
    }

    pub fn clear(&self, connection: &mut Connection) -> Result<()> {
        diesel::delete(jobs::table.filter(jobs::kind.eq(self.kind))).execute(connection)?;
        Ok(())
    }

    /// Makes every job due, claimed ones too. Only for work that may be done twice.
    pub fn release_all(&self, connection: &mut Connection, now: Timestamp) -> Result<()> {
        let waiting = jobs::table.filter(jobs::kind.eq(self.kind).and(jobs::run_at.gt(now)));
        diesel::update(waiting).set(jobs::run_at.eq(now)).execute(connection)?;
        Ok(())
    }
}

impl Job {
    pub fn finish(&self, connection: &mut Connection) -> Result<()> {
        diesel::delete(jobs::table.find(self.id)).execute(connection)?;
        Ok(())
    }

    /// The delay doubles with each failure, from a second to half a minute.
    pub fn retry_later(&self, connection: &mut Connection, cause: &str, now: Timestamp) -> Result<()> {
        let delay = Duration::from_secs(1 << self.attempts.clamp(0, 16)).min(MAX_RETRY_DELAY);
        diesel::update(jobs::table.find(self.id))
            .set((
                jobs::attempts.eq(self.attempts + 1),
                jobs::run_at.eq(now + delay),
                jobs::last_error.eq(cause),
            ))
            .execute(connection)?;
        Ok(())
    }

    /// Hands the job back untried.
    pub fn release(&self, connection: &mut Connection, now: Timestamp) -> Result<()> {
        diesel::update(jobs::table.find(self.id)).set(jobs::run_at.eq(now)).execute(connection)?;
        Ok(())
    }
}
