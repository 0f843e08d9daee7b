use std::path::Path;

use anyhow::{Result, bail};
use matric_gateway::{Account, Gateway};
use serde_json::{Value, json};

use super::installation::Installation;
use crate::output::{self, Format};

const EXAMPLES: &str = "\
Examples:
  matric gateway account list ada@example.org
  matric gateway account grant K7M2Q9XD4T@example.org reviewer
  matric gateway account grant K7M2Q9XD4T@example.org manager:north-high";

/// See who has signed in, and give them roles
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct AccountCommand {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List accounts, the latest to sign in first
    List {
        /// Only those with exactly this account id, identifier or e-mail address
        text: Option<String>,
        /// How many to show
        #[arg(long, value_name = "N", default_value_t = 100)]
        limit: u32,
    },
    /// Give an account a role. It counts from her next request
    Grant(Role),
    /// Take a role away
    Revoke(Role),
}

#[derive(clap::Args)]
struct Role {
    /// Its id or its identifier, as `matric gateway account list` shows them
    account: String,
    /// Small letters, digits, - and _. administrator opens /saml/admin, and manager:PORTAL the rosters and
    /// the queue of that portal and those below it
    role: String,
}

fn as_json(account: &Account) -> Value {
    let Account { id, idp, identifier, given_name, surname, email, last_at, .. } = account;
    json!({
        "id": id, "idp": idp, "identifier": identifier, "given_name": given_name, "surname": surname,
        "email": email, "email_verified": account.is_email_verified(),
        "roles": Vec::from_iter(account.roles()), "last_sign_in": last_at.to_string(),
    })
}

fn table(accounts: &[Account]) -> String {
    let row = |account: &Account| {
        let Account { id, idp, identifier, email, .. } = account.clone();
        let mark = if account.is_email_verified() { "" } else { " (not confirmed)" };
        [
            id,
            account.full_name(),
            email.map(|email| email + mark).unwrap_or_default(),
            Vec::from_iter(account.roles()).join(","),
            identifier,
            idp,
        ]
    };
    let heading = ["ID", "NAME", "E-MAIL", "ROLES", "IDENTIFIER", "IDENTITY PROVIDER"].map(String::from);
    output::table([heading].into_iter().chain(accounts.iter().map(row)))
}

impl Role {
    /// Never by e-mail address, which anyone may have claimed.
    fn set(self, gateway: &Gateway, is_granted: bool, format: Format) -> Result<()> {
        let (text, mut found) = (self.account.trim(), gateway.accounts(Some(&self.account), i64::MAX)?);
        found.retain(|account| account.id == text || account.identifier.eq_ignore_ascii_case(text));
        // The exact spelling wins, but not over another IdP's account.
        let is_one_idp = found.iter().all(|account| account.idp == found[0].idp);
        if is_one_idp && found.iter().any(|account| account.identifier == text) {
            found.retain(|account| account.identifier == text);
        }
        let account = match &found[..] {
            [only] => gateway.set_role(&only.id, &self.role, is_granted)?,
            [] => bail!(
                "no account has the id or identifier {text:?}; find hers with `matric gateway account list`, once she has signed in"
            ),
            _ => {
                bail!("several accounts have the identifier {text:?}; give the id of one:\n{}", table(&found))
            }
        };
        format.print(&as_json(&account), table(&[account]))
    }
}

impl AccountCommand {
    pub(super) fn run(self, folder: &Path) -> Result<()> {
        let (gateway, format) = (Installation::open(folder)?.gateway()?, self.format);
        match self.action {
            Action::List { text, limit } => {
                let found = gateway.accounts(text.as_deref(), limit.into())?;
                let shown = if found.is_empty() { "No account was found.".into() } else { table(&found) };
                format.print(&Vec::from_iter(found.iter().map(as_json)), shown)
            }
            Action::Grant(role) => role.set(&gateway, true, format),
            Action::Revoke(role) => role.set(&gateway, false, format),
        }
    }
}
