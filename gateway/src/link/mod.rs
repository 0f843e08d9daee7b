//! Links a person at an IdP to her row in the partner's own table of users.
//!
//! ```text
//! let mut links = LinkSettings::default();          // users(id, username, password_hash)
//! links.database.url = Some("sqlite:scores.db".into());
//! links.columns.insert(idp_entity_id, "matric_id".into());
//! links.return_sites.push(admissions_url);
//! settings.links = Some(links);
//!
//! who.local_user()                                  // after a federated sign-in
//! gateway.link_local_user(&visit, "ada", "/account").await     // from a local sign-in
//! ```
//!
//! | path | does | she returns with `link=` |
//! |---|---|---|
//! | `/saml/link?return=URL&portal=SLUG` | Signs her in afresh, asks for her old password, shows both accounts, links | `linked`, also if she was already; `cancelled`; `taken` |
//! | `/saml/unlink?return=URL` | Asks, and undoes her link | `unlinked`, `cancelled` |

mod pages;
mod password;
mod settings;
mod start;
mod throttle;
mod undo;
mod users;

use actix_web::web::{self, ServiceConfig};
use matric_store::Database;
use matric_web::Problem;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
pub use settings::LinkSettings;
pub use users::LocalUser;

use self::users::Users;
use crate::error::Result;
use crate::{Gateway, GatewayError};

const LINK_PATH: &str = "/saml/link";
const ACCOUNT_PATH: &str = "/saml/link/account";
/// Names the sign-in's purpose, and the parameter that carries the result.
const LINK: &str = "link";

#[derive(Default)]
pub(crate) struct Linking {
    /// Opened on first use.
    database: Mutex<Option<Database>>,
    hashing: matric_web::HashingGate,
}

/// Who she is at the IdP.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
struct Remote {
    idp: String,
    identifier: String,
}

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .service(web::resource(LINK_PATH).get(start::from_link))
        .service(web::resource(start::HANDOVER_PATH).get(start::from_application))
        .service(web::resource(ACCOUNT_PATH).get(pages::arrive).post(pages::check_password))
        .service(web::resource("/saml/link/confirm").post(pages::confirm))
        .service(web::resource("/saml/unlink").get(undo::ask).post(undo::confirm));
}

impl Gateway {
    fn link_settings(&self) -> Result<&LinkSettings, Problem> {
        self.0
            .settings
            .links
            .as_ref()
            .ok_or_else(|| Problem::not_found().because("the settings have no [links]"))
    }

    /// `None` unless this IdP has a link column.
    fn users(&self, idp: &str) -> Result<Option<Users<'_>>> {
        let Some(settings) = &self.0.settings.links else { return Ok(None) };
        let Some(column) = settings.columns.get(idp) else { return Ok(None) };
        let mut open = self.0.linking.database.lock();
        let database = match &mut *open {
            Some(database) => database,
            None => {
                settings.check()?;
                open.insert(Database::open_foreign(&settings.database, &self.0.folder)?)
            }
        };
        Ok(Some(Users { database: database.clone(), settings, column }))
    }

    fn users_of(&self, remote: &Remote) -> Result<Users<'_>, Problem> {
        self.users(&remote.idp)?
            .ok_or_else(|| Problem::forbidden().because("her IdP has no line in [links.columns]"))
    }

    fn linked_idps(&self) -> impl Iterator<Item = &String> {
        self.0.settings.links.iter().flat_map(|links| links.columns.keys())
    }

    pub(crate) fn check_links(&self) -> Result<()> {
        self.0.settings.links.iter().try_for_each(LinkSettings::check)?;
        self.linked_idps().try_for_each(|idp| match self.local_user(idp, "") {
            Ok(_) | Err(GatewayError::Store(matric_store::StoreError::Unreachable(_))) => Ok(()),
            Err(lasting) => Err(lasting),
        })
    }

    /// The local user who is linked to this identifier.
    pub fn local_user(&self, idp: &str, identifier: &str) -> Result<Option<LocalUser>> {
        let row = self.users(idp)?.map(|users| users.by_link(identifier)).transpose()?;
        Ok(row.flatten().map(|row| row.user))
    }

    /// A local user's links: each IdP, and her identifier there.
    pub fn links_of(&self, login: &str) -> Result<Vec<(String, String)>> {
        let unknown = || {
            GatewayError::Refused(format!(
                "no single local user has the login {login:?}; check it, and [links]"
            ))
        };
        self.0.settings.links.as_ref().ok_or_else(unknown)?;
        let mut links = Vec::new();
        for idp in self.linked_idps() {
            let row = self.users(idp)?.ok_or_else(unknown)?.by_login(login)?.ok_or_else(unknown)?;
            links.extend(row.link.map(|identifier| (idp.clone(), identifier)));
        }
        Ok(links)
    }

    /// Undoes the link of this identifier, if it has one. A password that was turned off stays off.
    pub fn unlink(&self, idp: &str, identifier: &str) -> Result<()> {
        self.move_link(idp, identifier, None)
    }

    pub(crate) fn move_link(&self, idp: &str, from: &str, to: Option<&str>) -> Result<()> {
        self.users(idp)?.map_or(Ok(()), |users| users.move_link(from, to))
    }
}
