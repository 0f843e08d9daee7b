//! Works through the registry's outbox.

use std::time::Duration;

use futures_util::future::join_all;
use matric_registry::{GroupState, PersonState, Push, Registry};
use matric_schema::Identifier;

use crate::ownership::EntryKind;
use crate::{Directory, DirectoryError, SyncError};

/// How soon another process's change is seen.
const POLL: Duration = Duration::from_millis(200);
const PAUSE_WHILE_DOWN: Duration = Duration::from_millis(500);
/// So many writes are under way at once, so that slapd has the next one ready when it commits.
const LANES: usize = 4;
/// So many new people are worth a transaction.
const BULK: usize = 20;

/// Each has its own loop, so that a large group holds up nobody's password.
#[derive(Clone, Copy, Debug)]
enum Kind {
    People,
    Groups,
}

/// Notes how a write went. Only an outage is an error: one rejected entry holds up no other.
fn record<Key, State>(
    push: &mut Push<Key, State>,
    written: Result<(), DirectoryError>,
) -> Result<(), DirectoryError> {
    match written {
        Ok(()) => push.outcome = Some(Ok(())),
        Err(error) if error.is_taken() => push.end_in_conflict(error.to_string()),
        Err(error @ DirectoryError::Rejected { .. }) => {
            tracing::error!(%error, "a push will be tried again");
            push.outcome = Some(Err(error.to_string()));
        }
        Err(outage) => return Err(outage),
    }
    Ok(())
}

impl Directory {
    /// Pushes changes as they are committed, for as long as it is polled.
    pub async fn run_pushes(self, registry: Registry) {
        // If this fails, the claims of a killed process lapse by themselves.
        let _ = registry.call(Registry::resume_pushes).await;
        tokio::join!(
            self.keep_pushing(Kind::People, &registry),
            self.keep_pushing(Kind::Groups, &registry),
            self.follow_failovers(&registry)
        );
    }

    /// A server that fails may take along changes that no other has yet.
    async fn follow_failovers(&self, registry: &Registry) {
        let mut target = self.push_target();
        while self.is_replicated() {
            tokio::time::sleep(POLL).await;
            let next = self.push_target();
            if next == target {
                continue;
            }
            let has_failed = target.is_some_and(|replica| !self.connections.replicas[replica].is_up());
            if !has_failed || registry.call(Registry::push_recent_again).await.is_ok() {
                let server = next.map(|replica| self.connections.replicas[replica].server.to_string());
                tracing::warn!(server, "pushes go to another directory server");
                target = next;
            }
        }
    }

    /// Tries what is in the outbox now and what met a conflict, and does not wait for more.
    pub(crate) async fn push_backlog(&self, registry: &Registry) -> Result<(), SyncError> {
        registry.call(Registry::resume_pushes).await?;
        registry.call(Registry::retry_conflicts).await?;
        let backlog = usize::try_from(registry.call(Registry::outbox).await?.pushes).unwrap_or_default();
        for kind in [Kind::People, Kind::Groups] {
            let mut tried = 0;
            while tried < backlog {
                match self.push_batch(kind, registry).await? {
                    0 => break,
                    count => tried += count,
                }
            }
        }
        Ok(())
    }

    async fn keep_pushing(&self, kind: Kind, registry: &Registry) {
        let mut commits = registry.database().commits();
        let mut is_stalled = false;
        loop {
            // While the directory is down, claiming jobs only to hand them back would wear the disk.
            if is_stalled && self.ping().await.is_err() {
                tokio::time::sleep(PAUSE_WHILE_DOWN).await;
                continue;
            }
            let round = self.push_batch(kind, registry).await;
            match &round {
                Err(cause) if !is_stalled => tracing::warn!(%cause, ?kind, "changes wait to be pushed"),
                Ok(_) if is_stalled => tracing::info!(?kind, "changes are pushed again"),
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

    /// Returns how many entries were due.
    async fn push_batch(&self, kind: Kind, registry: &Registry) -> Result<usize, SyncError> {
        match kind {
            Kind::People => self.push_people(registry).await,
            Kind::Groups => self.push_groups(registry).await,
        }
    }

    async fn push_people(&self, registry: &Registry) -> Result<usize, SyncError> {
        let mut pushes = registry.call(Registry::claim_pushes).await?;
        let count = pushes.len();
        if count == 0 {
            return Ok(0);
        }
        let is_new =
            |push: &Push<_, PersonState>| push.state.as_ref().is_some_and(|state| state.was_never_pushed);
        let new: Vec<_> =
            pushes.iter().filter(|push| is_new(push)).filter_map(|push| push.state.as_ref()).collect();
        if new.len() >= BULK && self.add_all(&new).await {
            pushes.iter_mut().filter(|push| is_new(push)).for_each(|push| push.outcome = Some(Ok(())));
        }
        let lanes: Vec<_> =
            pushes.chunks_mut(count.div_ceil(LANES)).map(|lane| self.write_people(lane)).collect();
        let outages = join_all(lanes).await;
        registry.call(move |registry| registry.settle_pushes(pushes)).await?;
        outages.into_iter().collect::<Result<(), _>>()?;
        Ok(count)
    }

    async fn write_people(&self, pushes: &mut [Push<Identifier, PersonState>]) -> Result<(), DirectoryError> {
        for push in pushes.iter_mut().filter(|push| push.outcome.is_none()) {
            let written = match &push.state {
                Some(state) => self.push(&state.profile, state.password_hash.as_ref()).await.map(drop),
                None => self.delete_person(&push.key).await,
            };
            record(push, written)?;
        }
        Ok(())
    }

    async fn push_groups(&self, registry: &Registry) -> Result<usize, SyncError> {
        let mut pushes = registry.call(Registry::claim_group_pushes).await?;
        let count = pushes.len();
        if count == 0 {
            return Ok(0);
        }
        let outage = self.write_groups(&mut pushes).await;
        registry.call(move |registry| registry.settle_group_pushes(pushes)).await?;
        Ok(outage.map(|()| count)?)
    }

    async fn write_groups(&self, pushes: &mut [Push<String, GroupState>]) -> Result<(), DirectoryError> {
        for push in pushes {
            let dn = self.layout.group(&push.key);
            let mut written = match &push.state {
                Some(state) => self.push_group(state).await.map(drop),
                None => self.delete(EntryKind::Group, &dn).await.map(drop),
            };
            // A server that is up hangs up on a group that is too large for it, or takes too long.
            if let Err(DirectoryError::Unreachable(cause)) = &written
                && self.ping().await.is_ok()
            {
                written = Err(DirectoryError::rejected(
                    &dn,
                    format!("{cause}; the group may be too large for the server"),
                ));
            }
            record(push, written)?;
        }
        Ok(())
    }
}
