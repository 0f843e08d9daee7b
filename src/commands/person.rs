use std::io::{self, IsTerminal};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use matric_directory_sync::Slapd;
use matric_registry::{Actor, NewPerson, Person, Registry, RegistryError};
use matric_schema::{Identifier, Login, PersonName};
use secrecy::SecretString;
use serde_json::{Value, json};

use crate::installation::Installation;
use crate::output::{self, Format};
use crate::text_file;

const ADD_EXAMPLES: &str = "\
Examples:
  matric person add --email ada@example.org --given-name Ada --surname Lovelace
  matric person add --email sukarno@example.org --surname Sukarno --password-stdin < password.txt";

/// Add and look up people
#[derive(clap::Subcommand)]
pub(crate) enum PersonCommand {
    Add(Add),
    Show(Show),
}

/// Create an active account
#[derive(clap::Args)]
#[command(after_help = ADD_EXAMPLES)]
pub(crate) struct Add {
    /// The address that she signs in with. It counts as confirmed
    #[arg(long)]
    email: String,
    /// Leave it out for someone with a single name
    #[arg(long, value_name = "NAME")]
    given_name: Option<String>,
    /// Her surname, or her single name
    #[arg(long, value_name = "NAME")]
    surname: String,
    /// Read her password from standard input. Without this, she sets one on the reset page
    #[arg(long)]
    password_stdin: bool,
    #[command(flatten)]
    format: Format,
}

/// Show a person's record
#[derive(clap::Args)]
#[command(after_help = "Example:\n  matric person show ada@example.org --json")]
pub(crate) struct Show {
    /// Her identifier or e-mail address
    person: String,
    #[command(flatten)]
    format: Format,
}

impl PersonCommand {
    pub(crate) async fn run(self, folder: &Path) -> Result<()> {
        let installation = Installation::open(folder)?;
        match self {
            Self::Add(command) => command.run(&installation).await,
            Self::Show(command) => print(&find(&installation.registry()?, &command.person)?, command.format),
        }
    }
}

impl Add {
    async fn run(self, installation: &Installation) -> Result<()> {
        let name = PersonName::new(self.given_name.as_deref().unwrap_or_default(), &self.surname)?;
        let new = NewPerson::new(name, self.email.parse()?);
        let password = self.password_stdin.then(read_password).transpose()?;
        let registry = installation.registry()?;
        let person = registry.add_person(Actor::Operator, &new, password.as_ref())?;

        if let Err(error) = put_in_force(installation, &registry, &person.id).await {
            output::note(format_args!(
                "The account is saved but not yet in force: {error}. `matric serve` completes it once it can."
            ));
        }
        if password.is_none() {
            output::note(format_args!("She sets her password at {}", installation.config.url.join("/reset")));
        }
        print(&find(&registry, person.id.as_str()).unwrap_or(person), self.format)
    }
}

fn read_password() -> Result<SecretString> {
    ensure!(!io::stdin().is_terminal(), "the terminal would show the password; pipe it in, or use `< FILE`");
    let text = SecretString::from(text_file::decode(io::stdin()).context("the password cannot be read")?);
    let mut lines = secrecy::ExposeSecret::expose_secret(&text)
        .split(['\r', '\n'])
        .filter(|line| !line.trim().is_empty());
    let line = lines.next().unwrap_or_default();
    ensure!(lines.next().is_none(), "standard input holds several lines; give the password alone");
    ensure!(
        !line.contains(char::is_control),
        "the password holds a control character, which nobody can type; remove it"
    );
    if line.trim() != line {
        output::note("The password starts or ends with a space, which is kept as part of it.");
    }
    Ok(line.into())
}

/// Pushes from this process too, since no server may be running.
async fn put_in_force(installation: &Installation, registry: &Registry, id: &Identifier) -> Result<()> {
    let directory = installation.directory()?;
    let slapd = Slapd::start_unless_running(&directory).await?;
    let worker = tokio::spawn(directory.run_pushes(registry.clone()));
    let is_pushed = registry.wait_until_pushed(id).await;
    worker.abort();
    let _ = worker.await;
    // Hands back what the worker had claimed. Failing that, the claims lapse by themselves.
    let _ = registry.resume_pushes();
    if let Some(slapd) = slapd {
        slapd.stop().await;
    }
    ensure!(is_pushed, "the directory has not taken it; `matric check` may tell why");
    Ok(())
}

pub(super) fn find(registry: &Registry, typed: &str) -> Result<Person> {
    let login: Login =
        typed.parse().map_err(|fault| anyhow::anyhow!("give an identifier or an e-mail address: {fault}"))?;
    Ok(registry.find(&login)?.ok_or(RegistryError::NoSuchPerson)?)
}

fn print(person: &Person, format: Format) -> Result<()> {
    let fields = [
        ("id", json!(person.id)),
        ("email", json!(person.email)),
        ("given_name", json!(person.given_name)),
        ("surname", json!(person.surname)),
        ("status", json!(person.status)),
        ("birth_date", json!(person.birth_date)),
        ("terms_version", json!(person.terms_version)),
        ("has_password", json!(person.has_password())),
        ("in_force", json!(person.is_pushed())),
        ("created_at", json!(person.created_at.to_string())),
    ];
    let rows = fields.iter().filter_map(|(name, value)| {
        let text = match value {
            Value::Bool(holds) => {
                if *holds {
                    "yes"
                } else {
                    "no"
                }
            }
            other => other.as_str()?,
        };
        Some([name.replace('_', " "), text.to_owned()])
    });
    let text = output::table(rows);
    format.print(&Value::from_iter(fields), text)
}
