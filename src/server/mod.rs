//! The running server: its pages, its workers and its slapd.

mod health;
mod listener;
mod private_directory;
mod signals;
mod tls;

use std::future::pending;
use std::net::TcpListener;
use std::time::Duration;

use actix_web::middleware::from_fn;
use actix_web::web::{self, ServiceConfig};
use actix_web::{App, HttpServer};
use anyhow::{Result, anyhow};
use matric_demo::Mailbox;
use matric_directory_sync::Directory;
use matric_idp::Idp;
use matric_registry::Registry;
use tokio::task::JoinSet;

pub(crate) use self::listener::listen;
use self::private_directory::PrivateDirectory;
pub(crate) use self::signals::StopSignals;
pub(crate) use self::tls::Tls;
use crate::installation::Installation;

/// How long requests in progress get to finish.
const SHUTDOWN_SECONDS: u64 = 10;
/// Enough for a phone with a poor signal to finish the handshake, and then to send its headers.
const SLOW_CLIENT: Duration = Duration::from_secs(15);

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
    directory: Directory,
    /// The console needs it too.
    idp: Option<Idp>,
    has_sign_in_pages: bool,
    has_account_pages: bool,
    mailbox: Option<Mailbox>,
}

pub(crate) struct Server {
    pages: Pages,
    tls: Option<Tls>,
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

    fn serve(self, listener: TcpListener, tls: Option<&Tls>) -> Result<actix_web::dev::Server> {
        let app = move || {
            let pages = web::scope("")
                .wrap(from_fn(matric_web::middleware))
                .configure(|config| self.routes(config))
                .default_service(web::to(matric_web::not_found));
            App::new()
                .app_data(self.registry.site().clone())
                .app_data(self.registry.clone())
                // Outside the middleware, so that probes stay out of the log.
                .configure(|config| health::routes(config, &self.directory))
                .service(pages)
        };
        let server = HttpServer::new(app)
            .disable_signals()
            .shutdown_timeout(SHUTDOWN_SECONDS)
            .tcp_nodelay(true)
            .tls_handshake_timeout(SLOW_CLIENT)
            .client_request_timeout(SLOW_CLIENT);
        let listening = match tls {
            Some(tls) => server.listen_openssl(listener, tls.acceptor()?),
            None => server.listen(listener),
        };
        Ok(listening?.run())
    }
}

impl Server {
    /// Starts all but the answering of requests.
    pub(crate) async fn start(installation: &Installation, parts: &[Part]) -> Result<Self> {
        let tls = Tls::load(&installation.config.server, &installation.folder)?;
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
        let pages = Pages {
            registry,
            directory,
            idp,
            has_sign_in_pages: parts.contains(&Part::Idp),
            has_account_pages,
            mailbox: None,
        };
        Ok(Self { pages, tls, workers, private_directory })
    }

    /// For the demo alone.
    pub(crate) fn show_mail(&mut self, mailbox: Mailbox) {
        self.pages.mailbox = Some(mailbox);
    }

    /// Serves until `stop` completes or a part fails. Requests finish before the workers and slapd do.
    pub(crate) async fn run(
        mut self,
        listener: Option<TcpListener>,
        stop: impl Future<Output = ()>,
    ) -> Result<()> {
        let registry = self.pages.registry.clone();
        let http = listener.map(|listener| self.pages.serve(listener, self.tls.as_ref())).transpose()?;
        let handle = http.as_ref().map(actix_web::dev::Server::handle);
        let mut answering = actix_web::rt::spawn(async move {
            match http {
                Some(http) => http.await,
                None => pending().await,
            }
        });
        let outcome = tokio::select! {
            () = stop => Ok(()),
            ending = &mut answering => Err(anyhow!("the web server failed ({ending:?}); start Matric again")),
            Some(ending) = self.workers.join_next() => Err(anyhow!("a worker failed ({ending:?}); start Matric again")),
        };
        tracing::info!("stopping");
        if let Some(handle) = handle {
            handle.stop(true).await;
        }
        self.workers.shutdown().await;
        if let Err(error) = registry.call(Registry::save_journal).await {
            tracing::error!(%error, "the latest sign-ons are recorded in the log alone");
        }
        if let Some(private_directory) = self.private_directory {
            private_directory.stop().await;
        }
        outcome
    }
}
