//! The outbox's jobs for the directory. A push writes her current state, so it can be repeated.

use std::time::Duration;

use diesel::prelude::*;
use matric_schema::sql::people;
use matric_schema::{Identifier, Login, PasswordHash, Profile};
use matric_store::jobs::{Job, Queue};

use crate::error::Result;
use crate::{Person, Registry, RegistryError};

pub(crate) const QUEUE: Queue = Queue { kind: "push", lease: Duration::from_secs(20) };
const BATCH: i64 = 200;
const LONGEST_WAIT: Duration = Duration::from_secs(3);
const POLL: Duration = Duration::from_millis(50);

/// A claimed push. Hand it back to [`Registry::settle_pushes`], tried or not.
pub struct Push {
    pub id: Identifier,
    /// `None` if she is no longer in the registry.
    pub profile: Option<Profile>,
    pub password_hash: Option<PasswordHash>,
    /// For the worker to fill in: done, or why this one entry was rejected.
    pub outcome: Option<Result<(), String>>,
    job: Job,
}

impl Registry {
    pub fn claim_pushes(&self) -> Result<Vec<Push>> {
        let jobs = QUEUE.claim(self.database(), BATCH, self.now())?;
        self.read(|connection| {
            let load = |job: Job| {
                let id: Identifier = job.payload.parse().map_err(RegistryError::internal)?;
                let person = Person::by_id(connection, &id)?;
                let profile = person.as_ref().map(Person::profile);
                Ok(Push {
                    id,
                    profile,
                    password_hash: person.and_then(|p| p.password_hash),
                    outcome: None,
                    job,
                })
            };
            jobs.into_iter().map(load).collect()
        })
    }

    pub fn settle_pushes(&self, mut pushes: Vec<Push>) -> Result<()> {
        // One order for every worker, so that two cannot deadlock on people's rows.
        pushes.sort_by(|a, b| a.id.cmp(&b.id));
        self.write(|connection| {
            for Push { id, profile, outcome, job, .. } in &pushes {
                match outcome {
                    None => job.release(connection, self.now())?,
                    Some(Err(cause)) => job.retry_later(connection, cause, self.now())?,
                    Some(Ok(())) => {
                        let version = profile.as_ref().map_or(0, |profile| profile.version);
                        diesel::update(people::table.find(id).filter(people::pushed_version.lt(version)))
                            .set(people::pushed_version.eq(version))
                            .execute(connection)?;
                        job.finish(connection)?;
                    }
                }
            }
            Ok(())
        })
    }

    /// Takes back the pushes that a killed process had claimed.
    pub fn resume_pushes(&self) -> Result<()> {
        self.write(|connection| Ok(QUEUE.release_all(connection, self.now())?))
    }

    /// Queues a push of every person, to fill an empty directory.
    pub fn push_everyone(&self) -> Result<()> {
        let mut after = String::new();
        loop {
            let last = self.write(|connection| {
                let next = people::table.filter(people::id.gt(&after)).order(people::id).limit(1000);
                let mut ids: Vec<String> = next.select(people::id).load(connection)?;
                diesel::update(people::table.filter(people::id.eq_any(&ids)))
                    .set(people::pushed_version.eq(0))
                    .execute(connection)?;
                ids.iter().try_for_each(|id| QUEUE.add(connection, id, self.now()))?;
                Ok(ids.pop())
            })?;
            match last {
                Some(id) => after = id,
                None => return Ok(()),
            }
        }
    }

    /// Waits briefly for the directory to hold her latest change, and tells whether it does.
    pub async fn wait_until_pushed(&self, id: &Identifier) -> bool {
        let mut commits = self.database().commits();
        let watch = async {
            loop {
                let login = Login::Identifier(id.clone());
                match self.call(move |registry| registry.find(&login)).await {
                    Ok(Some(person)) if !person.is_pushed() => {}
                    found => return found.is_ok(),
                }
                let _ = tokio::time::timeout(POLL, commits.changed()).await;
            }
        };
        tokio::time::timeout(LONGEST_WAIT, watch).await.unwrap_or(false)
    }

    /// Waits for the pushes that were queued since this process began, for as long as they make progress.
    pub async fn wait_until_all_pushed(&self) -> bool {
        let (period, mut least, mut patience) = (self.0.opened_at..=self.now(), i64::MAX, LONGEST_WAIT);
        while !patience.is_zero() {
            let period = period.clone();
            let waiting =
                self.call(move |registry| registry.read(|connection| Ok(QUEUE.waiting(connection, period)?)));
            match waiting.await {
                Ok(0) => return true,
                Ok(count) if count < least => (least, patience) = (count, LONGEST_WAIT),
                _ => patience = patience.saturating_sub(POLL),
            }
            tokio::time::sleep(POLL).await;
        }
        false
    }

    /// Her identifier, if the directory's answer for `login` would accept an old password or
    /// refuse a new one. With the database down there is no telling, and the answer is `None`.
    pub fn ahead_of_directory(&self, login: &Login, entry: Option<&Profile>) -> Option<Identifier> {
        match (self.find(login).ok()?, entry) {
            (Some(person), Some(entry)) if person.id == entry.id => {
                (person.generation > entry.generation || person.status != entry.status).then_some(person.id)
            }
            (Some(person), None) => person.has_password().then_some(person.id),
            (_, entry) => entry.map(|entry| entry.id.clone()),
        }
    }
}
