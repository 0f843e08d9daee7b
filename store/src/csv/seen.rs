use diesel::connection::SimpleConnection;
use diesel::prelude::*;

use crate::StoreError;
use crate::error::Result;

diesel::table! {
    seen (key) {
        key -> Text,
        line -> BigInt,
    }
}

/// The line on which each key of a file first came. It is kept in a temporary file that has no
/// name, so that memory does not grow with the rows.
pub struct Seen(SqliteConnection);

impl Seen {
    pub fn new() -> Result<Self> {
        let mut file =
            SqliteConnection::establish("").map_err(|error| StoreError::Query(error.to_string()))?;
        file.batch_execute(
            "PRAGMA journal_mode = OFF; CREATE TABLE seen (key TEXT PRIMARY KEY, line BIGINT) WITHOUT ROWID; BEGIN",
        )?;
        Ok(Self(file))
    }

    pub fn line_of(&mut self, key: &str) -> Result<Option<u64>> {
        Ok(seen::table.find(key).select(seen::line).first(&mut self.0).optional()?.map(i64::cast_unsigned))
    }

    pub fn note(&mut self, key: &str, line: u64) -> Result<()> {
        let row = (seen::key.eq(key), seen::line.eq(line.cast_signed()));
        diesel::insert_or_ignore_into(seen::table).values(row).execute(&mut self.0)?;
        Ok(())
    }
}
