//! Checking a password by a bind, behind the throttle.

use matric_directory_sync::{Directory, Found};
use matric_registry::pages::Browser;
use matric_registry::{Attempt, RegistryError};
use matric_schema::{Login, Profile};
use matric_web::{Problem, Result};
use secrecy::SecretString;

use crate::Idp;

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

        // In a task of its own, so that hanging up neither frees the turn nor spares the count.
        let (idp, login, password) = (self.clone(), login.clone(), password.clone());
        let checked = actix_web::rt::spawn(async move {
            let _admitted = admitted;
            let is_right = idp.binds(&replica, &login, entry.as_ref(), &password).await?;
            // A count may wait long for a database that is failing over.
            drop(turn);
            let settle = move |registry: &matric_registry::Registry| {
                registry.settle(&attempt, is_right);
                Ok(entry
                    .map(|entry| registry.with_new_factor(entry))
                    .filter(|entry| is_right && entry.is_usable(registry.now()))
                    .ok_or(RegistryError::WrongPassword))
            };
            idp.0.registry.call(settle).await
        });
        checked.await.map_err(Problem::internal)?
    }
}
