//! Checking a password by a bind, behind the throttle.

use actix_web::http::StatusCode;
use matric_registry::pages::Browser;
use matric_registry::{Attempt, RegistryError};
use matric_schema::{Login, Profile};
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
    /// Her entry, once it holds her current password.
    async fn current_entry(&self, login: &Login) -> Result<Option<Profile>> {
        let registry = &self.0.registry;
        for is_last_try in [false, true] {
            let entry = self.0.directory.find(login).await.map_err(Problem::unavailable)?;
            let (typed, seen) = (login.clone(), entry.clone());
            let ahead = registry
                .call(move |registry| Ok::<_, Problem>(registry.ahead_of_directory(&typed, seen.as_ref())));
            match ahead.await? {
                None if entry
                    .as_ref()
                    .is_some_and(|entry| registry.is_superseded(&entry.id, entry.generation)) =>
                {
                    break;
                }
                None => return Ok(entry),
                Some(id) if !is_last_try => drop(registry.wait_until_pushed(&id).await),
                Some(_) => {}
            }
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
        let entry = self.current_entry(login).await?;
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
            let _held = (turn, admitted);
            let is_right = idp
                .0
                .directory
                .check_password(entry.as_ref(), &password)
                .await
                .map_err(Problem::unavailable)?;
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
