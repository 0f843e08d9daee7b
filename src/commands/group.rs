use std::path::Path;

use anyhow::Result;
use matric_registry::{Group, Registry, Tie};
use serde_json::{Value, json};

use super::person;
use crate::in_force;
use crate::installation::Installation;
use crate::output::{self, Format};

const EXAMPLES: &str = "\
Examples:
  matric group add \"Summer School\"
  matric group add-owner \"Summer School\" grace@example.org
  matric group add-member \"Summer School\" ada@example.org mary@example.org";

/// Keep groups, which partners get as isMemberOf and can require
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct GroupCommand {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Args)]
struct People {
    group: String,
    /// Identifiers, e-mail addresses, or guests' eppns
    #[arg(required = true, value_name = "PERSON")]
    people: Vec<String>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make a group
    Add {
        name: String,
        #[arg(long, default_value = "", hide_default_value = true)]
        description: String,
    },
    /// List the groups
    List,
    /// Show a group's owners and members
    Show { group: String },
    /// Rename or describe a group. Partners know it by its name
    Set {
        group: String,
        #[arg(long)]
        name: Option<String>,
        #[arg(long)]
        description: Option<String>,
        /// Whether its members need a second factor at every partner
        #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true")]
        require_mfa: Option<bool>,
    },
    /// Delete a group
    Remove { group: String },
    /// Put people in a group
    AddMember(People),
    /// Take people out of a group
    RemoveMember(People),
    /// Let people manage a group's members
    AddOwner(People),
    /// Stop people from managing a group
    RemoveOwner(People),
}

impl People {
    fn tie(self, registry: &Registry, tie: Tie, is_added: bool) -> Result<Group> {
        let group = registry.group(&self.group)?;
        let named = |typed: &String| {
            registry
                .member_named(typed)?
                .map_or_else(|| person::find(registry, typed), Ok)
                .map(|person| person.id)
                .map_err(|error| error.context(typed.clone()))
        };
        let ids = self.people.iter().map(named).collect::<Result<Vec<_>>>()?;
        let (added, removed) = if is_added { (&ids[..], &[][..]) } else { (&[][..], &ids[..]) };
        registry.operator().manager_of(&group).change(tie, added, removed)?;
        Ok(group)
    }
}

fn print_summaries(
    registry: &Registry,
    groups: &[Group],
    format: Format,
    shape: impl FnOnce(Vec<Value>) -> Value,
) -> Result<()> {
    let (mut data, mut rows) =
        (Vec::new(), vec![["NAME", "MEMBERS", "OWNERS", "DESCRIPTION"].map(String::from)]);
    for group in groups {
        let (members, owners) =
            (registry.count_in(group, Tie::Member)?, registry.count_in(group, Tie::Owner)?);
        data.push(json!({ "id": group.id, "name": group.name, "description": group.description, "require_mfa": group.requires_mfa(), "member_count": members, "owner_count": owners }));
        rows.push([group.name.clone(), members.to_string(), owners.to_string(), group.description.clone()]);
    }
    format.print(&shape(data), output::table(rows))
}

fn show(registry: &Registry, group: &Group, format: Format) -> Result<()> {
    let mut data = json!({ "id": group.id, "name": group.name, "description": group.description, "require_mfa": group.requires_mfa() });
    let mut rows = vec![["AS", "ID", "NAME", "E-MAIL"].map(String::from)];
    for tie in [Tie::Owner, Tie::Member] {
        let people = registry.people_in(group, tie, None, i64::MAX)?;
        data[format!("{tie}s")] = people.iter().map(|person| json!(person.id)).collect();
        rows.extend(people.iter().map(|person| {
            [tie.to_string(), person.id.to_string(), person.name().full(), person.email.to_string()]
        }));
    }
    format.print(&data, output::table(rows))
}

impl GroupCommand {
    pub(crate) async fn run(self, folder: &Path) -> Result<()> {
        let installation = Installation::open(folder)?;
        let (registry, format) = (&installation.registry()?, self.format);
        let operator = registry.operator();
        let changed = match self.action {
            Action::List => return print_summaries(registry, &registry.groups()?, format, Value::Array),
            Action::Show { group } => return show(registry, &registry.group(&group)?, format),
            Action::Remove { group } => {
                let group = registry.group(&group)?;
                operator.remove_group(&group)?;
                in_force::complete(&installation, registry).await;
                return format.print(
                    &json!({ "id": group.id, "name": group.name }),
                    format_args!("Removed {}", group.name),
                );
            }
            Action::Add { name, description } => operator.add_group(&name, &description)?,
            Action::Set { group, name, description, require_mfa } => {
                let mut group = registry.group(&group)?;
                if let Some(is_required) = require_mfa {
                    group = operator.require_mfa(&group, is_required)?;
                }
                operator.edit_group(
                    &group,
                    name.as_ref().unwrap_or(&group.name),
                    description.as_ref().unwrap_or(&group.description),
                )?
            }
            Action::AddMember(people) => people.tie(registry, Tie::Member, true)?,
            Action::RemoveMember(people) => people.tie(registry, Tie::Member, false)?,
            Action::AddOwner(people) => people.tie(registry, Tie::Owner, true)?,
            Action::RemoveOwner(people) => people.tie(registry, Tie::Owner, false)?,
        };
        in_force::complete(&installation, registry).await;
        print_summaries(registry, &[changed], format, |mut one| one.pop().unwrap_or_default())
    }
}
