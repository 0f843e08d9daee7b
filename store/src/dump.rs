//! All rows of a database as JSON, which SQLite and PostgreSQL both write and both read.

use std::collections::BTreeMap;
use std::path::Path;

use diesel::connection::{DefaultLoadingMode, SimpleConnection};
use diesel::prelude::*;
use diesel::sql_query;
use diesel::sql_types::Text;

use crate::connector::open_as_it_is;
use crate::error::Result;
use crate::{Connection, DatabaseSettings, Migrations, StoreError};

const BATCH_ROWS: usize = 500;
const BATCH_BYTES: usize = 1 << 20;

/// How many migrations each component has had.
pub type Versions = BTreeMap<String, i64>;

#[derive(QueryableByName)]
struct Line {
    #[diesel(sql_type = Text)]
    line: String,
}

fn lines(connection: &mut Connection, query: &str) -> Result<Vec<String>> {
    Ok(sql_query(query).load::<Line>(connection)?.into_iter().map(|found| found.line).collect())
}

/// Empty if there is no such table. Its name is always one of ours.
fn columns(connection: &mut Connection, table: &str) -> Result<Vec<String>> {
    let query = match connection {
        Connection::Sqlite(_) => format!("SELECT name AS line FROM pragma_table_info('{table}')"),
        Connection::Postgres(_) => format!(
            "SELECT attname::text AS line FROM pg_attribute \
             WHERE attrelid = to_regclass('{table}') AND attnum > 0 AND NOT attisdropped"
        ),
    };
    lines(connection, &query)
}

fn listed(columns: &[String], each: impl Fn(&String) -> String) -> String {
    columns.iter().map(each).collect::<Vec<_>>().join(", ")
}

fn at_versions(migrations: Migrations, versions: &Versions) -> Result<[Migrations; 2]> {
    let cut = |all: Migrations| {
        let found = versions.get(all.component).copied().unwrap_or_default();
        let steps = usize::try_from(found).ok().and_then(|done| all.steps.get(..done));
        steps.map(|steps| Migrations { steps, ..all }).ok_or(StoreError::Newer { found, known: all.known() })
    };
    Ok([cut(migrations)?, cut(Migrations::JOBS)?])
}

/// A database as it was at one moment. Others go on writing, and nothing is migrated.
pub struct Snapshot {
    connection: Connection,
    components: [Migrations; 2],
}

impl Snapshot {
    pub fn take(settings: &DatabaseSettings, data_dir: &Path, migrations: Migrations) -> Result<Self> {
        let mut connection = open_as_it_is(&settings.locate(data_dir)?, false)?;
        connection.batch_execute(match connection {
            Connection::Sqlite(_) => "BEGIN",
            Connection::Postgres(_) => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
        })?;
        let mut versions = Versions::new();
        for all in [migrations, Migrations::JOBS] {
            versions.insert(all.component.to_owned(), all.found(&mut connection)?);
        }
        Ok(Self { components: at_versions(migrations, &versions)?, connection })
    }

    pub fn versions(&self) -> Versions {
        self.components.iter().map(|one| (one.component.to_owned(), one.known())).collect()
    }

    /// Gives `write` each table's name with some of its rows, as an array of objects. Returns how many rows there were.
    pub fn read<E: From<StoreError>>(
        mut self,
        mut write: impl FnMut(&str, &str) -> Result<(), E>,
    ) -> Result<u64, E> {
        let mut count = 0;
        for table in self.components.iter().flat_map(Migrations::tables) {
            // A row may come before the one that it refers to, which only a single statement allows.
            let is_indivisible = self.components.iter().any(|component| component.refers_to_itself(table));
            let (mut batch, mut bytes) = (Vec::new(), 0);
            let mut flush =
                |batch: &mut Vec<String>| write(table, &format!("[{}]", std::mem::take(batch).join(",\n")));
            each_row(&mut self.connection, table, |row| {
                (count, bytes) = (count + 1, bytes + row.len());
                batch.push(row);
                if is_indivisible || batch.len() < BATCH_ROWS && bytes < BATCH_BYTES {
                    return Ok(());
                }
                bytes = 0;
                flush(&mut batch)
            })?;
            if !batch.is_empty() {
                flush(&mut batch)?;
            }
        }
        Ok(count)
    }
}

