use std::path::Path;

use anyhow::Result;
use matric_gateway::RosterToken;
use serde_json::json;

use super::installation::Installation;
use crate::output::{self, Format};

/// Let programs load rosters through the API
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  matric gateway token add student-records --portal north-high")]
pub(crate) struct TokenCommand {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make a token, and print its secret this once
    Add {
        name: String,
        /// Let it reach only this portal and those below it
        #[arg(long)]
        portal: Option<String>,
    },
    /// List the tokens, without their secrets
    List,
    /// Stop a token from working, at once
    Revoke { name: String },
}

impl TokenCommand {
    pub(super) fn run(self, folder: &Path) -> Result<()> {
        let gateway = Installation::open(folder)?.gateway()?;
        match self.action {
            Action::Add { name, portal } => {
                let secret = gateway.add_token(&name, portal.as_deref())?;
                output::note("Keep this token safe. It cannot be shown again.");
                self.format.print(
                    &json!({ "name": name, "portal": portal, "token": secret.expose() }),
                    secret.expose(),
                )
            }
            Action::List => {
                let tokens = gateway.tokens()?;
                let data = |token: &RosterToken| json!({ "name": token.name, "portal": token.portal, "created_at": token.created_at.to_string() });
                let row = |token: &RosterToken| {
                    [
                        token.name.clone(),
                        token.portal.clone().unwrap_or_else(|| "(all)".into()),
                        token.created_at.to_minute(),
                    ]
                };
                let heading = ["NAME", "PORTAL", "CREATED"].map(String::from);
                self.format.print(
                    &tokens.iter().map(data).collect::<Vec<_>>(),
                    output::table([heading].into_iter().chain(tokens.iter().map(row))),
                )
            }
            Action::Revoke { name } => {
                gateway.revoke_token(&name)?;
                self.format.print(&json!({ "name": name }), format_args!("Revoked {name}"))
            }
        }
    }
}
