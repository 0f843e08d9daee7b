//! Checking a password by a bind, behind the throttle.

use std::time::Duration;

use matric_directory_sync::{Directory, Found};
use matric_registry::pages::Browser;
use matric_registry::{Attempt, Registry, RegistryError};
use matric_schema::{Login, Profile};
use matric_web::{Problem, Result};
use secrecy::SecretString;
use tokio::sync::Mutex;
use tokio::time::Instant;

use crate::Idp;

/// A larger hash takes longer than its parameters say, since it outgrows the processor's cache.
const MARGIN: f64 = 3.0;
const LONGEST_FAILURE: Duration = Duration::from_secs(10);
const TIMING_HOLDS_FOR: Duration = Duration::from_secs(30);

/// When the decoy's check was last timed, and how long it took.
static DECOY_TIME: Mutex<Option<(Instant, Duration)>> = Mutex::const_new(None);

/// The registry's refusals are for the form to explain. Other faults get a page of their own.
pub(crate) type Verdict = Result<Profile, RegistryError>;

impl Idp {
    /// If the replica fails meanwhile, another that has the same entry takes its place.
    async fn binds(
        &self,
        replica: &Directory,
        login: &Login,
        entry: Option<&Profile>,
        password: &SecretString,
    ) -> Result<bool> {
        let mut answer = replica.check_password(entry, password).await;
        if answer.is_err() && self.0.directory.is_replicated() {
            let other = self.current_entry(login).await?;
            if other.profile.as_ref() == entry {
                answer = other.replica.check_password(entry, password).await;
            }
        }
        answer.map_err(Problem::unavailable)
    }

    pub(crate) async fn check_password(
        &self,
        browser: &Browser,
        login: &Login,
        password: &SecretString,
    ) -> Result<Verdict> {
        let (registry, client) = (&self.0.registry, browser.client());
        registry.check_hashing_room()?;
        let Found { profile: entry, replica, .. } = self.current_entry(login).await?;
        let attempt = match &entry {
            Some(entry) => {
                Attempt::new(entry.id.as_str(), &client, browser.knows(&entry.id, entry.generation))
            }
            None => Attempt::new(&login.to_string().to_lowercase(), &client, false),
        };
        let turn = registry.hashing_turn().await?;
        let asked = attempt.clone();
        let admitted = match registry.call(move |registry| registry.admit(&asked)).await {
            Ok(admitted) => admitted,
            Err(refusal) => return Ok(Err(refusal)),
        };

        // Spawned, so that a client that disconnects still holds its hashing slot and has its failure counted.
        let (idp, login, secret) = (self.clone(), login.clone(), password.clone());
        let started = Instant::now();
        let checked = actix_web::rt::spawn(async move {
            let _admitted = admitted;
            let is_right = idp.binds(&replica, &login, entry.as_ref(), &secret).await?;
            // A count may wait long for a database that is failing over.
            drop(turn);
            let settle = move |registry: &Registry| {
                registry.settle(&attempt, is_right);
                Ok::<_, Problem>(
                    entry
                        .map(|entry| registry.with_new_factor(entry))
                        .filter(|entry| is_right && entry.is_usable(registry.now()))
                        .ok_or(RegistryError::WrongPassword),
                )
            };
            idp.0.registry.call(settle).await
        });
        let verdict = checked.await.map_err(Problem::internal)??;
        match &verdict {
            Ok(profile) => self.replace_imported_hash(profile, password),
            Err(_) => tokio::time::sleep_until(started + self.failure_time().await?).await,
        }
        Ok(verdict)
    }

    /// Behind the answer, since a sign-in waits for no commit.
    fn replace_imported_hash(&self, profile: &Profile, password: &SecretString) {
        let (registry, id, password) = (self.0.registry.clone(), profile.id.clone(), password.clone());
        actix_web::rt::spawn(async move {
            if let Err(error) = registry.replace_imported_hash(id, password).await {
                tracing::debug!(%error, "an imported hash would stay until the next sign-in");
            }
        });
    }

    /// How long every failure takes, whichever hash it met. It depends on nothing that was typed.
    async fn failure_time(&self) -> Result<Duration> {
        let ratio = self.0.registry.call(|registry| Ok::<_, Problem>(registry.slowest_hash_ratio())).await?;
        let Some(ratio) = ratio else { return Ok(Duration::ZERO) };
        let mut timing = DECOY_TIME.lock().await;
        let usual = match *timing {
            Some((timed_at, usual)) if timed_at.elapsed() < TIMING_HOLDS_FOR => usual,
            _ => timing.insert((Instant::now(), self.time_decoy().await?)).1,
        };
        Ok(usual.mul_f64(ratio * MARGIN).min(LONGEST_FAILURE))
    }

    /// The middle one of three checks of a hash like Matric's own.
    async fn time_decoy(&self) -> Result<Duration> {
        let mut times = [Duration::ZERO; 3];
        for time in &mut times {
            let started = Instant::now();
            self.0.directory.check_password(None, &"timing".into()).await.map_err(Problem::unavailable)?;
            *time = started.elapsed();
        }
        times.sort();
        Ok(times[1])
    }
}