fn each_row<E: From<StoreError>>(
    connection: &mut Connection,
    table: &str,
    mut visit: impl FnMut(String) -> Result<(), E>,
) -> Result<(), E> {
    let pairs = listed(&columns(connection, table)?, |name| format!("'{name}', \"{name}\""));
    let each = |row: QueryResult<Line>| visit(row.map_err(StoreError::from)?.line);
    match connection {
        Connection::Sqlite(sqlite) => sql_query(format!("SELECT json_object({pairs}) AS line FROM {table}"))
            .load_iter::<Line, DefaultLoadingMode>(sqlite)
            .map_err(StoreError::from)?
            .try_for_each(each),
        Connection::Postgres(postgres) => {
            sql_query(format!("SELECT row_to_json(t)::text AS line FROM {table} t"))
                .load_iter::<Line, diesel::pg::PgRowByRowLoadingMode>(postgres)
                .map_err(StoreError::from)?
                .try_for_each(each)
        }
    }
}

/// Takes the rows of a [`Snapshot`].
pub struct Loader<'a> {
    connection: &'a mut Connection,
    columns: BTreeMap<&'static str, Vec<String>>,
}

impl Loader<'_> {
    /// Fills an empty database in one transaction, and then migrates it from `versions`.
    pub fn run<E: From<StoreError>>(
        (settings, data_dir): (&DatabaseSettings, &Path),
        migrations: Migrations,
        versions: &Versions,
        fill: impl FnOnce(&mut Loader) -> Result<(), E>,
    ) -> Result<(), E> {
        let components = at_versions(migrations, versions)?;
        open_as_it_is(&settings.locate(data_dir)?, true)?.in_transaction(|connection| {
            let mut loader = Loader::prepare(connection, components)?;
            fill(&mut loader)?;
            loader.continue_counting()?;
            Ok([migrations, Migrations::JOBS].iter().try_for_each(|all| all.apply_within(connection))?)
        })
    }

    fn prepare(connection: &mut Connection, components: [Migrations; 2]) -> Result<Loader<'_>> {
        connection.lock("migrations")?;
        if !columns(connection, "schema_versions")?.is_empty() {
            return Err(StoreError::Misconfigured(
                "that database has Matric's tables already, and is never overwritten; give an empty one with \
                 --database, or --database sqlite:matric.db".into(),
            ));
        }
        components.iter().try_for_each(|component| component.apply_within(connection))?;
        let tables = components.iter().flat_map(Migrations::tables);
        let columns = tables.map(|table| Ok((table, columns(connection, table)?))).collect::<Result<_>>()?;
        Ok(Loader { connection, columns })
    }

    /// Returns how many rows there were.
    pub fn insert(&mut self, table: &str, rows: &str) -> Result<u64> {
        let unknown = || StoreError::Query(format!("there is no table {table:?}"));
        let columns = self.columns.get(table).ok_or_else(unknown)?;
        let names = listed(columns, |name| format!("\"{name}\""));
        let source = match self.connection {
            Connection::Sqlite(_) => {
                format!("{} FROM json_each(?)", listed(columns, |name| format!("value ->> '{name}'")))
            }
            Connection::Postgres(_) => {
                format!("{names} FROM json_populate_recordset(NULL::{table}, $1::json)")
            }
        };
        let insert = sql_query(format!("INSERT INTO {table} ({names}) SELECT {source}"));
        Ok(insert.bind::<Text, _>(rows).execute(self.connection)? as u64)
    }

    /// PostgreSQL does not notice by itself which serial numbers are taken.
    fn continue_counting(self) -> Result<()> {
        let Connection::Postgres(postgres) = self.connection else { return Ok(()) };
        for (table, _) in self.columns.iter().filter(|(_, columns)| columns.iter().any(|name| name == "id")) {
            postgres.batch_execute(&format!(
                "SELECT setval(counter, (SELECT max(id) FROM {table})::text::bigint) \
                 FROM pg_get_serial_sequence('{table}', 'id') counter WHERE counter IS NOT NULL"
            ))?;
        }
        Ok(())
    }
}
