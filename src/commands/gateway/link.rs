use std::path::Path;

use anyhow::Result;
use serde_json::json;

use super::installation::Installation;
use crate::output::{self, Format};

/// See and undo the links of your own users
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  matric gateway link show ada\n  matric gateway link remove ada")]
pub(crate) struct LinkCommand {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show whom a local user is linked to
    Show {
        /// As in your table of users
        login: String,
    },
    /// Undo a local user's links. A password that was turned off stays off
    Remove {
        /// As in your table of users
        login: String,
    },
}

impl LinkCommand {
    pub(super) fn run(self, folder: &Path) -> Result<()> {
        let gateway = Installation::open(folder)?.gateway()?;
        let (Action::Show { login } | Action::Remove { login }) = &self.action;
        let (links, mut heading) = (gateway.links_of(login)?, "LINKED TO");
        if matches!(self.action, Action::Remove { .. }) {
            links.iter().try_for_each(|(idp, identifier)| gateway.unlink(idp, identifier))?;
            heading = "NO LONGER LINKED TO";
        }
        let data = Vec::from_iter(
            links.iter().map(|(idp, identifier)| json!({ "idp": idp, "identifier": identifier })),
        );
        let rows = links.into_iter().map(|(idp, identifier)| [identifier, idp]);
        let table = output::table([[heading, "IDENTITY PROVIDER"].map(String::from)].into_iter().chain(rows));
        self.format.print(&data, if data.is_empty() { "This user has no link.".into() } else { table })
    }
}
