//! What a comparison with the directory asks of the registry.

use std::collections::HashSet;
use std::time::Duration;

use diesel::prelude::*;
use matric_schema::Identifier;
use matric_schema::sql::{groups, guests, people};
use matric_store::Connection;
use matric_store::jobs::Queue;

use crate::error::Result;
use crate::groups::PUSHES;
use crate::pushes::{QUEUE, versions};
use crate::{Actor, Group, Person, PersonState, Registry, group_key, group_pushes, outbox};

/// Its one job is never claimed. It says when the last scheduled comparison began.
const SCHEDULE: Queue = Queue { kind: "directory-check", lease: Duration::ZERO };

const MAX_REJECTED: i64 = 10_000;

impl Registry {
    /// In the order of their identifiers, starting after `after`.
    pub fn person_states(&self, after: Option<&Identifier>, limit: i64) -> Result<Vec<PersonState>> {
        let page = people::table
            .filter(people::id.gt(after.map_or("", Identifier::as_str)))
            .order(people::id)
            .limit(limit);
        let page: Vec<Person> =
            self.read(|connection| Ok(page.select(Person::as_select()).load(connection)?))?;
        let mut states: Vec<_> = page.into_iter().map(PersonState::from).collect();
        if states.iter().any(|state| state.is_waiting) {
            let rejected = self.rejected(QUEUE)?;
            states
                .iter_mut()
                .for_each(|state| state.is_waiting &= !rejected.contains(state.profile.id.as_str()));
        }
        Ok(states)
    }

    /// A push that the directory rejects is not on its way, and excuses no difference.
    fn rejected(&self, queue: Queue) -> Result<HashSet<String>> {
        let failures = self.read(|connection| outbox::faults(queue, connection, None, MAX_REJECTED))?;
        Ok(failures.into_iter().map(|(payload, _)| payload).collect())
    }

    /// Those who are no longer at the given version, or are gone.
    pub fn changed_since(&self, seen: Vec<(Identifier, i64)>) -> Result<Vec<Identifier>> {
        let present = self.read(|connection| versions(connection, seen.iter().map(|(id, _)| id)))?;
        Ok(seen
            .into_iter()
            .filter(|(id, version)| present.get(id) != Some(version))
            .map(|(id, _)| id)
            .collect())
    }

    /// Those who are not in the registry, and whose deletion is not in the outbox either.
    pub fn strangers(&self, mut ids: Vec<Identifier>) -> Result<Vec<Identifier>> {
        self.read(|connection| {
            let present = versions(connection, ids.iter())?;
            ids.retain(|id| !present.contains_key(id));
            if !ids.is_empty() {
                let among: Vec<&str> = ids.iter().map(Identifier::as_str).collect();
                let queued = QUEUE.payloads(connection, Some(&among))?;
                ids.retain(|id| !queued.iter().any(|payload| payload == id.as_str()));
            }
            Ok(ids)
        })
    }

    /// Those that are the identifiers of guests' accounts.
    pub fn known_accounts(&self, ids: Vec<Identifier>) -> Result<Vec<Identifier>> {
        let known = guests::table.filter(guests::account_id.eq_any(ids)).select(guests::account_id);
        self.read(|connection| Ok(known.load(connection)?))
    }

    pub fn is_person_queued(&self, id: &Identifier) -> Result<bool> {
        self.read(|connection| Ok(!QUEUE.payloads(connection, Some(&[id.as_str()]))?.is_empty()))
    }

    pub fn push_again(&self, ids: &[Identifier]) -> Result<()> {
        self.write(|connection| {
            Ok(ids.iter().try_for_each(|id| QUEUE.add(connection, id.as_str(), self.now()))?)
        })
    }

    /// In the order of their keys, starting after the name `after`.
    pub fn group_names(&self, after: Option<&str>, limit: i64) -> Result<Vec<String>> {
        let later = groups::table.filter(groups::name_key.gt(after.map(group_key).unwrap_or_default()));
        self.read(|connection| {
            Ok(later.order(groups::name_key).limit(limit).select(groups::name).load(connection)?)
        })
    }

    /// By its name alone.
    pub fn group_named(&self, name: &str) -> Result<Option<Group>> {
        self.read(|connection| group_pushes::named(connection, name))
    }

    pub fn is_group_queued(&self, name: &str) -> Result<bool> {
        let (key, queued) =
            (group_key(name), self.read(|connection| Ok(PUSHES.payloads(connection, None)?))?);
        let is_it = |other: &String| group_key(other) == key;
        Ok(queued.iter().any(is_it) && !self.rejected(PUSHES)?.iter().any(is_it))
    }

    pub fn push_group_again(&self, name: &str) -> Result<()> {
        self.write(|connection| Ok(PUSHES.add(connection, name, self.now())?))
    }

    /// Puts in the audit trail that a repair deleted this entry.
    pub fn note_deleted_entry(&self, actor: Actor, dn: &str) -> Result<()> {
        self.change(actor, |change| change.audit("directory.delete", dn, None))
    }

    /// True once in each period, for one of all the nodes that ask. The first period starts with the first call.
    pub fn claim_directory_check(&self, period: Duration) -> Result<bool> {
        let now = self.now();
        let last = |connection: &mut Connection| -> Result<_> { Ok(SCHEDULE.backlog(connection)?.1) };
        if self.read(last)?.is_some_and(|at| now < at + period) {
            return Ok(false);
        }
        self.write(|connection| {
            connection.lock(SCHEDULE.kind)?;
            let last = last(connection)?;
            if last.is_some_and(|at| now < at + period) {
                return Ok(false);
            }
            SCHEDULE.clear(connection)?;
            SCHEDULE.add(connection, "", now)?;
            Ok(last.is_some())
        })
    }
}
