use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use matric_registry::Actor;
use matric_schema::Clock;
use matric_store::dump::Snapshot;
use matric_store::{Database, DatabaseSettings, StoreError};
use serde_json::json;

use super::archive::{ROW_COUNT, TABLES, Writer};
use super::settings::Settings;
use crate::config;
use crate::installation::{SEALING_KEY, refuse_root_in_anothers_folder};
use crate::output::{self, Format};

/// The directory is left out, since it is rebuilt from the database.
const FOLDERS: [&str; 4] = ["keys", "state", "templates", "locales"];
const MAX_DEPTH: usize = 8;

/// Write the settings, keys and database into one file, also while serving
///
/// Only you can read the file. Keep it so: it holds every key.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  matric backup /var/backups/matric/$(date +%F).tar.gz")]
pub(crate) struct Backup {
    /// A new file
    file: PathBuf,
    #[command(flatten)]
    format: Format,
}

fn gather(folder: &Path, name: PathBuf, found: &mut BTreeMap<PathBuf, PathBuf>) -> Result<()> {
    let path = folder.join(&name);
    if path.is_file() {
        found.insert(name, path);
    } else if path.is_dir() {
        ensure!(
            name.components().count() <= MAX_DEPTH,
            "{} is too deep; is a link going round?",
            path.display()
        );
        for entry in fs::read_dir(&path)
            .with_context(|| format!("{} cannot be read; check its owner", path.display()))?
        {
            // A hidden file is one that is still being written.
            let file = entry?.file_name();
            if !file.as_encoded_bytes().starts_with(b".") {
                gather(folder, name.join(file), found)?;
            }
        }
    }
    Ok(())
}

fn add_files(writer: &mut Writer, folder: &Path) -> Result<()> {
    let (settings, mut found) = (Settings::read(folder)?, BTreeMap::new());
    FOLDERS
        .into_iter()
        .chain([settings.file])
        .try_for_each(|name| gather(folder, name.into(), &mut found))?;
    let vital = if settings.file == config::FILE {
        ["keys/pairwise", "keys/signing.json"]
    } else {
        ["keys/saml.key", "keys/saml.crt"]
    };
    found.extend(vital.into_iter().chain([SEALING_KEY]).map(|name| (name.into(), folder.join(name))));
    found.extend(
        settings.named_files().iter().map(|named| (named.name_in_backup(), folder.join(&named.path))),
    );
    for (name, path) in found {
        match File::open(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound && name.starts_with("state") => {}
            opened => opened
                .and_then(|file| writer.file(&name, file))
                .with_context(|| format!("{} cannot be backed up", path.display()))?,
        }
    }
    Ok(())
}

/// Without a migration, since a backup is what comes before an upgrade.
fn record(database: &DatabaseSettings, folder: &Path) -> Result<(), StoreError> {
    Database::open_foreign(database, folder)?.write(|connection| {
        Ok(Actor::Operator.record(connection, Clock::system().now(), "backup.create", "database", None)?)
    })
}

impl Backup {
    pub(crate) fn run(self, folder: &Path) -> Result<()> {
        refuse_root_in_anothers_folder(folder)?;
        let (database, migrations) = Settings::database_in(folder)?;
        let path = std::path::absolute(&self.file)?;
        ensure!(
            path.symlink_metadata().is_err(),
            "{} exists already, and is never overwritten; give another name",
            path.display()
        );
        let unwritable =
            || format!("{} cannot be written; check its folder, and the free space there", path.display());
        // It is private from the start, and gets its name only when it is whole.
        let draft = tempfile::NamedTempFile::new_in(path.parent().with_context(unwritable)?)
            .with_context(unwritable)?;

        let snapshot = Snapshot::take(&database, folder, migrations)?;
        let mut writer =
            Writer::new(draft.as_file(), Clock::system().now().to_string(), snapshot.versions())?;
        add_files(&mut writer, folder)?;
        let mut batches = 0..u64::MAX;
        let rows = snapshot.read(|table, rows| {
            let name = format!("{TABLES}/{table}/{}.json", batches.next().unwrap_or_default());
            writer.text(&name, rows).with_context(unwritable)
        })?;
        writer.text(ROW_COUNT, &rows.to_string()).and_then(|()| writer.finish()).with_context(unwritable)?;
        let bytes = draft.persist_noclobber(&path).with_context(unwritable)?.metadata()?.len();
        if Settings::file_in(folder) == config::FILE
            && let Err(error) = record(&database, folder)
        {
            output::note(format_args!("This is done, but is not in the audit trail: {error}"));
        }
        self.format.print(
            &json!({ "file": path, "rows": rows, "bytes": bytes }),
            format_args!("Wrote {}: the settings, the keys and {rows} rows.", path.display()),
        )
    }
}
