use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use matric_gateway::{Gateway, weak_key_warning};
use matric_trust::{Source, Status};
use serde_json::{Value, json};

use super::installation::Installation;
use crate::commands::metadata::read_certificate;
use crate::output::{self, Format};

const MAX_NAME: usize = 63;
const EXAMPLES: &str = "\
Examples:
  matric gateway federation add https://federation.example.org/aggregate.xml --cert federation.pem
  matric gateway portal add university --entity-id https://id.university.example/idp";

/// Take identity providers' metadata from a federation
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct FederationCommand {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Load a signed aggregate. Nobody is trusted until a portal names them
    Add {
        /// The aggregate, or with --mdq the base URL of the query service
        #[arg(value_name = "FILE|URL")]
        source: String,
        /// The certificate whose key signs the metadata
        #[arg(long, value_name = "FILE")]
        cert: PathBuf,
        /// What to call it [default: its host, or the name of its file]
        #[arg(long)]
        name: Option<String>,
        /// Ask a metadata query service (MDQ) about each identity provider
        #[arg(long)]
        mdq: bool,
        /// Accept a SHA-1 signature on the metadata
        #[arg(long)]
        allow_sha1: bool,
        /// Refuse metadata whose validUntil is further ahead than this [default: 400]
        #[arg(long, value_name = "DAYS", value_parser = clap::value_parser!(u32).range(1..))]
        max_validity_days: Option<u32>,
        /// Let the portals that use the federation of that name take their keys from this one
        #[arg(long)]
        replace: bool,
    },
    /// List the federations, and how each is doing on this machine
    List,
    /// Remove a federation that no portal uses
    Remove {
        /// As `matric gateway federation list` shows it
        name: String,
    },
}

fn default_name(location: &str) -> String {
    let host = location.split_once("://").and_then(|(_, rest)| rest.split('/').next());
    host.or(Path::new(location).file_stem().and_then(|stem| stem.to_str()))
        .unwrap_or_default()
        .chars()
        .take(MAX_NAME)
        .collect()
}

fn as_json((name, source, status): &(String, Source, Status)) -> Value {
    json!({
        "name": name,
        "source": source.location,
        "fingerprint": source.certificate.fingerprint(),
        "identity_providers": status.kept,
        "valid_until": status.valid_until.map(|time| time.to_string()),
        "last_error": status.last_error,
    })
}

fn table(federations: &[(String, Source, Status)]) -> String {
    let row = |(name, source, status): &(String, Source, Status)| {
        let [until, error] = [status.valid_until.map(|time| time.to_minute()), status.last_error.clone()]
            .map(|text| text.unwrap_or_else(|| "-".into()));
        [name.clone(), status.kept.to_string(), until, source.location.clone(), error]
    };
    let heading = ["NAME", "IDENTITY PROVIDERS", "VALID UNTIL", "SOURCE", "LAST ERROR"].map(String::from);
    output::table([heading].into_iter().chain(federations.iter().map(row)))
}

impl FederationCommand {
    pub(super) fn run(self, folder: &Path) -> Result<()> {
        let (gateway, format) = (Installation::open(folder)?.gateway()?, self.format);
        match self.action {
            Action::Add { source, cert, name, mdq, allow_sha1, max_validity_days, replace } => {
                let mut source = Source::new(&source, read_certificate(&cert)?)?;
                (source.mdq, source.allow_sha1) = (mdq, allow_sha1);
                source.max_validity_days = max_validity_days.unwrap_or(source.max_validity_days);
                let usual = default_name(&source.location);
                let is_another = |(known, from, _): &(String, Source, Status)| {
                    *known == usual && from.location != source.location
                };
                ensure!(
                    name.is_some() || !gateway.federations()?.iter().any(is_another),
                    "another federation is called {usual:?}; give this one a name with --name"
                );
                let name = name.unwrap_or(usual);
                ensure!(
                    (1..=MAX_NAME).contains(&name.chars().count()) && !name.contains(char::is_control),
                    "a federation's name is one line of 1 to {MAX_NAME} characters; give one with --name"
                );
                let save = if replace { Gateway::replace_federation } else { Gateway::add_federation };
                let status = save(&gateway, &name, &source)?;
                if let Some(warning) = weak_key_warning(&name, std::slice::from_ref(&source.certificate)) {
                    output::note(warning);
                }
                let added = (name, source, status);
                format.print(&as_json(&added), table(&[added]))
            }
            Action::List => {
                let all = gateway.federations()?;
                let none = "There are no federations yet. Add one with `matric gateway federation add`.";
                format.print(
                    &Vec::from_iter(all.iter().map(as_json)),
                    if all.is_empty() { none.into() } else { table(&all) },
                )
            }
            Action::Remove { name } => {
                gateway.remove_federation(&name)?;
                format.print(&json!({ "removed": name }), format_args!("Removed {name}"))
            }
        }
    }
}
