use std::path::Path;

use anyhow::{Result, bail};
use matric_registry::{NewPerson, Person, Registry, Role};
use matric_schema::{Login, PersonName, Status};

use super::person::{self, COMMAND_LINE, record};
use crate::in_force;
use crate::installation::Installation;
use crate::output::{self, Format};

const EXAMPLES: &str = "\
Examples:
  matric admin add grace@example.org --given-name Grace --surname Hopper
  matric admin add ada@example.org --role help-desk
  matric admin add grace@example.org --reset      # she has lost her password
  matric person remove-factors grace@example.org --reason 'lost her phone'";

/// Choose who can use the console at /admin
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct AdminCommand {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Action {
    Add(Add),
    /// List everyone who has a role
    List,
    /// Take her role away. Her account stays
    Remove {
        person: String,
    },
}

/// Give someone a role, or recover an administrator who is locked out
///
/// Her account is enabled and unlocked. An address that has no account gets one, and a mail with a
/// link to choose its password.
#[derive(clap::Args)]
struct Add {
    /// Her identifier or e-mail address
    person: String,
    #[arg(long, value_name = "help-desk|auditor|administrator", default_value = "administrator")]
    role: Role,
    /// For a new account
    #[arg(long, value_name = "NAME")]
    given_name: Option<String>,
    /// For a new account
    #[arg(long, value_name = "NAME")]
    surname: Option<String>,
    /// Also withdraw her password, and mail her a link to choose a new one
    #[arg(long)]
    reset: bool,
}

impl Add {
    fn account(&self, registry: &Registry) -> Result<Person> {
        match (self.person.parse(), &self.surname) {
            (Ok(Login::Email(email)), surname) if registry.find(&Login::Email(email.clone()))?.is_none() => {
                let Some(surname) = surname else {
                    bail!("{email} has no account; add --surname to make one")
                };
                let name = PersonName::new(self.given_name.as_deref().unwrap_or_default(), surname)?;
                Ok(registry.add_person(
                    matric_registry::Actor::Operator,
                    &NewPerson::new(name, email),
                    None,
                )?)
            }
            _ => person::find(registry, &self.person),
        }
    }

    fn run(self, registry: &Registry) -> Result<Person> {
        let (operator, id) = (registry.operator(), self.account(registry)?.id);
        operator.set_status(&id, Status::Active, COMMAND_LINE)?;
        operator.unlock(&id, COMMAND_LINE)?;
        let person = operator.set_role(&id, Some(self.role), COMMAND_LINE)?;
        if person.has_password() && !self.reset {
            return Ok(person);
        }
        output::note(format_args!("A link to choose her password goes to {}.", person.email));
        Ok(operator.reset_by_mail(&id, COMMAND_LINE)?)
    }
}

impl AdminCommand {
    pub(crate) async fn run(self, folder: &Path) -> Result<()> {
        let installation = Installation::open(folder)?;
        let registry = &installation.registry()?;
        let changed = match self.action {
            Action::List => {
                let none = "Nobody has a role yet. Give one with `matric admin add PERSON`.";
                return record::print_list(
                    &registry.operator().colleagues()?,
                    registry.now(),
                    none,
                    self.format,
                );
            }
            Action::Add(command) => command.run(registry)?,
            Action::Remove { person } => {
                registry.operator().set_role(&person::find(registry, &person)?.id, None, COMMAND_LINE)?
            }
        };
        in_force::complete(&installation, registry).await;
        record::print(&person::find(registry, changed.id.as_str())?, registry.now(), self.format)
    }
}
