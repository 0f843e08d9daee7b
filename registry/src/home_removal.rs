//! When a home institution is no longer trusted, its guests are signed out.

use std::time::Duration;

use diesel::prelude::*;
use matric_schema::sql::{guests, revocations};
use matric_schema::{Identifier, Timestamp, minutes, sha256};

use crate::change::Change;
use crate::error::Result;
use crate::{Actor, Registry, RegistryError};

/// How long a home's word holds for someone who has yet to register.
pub(crate) const TIME_TO_REGISTER: Duration = minutes(60);
/// So that no other writer waits long.
const BATCH: usize = 200;

fn subject(home: &str) -> String {
    format!("home/{}", data_encoding::HEXLOWER.encode(&sha256(home.as_bytes())))
}

impl Registry {
    /// Signs out this home's guests, and stops those who are registering. Returns how many guests it has.
    pub fn end_sessions_of_home(&self, actor: Actor, home: &str) -> Result<usize> {
        let ids: Vec<Identifier> = self.change(actor.clone(), |change| {
            let now = change.now;
            crate::revocations::store(change.connection, &subject(home), now, now + TIME_TO_REGISTER)?;
            let theirs = guests::table.filter(guests::home.eq(home)).order(guests::person_id);
            Ok(theirs.select(guests::person_id).load(change.connection)?)
        })?;
        for batch in ids.chunks(BATCH) {
            self.change(actor.clone(), |change| {
                batch.iter().try_for_each(|id| match change.end_sessions(id) {
                    Ok(_) => change.audit("session.end-all", id, Some("the home was removed")),
                    Err(RegistryError::NoSuchPerson) => Ok(()),
                    Err(other) => Err(other),
                })
            })?;
        }
        Ok(ids.len())
    }
}

impl Change<'_> {
    /// Refuses someone whose home has been removed since it signed them in.
    pub(crate) fn check_home_stands(&mut self, home: &str, arrived_at: Timestamp) -> Result<()> {
        let subject = subject(home);
        self.connection.lock(&subject)?;
        let removed = revocations::table.find(subject).filter(revocations::created_at.ge(arrived_at));
        match removed.count().get_result::<i64>(self.connection)? {
            0 => Ok(()),
            _ => Err(RegistryError::SessionEnded),
        }
    }
}
