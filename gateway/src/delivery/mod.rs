//! Sends her record to another site's gateway, with her consent, and receives records.
//!
//! ```text
//! // The sender
//! settings.delivery.to.insert("admissions".into(), Receiver::new("Example Admissions", admissions_url));
//! let record = Record::new("scores", "Test scores").with("Mathematics", "710");
//! let consent_page = gateway.offer(who.account(), "admissions", record, back_url)?;    // redirect her there
//!
//! // The receiver. The file is the sender's certificate or metadata.
//! settings.delivery.from.insert("scores".into(), Sender::new("Example Tests", scores_url, file));
//! let received: Vec<Received> = gateway.records(who.idp(), who.id())?;
//! ```
//!
//! She returns to `back_url` with `delivery=sent`, `cancelled` or `opted_out`. Over the back channel `sent`
//! means queued: [`Gateway::run_upkeep`] sends it at once, and again until it is accepted.

mod consent;
mod envelope;
mod queue;
mod receive;
mod record;
mod settings;
pub(crate) mod stored;

use actix_web::web::{self, FormConfig, ServiceConfig};
use matric_saml::Certificate;
use matric_store::Connection;
pub use record::{Field, Record};
pub use settings::{Channel, DeliverySettings, Receiver, Sender};
pub use stored::Received;

use crate::error::Result;
use crate::{Gateway, account, aliases};

const CONSENT_PATH: &str = "/saml/delivery/consent";
const BACK_CHANNEL_PATH: &str = "/saml/delivery";
const BROWSER_PATH: &str = "/saml/delivery/browser";
/// Names the form field that carries a delivery, and the parameter that carries the result.
const DELIVERY: &str = "delivery";
const MAX_POST_BYTES: usize = 256 * 1024;

pub(crate) fn configure(config: &mut ServiceConfig) {
    let inlet = |path| web::resource(path).app_data(FormConfig::default().limit(MAX_POST_BYTES));
    config
        .service(web::resource(CONSENT_PATH).get(consent::ask).post(consent::answer))
        .service(inlet(BACK_CHANNEL_PATH).post(receive::from_back_channel))
        .service(inlet(BROWSER_PATH).post(receive::from_browser));
}

/// What this site knows of her.
enum Standing {
    Unknown,
    Willing,
    OptedOut,
}

/// Without a feed, a merge leaves her old account in place, and an opt-out there still counts.
fn standing(connection: &mut Connection, idp: &str, identifier: &str) -> Result<Standing> {
    let mut standing = Standing::Unknown;
    for hers in aliases::of(connection, idp, identifier)?.iter().map(String::as_str).chain([identifier]) {
        match account::by_key(connection, idp, hers)? {
            Some(account) if Gateway::is_opted_out(connection, &account.id)? => {
                return Ok(Standing::OptedOut);
            }
            Some(_) => standing = Standing::Willing,
            None => {}
        }
    }
    Ok(standing)
}

impl Gateway {
    pub(crate) fn check_senders(&self) -> Result<()> {
        self.0.settings.delivery.from.values().try_for_each(|sender| self.sender_keys(sender).map(drop))
    }

    pub(crate) fn sender_keys(&self, sender: &Sender) -> Result<Vec<Certificate>> {
        let mut keys = sender.keys(&self.0.folder)?;
        self.limit_keys(&format!("the sender {}", sender.url), &mut keys).map(|()| keys)
    }
}
