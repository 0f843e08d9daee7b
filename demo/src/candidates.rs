//! The score service's own table of users, as it was before it joined Matric, plus one column.

use std::path::Path;

use anyhow::Result;
use diesel::connection::SimpleConnection;
use diesel::prelude::*;
use matric_gateway::{LinkSettings, Record};
use matric_schema::files;
use matric_store::{Database, StoreError};

pub(crate) const LOGINS: [&str; 3] = ["ada", "ben", "chen"];
pub(crate) const PASSWORD: &str = "old password";

const FILE: &str = "candidates.db";
const BCRYPT_COST: u32 = 8;
const EXAMPLES: [(&str, i32, i32); LOGINS.len()] =
    [("Ada Okafor", 710, 760), ("Ben Alvarez", 640, 590), ("Chen Yu", 680, 730)];
const TABLE: &str = "CREATE TABLE IF NOT EXISTS users (
    id INTEGER PRIMARY KEY, username TEXT NOT NULL UNIQUE, password_hash TEXT NOT NULL, name TEXT NOT NULL,
    reading INTEGER NOT NULL, mathematics INTEGER NOT NULL, matric_id TEXT UNIQUE)";

diesel::table! {
    users {
        id -> Integer,
        username -> Text,
        password_hash -> Text,
        name -> Text,
        reading -> Integer,
        mathematics -> Integer,
    }
}

#[derive(Clone)]
pub(crate) struct Candidates(Database);

impl Candidates {
    /// Also tells the gateway where the table is, and which column takes this IdP's identifiers.
    pub(crate) fn open(folder: &Path, idp: &str) -> Result<(Self, LinkSettings)> {
        let mut links = LinkSettings::default();
        links.database.url = Some(format!("sqlite:{FILE}"));
        links.name_column = Some("name".to_owned());
        links.columns.insert(idp.to_owned(), "matric_id".to_owned());

        files::create_private_folder(folder)?;
        if !folder.join(FILE).exists() {
            files::write_private(&folder.join(FILE), "")?;
        }
        let database = Database::open_foreign(&links.database, folder)?;
        database.write(|connection| {
            connection.batch_execute(TABLE)?;
            if users::table.count().get_result::<i64>(connection)? == 0 {
                for (login, (name, reading, mathematics)) in LOGINS.into_iter().zip(EXAMPLES) {
                    let row = (
                        users::username.eq(login),
                        users::password_hash
                            .eq(bcrypt::hash(PASSWORD, BCRYPT_COST).map_err(anyhow::Error::msg)?),
                        users::name.eq(name),
                        users::reading.eq(reading),
                        users::mathematics.eq(mathematics),
                    );
                    diesel::insert_into(users::table).values(row).execute(connection)?;
                }
            }
            anyhow::Ok(())
        })?;
        Ok((Self(database), links))
    }

    pub(crate) fn scores(&self, login: &str) -> Result<Record, StoreError> {
        let row = users::table.filter(users::username.eq(login));
        let (name, reading, mathematics): (String, i32, i32) = self.0.read(|connection| {
            Ok::<_, StoreError>(
                row.select((users::name, users::reading, users::mathematics)).first(connection)?,
            )
        })?;
        Ok(Record::new("test-scores", "College Readiness Test")
            .with("Candidate", name)
            .with("Reading and writing", reading)
            .with("Mathematics", mathematics)
            .with("Total", reading + mathematics))
    }
}
