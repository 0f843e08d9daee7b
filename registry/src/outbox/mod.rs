//! What waits to be pushed or mailed, as the console shows it.

pub(crate) mod conflicts;

use matric_schema::{Identifier, Timestamp};
use matric_store::jobs::Queue;
use matric_store::{Connection, Mail};
use serde::Serialize;

use crate::error::Result;
use crate::{Registry, groups, pushes};

const MAX_REJECTED: i64 = 50;

#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Outbox {
    /// Of people and of groups.
    pub pushes: i64,
    pub mails: i64,
    pub oldest_at: Option<Timestamp>,
    /// At most 50.
    pub rejected: Vec<Rejected>,
}

/// An entry that the directory will not take, or whose name is taken there. Its push is tried again:
/// often in the first case, and at each repair in the second.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Rejected {
    /// A person's identifier, or a group's name.
    pub subject: String,
    pub cause: String,
}

/// The subjects whose latest push failed or met a conflict, each with the cause. `only` picks one.
pub(crate) fn faults(
    queue: Queue,
    connection: &mut Connection,
    only: Option<&str>,
    limit: i64,
) -> Result<Vec<(String, String)>> {
    let mut found = queue.failures(connection, only, limit)?;
    found.extend(conflicts::list(queue, connection, only, limit - found.len() as i64)?);
    Ok(found)
}

impl Registry {
    pub fn outbox(&self) -> Result<Outbox> {
        self.read(|connection| {
            let (mails, oldest_at) = Mail::QUEUE.backlog(connection)?;
            let mut outbox = Outbox { mails, oldest_at, ..Outbox::default() };
            for queue in [pushes::QUEUE, groups::PUSHES] {
                let (count, oldest_at) = queue.backlog(connection)?;
                outbox.pushes += count;
                outbox.oldest_at = outbox.oldest_at.into_iter().chain(oldest_at).min();
                let failures = faults(queue, connection, None, MAX_REJECTED - outbox.rejected.len() as i64)?;
                outbox
                    .rejected
                    .extend(failures.into_iter().map(|(subject, cause)| Rejected { subject, cause }));
            }
            Ok(outbox)
        })
    }

    /// Why the directory will not take her entry, if it will not.
    pub fn push_fault(&self, id: &Identifier) -> Result<Option<String>> {
        let mut failures = self.read(|connection| faults(pushes::QUEUE, connection, Some(id.as_str()), 1))?;
        Ok(failures.pop().map(|(_, cause)| cause))
    }
}
