//! The federations whose service providers we trust, and whose identity providers can be approved. These functions block.

mod held;

use std::path::{Path, PathBuf};

use diesel::prelude::*;
use matric_registry::{Actor, Registry};
use matric_schema::random_id;
use matric_schema::sql::federations;
use matric_trust::{Feed, Role, Source, Status};
use serde::{Deserialize, Serialize};

pub(crate) use held::Held;

use crate::error::Result;
use crate::{IdpError, Rules};

const FOLDER: &str = "state/federations";
const MAX_NAME: usize = 64;

#[derive(Clone, Debug)]
pub struct Federation {
    pub name: String,
    pub source: Source,
    /// What its service providers receive.
    pub rules: Rules,
}

#[derive(Clone, Queryable, Selectable, Insertable, Serialize, Deserialize)]
#[diesel(table_name = federations, treat_none_as_default_value = false)]
struct Row {
    name: String,
    copy_id: String,
    source: String,
    rules: String,
    revision: String,
}

/// The table of federations, and this node's copies of their metadata. Making it reads nothing.
#[derive(Clone)]
pub struct Federations {
    registry: Registry,
    folder: PathBuf,
}

impl Federation {
    fn check_name(name: &str) -> Result<()> {
        if !(1..=MAX_NAME).contains(&name.len()) || !name.chars().all(is_name_character) {
            return Err(IdpError::refused(
                "a federation's name is 1 to 64 letters, digits, `-`, `_` or `.`; choose another",
            ));
        }
        Ok(())
    }
}

impl Row {
    fn new(federation: &Federation, copy_id: String) -> Result<Self> {
        Ok(Self {
            name: federation.name.clone(),
            copy_id,
            source: serde_json::to_string(&federation.source).map_err(IdpError::refused)?,
            rules: serde_json::to_string(&federation.rules).map_err(IdpError::refused)?,
            revision: random_id(),
        })
    }

    fn federation(&self) -> Result<Federation> {
        let name = self.name.clone();
        let damaged =
            |_| IdpError::Refused(format!("the federation {name:?} is damaged; remove it and add it again"));
        let source = serde_json::from_str(&self.source).map_err(damaged)?;
        Ok(Federation { source, rules: serde_json::from_str(&self.rules).map_err(damaged)?, name })
    }
}

fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || "-_.".contains(character)
}

fn unknown(name: &str) -> IdpError {
    IdpError::Refused(format!("no federation is named {name:?}; `matric federation list` shows them"))
}

impl Federations {
    pub fn new(registry: &Registry, data_dir: &Path) -> Self {
        Self { registry: registry.clone(), folder: data_dir.join(FOLDER) }
    }

    /// Each with how it is doing on this node.
    pub fn list(&self) -> Result<Vec<(Federation, Status)>> {
        self.rows()?.iter().map(|row| Ok((row.federation()?, self.feed(row)?.status()))).collect()
    }

    pub fn get(&self, name: &str) -> Result<Federation> {
        self.row(name)?.ok_or_else(|| unknown(name))?.federation()
    }

    /// The federation to add for a source. One that it replaces passes on its rules: adding it again
    /// must not change what its service providers receive. Also returns whether it is new.
    pub fn draft(&self, name: Option<String>, source: Source) -> Result<(Federation, bool)> {
        let name = name.map_or_else(|| self.name_for(&source), Ok)?;
        Federation::check_name(&name)?;
        let known = self.get(&name).ok().map(|known| known.rules);
        let is_new = known.is_none();
        Ok((Federation { name, source, rules: known.unwrap_or_default() }, is_new))
    }

    /// The name of the federation that has this source, or else a free one made from its host or file.
    fn name_for(&self, source: &Source) -> Result<String> {
        let rows = self.rows()?;
        let is_it = |row: &&Row| row.federation().is_ok_and(|known| known.source.location == source.location);
        if let Some(row) = rows.iter().find(is_it) {
            return Ok(row.name.clone());
        }
        let url = url::Url::parse(&source.location).ok();
        let stem = url
            .as_ref()
            .and_then(url::Url::host_str)
            .or(Path::new(&source.location).file_stem().and_then(|stem| stem.to_str()));
        let stem: String = stem
            .unwrap_or_default()
            .chars()
            .filter(|&next| is_name_character(next))
            .take(MAX_NAME - 8)
            .collect();
        let stem = if stem.is_empty() { "federation" } else { &stem };
        let names =
            (1..).map(|number| if number == 1 { stem.to_owned() } else { format!("{stem}-{number}") });
        Ok(names.into_iter().find(|name| rows.iter().all(|row| row.name != *name)).unwrap_or_default())
    }

