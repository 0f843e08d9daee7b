use std::future::{Ready, ready};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use actix_web::dev::Payload;
use actix_web::web::{self, FormConfig, ServiceConfig};
use actix_web::{FromRequest, HttpRequest, HttpResponse};
use matric_saml::{Credential, SpMetadata};
use matric_schema::{Timestamp, hours};
use matric_store::{Connection, Database};
use matric_web::{Bundle, Problem, Site, bundle};

use crate::error::Result;
use crate::federations::Feeds;
use crate::{GatewayError, consumer, discovery, sign_out};

pub(crate) const LOGIN_PATH: &str = "/saml/login";
pub(crate) const PORTAL_PATH: &str = "/saml/portal";
pub(crate) const CONSUMER_PATH: &str = "/saml/acs";
const METADATA_PATH: &str = "/saml/metadata";
const MAX_POST_BYTES: usize = 512 * 1024;
const UPKEEP_EVERY: Duration = Duration::from_secs(1);

/// The site that mounts a [`Gateway`] needs these bundles.
pub const PAGES: &[Bundle] = &[
    bundle!(catalogue: "en.toml", templates: ["gateway/discovery", "gateway/sign_out", "gateway/signed_out"]),
    bundle!(
        catalogue: "linking/en.toml",
        templates: ["gateway/delivery/consent", "gateway/link/confirm", "gateway/link/local", "gateway/link/password", "gateway/link/undo"],
    ),
    crate::roster::PAGES,
    crate::admin::PAGES,
];

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct GatewaySettings {
    pub links: Option<crate::LinkSettings>,
    pub delivery: crate::DeliverySettings,
    pub merges: Option<crate::MergeSettings>,
    /// Holds the secret for `/saml/application/`, which an application in the same process does not need.
    pub application_token_file: Option<std::path::PathBuf>,
    /// Smaller RSA keys of IdPs, federations and senders are refused. Those under 1,024 bits always are.
    pub min_rsa_bits: u32,
    /// Whether an address that a user types is sent a code. Set it only if the queued mail gets sent.
    pub confirms_addresses: bool,
    /// Whether the metadata asks for `pairwise-id` in place of `subject-id`.
    pub asks_for_pairwise_id: bool,
}

/// Signs people in to one site. Clones share everything.
#[derive(Clone)]
pub struct Gateway(pub(crate) Arc<Parts>);

pub(crate) struct Parts {
    pub(crate) site: Site,
    pub(crate) database: Database,
    /// Decrypts assertions, and signs what this site sends.
    pub(crate) credential: Credential,
    pub(crate) settings: GatewaySettings,
    pub(crate) feeds: Feeds,
    /// Where relative paths in the settings start.
    pub(crate) folder: std::path::PathBuf,
    pub(crate) linking: crate::link::Linking,
}

impl Gateway {
    /// Copies of federations' metadata are kept under `folder`.
    pub fn new(
        site: &Site,
        database: Database,
        credential: Credential,
        settings: GatewaySettings,
        folder: &Path,
    ) -> Self {
        Self(Arc::new(Parts {
            site: site.clone(),
            database,
            credential,
            settings,
            feeds: Feeds::new(folder),
            folder: folder.to_owned(),
            linking: Default::default(),
        }))
    }

    /// Tries the files and the table that the settings name, so that a fault shows at the start.
    pub fn check_settings(&self) -> Result<()> {
        self.check_links()?;
        self.check_senders()?;
        self.check_merges()?;
        self.application_token().map(drop)
    }

    pub fn site(&self) -> &Site {
        &self.0.site
    }

