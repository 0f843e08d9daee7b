//! Northfield College Admissions: a site with no passwords of its own, which receives scores.

use std::io;
use std::net::TcpListener;
use std::path::Path;
use std::time::Duration;

use actix_web::HttpResponse;
use actix_web::dev::Server;
use actix_web::web::{self, Data, ServiceConfig};
use matric_gateway::{Gateway, GatewaySettings, Identity, Sender};
use matric_schema::{Attribute, files};
use matric_web::{Query, Result, Visit, bundle};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::candidates::{LOGINS, PASSWORD};
use crate::example_site::{self, ExampleSite, Setting};
use crate::received::Received;
use crate::scores::{LINK_AND_SEND, SCORES, Scores};

pub(crate) const ADMISSIONS: ExampleSite = ExampleSite {
    slug: "admissions",
    name: "Northfield College Admissions",
    colour: "#7a1f35",
    pages: bundle!(
        catalogue: "en.toml",
        templates: ["admissions/application", "admissions/home", "admissions/layout", "admissions/scores"],
    ),
};
const SENDER_FILE: &str = "scores.xml";
const PAUSE: Duration = Duration::from_millis(100);
const MAX_PAUSES: usize = 40;

/// The example admissions site.
#[derive(Clone)]
pub struct Admissions {
    gateway: Gateway,
    setting: Setting,
}

/// What the score service adds to the address when it sends her back.
#[derive(Deserialize)]
struct Outcome {
    link: Option<String>,
    delivery: Option<String>,
}

impl Admissions {
    /// Its files go into a folder of its own under `folder`.
    pub fn new(setting: &Setting, scores: &Scores, folder: &Path) -> anyhow::Result<Self> {
        let folder = folder.join(ADMISSIONS.slug);
        files::create_private_folder(&folder)?;
        files::write_private(&folder.join(SENDER_FILE), scores.metadata())?;
        let mut settings = GatewaySettings::default();
        let sender = Sender::new(SCORES.name, setting.scores.clone(), SENDER_FILE.into());
        settings.delivery.from.insert(SCORES.slug.to_owned(), sender);
        let gateway = ADMISSIONS.gateway(setting, &setting.admissions, settings, &folder)?;
        Ok(Self { gateway, setting: setting.clone() })
    }

    /// What the IdP needs in order to trust this site.
    pub fn metadata(&self) -> String {
        self.gateway.metadata()
    }

    /// The server runs while it is awaited. It ignores signals: stop it through its handle.
    pub fn serve(self, listener: TcpListener) -> io::Result<Server> {
        let (gateway, site) = (self.gateway.clone(), Data::new(self));
        let routes = move |config: &mut ServiceConfig| {
            config
                .app_data(site.clone())
                .route("/", web::get().to(home))
                .route("/application", web::get().to(application))
                .route("/college.css", web::get().to(style));
        };
        example_site::serve_partner(gateway, routes, listener)
    }

    fn mailbox_url(&self) -> String {
        self.setting.matric.join("/demo/mail")
    }

    /// Her browser can be back before the back channel has delivered, so it waits for what is expected.
    async fn records(&self, who: &Identity, is_expected: bool) -> Result<Vec<Value>> {
        for _ in 0..MAX_PAUSES {
            let account = who.account().clone();
            let records =
                self.gateway.call(move |gateway| gateway.records(&account.idp, &account.identifier)).await?;
            if !(is_expected && records.is_empty()) {
                return Ok(records
                    .iter()
                    .map(|one| json!({ "sender": one.sender_name, "record": one.record }))
                    .collect());
            }
            actix_web::rt::time::sleep(PAUSE).await;
        }
        Ok(Vec::new())
    }
}

impl Outcome {
    fn is_sent(&self) -> bool {
        self.delivery.as_deref() == Some("sent")
    }

    /// Anyone can type the query, so success is claimed only for scores that are here.
    fn notice(&self, has_scores: bool) -> Option<Value> {
        let (kind, name) = match (self.link.as_deref(), &self.delivery) {
            _ if self.is_sent() && has_scores => ("success", "arrived"),
            _ if self.is_sent() => ("info", "on_the_way"),
            (Some("taken"), _) => ("warning", "taken"),
            (None, None) => return None,
            _ => ("info", "not_sent"),
        };
        Some(json!({ "kind": kind, "text": format!("admissions.scores.{name}") }))
    }
}

async fn home(visit: Visit, site: Data<Admissions>, who: Option<Identity>) -> Result<HttpResponse> {
    // Signing out ends at the IdP.
    visit.allow_foreign_forms();
    visit.page("admissions/home", &json!({ "mailbox_url": site.mailbox_url(), "signed_in": who.is_some() }))
}

async fn application(
    visit: Visit,
    site: Data<Admissions>,
    who: Identity,
    Query(outcome): Query<Outcome>,
) -> Result<HttpResponse> {
    // Signing out ends at the IdP.
    visit.allow_foreign_forms();
    let (records, account) = (site.records(&who, outcome.is_sent()).await?, who.account());
    // Matric sends this site an eppn for guests alone.
    let is_guest = !who.values(Attribute::PrincipalName.name()).is_empty();
    let data = json!({
        "mailbox_url": site.mailbox_url(),
        "is_guest": is_guest,
        "account_url": site.setting.matric.join(if is_guest { "/guest" } else { "/account" }),
        "lakeside_url": site.setting.lakeside.join("/"),
        "link_url": site.setting.scores.join(LINK_AND_SEND),
        "example": { "service": SCORES.name, "logins": LOGINS, "password": PASSWORD },
        "applicant": { "id": account.id, "name": account.full_name(), "roles": Vec::from_iter(account.roles()) },
        "outcome": outcome.notice(!records.is_empty()),
        "records": records,
        "received": Received::of(&who),
    });
    visit.page("admissions/application", &data)
}

async fn style() -> HttpResponse {
    HttpResponse::Ok().content_type("text/css; charset=utf-8").body(include_str!("../assets/college.css"))
}
