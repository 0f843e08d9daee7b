use std::net::SocketAddr;
use std::path::Path;

use actix_web::web::ServiceConfig;
use anyhow::{Result, bail};
use matric_gateway::Proxy;
use tokio::task::JoinSet;

use super::installation::Installation;
use crate::config::gateway::GatewayConfig;
use crate::server::{LiveTls, StopSignals, follow_cookie_keys, health, http, listen};

/// Run the gateway
///
/// It logs to standard error, at the level in MATRIC_LOG (error, warn, info or debug).
/// Ctrl-C or SIGTERM lets requests finish, then stops it.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  matric gateway serve\n  matric gateway serve --listen 127.0.0.1:8081")]
pub(crate) struct Serve {
    /// Listen here in place of server.listen
    #[arg(long, value_name = "IP:PORT")]
    listen: Option<SocketAddr>,
}

impl Serve {
    pub(super) async fn run(self, folder: &Path) -> Result<()> {
        let mut signals = StopSignals::catch()?;
        let mut installation = Installation::open(folder)?;
        installation.config.server.listen = self.listen.or(installation.config.server.listen);
        let GatewayConfig { url, server, application, .. } = &installation.config;
        if let Some(fault) = server.fault(url) {
            bail!(fault);
        }
        let (address, tls) = (server.address(url), LiveTls::load(server, folder)?);
        let listener = listen(address, "server.listen or --listen")?;
        let (gateway, mailer) = (installation.gateway()?, installation.mailer()?);
        gateway.check_settings()?;

        let (mut workers, site) = (JoinSet::new(), gateway.site());
        workers.spawn(mailer.run(gateway.database().clone(), site.keys().clone(), site.clock().clone()));
        workers.spawn(gateway.clone().run_upkeep());
        workers.spawn(follow_cookie_keys(site.keys().clone(), folder.to_owned()));
        if let Some(tls) = &tls {
            workers.spawn(tls.clone().follow(server.clone(), folder.to_owned()));
        }
        let proxy = Proxy::new(gateway, application.clone());
        let routes = move |config: &mut ServiceConfig| proxy.configure(config.configure(health::liveness));
        let answering = http::serve(routes, listener, tls.as_ref(), server)?;

        server.warning(url).inspect(|warning| tracing::warn!("{warning}"));
        tracing::info!(version = env!("CARGO_PKG_VERSION"), %url, listen = %address, "the gateway is running");
        let stop = async {
            signals.next().await;
            tokio::time::sleep(server.drain()).await;
        };
        http::run(Some(answering), workers, stop).await
    }
}
