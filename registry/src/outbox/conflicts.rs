//! Names that someone else's directory entry has. Their pushes leave the outbox, since trying again
//! cannot help until one side gives way.

use diesel::prelude::*;
use matric_schema::Timestamp;
use matric_store::Connection;
use matric_store::jobs::Queue;

use crate::error::Result;
use crate::{Push, Registry, Rejected, group_key, groups, pushes};

diesel::table! {
    directory_conflicts (queue, name_key) {
        queue -> Text,
        name_key -> Text,
        subject -> Text,
        cause -> Text,
        tried_at -> BigInt,
    }
}

use self::directory_conflicts::dsl as row;

/// Records the conflicts that these pushes met, and forgets those that they have ended.
pub(crate) fn settle<Key: ToString, State>(
    queue: Queue,
    connection: &mut Connection,
    pushes: &[Push<Key, State>],
    now: Timestamp,
) -> Result<()> {
    if pushes.iter().any(|push| push.conflict.is_some()) {
        connection.lock("directory conflicts")?;
    }
    let finished = pushes.iter().filter(|push| matches!(push.outcome, Some(Ok(()))));
    let keys: Vec<_> = finished.map(|push| group_key(&push.key.to_string())).collect();
    let earlier = row::directory_conflicts.filter(row::queue.eq(queue.kind).and(row::name_key.eq_any(keys)));
    let known: Vec<String> = earlier.clone().select(row::name_key).load(connection)?;
    if !known.is_empty() {
        diesel::delete(earlier).execute(connection)?;
    }
    for push in pushes {
        let Some(cause) = &push.conflict else { continue };
        let subject = push.key.to_string();
        let key = group_key(&subject);
        if !known.contains(&key) {
            tracing::warn!(cause, "a name is taken in the directory");
        }
        let new = (
            row::queue.eq(queue.kind),
            row::name_key.eq(key),
            row::subject.eq(subject),
            row::cause.eq(cause),
            row::tried_at.eq(now),
        );
        diesel::insert_into(row::directory_conflicts).values(new).execute(connection)?;
    }
    Ok(())
}

/// Subjects with their causes, like [`Queue::failures`].
pub(crate) fn list(
    queue: Queue,
    connection: &mut Connection,
    only: Option<&str>,
    limit: i64,
) -> Result<Vec<(String, String)>> {
    let all = row::directory_conflicts
        .filter(row::queue.eq(queue.kind))
        .select((row::subject, row::cause))
        .order(row::name_key)
        .limit(limit);
    Ok(match only {
        Some(subject) => all.filter(row::name_key.eq(group_key(subject))).load(connection)?,
        None => all.load(connection)?,
    })
}

impl Registry {
    /// The conflicts that pushes have met since this process began.
    pub fn recent_conflicts(&self) -> Result<Vec<Rejected>> {
        let recent = row::directory_conflicts
            .filter(row::tried_at.ge(self.0.opened_at))
            .select((row::subject, row::cause));
        let found: Vec<(String, String)> = self.read(|connection| Ok(recent.load(connection)?))?;
        Ok(found.into_iter().map(|(subject, cause)| Rejected { subject, cause }).collect())
    }

    /// Queues their pushes again, since a name may have become free.
    pub fn retry_conflicts(&self) -> Result<()> {
        self.write(|connection| {
            for queue in [pushes::QUEUE, groups::PUSHES] {
                for (subject, _) in list(queue, connection, None, i64::MAX)? {
                    queue.add(connection, &subject, self.now())?;
                }
            }
            Ok(())
        })
    }
}
