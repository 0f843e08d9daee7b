//! The federations whose service providers we trust, and whose identity providers can be approved. These functions block.

mod cache;
mod inherited;
mod listing;
pub(crate) mod pins;

use std::path::{Path, PathBuf};

use diesel::prelude::*;
use matric_registry::{Actor, Registry};
use matric_schema::random_id;
use matric_trust::{Feed, Role, Source, Status};
use serde::{Deserialize, Serialize};

pub(crate) use cache::FederationCache;
pub(crate) use listing::{Listing, first_listing};

use crate::error::Result;
use crate::replacement::Snapshot;
use crate::{IdpError, Replace, Rules, TrustSettings, key_strength};

const FOLDER: &str = "state/federations";
const MAX_NAME: usize = 64;

diesel::table! {
    federations (name) {
        name -> Text,
        copy_id -> Text,
        source -> Text,
        rules -> Text,
        revision -> Text,
        seniority -> BigInt,
    }
}

#[derive(Clone, Debug)]
pub struct Federation {
    pub name: String,
    pub source: Source,
    /// What its service providers receive.
    pub rules: Rules,
}

#[derive(Clone, PartialEq, Eq, Queryable, Selectable, Insertable, Serialize, Deserialize)]
#[diesel(table_name = federations, treat_none_as_default_value = false)]
struct Row {
    name: String,
    copy_id: String,
    source: String,
    rules: String,
    revision: String,
    /// Where several list an entity that has no pin, the lowest counts.
    #[serde(default)]
    seniority: i64,
}

/// The table of federations, and this node's copies of their metadata. Making it reads nothing.
#[derive(Clone)]
pub struct Federations {
    registry: Registry,
    folder: PathBuf,
    pub(crate) trust: TrustSettings,
}

