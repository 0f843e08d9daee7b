//! Limits guesses at local passwords. The counts are in the database, so all nodes share them.

use std::net::IpAddr;
use std::time::Duration;

use base64::prelude::*;
use diesel::prelude::*;
use matric_schema::{fold, minutes, random_id};

use super::Remote;
use crate::Gateway;
use crate::error::Result;

pub(super) const WINDOW: Duration = minutes(15);
const PER_LOGIN: i64 = 5;
const PER_PERSON: i64 = 10;
const PER_NETWORK: i64 = 50;

diesel::table! {
    link_attempts (counter, attempt) {
        counter -> Text,
        attempt -> Text,
        made_at -> BigInt,
    }
}

/// It counts as a failure from the start, so that guesses made at once are all counted.
pub(super) struct Attempt(String);

impl Gateway {
    /// `None` if there have been too many.
    pub(super) fn begin_attempt(
        &self,
        login: &str,
        remote: &Remote,
        address: IpAddr,
    ) -> Result<Option<Attempt>> {
        // People type passwords into the wrong field, so no login is stored.
        let counter =
            |parts: &[&str]| BASE64_STANDARD.encode(self.site().keys().digest("link attempts", parts));
        let counters = [
            (counter(&["login", fold(&login.replace('\0', " ")).trim()]), PER_LOGIN),
            (counter(&["person", &remote.idp, &remote.identifier]), PER_PERSON),
            (counter(&["network", &matric_web::network_of(address)]), PER_NETWORK),
        ];
        let (attempt, now) = (random_id(), self.now());
        self.write(|connection| {
            connection.lock("link attempts")?;
            diesel::delete(link_attempts::table.filter(link_attempts::made_at.le(now - WINDOW)))
                .execute(connection)?;
            for (counter, limit) in &counters {
                let made = link_attempts::table.filter(link_attempts::counter.eq(counter));
                if made.count().get_result::<i64>(connection)? >= *limit {
                    return Ok(None);
                }
            }
            for (counter, _) in &counters {
                let row = (
                    link_attempts::counter.eq(counter),
                    link_attempts::attempt.eq(&attempt),
                    link_attempts::made_at.eq(now),
                );
                diesel::insert_into(link_attempts::table).values(row).execute(connection)?;
            }
            Ok(Some(Attempt(attempt)))
        })
    }

    pub(super) fn forgive(&self, attempt: Attempt) -> Result<()> {
        let rows = link_attempts::table.filter(link_attempts::attempt.eq(attempt.0));
        self.write(|connection| Ok(diesel::delete(rows).execute(connection).map(drop)?))
    }
}
