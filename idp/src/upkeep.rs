//! What a running identity provider does in the background.

use std::collections::HashMap;
use std::time::Duration;

use matric_schema::{hours, minutes};

use crate::Idp;
use crate::error::Result;

const SYNC_EVERY: Duration = Duration::from_millis(400);
const FETCH_EVERY: Duration = hours(1);
const RETRY_AFTER: Duration = minutes(1);

impl Idp {
    /// Follows changes to the partners, the federations, the homes and the keys, for as long as it is polled.
    pub async fn run_upkeep(self) {
        tokio::join!(self.follow_changes(), self.follow_urls(), self.save_changes(), self.pin_inherited());
    }

    /// Takes up changes to the partners, the federations and the guests' homes now. This blocks.
    pub fn sync(&self) -> Result<()> {
        let federations = self.0.federations.sync();
        self.0.federations.refresh_those_due();
        self.0.trusted.sync(&self.0.registry).and(federations).and(self.sync_homes().map(drop))
    }

    async fn in_background<T: Send + 'static>(&self, work: fn(&Self) -> Result<T>) -> Option<T> {
        let idp = self.clone();
        let done = self.0.registry.call(move |_| work(&idp)).await;
        done.inspect_err(|error| tracing::debug!(%error, "upkeep will be tried again")).ok()
    }

    async fn follow_changes(&self) {
        let mut last_fault = None;
        loop {
            tokio::time::sleep(SYNC_EVERY).await;
            self.in_background(Self::sync).await;
            let fault = self.0.keys.reload().err().map(|error| error.to_string());
            if let Some(error) = fault.as_ref().filter(|_| fault != last_fault) {
                tracing::error!(error, "the signing keys stay as they were");
            }
            last_fault = fault;
        }
    }

    async fn follow_urls(&self) {
        loop {
            let started = self.0.registry.now();
            // It fails only without the database.
            let failed = self.in_background(Self::refresh_all).await;
            let done = failed.map(|failed| *self.0.failed_fetches.lock() = failed);
            let next = started + done.map_or(RETRY_AFTER, |()| FETCH_EVERY);
            while self.0.registry.now() < next {
                tokio::time::sleep(SYNC_EVERY).await;
            }
        }
    }

    fn refresh_all(&self) -> Result<HashMap<String, String>> {
        Ok(self.refresh_partners()?.into_iter().chain(self.refresh_homes()?).collect())
    }

    /// Apart from following changes, which a stalled commit must not hold up.
    async fn save_changes(&self) {
        loop {
            tokio::time::sleep(SYNC_EVERY).await;
            self.in_background(|idp| idp.save_first_uses().and(idp.end_sessions_of_delisted_homes())).await;
        }
    }

    /// At the start, and again whenever a federation that could not say may have become able to.
    async fn pin_inherited(&self) {
        loop {
            let (edition, next) = (self.0.federations.edition(), self.0.registry.now() + RETRY_AFTER);
            self.in_background(|idp| idp.0.federations.pin_inherited()).await;
            while self.0.registry.now() < next && self.0.federations.edition() == edition {
                tokio::time::sleep(SYNC_EVERY).await;
            }
        }
    }
}
