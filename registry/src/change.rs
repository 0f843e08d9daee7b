//! A change, its audit row and its follow-up jobs commit together.

use std::fmt;

use diesel::prelude::*;
use matric_schema::sql::{audit, people};
use matric_schema::{EmailAddress, Identifier, Timestamp};
use matric_store::{Connection, Mail};
use matric_web::RenderedMail;
use serde::Serialize;

use crate::error::Result;
use crate::{Person, Registry, RegistryError, pushes};

/// Who made a change.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Actor {
    Person(Identifier),
    /// Someone at the command line.
    Operator,
    /// Matric itself, or a visitor who has not signed in.
    System,
}

impl fmt::Display for Actor {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Person(id) => id.fmt(f),
            Self::Operator => f.write_str("operator"),
            Self::System => f.write_str("system"),
        }
    }
}

impl Actor {
    /// Appends to the audit trail, in the transaction of the change. Rows outlive the people whom
    /// they name, so `detail` must hold no personal data.
    pub fn record(
        &self,
        connection: &mut Connection,
        at: Timestamp,
        action: &str,
        subject: &str,
        detail: Option<&str>,
    ) -> QueryResult<()> {
        let row = (
            audit::at.eq(at),
            audit::actor.eq(self.to_string()),
            audit::action.eq(action),
            audit::subject.eq(subject),
            audit::detail.eq(detail),
        );
        diesel::insert_into(audit::table).values(row).execute(connection).map(drop)
    }
}

/// One transaction.
pub(crate) struct Change<'a> {
    pub(crate) connection: &'a mut Connection,
    pub(crate) registry: &'a Registry,
    pub(crate) actor: Actor,
    pub(crate) now: Timestamp,
}

impl Registry {
    pub(crate) fn change<T>(&self, actor: Actor, work: impl FnOnce(&mut Change) -> Result<T>) -> Result<T> {
        self.write(|connection| work(&mut Change { connection, registry: self, actor, now: self.now() }))
    }
}

impl Change<'_> {
    pub(crate) fn audit(&mut self, action: &str, subject: &Identifier, detail: Option<&str>) -> Result<()> {
        Ok(self.actor.record(self.connection, self.now, action, subject.as_str(), detail)?)
    }

    /// Marks her entry as out of date and queues a push. It also locks her row, so what it returns
    /// holds until the commit.
    pub(crate) fn touch(&mut self, id: &Identifier) -> Result<Person> {
        diesel::update(people::table.find(id))
            .set(people::version.eq(people::version + 1))
            .execute(self.connection)?;
        pushes::QUEUE.add(self.connection, id.as_str(), self.now)?;
        Person::by_id(self.connection, id)?.ok_or(RegistryError::NoSuchPerson)
    }

    pub(crate) fn mail(
        &mut self,
        to: &EmailAddress,
        language: &str,
        template: &str,
        data: &impl Serialize,
    ) -> Result<()> {
        let site = self.registry.site();
        let RenderedMail { subject, text, html } =
            site.mail(template, language, data).map_err(RegistryError::internal)?;
        Ok(Mail { to: to.clone(), subject, text, html }.queue(self.connection, site.keys(), self.now)?)
    }

    pub(crate) fn tell(&mut self, person: &Person, template: &str, data: &impl Serialize) -> Result<()> {
        self.mail(&person.email, person.language.as_deref().unwrap_or_default(), template, data)
    }
}
