//! The outbox's jobs for the directory. A push writes her current state, so it can be repeated.

use std::collections::BTreeMap;
use std::time::Duration;

use diesel::prelude::*;
use matric_schema::sql::{identity_events, people};
use matric_schema::{Identifier, Login, PasswordHash, Profile, Timestamp};
use matric_store::Connection;
use matric_store::jobs::{Job, Queue};

use crate::error::Result;
use crate::outbox::conflicts;
use crate::{Actor, Person, Registry, RegistryError, groups};

pub(crate) const QUEUE: Queue = Queue { kind: "push", lease: Duration::from_secs(20) };
const BATCH: i64 = 500;
/// Far longer than replication takes.
const RECENT: Duration = matric_schema::minutes(2);
const MAX_RECENT: i64 = 20_000;
const LONGEST_WAIT: Duration = Duration::from_secs(3);
const POLL: Duration = Duration::from_millis(50);
/// Counting a backlog takes time in proportion to it, so a long one is counted less often.
const PAUSE_PER_JOB: Duration = Duration::from_micros(20);

/// The claimed pushes of one entry. Hand it back to be settled, tried or not.
pub struct Push<Key, State> {
    pub key: Key,
    /// `None` if the entry is to go.
    pub state: Option<State>,
    /// For the worker to fill in: done, or why this one entry was rejected.
    pub outcome: Option<Result<(), String>>,
    pub(crate) conflict: Option<String>,
    pub(crate) jobs: Vec<Job>,
}

impl<Key, State> Push<Key, State> {
    pub(crate) fn new(key: Key, state: Option<State>, jobs: Vec<Job>) -> Self {
        Self { key, state, outcome: None, conflict: None, jobs }
    }

    /// Ends the push with nothing written, because someone else's entry has the name.
    pub fn end_in_conflict(&mut self, cause: String) {
        (self.outcome, self.conflict) = (Some(Ok(())), Some(cause));
    }
}

/// What a person's entry is made from.
pub struct PersonState {
    pub profile: Profile,
    pub password_hash: Option<PasswordHash>,
    /// Whether her latest change is still on its way.
    pub is_waiting: bool,
    /// Whether the directory most likely lacks her entry.
    pub was_never_pushed: bool,
}

impl From<Person> for PersonState {
    fn from(person: Person) -> Self {
        Self {
            profile: person.profile(),
            is_waiting: !person.is_pushed(),
            was_never_pushed: person.pushed_version == 0,
            password_hash: person.password_hash,
        }
    }
}

pub(crate) fn settle_jobs<Key: ToString, State>(
    queue: Queue,
    connection: &mut Connection,
    pushes: &[Push<Key, State>],
    now: Timestamp,
) -> Result<()> {
    conflicts::settle(queue, connection, pushes, now)?;
    let mut done = Vec::new();
    for push in pushes {
        for job in &push.jobs {
            match &push.outcome {
                None => job.release(connection, now)?,
                Some(Err(cause)) => job.retry_later(connection, cause, now)?,
                Some(Ok(())) => done.push(job),
            }
        }
    }
    Ok(queue.finish_all(connection, &done)?)
}

/// For entries that the directory may have lost.
fn push_afresh(connection: &mut Connection, ids: &[String], now: Timestamp) -> Result<()> {
    for id in ids {
        diesel::update(people::table.find(id)).set(people::pushed_version.eq(0)).execute(connection)?;
        QUEUE.add(connection, id, now)?;
    }
    Ok(())
}

/// The present version of each of these people who exists.
pub(crate) fn versions<'a>(
    connection: &mut Connection,
    ids: impl Iterator<Item = &'a Identifier>,
) -> Result<BTreeMap<Identifier, i64>> {
    let found = people::table
        .filter(people::id.eq_any(ids.collect::<Vec<_>>()))
        .select((people::id, people::version));
    Ok(found.load::<(Identifier, i64)>(connection)?.into_iter().collect())
}

impl Registry {
    /// In the order of their identifiers, so that two workers cannot deadlock on people's rows.
    pub fn claim_pushes(&self) -> Result<Vec<Push<Identifier, PersonState>>> {
        let mut claimed = BTreeMap::<Identifier, Vec<Job>>::new();
        for job in QUEUE.claim(self.database(), BATCH, self.now())? {
            claimed.entry(job.payload.parse().map_err(RegistryError::internal)?).or_default().push(job);
        }
        if claimed.is_empty() {
            return Ok(Vec::new());
        }
        let found = people::table
            .filter(people::id.eq_any(claimed.keys().collect::<Vec<_>>()))
            .select(Person::as_select());
        let found: Vec<Person> = self.read(|connection| Ok(found.load(connection)?))?;
        let mut states: BTreeMap<Identifier, PersonState> =
            found.into_iter().map(|person| (person.id.clone(), person.into())).collect();
        Ok(claimed.into_iter().map(|(key, jobs)| Push::new(key.clone(), states.remove(&key), jobs)).collect())
    }

