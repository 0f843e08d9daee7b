//! What a site's PostgreSQL lacks.

use anyhow::Result;
use diesel::dsl::sql;
use diesel::prelude::*;
use diesel::sql_types::Bool;
use matric_store::{Connection, Database, StoreError};

use super::report::Report;

/// Each is a condition that must hold, and what to say if it does not.
const NEEDS: [(&str, &str); 4] = [
    (
        "current_setting('server_version_num')::int >= 120000",
        "PostgreSQL is older than version 12; upgrade it",
    ),
    (
        "current_setting('server_encoding') = 'UTF8'",
        "it cannot store every name; create the database with ENCODING 'UTF8'",
    ),
    (
        "current_setting('synchronous_commit') <> 'off'",
        "a crash can lose confirmed accounts; set synchronous_commit = on",
    ),
    (
        "has_schema_privilege(current_schema(), 'CREATE')",
        "an upgrade cannot add its tables; make Matric's user the owner of the database",
    ),
];
const WISHES: [(&str, &str); 2] = [
    ("current_setting('fsync') = 'on'", "a power cut can ruin the database; set fsync = on"),
    (
        "coalesce(inet_server_addr() <<= '127.0.0.0/8' OR inet_server_addr() = '::1', true) \
         OR (SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid())",
        "the connection is not encrypted; add sslmode=verify-full to database.url",
    ),
];

fn unmet(database: &Database, conditions: &[(&str, &'static str)]) -> Result<Vec<&'static str>, StoreError> {
    database.read(|connection| {
        let mut unmet = Vec::new();
        if let Connection::Postgres(postgres) = connection {
            for (condition, text) in conditions {
                if !diesel::select(sql::<Bool>(condition)).get_result::<bool>(postgres)? {
                    unmet.push(*text);
                }
            }
        }
        Ok(unmet)
    })
}

pub(super) fn examine(database: &Database, report: &mut Report) -> Result<()> {
    unmet(database, &NEEDS)?.into_iter().for_each(|fault| report.fault("database", fault));
    unmet(database, &WISHES)?.into_iter().for_each(|warning| report.warn("database", warning));
    Ok(())
}