    /// Trusts a federation, in place of any that has its name, if its metadata is good.
    pub fn add(&self, actor: &Actor, federation: &Federation) -> Result<Status> {
        Federation::check_name(&federation.name)?;
        self.start_afresh(actor, "federation.add", federation)
    }

    /// Changes the federation of that name. A changed source is tried first, as by [`Self::add`].
    pub fn set(&self, actor: &Actor, federation: &Federation) -> Result<Status> {
        let known = self.row(&federation.name)?.ok_or_else(|| unknown(&federation.name))?;
        if known.federation()?.source != federation.source {
            return self.start_afresh(actor, "federation.set", federation);
        }
        self.store(actor, "federation.set", federation, &Row::new(federation, known.copy_id.clone())?)?;
        Ok(self.feed(&known)?.status())
    }

    /// Fetches the metadata now, and has every running node do the same.
    pub fn refresh(&self, actor: &Actor, name: &str) -> Result<Status> {
        let feed = self.feed(&self.row(name)?.ok_or_else(|| unknown(name))?)?;
        feed.refresh().map_err(IdpError::refused)?;
        self.registry.database().write(|connection| -> Result<()> {
            diesel::update(federations::table.find(name))
                .set(federations::revision.eq(random_id()))
                .execute(connection)?;
            Ok(actor.record(connection, self.registry.now(), "federation.refresh", name, None)?)
        })?;
        Ok(feed.status())
    }

    pub fn remove(&self, actor: &Actor, name: &str) -> Result<()> {
        let row = self.row(name)?.ok_or_else(|| unknown(name))?;
        self.registry.database().write(|connection| -> Result<()> {
            diesel::delete(federations::table.find(name)).execute(connection)?;
            Ok(actor.record(connection, self.registry.now(), "federation.remove", name, None)?)
        })?;
        self.discard_copy(&row);
        Ok(())
    }

    fn start_afresh(&self, actor: &Actor, action: &str, federation: &Federation) -> Result<Status> {
        let (replaced, row) = (self.row(&federation.name)?, Row::new(federation, random_id())?);
        let feed = self.feed(&row)?;
        let outcome = feed
            .refresh()
            .map_err(IdpError::refused)
            .and_then(|()| self.store(actor, action, federation, &row));
        if let Some(unused) = if outcome.is_ok() { replaced } else { Some(row) } {
            self.discard_copy(&unused);
        }
        outcome.map(|()| feed.status())
    }

    fn store(&self, actor: &Actor, action: &str, federation: &Federation, row: &Row) -> Result<()> {
        let mut detail = serde_json::json!({ "source": federation.source, "rules": federation.rules });
        detail["source"]["certificate"] = federation.source.certificate.fingerprint().into();
        self.registry.database().write(|connection| {
            connection.lock(&row.name)?;
            diesel::delete(federations::table.find(&row.name)).execute(connection)?;
            diesel::insert_into(federations::table).values(row).execute(connection)?;
            Ok(actor.record(connection, self.registry.now(), action, &row.name, Some(&detail.to_string()))?)
        })
    }

    fn rows(&self) -> Result<Vec<Row>> {
        let mut rows: Vec<Row> = self.registry.database().read(|connection| -> Result<_> {
            Ok(federations::table.select(Row::as_select()).load(connection)?)
        })?;
        // Databases differ in how they sort.
        rows.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(rows)
    }

    fn row(&self, name: &str) -> Result<Option<Row>> {
        Ok(self.rows()?.into_iter().find(|row| row.name == name))
    }

    fn copy_folder(&self, row: &Row) -> PathBuf {
        self.folder.join(format!("copy-{}", row.copy_id.replace('/', "_")))
    }

    fn feed(&self, row: &Row) -> Result<Feed> {
        let clock = self.registry.site().clock().clone();
        Ok(Feed::new(row.federation()?.source, Role::Any, self.copy_folder(row), clock))
    }

    fn discard_copy(&self, row: &Row) {
        // Another process may have been first, and a copy that stays is never read again.
        let _ = std::fs::remove_dir_all(self.copy_folder(row));
    }
}
