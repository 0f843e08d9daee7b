//! Checking a password by a bind, behind the throttle.

use actix_web::http::StatusCode;
use matric_directory_sync::Found;
use matric_registry::pages::Browser;
use matric_registry::{Attempt, RegistryError};
use matric_schema::{Identifier, Login, Profile};
use matric_web::{Problem, Result};
use secrecy::SecretString;

use crate::Idp;

/// The registry's refusals are for the form to explain. Other faults get a page of their own.
pub(crate) type Verdict = Result<Profile, RegistryError>;

pub(crate) fn not_in_force() -> Problem {
    Problem::new(StatusCode::SERVICE_UNAVAILABLE, "login.not_in_force")
        .because("the directory lags behind the registry; `matric check` shows why")
}

impl Idp {
    async fn registry_ahead_of(
        &self,
        login: &Login,
        found: &Found,
    ) -> Result<Option<Identifier>, RegistryError> {
        let (login, entry) = (login.clone(), found.profile.clone());
        self.0.registry.call(move |registry| registry.ahead_of(&login, entry.as_ref())).await
    }

    /// Her entry, at a replica that holds her current password.
    async fn current_entry(&self, login: &Login) -> Result<Found> {
        let (registry, directory) = (&self.0.registry, &self.0.directory);
        let unless_superseded = |found: Found| match &found.profile {
            Some(entry) if registry.is_superseded(&entry.id, entry.generation) => Err(not_in_force()),
            _ => Ok(found),
        };
        let nearest = directory.look_up(login).await.map_err(Problem::unavailable)?;
        let standing = self.registry_ahead_of(login, &nearest).await;
        if matches!(standing, Ok(None)) {
            return unless_superseded(nearest);
        }
        for is_last_try in [false, true] {
            let mut awaited = None;
            for found in directory.look_up_everywhere(login).await.map_err(Problem::unavailable)? {
                // With the database down, the newest entry is the best that can be known.
                if standing.is_ok() {
                    awaited = self.registry_ahead_of(login, &found).await.unwrap_or_default();
                }
                if awaited.is_none() {
                    return unless_superseded(found);
                }
            }
            let Some(id) = awaited.filter(|_| !is_last_try) else { break };
            if directory.is_replicated() {
                let lost = id.clone();
                registry.call(move |registry| registry.push_lost(&lost)).await?;
            }
            registry.wait_until_pushed(&id).await;
        }
        Err(not_in_force())
    }

    pub(crate) async fn check_password(
        &self,
        browser: &Browser,
        login: &Login,
        password: &SecretString,
    ) -> Result<Verdict> {
        let (registry, client) = (&self.0.registry, browser.client());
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

        // In a task of its own, so that hanging up neither frees the turn nor spares the count.
        let (idp, password) = (self.clone(), password.clone());
        let checked = actix_web::rt::spawn(async move {
            let _admitted = admitted;
            let is_right =
                replica.check_password(entry.as_ref(), &password).await.map_err(Problem::unavailable)?;
            // A count may wait long for a database that is failing over.
            drop(turn);
            let settle = move |registry: &matric_registry::Registry| {
                registry.settle(&attempt, is_right);
                Ok(entry
                    .filter(|entry| is_right && entry.is_usable(registry.now()))
                    .ok_or(RegistryError::WrongPassword))
            };
            idp.0.registry.call(settle).await
        });
        checked.await.map_err(Problem::internal)?
    }
}
