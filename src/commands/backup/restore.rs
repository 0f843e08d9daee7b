use std::fs::File;
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use matric_directory_sync::{Repair, Slapd};
use matric_registry::Registry;
use matric_schema::{Timestamp, files};
use matric_store::dump::Loader;
use serde_json::json;
use toml_edit::{Array, value};

use super::archive::{self, DAMAGED, FILES, Manifest, Part, ROW_COUNT, TABLES};
use super::settings::Settings;
use crate::commands::init::database_settings;
use crate::installation::Installation;
use crate::output::{self, Format};
use crate::{config, new_folder};

const PRIVATE: &str = "private";
const EXAMPLES: &str = "\
Examples:
  matric restore backup.tar.gz --dir /var/lib/matric
  matric restore backup.tar.gz --dir moved --database postgres://matric@db/matric
  matric restore backup.tar.gz --dir trial --database sqlite:matric.db --directory private";

/// Make a new folder from a backup, and rebuild the directory; never overwrites
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Restore {
    file: PathBuf,
    /// An empty database in place of the one in the backup's settings. To keep a password off the
    /// command line, give the URL in the environment
    #[arg(long, value_name = "URL", env = "MATRIC_INIT_DATABASE", hide_env_values = true)]
    database: Option<String>,
    /// An LDAP server in place of those in the backup's settings; repeat it for several
    #[arg(long, value_name = "URL|private")]
    directory: Vec<String>,
    /// The next guest's uidNumber, if you know that it is above all that were ever given out
    /// [default: far enough ahead to be sure]
    #[arg(long, value_name = "NUMBER")]
    next_uid: Option<u32>,
    #[command(flatten)]
    format: Format,
}

fn unpack(mut part: Part, draft: &Path) -> Result<()> {
    let path = draft.join(part.name.strip_prefix(FILES)?);
    files::create_private_folder(path.parent().context(DAMAGED)?)?;
    let mut file = File::options().write(true).create(true).truncate(true).mode(0o600).open(path)?;
    io::copy(&mut part.content, &mut file)?;
    Ok(file.sync_all()?)
}

fn load<'a>(loader: &mut Loader, parts: impl Iterator<Item = Result<Part<'a>>>) -> Result<()> {
    let mut rows = 0;
    for part in parts {
        let part = part?;
        let name = part.name.to_string_lossy().into_owned();
        match name.split('/').collect::<Vec<_>>()[..] {
            [TABLES, table, _] => rows += loader.insert(table, &part.text()?)?,
            [ROW_COUNT] if part.text()? == rows.to_string() => return Ok(()),
            _ => break,
        }
    }
    bail!(DAMAGED)
}

/// A directory that has entries of Matric's may belong to an installation that still runs, and is left alone.
async fn rebuild_directory(installation: &Installation, registry: &Registry) -> Result<()> {
    let directory = installation.directory()?;
    let slapd = Slapd::start_unless_running(&directory).await?;
    let rebuilt = async {
        let found = directory.check(registry, Repair::Nothing).await?;
        ensure!(
            found.unknown == 0 && found.missing + found.waiting + found.conflicts >= found.checked,
            "it has entries already"
        );
        registry.push_everyone()?;
        let filled = directory.check(registry, Repair::Cautious).await?;
        ensure!(filled.unrepaired() == 0, "it rejects some entries");
        if filled.conflicts > 0 {
            output::note("Some names are taken in the directory; `matric directory check` lists them.");
        }
        Ok(slapd.as_ref().map_or(Ok(()), Slapd::mark_filled)?)
    };
    let outcome = rebuilt.await;
    if let Some(slapd) = slapd {
        slapd.stop().await;
    }
    outcome
}

impl Restore {
    pub(crate) async fn run(self, folder: &Path) -> Result<()> {
        let manifest = archive::verify(&self.file)?;
        let backed_up_at = Timestamp::parse(&manifest.created_at).context(DAMAGED)?;
        // Found out later, these would leave a filled database behind.
        let mut present = std::fs::read_dir(folder).into_iter().flatten().flatten();
        ensure!(
            present.all(|entry| entry.file_name() == "lost+found"),
            "{} is not empty, and is never overwritten; give a new folder with --dir",
            folder.display()
        );
        new_folder::create(folder, |draft| self.fill(draft, &manifest))?;

        let Manifest { created_at, .. } = &manifest;
        if Settings::file_in(folder) == config::FILE {
            let installation = Installation::open(folder)?;
            let registry = installation.registry()?;
            let next_uid = registry.skip_uid_numbers(backed_up_at, self.next_uid)?;
            registry.note_restoration(created_at)?;
            if installation.config.registry.guests.posix {
                output::note(format_args!("The next guest's uidNumber is {next_uid}."));
            }
            if let Err(error) = rebuild_directory(&installation, &registry).await {
                output::note(format_args!(
                    "The directory was not rebuilt: {error}. To make it match, run `matric directory check --repair`."
                ));
            }
        }
        self.format.print(
            &json!({ "folder": folder, "created_at": created_at }),
            format_args!(
                "Restored the backup of {created_at} in {}. Test it with `matric check`.",
                folder.display()
            ),
        )
    }

    fn fill(&self, draft: &Path, manifest: &Manifest) -> Result<()> {
        let mut archive = archive::open(&self.file)?;
        let mut parts = archive.entries()?.skip(1).map(Part::of).peekable();
        while let Some(part) =
            parts.next_if(|part| !part.as_ref().is_ok_and(|part| !part.name.starts_with(FILES)))
        {
            unpack(part?, draft)?;
        }
        self.adapt_settings(draft)?;
        let (database, migrations) = Settings::database_in(draft)?;
        if Settings::file_in(draft) == config::FILE {
            Installation::open(draft)?.directory()?;
        }
        Loader::run((&database, draft), migrations, &manifest.versions, |loader| load(loader, parts))
    }

    fn adapt_settings(&self, draft: &Path) -> Result<()> {
        let mut settings = Settings::read(draft).context(DAMAGED)?;
        settings.use_copies();
        if self.database.is_some() {
            let database = database_settings(self.database.as_deref(), draft)?;
            settings.set("database", "url", database.url.map(value));
            settings.set(
                "database",
                "password_file",
                database.password_file.map(|file| value(&*file.to_string_lossy())),
            );
        }
        if self.directory == [PRIVATE] {
            ["urls", "ca_file", "reader_dn", "writer_dn"]
                .into_iter()
                .for_each(|key| settings.set("directory", key, None));
        } else if !self.directory.is_empty() {
            settings.set("directory", "urls", Some(value(Array::from_iter(&self.directory))));
        }
        if !self.directory.is_empty() {
            settings.set("directory", "local_url", None);
        }
        settings.write(draft)
    }
}
