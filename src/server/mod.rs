//! The running server: its pages, its workers and its slapd.

mod client_stream;
mod connection_limit;
pub(crate) mod health;
pub(crate) mod http;
mod listener;
mod metrics;
mod pipelining;
mod private_directory;
mod reloading;
mod signals;
mod slow_body;
mod tls;

use std::net::TcpListener;

use actix_web::middleware::from_fn;
use actix_web::web::{self, ServiceConfig};
use anyhow::Result;
use matric_demo::Mailbox;
use matric_idp::Idp;
use matric_registry::Registry;
use tokio::task::JoinSet;

use self::health::Health;
pub(crate) use self::listener::listen;
use self::metrics::{Metrics, Traffic};
use self::private_directory::PrivateDirectory;
pub(crate) use self::reloading::{LiveTls, follow_cookie_keys};
pub(crate) use self::signals::StopSignals;
pub(crate) use self::tls::Tls;
use crate::config::ServerSettings;
use crate::installation::Installation;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Part {
    /// Sign-in and SAML
    Idp,
    /// The account pages, the console, the APIs, and mail
    Registry,
    /// Pushes to the directory, and mail
    Sync,
}

/// What answers requests.
#[derive(Clone)]
struct Pages {
    registry: Registry,
    metrics: Metrics,
    /// The console needs it too.
    idp: Option<Idp>,
    has_sign_in_pages: bool,
    has_account_pages: bool,
    mailbox: Option<Mailbox>,
}

pub(crate) struct Server {
    pages: Pages,
    tls: Option<LiveTls>,
    settings: ServerSettings,
    workers: JoinSet<()>,
    private_directory: Option<PrivateDirectory>,
}

impl Pages {
    fn routes(&self, config: &mut ServiceConfig) {
        matric_web::routes(config);
        if let Some(idp) = &self.idp {
            config.app_data(idp.clone());
        }
        if self.has_sign_in_pages {
            matric_idp::routes(config);
        }
        if self.has_account_pages {
            config.configure(matric_registry::pages::routes).configure(matric_console::routes);
            matric_api::routes(config);
        }
        if let Some(mailbox) = &self.mailbox {
            mailbox.configure(config);
        }
    }

    fn mount(&self, config: &mut ServiceConfig) {
        let pages = web::scope("")
            .wrap(from_fn(matric_web::middleware))
            .wrap(from_fn(Traffic::count))
            .configure(|config| self.routes(config))
            .default_service(web::to(matric_web::not_found));
        config
            .app_data(self.registry.site().clone())
            .app_data(self.registry.clone())
            // Outside the middleware, so that probes stay out of the log.
            .configure(|config| health::routes(config, &self.metrics.health))
            .configure(|config| self.metrics.routes(config))
            .service(pages);
    }
}

impl Server {
    /// Starts all but the answering of requests.
    pub(crate) async fn start(installation: &Installation, parts: &[Part]) -> Result<Self> {
        let (settings, folder) = (&installation.config.server, &installation.folder);
        let tls = LiveTls::load(settings, folder)?;
        let (registry, directory) = (installation.registry()?, installation.directory()?);
        let idp = parts
            .iter()
            .any(|part| *part != Part::Sync)
            .then(|| installation.idp(&registry, &directory))
            .transpose()?;
        let mailer =
            parts.iter().any(|part| *part != Part::Idp).then(|| installation.mailer()).transpose()?;
        let private_directory = PrivateDirectory::start(&directory, &registry).await?;

        let mut workers = JoinSet::new();
        let health = Health::new(directory.clone());
        workers.spawn(health.clone().watch_database(registry.clone()));
        workers.spawn(directory.clone().run_probes());
        workers.spawn(follow_cookie_keys(registry.site().keys().clone(), folder.clone()));
        if let Some(tls) = &tls {
            workers.spawn(tls.clone().follow(settings.clone(), folder.clone()));
        }
        workers.spawn(registry.clone().run_upkeep());
        if let Some(idp) = &idp {
            workers.spawn(idp.clone().run_upkeep());
        }
        if let Some(mailer) = mailer {
            let site = registry.site();
            workers.spawn(mailer.run(registry.database().clone(), site.keys().clone(), site.clock().clone()));
        }
        if parts.contains(&Part::Sync) {
            workers.spawn(directory.clone().run_pushes(registry.clone()));
            workers.spawn(registry.clone().run_matching());
            let period = matric_schema::hours(installation.config.directory.check_every_hours.into());
            if !period.is_zero() {
                workers.spawn(directory.clone().run_checks(registry.clone(), period));
            }
        }
        let has_account_pages = parts.contains(&Part::Registry);
        let metrics = Metrics {
            traffic: Traffic::new()?,
            readers: settings.metrics_from.clone(),
            health,
            registry: registry.clone(),
            idp: idp.clone(),
            tls: tls.clone(),
        };
        let pages = Pages {
            registry,
            metrics,
            idp,
            has_sign_in_pages: parts.contains(&Part::Idp),
            has_account_pages,
            mailbox: None,
        };
        Ok(Self { pages, tls, settings: settings.clone(), workers, private_directory })
    }

    /// For the demo alone.
    pub(crate) fn show_mail(&mut self, mailbox: Mailbox) {
        self.pages.mailbox = Some(mailbox);
    }

    /// Serves until `stop` completes or a part fails. Requests finish before the workers and slapd do.
    pub(crate) async fn run(
        self,
        listener: Option<TcpListener>,
        stop: impl Future<Output = ()>,
    ) -> Result<()> {
        let (registry, health) = (self.pages.registry.clone(), self.pages.metrics.health.clone());
        let stop = async {
            stop.await;
            health.drain();
            tokio::time::sleep(self.settings.drain()).await;
        };
        let routes = move |config: &mut ServiceConfig| self.pages.mount(config);
        let serve = |listener| http::serve(routes, listener, self.tls.as_ref(), &self.settings);
        let server = listener.map(serve).transpose()?;
        let outcome = http::run(server, self.workers, stop).await;
        if let Err(error) = registry.call(Registry::save_journal).await {
            tracing::error!(%error, "the latest sign-ons are recorded in the log alone");
        }
        if let Some(private_directory) = self.private_directory {
            private_directory.stop().await;
        }
        outcome
    }
}
