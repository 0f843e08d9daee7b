//! The right to make a change is read again inside its transaction. A request may have waited for its
//! body, or for a lock, since its sender was let in.

use diesel::prelude::*;
use diesel::sql_types::Text;
use matric_schema::sql::api_tokens;
use matric_schema::{Identifier, Status, Timestamp};
use matric_store::{Connection, StoreError};

use crate::change::Change;
use crate::error::Result;
use crate::{Actor, Person, Registry, RegistryError, Role};

/// Who acts, and what was true of them when they were let in.
#[derive(Clone)]
pub(crate) struct Authority {
    pub(crate) actor: Actor,
    role: Option<Role>,
    generation: Option<i64>,
    pub(crate) session_id: Option<String>,
}

/// Makes whoever would change the row wait for this transaction. SQLite has one writer at a time anyway.
/// The lock is exclusive, since PostgreSQL lets new shared locks pass a revocation that waits.
fn hold_row(connection: &mut Connection, query: &str, key: &str) -> Result<()> {
    if let Connection::Postgres(postgres) = connection {
        diesel::sql_query(query).bind::<Text, _>(key).execute(postgres)?;
    }
    Ok(())
}

impl Authority {
    /// For what needs the role, if `role` is given, and otherwise only a live account.
    pub(crate) fn of(person: &Person, role: Option<Role>) -> Self {
        let actor = Actor::Person(person.id.clone());
        Self { actor, role, generation: Some(person.generation), session_id: None }
    }

    pub(crate) fn administering(actor: Actor) -> Self {
        Self { actor, role: Some(Role::Administrator), generation: None, session_id: None }
    }

    pub(crate) fn person(&self) -> Option<&Identifier> {
        if let Actor::Person(id) = &self.actor { Some(id) } else { None }
    }

    pub(crate) fn check(&self, registry: &Registry, connection: &mut Connection) -> Result<()> {
        match &self.actor {
            Actor::Person(id) => self.check_person(registry, connection, id),
            Actor::Token(name) => check_token(connection, name, registry.now()),
            Actor::Operator | Actor::System => Ok(()),
        }
    }

    fn check_person(&self, registry: &Registry, connection: &mut Connection, id: &Identifier) -> Result<()> {
        hold_row(connection, "SELECT 1 FROM people WHERE id = $1 FOR NO KEY UPDATE", id.as_str())?;
        let person = Person::by_id(connection, id)?.ok_or(RegistryError::Forbidden)?;
        if person.status != Status::Active || self.role.is_some_and(|role| person.role != Some(role)) {
            return Err(RegistryError::Forbidden);
        }
        let is_signed_out = self.generation.is_some_and(|generation| generation != person.generation)
            || self.session_id.as_ref().is_some_and(|id| registry.0.revocations.contains(id));
        if is_signed_out { Err(RegistryError::SessionEnded) } else { Ok(()) }
    }
}

/// A token keeps its row for good, so a name without one is that of a program which checks its own.
fn check_token(connection: &mut Connection, name: &str, now: Timestamp) -> Result<()> {
    hold_row(connection, "SELECT 1 FROM api_tokens WHERE name = $1 FOR NO KEY UPDATE", name)?;
    let has_ended = api_tokens::revoked_at.is_not_null().or(api_tokens::expires_at.le(now));
    match api_tokens::table.find(name).filter(has_ended).count().get_result::<i64>(connection)? {
        0 => Ok(()),
        _ => Err(RegistryError::TokenEnded),
    }
}

impl Registry {
    pub(crate) fn change_as<T>(
        &self,
        authority: &Authority,
        work: impl FnOnce(&mut Change) -> Result<T>,
    ) -> Result<T> {
        self.change(authority.actor.clone(), |change| {
            authority.check(self, change.connection)?;
            work(change)
        })
    }

    /// One transaction for an administrative change. A person must still be an active administrator,
    /// and a token must still be valid.
    pub fn write_as<T, E: From<RegistryError> + From<StoreError>>(
        &self,
        actor: &Actor,
        work: impl FnOnce(&mut Connection) -> Result<T, E>,
    ) -> Result<T, E> {
        self.database().write(|connection| {
            Authority::administering(actor.clone()).check(self, connection)?;
            work(connection)
        })
    }
}
