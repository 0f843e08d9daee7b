//! What the example sites have in common: pages, a server and, for partners, a gateway.

use std::io;
use std::net::TcpListener;
use std::path::Path;

use actix_web::dev::Server;
use actix_web::middleware::from_fn;
use actix_web::web::{self, ServiceConfig};
use actix_web::{App, HttpServer};
use anyhow::Result;
use matric_gateway::{Gateway, GatewaySettings, Portal};
use matric_saml::Credential;
use matric_schema::{BaseUrl, Clock, KeyRing, files};
use matric_store::{Database, DatabaseSettings};
use matric_web::{Branding, Bundle, Site, SiteSettings};

const KEY_BITS: u32 = 2048;
const SHUTDOWN_SECONDS: u64 = 2;

/// Where the sites of the demo are, and how the two partners know the IdP.
#[derive(Clone)]
pub struct Setting {
    pub matric: BaseUrl,
    pub admissions: BaseUrl,
    pub scores: BaseUrl,
    pub lakeside: BaseUrl,
    pub idp_metadata: String,
    pub clock: Clock,
}

pub(crate) struct ExampleSite {
    /// Names its folder and its cookies, and is what the other site calls it.
    pub(crate) slug: &'static str,
    pub(crate) name: &'static str,
    pub(crate) colour: &'static str,
    pub(crate) pages: Bundle,
}

fn sealing_keys(folder: &Path) -> Result<KeyRing> {
    let file = folder.join("sealing");
    if !file.exists() {
        files::write_private(&file, KeyRing::generate().to_file_text())?;
    }
    Ok(KeyRing::from_file_text(&std::fs::read_to_string(file)?)?)
}

impl ExampleSite {
    pub(crate) fn site(
        &self,
        url: &BaseUrl,
        clock: &Clock,
        more_pages: &[Bundle],
        folder: &Path,
    ) -> Result<Site> {
        files::create_private_folder(folder)?;
        let settings = SiteSettings {
            url: url.clone(),
            branding: Branding {
                name: self.name.to_owned(),
                colour: self.colour.parse()?,
                ..Branding::default()
            },
            keys: sealing_keys(folder)?,
            clock: clock.clone(),
            trusted_proxies: Vec::new(),
            cookie_prefix: self.slug,
            folder: None,
        };
        Ok(Site::new(settings, &[more_pages, &[self.pages]].concat())?)
    }

    /// The demo hands each site's metadata out at each start, so the key need not be kept.
    pub(crate) fn credential(&self, clock: &Clock) -> Result<Credential> {
        Ok(Credential::generate(self.name, KEY_BITS, clock.now())?)
    }

    pub(crate) fn gateway(
        &self,
        setting: &Setting,
        url: &BaseUrl,
        settings: GatewaySettings,
        folder: &Path,
    ) -> Result<Gateway> {
        let site = self.site(url, &setting.clock, matric_gateway::PAGES, folder)?;
        let database = Database::open(&DatabaseSettings::default(), folder, matric_gateway::MIGRATIONS)?;
        let gateway = Gateway::new(&site, database, self.credential(&setting.clock)?, settings, folder);

        let idp = gateway.trust_idp(setting.idp_metadata.as_bytes(), None, false)?;
        let mut portal = Portal::new("matric", "Matric", &idp.entity_id);
        portal.settings.logout_url = Some(setting.matric.join("/idp/profile/Logout"));
        gateway.save_portal(&portal)?;
        gateway.check_settings()?;
        Ok(gateway)
    }
}

pub(crate) fn serve_partner(
    gateway: Gateway,
    routes: impl Fn(&mut ServiceConfig) + Clone + Send + 'static,
    listener: TcpListener,
) -> io::Result<Server> {
    actix_web::rt::spawn(gateway.clone().run_upkeep());
    let site = gateway.site().clone();
    let routes = move |config: &mut ServiceConfig| {
        gateway.configure(config);
        routes(config);
    };
    serve(site, routes, listener)
}

/// The server runs while it is awaited. It ignores signals: stop it through its handle.
pub(crate) fn serve(
    site: Site,
    routes: impl Fn(&mut ServiceConfig) + Clone + Send + 'static,
    listener: TcpListener,
) -> io::Result<Server> {
    let app = move || {
        App::new()
            .app_data(site.clone())
            .wrap(from_fn(matric_web::middleware))
            .configure(matric_web::routes)
            .configure(&routes)
            .default_service(web::to(matric_web::not_found))
    };
    let server = HttpServer::new(app).workers(1).disable_signals().shutdown_timeout(SHUTDOWN_SECONDS);
    Ok(server.listen(listener)?.run())
}