impl Federation {
    /// What works, but should be put right.
    pub fn warnings(&self) -> Vec<String> {
        Vec::from_iter(key_strength::certificate_warning(&self.source.certificate))
    }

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
            seniority: 0,
        })
    }

    fn federation(&self) -> Result<Federation> {
        let name = self.name.clone();
        let damaged = |_| {
            IdpError::Refused(format!(
                "the federation {name:?} is damaged, or a newer Matric wrote it; upgrade, or remove it and \
                 add it again"
            ))
        };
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
        Self { registry: registry.clone(), folder: data_dir.join(FOLDER), trust: TrustSettings::default() }
    }

    #[must_use]
    pub fn with_trust(self, trust: TrustSettings) -> Self {
        Self { trust, ..self }
    }

    /// Each that can be read, with how it is doing on this node.
    pub fn list(&self) -> Result<Vec<(Federation, Status)>> {
        let read = |row: &Row| Some((row.federation().ok()?, self.feed(row).ok()?.status()));
        Ok(self.rows()?.iter().filter_map(read).collect())
    }

    /// A sentence for each federation that is refused: it cannot be read, or its key is too small.
    pub fn unusable(&self) -> Result<Vec<String>> {
        let fault = |row: &Row| match row.federation() {
            Err(damaged) => Some(damaged.to_string()),
            Ok(Federation { name, source, .. }) => {
                let fault = self.trust.check_certificate(&source.certificate).err()?;
                Some(format!("the federation {name:?} is refused: {fault}"))
            }
        };
        Ok(self.rows()?.iter().filter_map(fault).collect())
    }

    pub fn get(&self, name: &str) -> Result<Federation> {
        self.row(name)?.ok_or_else(|| unknown(name))?.federation()
    }

    /// The federation to add for a source. One that it replaces passes on its rules: adding it again
    /// must not change what its service providers receive. Also returns whether it is new.
    pub fn draft(&self, name: Option<String>, source: Source) -> Result<(Federation, bool)> {
        let name = name.map_or_else(|| self.name_for(&source), Ok)?;
        Federation::check_name(&name)?;
        let known = self.row(&name)?.map(|known| known.federation()).transpose()?.map(|known| known.rules);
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
        self.add_or_update(actor, federation, &Replace::Always)
    }

    /// The same, but one that has its name and another key gives way only with `replace`.
    pub fn add_or_update(&self, actor: &Actor, federation: &Federation, replace: &Replace) -> Result<Status> {
        Federation::check_name(&federation.name)?;
        self.start_afresh((actor, "federation.add"), federation, replace)
    }

    /// Changes the federation of that name. A changed source is tried first, as by [`Self::add`].
    pub fn set(&self, actor: &Actor, federation: &Federation) -> Result<Status> {
        let known = self.row(&federation.name)?.ok_or_else(|| unknown(&federation.name))?;
        if known.federation()?.source != federation.source {
            return self.start_afresh((actor, "federation.set"), federation, &Replace::Always);
        }
        let row = Row::new(federation, known.copy_id.clone())?;
        self.store((actor, "federation.set"), federation, &row, &Replace::Never)?;
        Ok(self.feed(&known)?.status())
    }

    /// Fetches the metadata now, and has every running node do the same.
    pub fn refresh(&self, actor: &Actor, name: &str) -> Result<Status> {
        let feed = self.feed(&self.row(name)?.ok_or_else(|| unknown(name))?)?;
        feed.refresh().map_err(IdpError::refused)?;
        self.registry.write_as(actor, |connection| -> Result<()> {
            diesel::update(federations::table.find(name))
                .set(federations::revision.eq(random_id()))
                .execute(connection)?;
            Ok(actor.record(connection, self.registry.now(), "federation.refresh", name, None)?)
        })?;
        Ok(feed.status())
    }

    /// Approvals and partners' settings stay pinned to it, and hold again if it is added with the same name and
    /// certificate. Its homes' guests are signed out.
    pub fn remove(&self, actor: &Actor, name: &str) -> Result<()> {
        let row = self.row(name)?.ok_or_else(|| unknown(name))?;
        FederationCache::open(self.clone())?.pin_inherited()?;
        let key = row.federation().map(|known| known.source.certificate.fingerprint()).unwrap_or_default();
        self.registry.write_as(actor, |connection| -> Result<()> {
            pins::lock(connection)?;
            diesel::delete(federations::table.find(name)).execute(connection)?;
            pins::suspend(connection, name, &key)?;
            Ok(actor.record(connection, self.registry.now(), "federation.remove", name, None)?)
        })?;
        self.discard_copy(&row);
        crate::guests::end_sessions_through(&self.registry, actor, name)
    }

    fn start_afresh(
        &self,
        change: (&Actor, &str),
        federation: &Federation,
        replace: &Replace,
    ) -> Result<Status> {
        self.trust.check_certificate(&federation.source.certificate)?;
        let (replaced, row) = (self.row(&federation.name)?, Row::new(federation, random_id())?);
        let feed = self.feed(&row)?;
        let outcome = feed
            .refresh()
            .map_err(IdpError::refused)
            .and_then(|()| self.store(change, federation, &row, replace));
        if let Some(unused) = if outcome.is_ok() { replaced } else { Some(row) } {
            self.discard_copy(&unused);
        }
        outcome.map(|()| feed.status())
    }

    fn store(
        &self,
        (actor, action): (&Actor, &str),
        federation: &Federation,
        row: &Row,
        replace: &Replace,
    ) -> Result<()> {
        let mut detail = serde_json::json!({ "source": federation.source, "rules": federation.rules });
        detail["source"]["certificate"] = federation.source.certificate.fingerprint().into();
        self.registry.write_as(actor, |connection| {
            pins::lock(connection)?;
            let rows: Vec<Row> = federations::table.select(Row::as_select()).load(connection)?;
            let known = rows.iter().find(|known| known.name == row.name);
            let before = known.map(Row::federation).transpose()?;
            let before = before.map(|known| Snapshot::of_federation(&known.source));
            let after = Snapshot::of_federation(&federation.source);
            replace.judge(&row.name, (before.as_ref(), &after), Snapshot::updates_federation)?;
            let next = rows.iter().map(|other| other.seniority).max().unwrap_or(0) + 1;
            let row = &Row { seniority: known.map_or(next, |known| known.seniority), ..row.clone() };
            diesel::delete(federations::table.find(&row.name)).execute(connection)?;
            diesel::insert_into(federations::table).values(row).execute(connection)?;
            pins::revive(connection, &row.name, &federation.source.certificate.fingerprint())?;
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
        let mut source = row.federation()?.source;
        source.certificate.drop_rsa_key_under(self.trust.min_rsa_bits);
        Ok(Feed::new(source, Role::Any, self.copy_folder(row), clock))
    }

    fn discard_copy(&self, row: &Row) {
        // Another process may have been first, and a copy that stays is never read again.
        let _ = std::fs::remove_dir_all(self.copy_folder(row));
    }
}
