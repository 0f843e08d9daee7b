//! The gateway in front of an application that knows nothing of SAML: as its reverse proxy, or as
//! what nginx asks before each request.

mod exchange;
mod forward;
mod forward_auth;
mod headers;
mod identity_headers;
mod paths;
mod upstream;

use std::num::NonZeroU32;
use std::time::Duration;

use actix_web::guard::fn_guard;
use actix_web::http::Uri;
use actix_web::middleware::from_fn;
use actix_web::web::{self, Data, ServiceConfig};
use matric_schema::BaseUrl;
use serde::Deserialize;

use self::paths::PublicPath;
pub use self::upstream::Upstream;
use crate::Gateway;

const COOKIE_PREFIX: &str = "matric-gateway";
const USUAL_TIMEOUT_SECONDS: u32 = 60;

/// `[application]` in the configuration.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ProxySettings {
    /// With none, the gateway only answers nginx.
    pub upstream: Option<Upstream>,
    /// Holds the secret with which the application calls the gateway.
    pub token_file: Option<std::path::PathBuf>,
    public_paths: Vec<PublicPath>,
    timeout_seconds: Option<NonZeroU32>,
}

impl ProxySettings {
    fn is_public(&self, target: &Uri) -> bool {
        self.public_paths.iter().any(|public| public.covers(target.path()))
    }

    /// How long the application, or a visitor who is sending, may be silent.
    fn patience(&self) -> Duration {
        Duration::from_secs(self.timeout_seconds.map_or(USUAL_TIMEOUT_SECONDS, NonZeroU32::get).into())
    }
}

/// A whole site: the gateway's own paths, and the application at all the others.
#[derive(Clone)]
pub struct Proxy {
    gateway: Gateway,
    settings: Data<ProxySettings>,
}

impl Proxy {
    pub fn new(gateway: Gateway, settings: ProxySettings) -> Self {
        Self { gateway, settings: Data::new(settings) }
    }

    /// What the site's cookies must be called, for them to be kept from the application. It has the
    /// port, since browsers share cookies among the ports of a host.
    pub fn cookie_prefix(url: &BaseUrl) -> String {
        format!("{COOKIE_PREFIX}-{}", url.port())
    }

    pub fn configure(&self, config: &mut ServiceConfig) {
        let own = web::scope("")
            .guard(fn_guard(|request| paths::is_own(request.head().uri.path())))
            .wrap(from_fn(matric_web::middleware))
            .configure(matric_web::routes)
            .configure(|config| self.gateway.configure(config))
            .service(web::resource("/saml/auth").to(forward_auth::answer))
            .default_service(web::to(matric_web::not_found));
        let application = web::scope("")
            .wrap(from_fn(matric_web::middleware))
            .wrap(from_fn(forward::restore_headers))
            .default_service(web::to(forward::forward));
        config
            .app_data(self.gateway.site().clone())
            .app_data(self.gateway.clone())
            .app_data(self.settings.clone())
            .service(own)
            .service(application);
    }
}
