use std::path::Path;

use anyhow::Result;
use matric_idp::{Partner, partners};
use matric_registry::{Actor, Registry};
use matric_saml::Entity;
use matric_schema::Attribute;
use serde::Serialize;

use crate::installation::Installation;
use crate::output::{self, Format};

const ADD_EXAMPLES: &str = "\
Examples:
  matric partner add admissions-metadata.xml
  matric partner add https://apply.example.org/Shibboleth.sso/Metadata --release mail,displayName";

/// Choose the service providers that people can sign in to
#[derive(clap::Subcommand)]
pub(crate) enum PartnerCommand {
    Add(Add),
    /// List the partners, and what each receives
    List(Format),
    /// Stop trusting a partner
    #[command(after_help = "Example:\n  matric partner remove https://apply.example.org/shibboleth")]
    Remove {
        /// As `matric partner list` shows it
        entity_id: String,
    },
}

/// Trust a service provider, or replace the metadata of one
#[derive(clap::Args)]
#[command(after_help = ADD_EXAMPLES)]
pub(crate) struct Add {
    /// Its SAML metadata: a file, an https URL or a loopback http URL. A URL is fetched once
    #[arg(value_name = "FILE|URL")]
    source: String,
    /// Attributes to send beside subject-id and eduPersonAssurance; pairwise-id replaces subject-id.
    /// Without this, a known partner keeps those that it has
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    release: Option<Vec<Attribute>>,
    #[command(flatten)]
    format: Format,
}

#[derive(Serialize)]
struct Summary {
    entity_id: String,
    name: String,
    release: Vec<&'static str>,
    valid_until: Option<String>,
    expired: bool,
}

impl Summary {
    fn of(partner: &Partner, registry: &Registry) -> Self {
        let entity = &partner.entity;
        Self {
            entity_id: entity.entity_id.clone(),
            name: entity.display_name("en"),
            release: partner.released().into_iter().map(Attribute::name).collect(),
            valid_until: entity.valid_until.map(|time| time.to_string()),
            expired: entity.is_expired(registry.now()),
        }
    }
}

impl PartnerCommand {
    pub(crate) fn run(self, folder: &Path) -> Result<()> {
        let registry = &Installation::open(folder)?.registry()?;
        match self {
            Self::Add(command) => command.run(registry),
            Self::List(format) => list(registry, format),
            Self::Remove { entity_id } => {
                partners::remove(registry, &Actor::Operator, entity_id.trim())?;
                output::print(format_args!("Removed {entity_id}"))
            }
        }
    }
}

impl Add {
    fn run(self, registry: &Registry) -> Result<()> {
        let metadata = partners::read_source(&self.source)?;
        // Fresh metadata must not change what a partner receives, least of all its identifier.
        let entity_id = Entity::parse(&metadata)?.entity_id;
        let known = partners::list(registry)?.into_iter().find(|known| known.entity.entity_id == entity_id);
        let mut settings = known.map(|known| known.settings).unwrap_or_default();
        if let Some(release) = self.release {
            settings.release = release;
        }
        let (partner, is_new) = partners::add(registry, &Actor::Operator, &metadata, &settings)?;

        let summary = Summary::of(&partner, registry);
        let rows = [
            (if is_new { "Added" } else { "Updated" }, Some(entity_id)),
            ("name", Some(summary.name.clone())),
            ("receives", Some(summary.release.join(", "))),
            ("at", partner.role.default_consumer().map(|endpoint| endpoint.url.clone())),
            ("valid until", summary.valid_until.clone()),
        ];
        let rows = rows.into_iter().filter_map(|(label, value)| Some([label.to_owned(), value?]));
        self.format.print(&summary, output::table(rows))
    }
}

fn list(registry: &Registry, format: Format) -> Result<()> {
    let all: Vec<_> =
        partners::list(registry)?.iter().map(|partner| Summary::of(partner, registry)).collect();
    if all.is_empty() {
        return format.print(&all, "There are no partners yet. Add one with `matric partner add FILE|URL`.");
    }
    let row = |partner: &Summary| {
        let receives = if partner.expired {
            "nothing: its metadata has expired".into()
        } else {
            partner.release.join(",")
        };
        [partner.entity_id.clone(), partner.name.clone(), receives]
    };
    let heading = ["ENTITY ID", "NAME", "RECEIVES"].map(String::from);
    format.print(&all, output::table([heading].into_iter().chain(all.iter().map(row))))
}
