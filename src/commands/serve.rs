use std::net::SocketAddr;
use std::path::Path;

use anyhow::{Result, bail};

use crate::config::Config;
use crate::installation::Installation;
use crate::server::{Part, Server, StopSignals, listen};

/// Run the identity provider, the registry and the directory sync
///
/// It logs to standard error, at the level in MATRIC_LOG (error, warn, info or debug).
/// Ctrl-C or SIGTERM lets requests finish, then stops everything.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  matric serve\n  matric serve --only idp,registry\n  matric serve --only sync"
)]
pub(crate) struct Serve {
    /// The parts to run
    #[arg(long, value_name = "PART,...", value_delimiter = ',', default_value = "idp,registry,sync")]
    only: Vec<Part>,
    /// Listen here in place of server.listen. Without this, sync alone listens nowhere
    #[arg(long, value_name = "IP:PORT")]
    listen: Option<SocketAddr>,
}

impl Serve {
    pub(crate) async fn run(self, folder: &Path) -> Result<()> {
        let mut signals = StopSignals::catch()?;
        let mut installation = Installation::open(folder)?;
        let Config { url, server: settings, .. } = &mut installation.config;
        settings.listen = self.listen.or(settings.listen);
        if let Some(fault) = settings.fault(url) {
            bail!(fault);
        }
        let address = settings.address(url);
        let listens = self.listen.is_some() || self.only.iter().any(|part| *part != Part::Sync);
        let listener = listens.then(|| listen(address, "server.listen or --listen")).transpose()?;

        let server = Server::start(&installation, &self.only).await?;
        installation.config.warnings().for_each(|warning| tracing::warn!("{warning}"));
        let (version, url) = (env!("CARGO_PKG_VERSION"), &installation.config.url);
        tracing::info!(version, %url, listen = listens.then(|| address.to_string()), "Matric is running");
        server.run(listener, signals.next()).await
    }
}
