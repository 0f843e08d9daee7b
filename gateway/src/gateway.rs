use actix_web::HttpResponse;
use actix_web::web::{self, Data, FormConfig, ServiceConfig};
use matric_saml::SpMetadata;
use matric_web::{Bundle, Site, bundle};

use crate::arrival::{self, Arrival};
use crate::expiring::Expiring;
use crate::{Idp, sign_in, sign_out};

pub(crate) const LOGIN_PATH: &str = "/saml/login";
pub(crate) const CONSUMER_PATH: &str = "/saml/acs";
const METADATA_PATH: &str = "/saml/metadata";
const MAX_POST_BYTES: usize = 512 * 1024;

/// The site that mounts a [`Gateway`] needs this bundle.
pub const PAGES: Bundle = bundle!(catalogue: "en.toml", templates: ["gateway/sign_out"]);

/// Signs people in to one site through one IdP. Make it once, and clone it for each worker.
#[derive(Clone)]
pub struct Gateway(Data<State>);

pub(crate) struct State {
    pub(crate) entity_id: String,
    pub(crate) consumer_url: String,
    pub(crate) idp: Idp,
    pub(crate) logout_url: String,
    pub(crate) used_assertions: Expiring<()>,
    pub(crate) arrivals: Expiring<Arrival>,
    pub(crate) ended_sessions: Expiring<()>,
    metadata: String,
}

impl Gateway {
    /// After signing out, the browser goes to `logout_url`.
    pub fn new(site: &Site, idp: Idp, logout_url: &str) -> Self {
        let (entity_id, consumer_url) = (site.url().join(METADATA_PATH), site.url().join(CONSUMER_PATH));
        let metadata = SpMetadata {
            entity_id: entity_id.clone(),
            display_name: site.branding().name.clone(),
            consumer_url: consumer_url.clone(),
            ..SpMetadata::default()
        };
        Self(Data::new(State {
            entity_id,
            consumer_url,
            idp,
            logout_url: logout_url.to_owned(),
            used_assertions: Expiring::new(site.clock()),
            arrivals: Expiring::new(site.clock()),
            ended_sessions: Expiring::new(site.clock()),
            metadata: metadata.to_xml(),
        }))
    }

    /// What the IdP needs in order to trust this site.
    pub fn metadata(&self) -> &str {
        &self.0.metadata
    }

    /// Adds the paths under `/saml/`, and lets handlers take an [`Identity`](crate::Identity).
    pub fn configure(&self, config: &mut ServiceConfig) {
        let consumer = web::resource(CONSUMER_PATH).app_data(FormConfig::default().limit(MAX_POST_BYTES));
        config
            .app_data(self.0.clone())
            .service(web::resource(METADATA_PATH).get(metadata))
            .service(web::resource(LOGIN_PATH).get(sign_in::start))
            .service(consumer.post(arrival::receive).get(arrival::admit))
            .service(web::resource("/saml/logout").get(sign_out::ask).post(sign_out::confirm));
    }
}

async fn metadata(gateway: Data<State>) -> HttpResponse {
    HttpResponse::Ok().content_type("application/samlmetadata+xml").body(gateway.metadata.clone())
}
