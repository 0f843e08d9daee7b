//! Keeps the private slapd running for as long as the server does.

use std::time::Duration;

use anyhow::Result;
use matric_directory_sync::{Directory, Slapd};
use matric_registry::Registry;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tokio::time::timeout;

const RETRY: Duration = Duration::from_millis(500);

pub(super) struct PrivateDirectory {
    stop: oneshot::Sender<()>,
    keeper: JoinHandle<()>,
}

/// The database may be down, so a failure is tried again at the next round.
async fn refill(slapd: &Slapd, registry: &Registry) -> Result<()> {
    if slapd.needs_filling() {
        registry.call(Registry::push_everyone).await?;
        slapd.mark_filled()?;
        tracing::info!("the directory is new, so everyone is pushed to it");
    }
    Ok(())
}

/// Takes slapd over if the process that ran it, a command or another part, has gone.
async fn tend(slapd: &mut Option<Slapd>, directory: &Directory, registry: &Registry) -> Result<()> {
    if slapd.is_none() {
        *slapd = Slapd::start_unless_running(directory).await?;
    }
    match slapd {
        Some(slapd) => refill(slapd, registry).await,
        None => Ok(()),
    }
}

impl PrivateDirectory {
    /// `None` where the directory is a site's own.
    pub(super) async fn start(directory: &Directory, registry: &Registry) -> Result<Option<Self>> {
        if !directory.is_private() {
            return Ok(None);
        }
        let mut slapd = Slapd::start_unless_running(directory).await?;
        let (directory, registry) = (directory.clone(), registry.clone());
        let (stop, mut stopped) = oneshot::channel();
        let keeper = tokio::spawn(async move {
            let mut last_failure = None;
            loop {
                let failure = tend(&mut slapd, &directory, &registry).await.err().map(|e| e.to_string());
                if let Some(error) = failure.as_ref().filter(|_| failure != last_failure) {
                    tracing::error!(error, "the directory is not ready; trying again");
                }
                last_failure = failure;
                if timeout(RETRY, &mut stopped).await.is_ok() {
                    break;
                }
            }
            if let Some(slapd) = slapd {
                slapd.stop().await;
            }
        });
        Ok(Some(Self { stop, keeper }))
    }

    pub(super) async fn stop(self) {
        drop(self.stop);
        if let Err(error) = self.keeper.await {
            tracing::error!(%error, "the keeper of slapd failed");
        }
    }
}