    pub fn settle_pushes(&self, pushes: Vec<Push<Identifier, PersonState>>) -> Result<()> {
        self.change(Actor::System, |change| {
            let present = versions(change.connection, pushes.iter().map(|push| &push.key))?;
            for Push { key: id, state, outcome, conflict, .. } in &pushes {
                let Some(PersonState { profile, .. }) = state else { continue };
                let version = profile.version;
                if outcome.is_some() && present.get(id).is_some_and(|&present| present > version)
                    || !present.contains_key(id)
                {
                    // It may have come after a newer push to another replica, or after her entry's deletion.
                    QUEUE.add(change.connection, id.as_str(), self.now())?;
                }
                if present.contains_key(id) && matches!(outcome, Some(Ok(()))) && conflict.is_none() {
                    diesel::update(people::table.find(id).filter(people::pushed_version.lt(version)))
                        .set(people::pushed_version.eq(version))
                        .execute(change.connection)?;
                    change.welcome_once(profile)?;
                }
            }
            settle_jobs(QUEUE, change.connection, &pushes, self.now())
        })
    }

    /// Takes back the pushes that a killed process had claimed.
    pub fn resume_pushes(&self) -> Result<()> {
        self.write(|connection| {
            QUEUE.release_all(connection, self.now())?;
            Ok(groups::PUSHES.release_all(connection, self.now())?)
        })
    }

    /// Queues a push of every person and group, to fill an empty directory.
    pub fn push_everyone(&self) -> Result<()> {
        let mut after = String::new();
        loop {
            let last = self.write(|connection| {
                let next = people::table.filter(people::id.gt(&after)).order(people::id).limit(1000);
                let mut ids: Vec<String> = next.select(people::id).load(connection)?;
                push_afresh(connection, &ids, self.now())?;
                Ok(ids.pop())
            })?;
            match last {
                Some(id) => after = id,
                None => return self.push_every_group(),
            }
        }
    }

    /// Queues the changes of the last minutes again, and every group.
    pub fn push_recent_again(&self) -> Result<()> {
        let since = self.now() - RECENT;
        self.write(|connection| {
            let changed = people::table.filter(people::updated_at.ge(since)).order(people::updated_at.desc());
            let mut ids: Vec<String> = changed.select(people::id).limit(MAX_RECENT).load(connection)?;
            let retired = identity_events::table.filter(identity_events::at.ge(since));
            ids.extend(retired.select(identity_events::identifier).load::<String>(connection)?);
            // In the order in which pushes are settled, so that the two cannot deadlock.
            ids.sort();
            push_afresh(connection, &ids, self.now())
        })?;
        self.push_every_group()
    }

    /// For someone whose change no replica has. Does nothing while a push is on its way.
    pub fn push_lost(&self, id: &Identifier) -> Result<()> {
        if self.is_pushed(id.clone())? {
            self.write(|connection| push_afresh(connection, &[id.to_string()], self.now()))?;
        }
        Ok(())
    }

    fn is_pushed(&self, id: Identifier) -> Result<bool> {
        match self.read(|connection| Person::by_id(connection, &id))? {
            Some(person) => Ok(person.is_pushed()),
            None => Ok(!self.strangers(vec![id])?.is_empty()),
        }
    }

    /// Waits briefly for the directory to hold her latest change, and tells whether it does.
    pub async fn wait_until_pushed(&self, id: &Identifier) -> bool {
        let mut commits = self.database().commits();
        let watch = async {
            loop {
                let id = id.clone();
                match self.call(move |registry| registry.is_pushed(id)).await {
                    Ok(false) => {}
                    answer => return answer.is_ok(),
                }
                let _ = tokio::time::timeout(POLL, commits.changed()).await;
            }
        };
        tokio::time::timeout(LONGEST_WAIT, watch).await.unwrap_or(false)
    }

    /// Waits for the pushes that were queued since this process began, for as long as they make progress.
    pub async fn wait_until_all_pushed(&self) -> bool {
        let (period, mut least, mut patience) = (self.0.opened_at..=self.now(), i64::MAX, LONGEST_WAIT);
        let mut pause = POLL;
        while !patience.is_zero() {
            let period = period.clone();
            let waiting = self.call(move |registry| {
                registry.read(|connection| {
                    Ok(QUEUE.waiting(connection, period.clone())?
                        + groups::PUSHES.waiting(connection, period)?)
                })
            });
            match waiting.await {
                Ok(0) => return true,
                Ok(count) if count < least => (least, patience) = (count, LONGEST_WAIT),
                _ => patience = patience.saturating_sub(pause),
            }
            pause = POLL.max(PAUSE_PER_JOB * u32::try_from(least).unwrap_or_default());
            tokio::time::sleep(pause).await;
        }
        false
    }

    /// Her identifier, if the directory's answer for `login` would accept an old password or
    /// refuse a new one.
    pub fn ahead_of(&self, login: &Login, entry: Option<&Profile>) -> Result<Option<Identifier>> {
        Ok(match (self.find(login)?, entry) {
            (Some(person), Some(entry)) if person.id == entry.id => (person.generation > entry.generation
                || person.status != entry.status
                || person.ties.has_factor && !entry.ties.has_factor)
                .then_some(person.id),
            (Some(person), None) => person.has_password().then_some(person.id),
            (_, entry) => entry.map(|entry| entry.id.clone()),
        })
    }
}
