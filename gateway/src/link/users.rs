//! The partner's own table. Values are always bound; only checked names are written into SQL.

use diesel::prelude::*;
use diesel::sql_query;
use diesel::sql_types::{Nullable, Text};
use matric_store::{Connection, Database, StoreError};
use serde::Serialize;

use super::LinkSettings;
use crate::GatewayError;
use crate::error::Result;

/// Stands in the password column once her password is off. No hash looks like it.
const NO_PASSWORD: &str = "!";

/// A row of the partner's own table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, QueryableByName)]
#[non_exhaustive]
pub struct LocalUser {
    #[diesel(sql_type = Text)]
    pub id: String,
    #[diesel(sql_type = Text)]
    pub login: String,
    #[diesel(sql_type = Nullable<Text>)]
    pub name: Option<String>,
}

#[derive(QueryableByName)]
pub(super) struct Row {
    #[diesel(embed)]
    pub(super) user: LocalUser,
    #[diesel(sql_type = Nullable<Text>)]
    pub(super) hash: Option<String>,
    #[diesel(sql_type = Nullable<Text>)]
    pub(super) link: Option<String>,
}

impl Row {
    pub(super) fn has_password(&self) -> bool {
        self.hash.as_deref().is_some_and(|hash| !hash.is_empty() && hash != NO_PASSWORD)
    }
}

/// The table, as the link column of one IdP sees it.
pub(super) struct Users<'a> {
    pub(super) database: Database,
    pub(super) settings: &'a LinkSettings,
    pub(super) column: &'a str,
}

impl Users<'_> {
    fn table(&self) -> String {
        format!("\"{}\" AS u", self.settings.table.replace('.', "\".\""))
    }

    /// Names are qualified, because SQLite takes an unknown bare one in quotes for a text.
    fn select(&self, connection: &mut Connection, test: &str, value: &str, limit: u8) -> Result<Vec<Row>> {
        let LinkSettings { id_column, login_column, password_column, name_column, .. } = self.settings;
        let text = |column: &str| format!("CAST(u.\"{column}\" AS TEXT)");
        let sql = format!(
            "SELECT {} AS id, {} AS login, {} AS name, {} AS hash, NULLIF({}, '') AS link FROM {} WHERE {test} LIMIT {limit}",
            text(id_column),
            text(login_column),
            name_column.as_deref().map_or("CAST(NULL AS TEXT)".to_owned(), text),
            text(password_column),
            text(self.column),
            self.table(),
        );
        let query = sql_query(sql).bind::<Text, _>(value.replace('\0', " "));
        let rows = match connection {
            Connection::Sqlite(sqlite) => query.load(sqlite),
            Connection::Postgres(postgres) => query.load(postgres),
        };
        rows.map_err(|error| {
            GatewayError::Refused(format!(
                "the table of users cannot be read ({error}); check the names in [links]"
            ))
        })
    }

    fn set(
        &self,
        connection: &mut Connection,
        user: &LocalUser,
        column: &str,
        value: Option<&str>,
    ) -> Result<()> {
        let LinkSettings { id_column, login_column, .. } = self.settings;
        let sql = format!(
            "UPDATE {} SET \"{column}\" = $1 WHERE u.\"{login_column}\" = $2 AND CAST(u.\"{id_column}\" AS TEXT) = $3",
            self.table()
        );
        let update = sql_query(sql)
            .bind::<Nullable<Text>, _>(value)
            .bind::<Text, _>(&user.login)
            .bind::<Text, _>(&user.id);
        let changed = match connection {
            Connection::Sqlite(sqlite) => update.execute(sqlite)?,
            Connection::Postgres(postgres) => update.execute(postgres)?,
        };
        if changed == 1 { Ok(()) } else { Err(GatewayError::refused("her row changed meanwhile; try again")) }
    }

    /// A login that two rows have belongs to neither.
    fn with_login(&self, connection: &mut Connection, login: &str) -> Result<Option<Row>> {
        let test = format!("u.\"{}\" = $1", self.settings.login_column);
        Ok(only(self.select(connection, &test, login, 2)?))
    }

    /// Compared again here, since the column may ignore case.
    fn with_link(&self, connection: &mut Connection, identifier: &str) -> Result<Vec<Row>> {
        let mut rows =
            self.select(connection, &format!("u.\"{}\" = $1", self.column), identifier, u8::MAX)?;
        rows.retain(|row| row.link.as_deref() == Some(identifier));
        Ok(rows)
    }

    /// Changes of links take turns, on every node.
    fn change<T>(&self, work: impl FnOnce(&mut Connection) -> Result<T>) -> Result<T> {
        self.database.write(|connection| {
            connection.lock("matric links")?;
            work(connection)
        })
    }

    pub(super) fn by_login(&self, login: &str) -> Result<Option<Row>> {
        self.database.read(|connection| self.with_login(connection, login))
    }

    pub(super) fn by_link(&self, identifier: &str) -> Result<Option<Row>> {
        self.database.read(|connection| self.with_link(connection, identifier)).map(only)
    }

    /// Some users' hashes, which cost what this table's hashes cost.
    pub(super) fn sample_hashes(&self) -> Result<Vec<String>> {
        let LinkSettings { login_column, password_column, .. } = self.settings;
        let test =
            format!("u.\"{login_column}\" IS NOT NULL AND CAST(u.\"{password_column}\" AS TEXT) LIKE $1");
        let rows = self.database.read(|connection| self.select(connection, &test, "%$%$%$%", 20))?;
        Ok(rows.into_iter().filter_map(|row| row.hash).collect())
    }

    /// Whether they are linked now. They are not if either has another link.
    pub(super) fn link(&self, user: &LocalUser, identifier: &str) -> Result<bool> {
        let linked = self.change(|connection| {
            let row = self.with_login(connection, &user.login)?.filter(|row| row.user.id == user.id);
            let Some(Row { link, .. }) = row else { return Ok(false) };
            if link.is_some() || !self.with_link(connection, identifier)?.is_empty() {
                return Ok(link.as_deref() == Some(identifier));
            }
            self.set(connection, user, self.column, Some(identifier))?;
            if !self.settings.keep_password {
                self.set(connection, user, &self.settings.password_column, Some(NO_PASSWORD))?;
            }
            Ok(true)
        });
        match linked {
            Err(GatewayError::Store(StoreError::Duplicate)) => Ok(false),
            other => other,
        }
    }

    /// Gives the link of `from` to `to`. It is undone if there is no `to`, or if that has a link already.
    pub(super) fn move_link(&self, from: &str, to: Option<&str>) -> Result<()> {
        self.change(|connection| {
            for Row { user, .. } in self.with_link(connection, from)? {
                let holders = to.map(|to| self.with_link(connection, to)).transpose()?.unwrap_or_default();
                if let Some(kept) = holders.first() {
                    tracing::warn!(unlinked = ?user.id, kept = ?kept.user.id, "two local users are one person; join them in the application");
                }
                self.set(connection, &user, self.column, to.filter(|_| holders.is_empty()))?;
            }
            Ok(())
        })
    }
}

fn only(rows: Vec<Row>) -> Option<Row> {
    <[Row; 1]>::try_from(rows).ok().map(|[row]| row)
}
