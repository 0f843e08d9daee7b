//! Meridian Testing: a site with passwords of its own, which links them and delivers scores.

use std::io;
use std::net::TcpListener;
use std::path::Path;

use actix_web::HttpResponse;
use actix_web::dev::Server;
use actix_web::web::{self, Data, ServiceConfig};
use matric_gateway::{Gateway, GatewayError, GatewaySettings, Identity, Idp, Receiver};
use matric_web::{Query, Result, Visit, bundle, redirect};
use serde::Deserialize;
use serde_json::json;

use crate::admissions::ADMISSIONS;
use crate::candidates::Candidates;
use crate::example_site::{self, ExampleSite, Setting};

/// Links her accounts if need be, then offers her scores.
pub(crate) const LINK_AND_SEND: &str = "/saml/link?return=/send";
pub(crate) const SCORES: ExampleSite = ExampleSite {
    slug: "scores",
    name: "Meridian Testing",
    colour: "#0b5d56",
    pages: bundle!(catalogue: "en.toml", templates: ["scores/home"]),
};

/// The example score service.
#[derive(Clone)]
pub struct Scores {
    gateway: Gateway,
    candidates: Candidates,
    application_url: String,
}

#[derive(Deserialize)]
struct Outcome {
    link: Option<String>,
}

impl Scores {
    /// Its files go into a folder of its own under `folder`.
    pub fn new(setting: &Setting, folder: &Path) -> anyhow::Result<Self> {
        let (folder, idp) = (folder.join(SCORES.slug), Idp::from_metadata(setting.idp_metadata.as_bytes())?);
        let (candidates, links) = Candidates::open(&folder, &idp.entity_id)?;
        let mut settings = GatewaySettings::default();
        settings.links = Some(links);
        let receiver = Receiver::new(ADMISSIONS.name, setting.admissions.clone());
        settings.delivery.to.insert(ADMISSIONS.slug.to_owned(), receiver);
        let gateway = SCORES.gateway(setting, &setting.scores, settings, &folder)?;
        Ok(Self { gateway, candidates, application_url: setting.admissions.join("/application") })
    }

    /// What the IdP and the admissions site need in order to trust this site.
    pub fn metadata(&self) -> String {
        self.gateway.metadata()
    }

    /// The server runs while it is awaited. It ignores signals: stop it through its handle.
    pub fn serve(self, listener: TcpListener) -> io::Result<Server> {
        let (gateway, site) = (self.gateway.clone(), Data::new(self));
        let routes = move |config: &mut ServiceConfig| {
            config.app_data(site.clone()).route("/", web::get().to(home)).route("/send", web::get().to(send));
        };
        example_site::serve_partner(gateway, routes, listener)
    }
}

async fn home(visit: Visit, site: Data<Scores>) -> Result<HttpResponse> {
    visit.page("scores/home", &json!({ "send_url": LINK_AND_SEND, "application_url": site.application_url }))
}

/// Only the table says whether she is linked. The query just explains why she is not.
async fn send(site: Data<Scores>, who: Identity, Query(outcome): Query<Outcome>) -> Result<HttpResponse> {
    let Some(login) = who.local_user().map(|user| user.login.clone()) else {
        let why = if outcome.link.as_deref() == Some("taken") { "taken" } else { "cancelled" };
        return Ok(redirect(format!("{}?link={why}", site.application_url)));
    };
    let gateway = site.gateway.clone();
    let offer = move |gateway: &Gateway| {
        let record = site.candidates.scores(&login).map_err(GatewayError::from)?;
        gateway.offer(who.account(), ADMISSIONS.slug, record, &site.application_url)
    };
    Ok(redirect(gateway.call(offer).await?))
}
