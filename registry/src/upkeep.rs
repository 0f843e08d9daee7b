//! What every node does in the background.

use std::time::Duration;

use diesel::prelude::*;
use matric_schema::sql::{one_time_tokens, people, registrations, revocations, throttles};
use matric_schema::{Identifier, Timestamp, minutes};

use crate::error::Result;
use crate::{Actor, Registry, RegistryError};

const SYNC_EVERY: Duration = Duration::from_millis(500);
const REVIEW_BATCH: i64 = 5000;
const PRUNE_EVERY: Duration = minutes(10);

impl Registry {
    /// Follows sign-outs, saves the journal and deletes what has expired, for as long as it is polled.
    pub async fn run_upkeep(self) {
        // Apart, since a write can wait long for a standby, and a read does not.
        tokio::join!(self.follow_sign_outs(), self.keep_records());
    }

    async fn follow_sign_outs(&self) {
        let mut was_down = false;
        loop {
            let synced = self.call(Self::sync_revocations).await;
            match &synced {
                Err(error) if !was_down => {
                    tracing::error!(%error, "sign-in goes on, but changes are refused")
                }
                Ok(()) if was_down => tracing::info!("the database is back"),
                _ => {}
            }
            was_down = synced.is_err();
            crate::password::release_unused();
            tokio::time::sleep(SYNC_EVERY).await;
        }
    }

    async fn keep_records(&self) {
        let (mut pruned_at, mut was_saved) = (Timestamp::default(), true);
        loop {
            let saved = self.call(Self::save_journal).await;
            if let (Err(error), true) = (&saved, was_saved) {
                tracing::warn!(%error, "records of sign-ons wait for the database");
            }
            was_saved = saved.is_ok();
            if self.now() >= pruned_at + PRUNE_EVERY {
                pruned_at = self.now();
                if let Err(error) = self
                    .call(|registry| {
                        let guests = registry.remind_sponsors().and(registry.allocate_missing_numbers());
                        registry.prune().and(registry.review()).and(registry.apply_retention()).and(guests)
                    })
                    .await
                {
                    tracing::warn!(%error, "expired rows stay until the next try");
                }
            }
            tokio::time::sleep(SYNC_EVERY).await;
        }
    }

    /// Deletes test accounts that have expired, and pushes people whose vetting has. Sign-on does
    /// not wait for this: it reads the dates itself.
    pub(crate) fn review(&self) -> Result<()> {
        let due =
            people::table.filter(people::review_at.le(self.now())).select(people::id).limit(REVIEW_BATCH);
        for id in self.read(|connection| Ok(due.load::<Identifier>(connection)?))? {
            self.change(Actor::System, |change| match change.touch(&id) {
                Ok(person)
                    if person.details.test.as_ref().is_some_and(|test| test.expires_at <= change.now) =>
                {
                    change.erase(&person)
                }
                // Another node was first.
                Ok(_) | Err(RegistryError::NoSuchPerson) => Ok(()),
                Err(other) => Err(other),
            })?;
        }
        Ok(())
    }

    pub(crate) fn prune(&self) -> Result<()> {
        let now = self.now();
        self.0.local_counters.prune(now);
        self.0.revocations.prune(now);
        self.prune_hash_costs()?;
        self.held().prune()?;
        self.write(|connection| {
            connection.lock("prune")?;
            diesel::delete(registrations::table.filter(registrations::expires_at.le(now)))
                .execute(connection)?;
            diesel::delete(one_time_tokens::table.filter(one_time_tokens::expires_at.le(now)))
                .execute(connection)?;
            diesel::delete(revocations::table.filter(revocations::expires_at.le(now))).execute(connection)?;
            diesel::delete(throttles::table.filter(throttles::expires_at.le(now))).execute(connection)?;
            Ok(())
        })
    }
}
