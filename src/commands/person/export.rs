use std::io::{self, ErrorKind};
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Error, Result, ensure};
use matric_registry::Registry;
use serde_json::json;
use tempfile::NamedTempFile;

use crate::output::Format;

/// Write everyone as CSV, which `person import` reads. It holds no password hashes
#[derive(clap::Args)]
#[command(after_help = "Example:\n  matric person export people.csv")]
pub(super) struct Export {
    /// A new file, which only you can read. Without it, the CSV goes to standard output
    file: Option<PathBuf>,
}

/// The file appears whole or not at all.
fn write(registry: &Registry, file: &Path) -> Result<u64> {
    ensure!(!file.exists(), "it exists already; remove it, or choose another name");
    let draft = NamedTempFile::new_in(path::absolute(file)?.with_file_name(""))?;
    let count = registry.operator().export::<Error>(&draft)?;
    draft.as_file().sync_all()?;
    draft.persist_noclobber(file)?;
    Ok(count)
}

impl Export {
    pub(super) fn run(self, registry: &Registry, format: Format) -> Result<()> {
        let Some(file) = self.file.filter(|file| file.as_os_str() != "-") else {
            let has_no_reader =
                |error: &Error| error.downcast_ref().map(io::Error::kind) == Some(ErrorKind::BrokenPipe);
            return match registry.operator().export(io::stdout().lock()) {
                Err(error) if !has_no_reader(&error) => Err(error),
                _ => Ok(()),
            };
        };
        let count =
            write(registry, &file).with_context(|| format!("{} cannot be written", file.display()))?;
        format.print(&json!({ "exported": count }), format_args!("Exported {count} to {}", file.display()))
    }
}
