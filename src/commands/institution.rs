use std::path::Path;

use anyhow::Result;
use matric_idp::{Home, Homes, partners};
use matric_registry::Actor;
use serde_json::{Value, json};

use crate::installation::Installation;
use crate::output::{self, Format};

const EXAMPLES: &str = "\
Examples:
  matric institution add university-idp.xml
  matric institution add https://idp.university.example/idp/shibboleth
  matric institution add --federation campus";

/// Approve the home institutions at which guests may sign in
///
/// Approve only those that never give an eduPersonPrincipalName to someone else.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct InstitutionCommand {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Approve one institution, or all of a federation's
    Add {
        /// Its identity provider's metadata, or its entityID in one of the federations
        #[arg(value_name = "FILE|ENTITY_ID", required_unless_present = "federation")]
        source: Option<String>,
        /// Approve all that this federation lists, now and later
        #[arg(long, value_name = "NAME", conflicts_with_all = ["source", "allow_sha1"])]
        federation: Option<String>,
        /// Accept its SHA-1 signatures
        #[arg(long)]
        allow_sha1: bool,
    },
    /// List the approved institutions, and the scopes that each may use
    List,
    /// Withdraw an approval. Its guests keep their accounts, but cannot sign in
    Remove {
        #[arg(required_unless_present = "federation")]
        entity_id: Option<String>,
        #[arg(long, value_name = "NAME", conflicts_with = "entity_id")]
        federation: Option<String>,
    },
    /// Choose which of the institutions that list a scope may use it
    Assign { scope: String, entity_id: String },
}

fn data(home: &Home) -> Value {
    json!({ "entity_id": home.entity_id(), "name": home.name("en"), "scopes": home.role.scopes, "federation": home.federation })
}

fn print_all(homes: &Homes, format: Format) -> Result<()> {
    let rows = homes
        .all()
        .iter()
        .map(|home| [home.entity_id().to_owned(), home.name("en"), home.role.scopes.join(",")]);
    let mut text = match homes.all() {
        [] => {
            "No institution is approved yet. Add one with `matric institution add FILE|ENTITY_ID`.".to_owned()
        }
        _ => output::table([["ENTITY ID", "NAME", "SCOPES"].map(String::from)].into_iter().chain(rows)),
    };
    let whole = homes.federations.iter().map(|name| ("approved whole", Some(name.clone())));
    let remarks = output::labelled(
        whole.chain(homes.warnings.iter().map(|warning| ("warning", Some(warning.clone())))),
    );
    if !remarks.is_empty() {
        text = format!("{text}\n\n{remarks}");
    }
    let institutions = Value::from_iter(homes.all().iter().map(|home| data(home)));
    format.print(&json!({ "institutions": institutions, "federations": homes.federations, "warnings": homes.warnings }), text)
}

impl InstitutionCommand {
    pub(crate) fn run(self, folder: &Path) -> Result<()> {
        let installation = Installation::open(folder)?;
        let idp = installation.idp(&installation.registry()?, &installation.directory()?)?;
        let (institutions, operator) = (idp.institutions(), &Actor::Operator);
        match self.action {
            Action::Add { federation: Some(name), .. } => {
                print_all(&*institutions.add_federation(operator, &name)?, self.format)
            }
            Action::Add { source, allow_sha1, .. } => {
                let source = source.unwrap_or_default();
                let home = if Path::new(&source).exists() {
                    institutions.add(operator, &partners::read_source(&source)?, allow_sha1)?
                } else {
                    institutions.add_listed(operator, source.trim(), allow_sha1)?
                };
                let rows = [
                    ("Approved", home.entity_id().to_owned()),
                    ("name", home.name("en")),
                    ("scopes", home.role.scopes.join(", ")),
                    ("it must load", installation.config.url.join("/guest/metadata")),
                ];
                self.format
                    .print(&data(&home), output::labelled(rows.map(|(label, value)| (label, Some(value)))))
            }
            Action::List => print_all(&*institutions.list()?, self.format),
            Action::Remove { entity_id, federation } => {
                let name = federation.clone().or(entity_id).unwrap_or_default();
                match federation {
                    Some(_) => institutions.remove_federation(operator, &name)?,
                    None => institutions.remove(operator, name.trim())?,
                }
                self.format.print(&json!({ "removed": name }), format_args!("Removed {name}"))
            }
            Action::Assign { scope, entity_id } => {
                institutions.assign(operator, &scope, entity_id.trim())?;
                self.format.print(
                    &json!({ "scope": scope, "entity_id": entity_id }),
                    format_args!("Only {entity_id} may use {scope}"),
                )
            }
        }
    }
}
