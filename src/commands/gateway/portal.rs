use std::path::Path;

use anyhow::{Context, Result, ensure};
use matric_gateway::{Gateway, Portal};
use serde_json::{Value, json};

use super::installation::Installation;
use super::portal_options::Options;
use crate::arguments::Optional;
use crate::output::{self, Format};

const EXAMPLES: &str = "\
Examples:
  matric gateway portal add district --idp https://id.district.example/metadata
  matric gateway portal add north-high --parent district --name 'North High'
  matric gateway portal add university --entity-id https://id.university.example/idp
  matric gateway portal set district --logout-url https://district.example/goodbye";

/// Choose the institutions whose people can sign in
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct PortalCommand {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Add a portal
    Add {
        /// Its short name in addresses, such as north-high
        portal: String,
        #[command(flatten)]
        options: Options,
    },
    /// List the portals and their sign-on URLs
    List,
    /// Change a portal. An empty value restores the default
    Set {
        /// As `matric gateway portal list` shows it
        portal: String,
        #[command(flatten)]
        options: Options,
    },
    /// Remove a portal and end its sessions. Accounts stay
    Remove {
        /// As `matric gateway portal list` shows it
        portal: String,
    },
}

fn find(gateway: &Gateway, slug: &str) -> Result<Portal> {
    gateway
        .portal(slug)?
        .with_context(|| format!("there is no portal {slug:?}; `matric gateway portal list` shows them"))
}

fn draft(gateway: &Gateway, slug: &str, options: &Options) -> Result<Portal> {
    ensure!(
        gateway.portal(slug)?.is_none(),
        "the portal {slug:?} exists already; change it with `matric gateway portal set`"
    );
    if let Some(idp) = options.trust_idp(gateway, slug)? {
        return Ok(Portal::with_registration(slug, &Portal::name_for(&idp), &idp.entity_id));
    }
    let parent = options.parent.as_ref().and_then(|Optional(parent)| parent.as_deref());
    let parent = find(
        gateway,
        parent.context("a portal needs an identity provider; give --idp, --entity-id or --parent")?,
    )?;
    let mut portal = Portal::with_registration(slug, slug, &parent.idp);
    portal.inherit_names(&parent);
    Ok(portal)
}

fn as_json(gateway: &Gateway, portal: &Portal) -> Value {
    let Portal { slug, name, parent, idp, settings, .. } = portal;
    json!({ "portal": slug, "name": name, "parent": parent, "idp": idp, "url": gateway.portal_url(portal), "settings": settings })
}

fn save(gateway: &Gateway, mut portal: Portal, options: Options, verb: &str, format: Format) -> Result<()> {
    options.apply(&mut portal);
    gateway.save_portal(&portal)?;
    let rows = [
        (verb, Some(portal.name.clone())),
        ("below", portal.parent.clone()),
        ("identity provider", Some(portal.idp.clone())),
        ("sign-on URL", Some(gateway.portal_url(&portal))),
    ];
    format.print(&as_json(gateway, &portal), output::labelled(rows))
}

fn list(gateway: &Gateway, format: Format) -> Result<()> {
    let portals = gateway.portals()?;
    let data: Vec<_> = portals.iter().map(|portal| as_json(gateway, portal)).collect();
    if portals.is_empty() {
        return format.print(&data, "There are no portals yet. Add one with `matric gateway portal add`.");
    }
    let row = |portal: Portal| {
        let url = gateway.portal_url(&portal);
        [portal.slug, portal.name, portal.parent.unwrap_or_else(|| "-".into()), portal.idp, url]
    };
    let heading = ["PORTAL", "NAME", "BELOW", "IDENTITY PROVIDER", "SIGN-ON URL"].map(String::from);
    format.print(&data, output::table([heading].into_iter().chain(portals.into_iter().map(row))))
}

impl PortalCommand {
    pub(super) fn run(self, folder: &Path) -> Result<()> {
        let (gateway, format) = (&Installation::open(folder)?.gateway()?, self.format);
        match self.action {
            Action::Add { portal, options } => {
                let portal = draft(gateway, &portal, &options)?;
                save(gateway, portal, options, "Added", format)
            }
            Action::Set { portal, options } => {
                let mut portal = find(gateway, &portal)?;
                portal.idp =
                    options.trust_idp(gateway, &portal.slug)?.map_or(portal.idp, |idp| idp.entity_id);
                save(gateway, portal, options, "Updated", format)
            }
            Action::List => list(gateway, format),
            Action::Remove { portal } => {
                gateway.remove_portal(&portal)?;
                format.print(&json!({ "removed": portal }), format_args!("Removed {portal}"))
            }
        }
    }
}
