//! Counts of password guesses and mailed codes. They are in the database, so all nodes share them, and
//! none is keyed on a cookie.

use std::time::Duration;

use base64::prelude::*;
use diesel::prelude::*;
use matric_schema::{Timestamp, hours, random_id};
use matric_store::Connection;

use crate::Gateway;
use crate::error::Result;

/// No count looks further back.
pub(crate) const LONGEST_WINDOW: Duration = hours(1);

diesel::table! {
    #[sql_name = "link_attempts"]
    attempts (counter, attempt) {
        counter -> Text,
        attempt -> Text,
        made_at -> BigInt,
    }
}

/// It holds only a keyed digest of what is counted, since people type passwords into the wrong field.
pub(crate) struct Counter(String);

pub(crate) struct Attempt(String);

impl Gateway {
    pub(crate) fn counter(&self, parts: &[&str]) -> Counter {
        Counter(BASE64_STANDARD.encode(self.site().keys().digest("link attempts", parts)))
    }
}

impl Counter {
    pub(crate) fn since(&self, connection: &mut Connection, start: Timestamp) -> Result<i64> {
        let recent = attempts::counter.eq(&self.0).and(attempts::made_at.gt(start));
        Ok(attempts::table.filter(recent).count().get_result(connection)?)
    }
}

/// Call it before counting, so that attempts made at once are all counted.
pub(crate) fn lock(connection: &mut Connection) -> Result<()> {
    Ok(connection.lock("attempts")?)
}

impl Attempt {
    pub(crate) fn count(connection: &mut Connection, counters: &[Counter], now: Timestamp) -> Result<Self> {
        diesel::delete(attempts::table.filter(attempts::made_at.le(now - LONGEST_WINDOW)))
            .execute(connection)?;
        let id = random_id();
        for Counter(counter) in counters {
            let row = (attempts::counter.eq(counter), attempts::attempt.eq(&id), attempts::made_at.eq(now));
            diesel::insert_into(attempts::table).values(row).execute(connection)?;
        }
        Ok(Self(id))
    }

    pub(crate) fn forgive(self, connection: &mut Connection) -> Result<()> {
        Ok(diesel::delete(attempts::table.filter(attempts::attempt.eq(self.0)))
            .execute(connection)
            .map(drop)?)
    }
}
