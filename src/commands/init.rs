use std::path::Path;

use anyhow::Result;
use matric_directory_sync::create_passwords;
use matric_schema::{BaseUrl, KeyRing, files};
use matric_store::DatabaseSettings;
use secrecy::ExposeSecret;

use crate::config::{self, Scope, Template};
use crate::installation::{Installation, SEALING_KEY};
use crate::{new_folder, output};

pub(super) const DEFAULT_KEY_BITS: u32 = 3072;
const DATABASE_PASSWORD: &str = "keys/database";

const EXAMPLES: &str = "\
Examples:
  matric init --url http://127.0.0.1:8080 --scope example.org
  matric init --url https://id.example.org --scope example.org --database postgres://matric@db/matric";

/// Create the folder with its settings, keys and database; never overwrites
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Init {
    /// Where people reach Matric. Plain http is for loopback only
    #[arg(long)]
    pub(super) url: BaseUrl,
    /// The domain after the @ in identifiers; it can never change
    #[arg(long, value_name = "DOMAIN")]
    pub(super) scope: Scope,
    /// The size of the RSA signing key, 2048 or more
    #[arg(long, value_name = "N", default_value_t = DEFAULT_KEY_BITS)]
    pub(super) key_bits: u32,
    /// PostgreSQL in place of SQLite. A password in the URL is moved to keys/database; to keep it
    /// off the command line, give the URL in the environment
    #[arg(long, value_name = "URL", env = "MATRIC_INIT_DATABASE", hide_env_values = true)]
    pub(super) database: Option<String>,
    /// An LDAP server of your own in place of the private slapd; repeat it for several
    #[arg(long, value_name = "URL")]
    pub(super) directory: Vec<String>,
}

/// Moves a password out of the URL, into a file of the draft.
pub(super) fn database_settings(url: Option<&str>, draft: &Path) -> Result<DatabaseSettings> {
    let (url, password) = url.map(DatabaseSettings::split_password).transpose()?.unzip();
    let password = password.flatten();
    if let Some(password) = &password {
        files::write_private(&draft.join(DATABASE_PASSWORD), password.expose_secret())?;
    }
    Ok(DatabaseSettings { url, password_file: password.map(|_| DATABASE_PASSWORD.into()) })
}

/// `None` for the folder that commands use anyway.
pub(super) fn step_to_name(folder: &Path) -> Option<String> {
    let is_default = std::env::current_dir().is_ok_and(|here| here.join("matric-data") == folder);
    let quoted = folder.display().to_string().replace('\'', r"'\''");
    (!is_default).then(|| format!("Point commands at this folder: export MATRIC_DIR='{quoted}'"))
}

impl Init {
    pub(crate) fn run(self, folder: &Path) -> Result<()> {
        new_folder::create(folder, |draft| self.fill(draft))?;
        output::print(format_args!("Matric is set up in {}\n\nNext steps:", folder.display()))?;
        for (number, step) in (1..).zip(self.next_steps(folder)) {
            output::print(format_args!("  {number}. {step}"))?;
        }
        Ok(())
    }

    pub(super) fn fill(&self, draft: &Path) -> Result<()> {
        let database = &database_settings(self.database.as_deref(), draft)?;
        let template =
            Template { url: &self.url, scope: &self.scope, database, directory_urls: &self.directory };
        files::write_private(&draft.join(config::FILE), template.text())?;

        let installation = Installation::open(draft)?;
        installation.directory()?;
        create_passwords(draft)?;
        files::write_private(&draft.join(SEALING_KEY), KeyRing::generate().to_file_text())?;
        matric_idp::keys::create(draft, self.url.host(), self.key_bits, installation.clock.now())?;
        // Last, since tables in PostgreSQL would outlive a failure.
        Ok(installation.database()?.ping()?)
    }

    fn next_steps(&self, folder: &Path) -> Vec<String> {
        let to_edit = if self.url.is_https() { "TLS, mail and your name" } else { "mail and your name" };
        let steps = [
            step_to_name(folder),
            Some(format!("Set {to_edit} in {}", folder.join(config::FILE).display())),
            (!self.directory.is_empty())
                .then(|| "Prepare your LDAP server as docs/directory.md describes".into()),
            Some("Test the setup: matric check".into()),
            Some("Start it: matric serve".into()),
            Some("Trust a partner: matric partner add FILE|URL".into()),
            Some(format!("Give that partner your metadata: {}", self.url.join("/idp/metadata"))),
        ];
        steps.into_iter().flatten().collect()
    }
}
