//! Works through the registry's outbox.

use std::time::Duration;

use matric_registry::{Registry, RegistryError};

use crate::{Directory, DirectoryError};

/// How soon another process's change is seen.
const POLL: Duration = Duration::from_millis(200);
const PAUSE_WHILE_DOWN: Duration = Duration::from_millis(500);

#[derive(Debug, thiserror::Error)]
enum Stalled {
    #[error(transparent)]
    Registry(#[from] RegistryError),
    #[error(transparent)]
    Directory(#[from] DirectoryError),
}

impl Directory {
    /// Pushes changes as they are committed, for as long as it is polled.
    pub async fn run_pushes(self, registry: Registry) {
        let mut commits = registry.database().commits();
        // If this fails, the claims of a killed process lapse by themselves.
        let _ = registry.call(Registry::resume_pushes).await;
        let mut is_stalled = false;
        loop {
            // While the directory is down, claiming jobs only to hand them back would wear the disk.
            let round = if is_stalled && self.ping().await.is_err() {
                tokio::time::sleep(PAUSE_WHILE_DOWN).await;
                continue;
            } else {
                self.push_batch(&registry).await
            };
            match &round {
                Err(cause) if !is_stalled => tracing::warn!(%cause, "changes wait to be pushed"),
                Ok(_) if is_stalled => tracing::info!("changes are pushed again"),
                _ => {}
            }
            is_stalled = round.is_err();
            match round {
                Ok(0) => drop(tokio::time::timeout(POLL, commits.changed()).await),
                Ok(_) => {}
                Err(_) => tokio::time::sleep(PAUSE_WHILE_DOWN).await,
            }
        }
    }

    /// Returns how many jobs were due. One rejected entry holds up no other.
    async fn push_batch(&self, registry: &Registry) -> Result<usize, Stalled> {
        let mut pushes = registry.call(Registry::claim_pushes).await?;
        let (count, mut outage) = (pushes.len(), Ok(()));
        if count == 0 {
            return Ok(0);
        }
        for push in &mut pushes {
            let written = match &push.profile {
                Some(profile) => self.push(profile, push.password_hash.as_ref()).await.map(drop),
                None => Ok(()),
            };
            match written {
                Ok(()) => push.outcome = Some(Ok(())),
                Err(error @ DirectoryError::Rejected { .. }) => {
                    tracing::error!(person = %push.id, %error, "a push will be tried again");
                    push.outcome = Some(Err(error.to_string()));
                }
                Err(error) => {
                    outage = Err(error);
                    break;
                }
            }
        }
        registry.call(move |registry| registry.settle_pushes(pushes)).await?;
        Ok(outage.map(|()| count)?)
    }
}
