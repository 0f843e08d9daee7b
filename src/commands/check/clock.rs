//! Whether this machine's time is believable. No time server is asked.

use std::time::Duration;

use anyhow::{Result, ensure};
use diesel::dsl::{max, sql};
use diesel::prelude::*;
use diesel::sql_types::BigInt;
use matric_schema::sql::audit;
use matric_schema::{Clock, Timestamp, minutes};
use matric_store::{Connection, Database, StoreError};

/// A third of what partners allow.
const TOLERANCE: Duration = minutes(1);
/// 2026-01-01, before Matric's first release.
const EARLIEST: Timestamp = Timestamp::from_millis(1_767_225_600_000);
const REMEDY: &str = "partners refuse sign-ins from a wrong clock, so run a time service such as chrony";

#[derive(Default)]
struct Witnesses {
    newest_record: Option<Timestamp>,
    database_server: Option<Timestamp>,
}

fn ask(connection: &mut Connection) -> Result<Witnesses, StoreError> {
    let newest_record = audit::table.select(max(audit::at)).first(connection)?;
    let server_time = sql::<BigInt>("(extract(epoch from clock_timestamp()) * 1000)::bigint");
    let database_server = match connection {
        Connection::Postgres(postgres) => Some(diesel::select(server_time).get_result(postgres)?),
        Connection::Sqlite(_) => None,
    };
    Ok(Witnesses { newest_record, database_server })
}

fn judge(now: Timestamp, witnesses: &Witnesses) -> Result<()> {
    ensure!(now >= EARLIEST, "it reads {now}, which is long past; {REMEDY}");
    if let Some(newest) = witnesses.newest_record {
        ensure!(
            newest <= now + TOLERANCE,
            "it reads {now}, but the database has a record from {newest}; {REMEDY}"
        );
    }
    if let Some(theirs) = witnesses.database_server {
        let agrees = (now - TOLERANCE..=now + TOLERANCE).contains(&theirs);
        ensure!(agrees, "it reads {now}, but the database server's reads {theirs}; {REMEDY}");
    }
    Ok(())
}

/// Returns the time, if nothing speaks against it.
pub(super) fn examine(clock: &Clock, database: Option<&Database>) -> Result<Timestamp> {
    let witnesses = database.map(|database| database.read(ask)).transpose()?.unwrap_or_default();
    let now = clock.now();
    judge(now, &witnesses).map(|()| now)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_that_others_contradict_is_a_fault() {
        let now = EARLIEST + minutes(100);
        let passes = |newest_record, database_server| {
            judge(now, &Witnesses { newest_record, database_server }).is_ok()
        };
        let (earlier, later) = (Some(now - minutes(2)), Some(now + minutes(2)));
        assert!(passes(earlier, Some(now)));
        assert!(!passes(later, None) && !passes(None, earlier) && !passes(None, later));
        assert!(judge(Timestamp::from_millis(0), &Witnesses::default()).is_err());
    }
}