    pub(crate) fn held(&self) -> matric_store::Held<'_, GatewayError> {
        matric_store::Held::new(&self.0.database, self.0.site.keys(), self.now())
    }

    pub fn database(&self) -> &Database {
        &self.0.database
    }

    pub fn entity_id(&self) -> String {
        self.0.site.url().join(METADATA_PATH)
    }

    pub(crate) fn consumer_url(&self) -> String {
        self.0.site.url().join(CONSUMER_PATH)
    }

    pub(crate) fn now(&self) -> Timestamp {
        self.0.site.clock().now()
    }

    /// What an IdP needs in order to trust this site.
    pub fn metadata(&self) -> String {
        let branding = self.0.site.branding();
        SpMetadata {
            entity_id: self.entity_id(),
            display_name: branding.name.clone(),
            privacy_url: branding.privacy_url.as_ref().map(ToString::to_string),
            contact_email: branding.support_email.as_ref().map(ToString::to_string),
            certificates: vec![self.0.credential.certificate().clone()],
            decrypts: true,
            // Told "false", a SimpleSAMLphp that signs only assertions signs nothing.
            wants_assertions_signed: true,
            consumer_url: self.consumer_url(),
            ..SpMetadata::default()
        }
        .to_xml_requiring(if self.0.settings.asks_for_pairwise_id {
            "pairwise-id"
        } else {
            "subject-id"
        })
    }

    /// Adds the paths under `/saml/`, and lets handlers take an [`Identity`](crate::Identity) or the gateway.
    pub fn configure(&self, config: &mut ServiceConfig) {
        let endpoint = web::resource(CONSUMER_PATH).app_data(FormConfig::default().limit(MAX_POST_BYTES));
        config
            .app_data(self.clone())
            .configure(crate::link::configure)
            .configure(crate::delivery::configure)
            .configure(crate::application::configure)
            .configure(crate::roster::routes)
            .configure(crate::admin::routes)
            .service(web::resource(METADATA_PATH).get(metadata))
            .service(web::resource(LOGIN_PATH).get(discovery::start))
            .service(web::resource(format!("{PORTAL_PATH}/{{slug}}")).get(discovery::start_at_portal))
            .service(endpoint.post(consumer::receive).get(consumer::claim))
            .service(web::resource("/saml/logout").get(sign_out::ask).post(sign_out::confirm));
    }

    /// Sends deliveries, follows merges, refreshes metadata and deletes what has expired, for as long as it is polled.
    pub async fn run_upkeep(self) {
        tokio::join!(self.run_deliveries(), self.run_merges(), self.run_tidying());
    }

    async fn run_tidying(&self) {
        if let Err(error) = self.call(Self::record_earlier_scopes).await {
            tracing::debug!(%error, "scopes are recorded when they are first needed");
        }
        let mut tidied_at = self.now();
        loop {
            let is_due = self.now() >= tidied_at + hours(1);
            let round = self.call(move |gateway| {
                // A fault here must not keep the rest from being done.
                let feeds = gateway.refresh_feeds();
                if is_due {
                    gateway.held().prune()?;
                    gateway.prune_sessions()?;
                    gateway.prune_refusals()?;
                    gateway.refresh_idps()?;
                }
                feeds
            });
            match round.await {
                Ok(()) if is_due => tidied_at = self.now(),
                Ok(()) => {}
                Err(error) => tracing::debug!(%error, "upkeep waits for the next round"),
            }
            tokio::time::sleep(UPKEEP_EVERY).await;
        }
    }

    /// Runs blocking methods from async code, within the caller's log span.
    pub async fn call<T: Send + 'static, E: From<GatewayError> + Send + 'static>(
        &self,
        work: impl FnOnce(&Self) -> Result<T, E> + Send + 'static,
    ) -> Result<T, E> {
        let (gateway, span) = (self.clone(), tracing::Span::current());
        let done = tokio::task::spawn_blocking(move || span.in_scope(|| work(&gateway))).await;
        done.map_err(|_| GatewayError::refused("blocking work was cut short"))?
    }

    pub(crate) fn read<T>(&self, work: impl FnOnce(&mut Connection) -> Result<T>) -> Result<T> {
        self.0.database.read(work)
    }

    pub(crate) fn write<T>(&self, work: impl FnOnce(&mut Connection) -> Result<T>) -> Result<T> {
        self.0.database.write(work)
    }
}

impl FromRequest for Gateway {
    type Error = Problem;
    type Future = Ready<Result<Self, Problem>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(
            request.app_data().cloned().ok_or_else(|| Problem::internal("Gateway::configure was not called")),
        )
    }
}

async fn metadata(gateway: Gateway) -> HttpResponse {
    HttpResponse::Ok().content_type("application/samlmetadata+xml").body(gateway.metadata())
}
