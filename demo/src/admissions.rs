//! Northfield College Admissions: a site that signs applicants in through the gateway.

use std::io;
use std::net::TcpListener;

use actix_web::dev::Server;
use actix_web::middleware::from_fn;
use actix_web::web::{self, Data};
use actix_web::{App, HttpResponse, HttpServer};
use matric_gateway::{Gateway, GatewayError, Identity, Portal};
use matric_schema::{BaseUrl, Clock, KeyRing};
use matric_web::{Branding, Bundle, InvalidColour, InvalidSite, Result, Site, SiteSettings, Visit, bundle};
use serde_json::json;

use crate::received::Received;

const NAME: &str = "Northfield College Admissions";
const COLOUR: &str = "#7a1f35";
const SHUTDOWN_SECONDS: u64 = 2;
const PAGES: Bundle = bundle!(
    catalogue: "en.toml",
    templates: ["admissions/application", "admissions/home", "admissions/layout"],
);

/// The example admissions site.
#[derive(Clone)]
pub struct Admissions {
    site: Site,
    gateway: Gateway,
    links: Data<Links>,
}

struct Links {
    mailbox: String,
    account: String,
}

/// Why an example site cannot be set up.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum InvalidDemo {
    #[error(transparent)]
    Gateway(#[from] GatewayError),
    #[error(transparent)]
    Site(#[from] InvalidSite),
    #[error(transparent)]
    Colour(#[from] InvalidColour),
}

impl Admissions {
    pub fn new(
        url: BaseUrl,
        idp_metadata: &str,
        mailbox_url: &str,
        keys: KeyRing,
        clock: Clock,
        folder: &std::path::Path,
    ) -> Result<Self, InvalidDemo> {
        let settings = SiteSettings {
            url,
            branding: Branding { name: NAME.to_owned(), colour: COLOUR.parse()?, ..Branding::default() },
            keys,
            clock,
            trusted_proxies: Vec::new(),
            cookie_prefix: "admissions",
            folder: None,
        };
        let site = Site::new(settings, &[matric_gateway::PAGES, &[PAGES]].concat())?;
        matric_schema::files::create_private_folder(folder)
            .map_err(|error| GatewayError::Refused(error.to_string()))?;
        let database = matric_store::Database::open(&Default::default(), folder, matric_gateway::MIGRATIONS)
            .map_err(GatewayError::from)?;
        let credential = matric_saml::Credential::generate(NAME, 2048, site.clock().now())
            .map_err(|error| GatewayError::Refused(error.to_string()))?;
        let gateway = Gateway::new(&site, database, credential, Default::default(), folder);
        let idp = gateway.trust_idp(idp_metadata.as_bytes(), None, false)?;
        let origin = mailbox_url.trim_end_matches("/demo/mail");
        let mut portal = Portal::new("matric", "Matric", &idp.entity_id);
        portal.settings.logout_url = Some(format!("{origin}/idp/profile/Logout"));
        gateway.save_portal(&portal)?;
        let links = Links { mailbox: mailbox_url.to_owned(), account: format!("{origin}/account") };
        Ok(Self { gateway, site, links: Data::new(links) })
    }

    /// What the IdP needs in order to trust this site.
    pub fn metadata(&self) -> String {
        self.gateway.metadata()
    }

    /// The server runs while it is awaited. It ignores signals: stop it through its handle.
    pub fn serve(self, listener: TcpListener) -> io::Result<Server> {
        let app = move || {
            App::new()
                .app_data(self.site.clone())
                .app_data(self.links.clone())
                .wrap(from_fn(matric_web::middleware))
                .configure(matric_web::routes)
                .configure(|config| self.gateway.configure(config))
                .route("/", web::get().to(home))
                .route("/application", web::get().to(application))
                .route("/college.css", web::get().to(style))
                .default_service(web::to(matric_web::not_found))
        };
        let server = HttpServer::new(app).workers(1).disable_signals().shutdown_timeout(SHUTDOWN_SECONDS);
        Ok(server.listen(listener)?.run())
    }
}

async fn home(visit: Visit, links: Data<Links>, identity: Option<Identity>) -> Result<HttpResponse> {
    visit.page("admissions/home", &json!({ "mailbox_url": links.mailbox, "signed_in": identity.is_some() }))
}

async fn application(visit: Visit, links: Data<Links>, identity: Identity) -> Result<HttpResponse> {
    // Signing out ends at the IdP.
    visit.allow_foreign_forms();
    let received = Received::of(&identity);
    let data = json!({ "mailbox_url": links.mailbox, "account_url": links.account, "received": received });
    visit.page("admissions/application", &data)
}

async fn style() -> HttpResponse {
    HttpResponse::Ok().content_type("text/css; charset=utf-8").body(include_str!("../assets/college.css"))
}
