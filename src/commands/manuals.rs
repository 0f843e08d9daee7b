//! The manual pages and shell completions, made from the command line's own help.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::CommandFactory;

use crate::{Arguments, output};

/// Print the completions for a shell
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  matric completions bash > ~/.local/share/bash-completion/completions/matric"
)]
pub(crate) struct Completions {
    shell: clap_complete::Shell,
}

/// Write the manual pages into a folder
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  matric manual ~/.local/share/man/man1")]
pub(crate) struct Manual {
    folder: PathBuf,
}

impl Completions {
    pub(crate) fn run(self) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Arguments::command(), "matric", &mut script);
        output::print(String::from_utf8_lossy(&script).trim_end())
    }
}

impl Manual {
    pub(crate) fn run(self) -> Result<()> {
        std::fs::create_dir_all(&self.folder)
            .and_then(|()| clap_mangen::generate_to(Arguments::command(), &self.folder))
            .with_context(|| format!("{} cannot be written; give another folder", self.folder.display()))
    }
}
