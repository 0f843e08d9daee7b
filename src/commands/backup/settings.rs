//! The file of settings of an identity provider or a gateway, as text to be carried over.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use matric_store::{DatabaseSettings, Migrations};
use toml_edit::{DocumentMut, Item, table, value};

use super::archive::is_inside;
use crate::config::gateway::GatewayConfig;
use crate::config::{self, Config};
use crate::text_file;

/// Where files go that the settings name outside the folder.
const BROUGHT_IN: &str = "keys/restored";

pub(super) struct Settings {
    pub(super) file: &'static str,
    document: DocumentMut,
}

pub(super) struct NamedFile {
    table: String,
    key: String,
    pub(super) path: PathBuf,
}

impl NamedFile {
    pub(super) fn name_in_backup(&self) -> PathBuf {
        if is_inside(&self.path) {
            self.path.clone()
        } else {
            Path::new(BROUGHT_IN).join(format!("{}.{}", self.table, self.key))
        }
    }
}

impl Settings {
    pub(super) fn file_in(folder: &Path) -> &'static str {
        if folder.join(config::gateway::FILE).exists() { config::gateway::FILE } else { config::FILE }
    }

    pub(super) fn read(folder: &Path) -> Result<Self> {
        let file = Self::file_in(folder);
        let text = text_file::read(&folder.join(file)).with_context(|| format!("{file} cannot be read"))?;
        Ok(Self { file, document: text.parse().map_err(|_| anyhow!("{file} is not valid TOML"))? })
    }

    /// This also checks all the settings.
    pub(super) fn database_in(folder: &Path) -> Result<(DatabaseSettings, Migrations)> {
        Ok(match Self::file_in(folder) {
            config::FILE => (Config::load(folder)?.database, matric_registry::MIGRATIONS),
            _ => (GatewayConfig::load(folder)?.database, matric_gateway::MIGRATIONS),
        })
    }

    pub(super) fn named_files(&self) -> Vec<NamedFile> {
        let tables = self.document.iter().filter_map(|(name, item)| Some((name, item.as_table_like()?)));
        let settings =
            tables.flat_map(|(name, table)| table.iter().map(move |(key, item)| (name, key, item)));
        settings
            .filter(|(_, key, _)| {
                key.ends_with("_file") || ["tls_certificate", "tls_key", "logo"].contains(key)
            })
            .filter_map(|(table, key, item)| {
                Some(NamedFile { table: table.into(), key: key.into(), path: item.as_str()?.into() })
            })
            .collect()
    }

    /// Where this machine lacks a file from outside the folder, the backup's copy takes its place.
    pub(super) fn use_copies(&mut self) {
        for named in
            self.named_files().into_iter().filter(|named| !(named.path.is_absolute() && named.path.exists()))
        {
            if !is_inside(&named.path) {
                self.set(&named.table, &named.key, Some(value(&*named.name_in_backup().to_string_lossy())));
            }
        }
    }

    pub(super) fn set(&mut self, name: &str, key: &str, item: Option<Item>) {
        if item.is_some() {
            self.document.entry(name).or_insert_with(table);
        }
        if let Some(table) = self.document.get_mut(name).and_then(Item::as_table_like_mut) {
            match item {
                Some(item) => table.insert(key, item),
                None => table.remove(key),
            };
        }
    }

    pub(super) fn write(&self, folder: &Path) -> Result<()> {
        Ok(matric_schema::files::write_private(&folder.join(self.file), self.document.to_string())?)
    }
}
