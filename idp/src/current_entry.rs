//! Finding a person's entry, when a push is on its way or a replica lags.

use actix_web::http::StatusCode;
use matric_directory_sync::Found;
use matric_registry::{RegistryError, Session};
use matric_schema::{Identifier, Login, Profile};
use matric_web::{Problem, Result};

use crate::Idp;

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

    /// The server that took her change may have failed before it passed that on.
    async fn await_push(&self, id: &Identifier) {
        let (registry, lost) = (&self.0.registry, id.clone());
        if !self.0.directory.is_replicated()
            || registry.call(move |registry| registry.push_lost(&lost)).await.is_ok()
        {
            registry.wait_until_pushed(id).await;
        }
    }

    /// Her entry, from a replica that has caught up with her session if the nearest has not.
    pub(crate) async fn entry_as_of(&self, session: &Session) -> Result<Option<Profile>> {
        let (directory, login) = (&self.0.directory, Login::Identifier(session.person.clone()));
        let nearest = directory.find(&login).await.map_err(Problem::unavailable)?;
        if !directory.is_replicated() || !session.is_ahead_of(nearest.as_ref()) {
            return Ok(nearest);
        }
        let all = directory.look_up_everywhere(&login).await.map_err(Problem::unavailable)?;
        match all.into_iter().find_map(|found| found.profile) {
            newest if session.is_ahead_of(newest.as_ref()) => Ok(self.current_entry(&login).await?.profile),
            newest => Ok(newest),
        }
    }

    /// Her entry, at a replica that holds her current password.
    pub(crate) async fn current_entry(&self, login: &Login) -> Result<Found> {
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
        let Ok(Some(mut awaited)) = standing else {
            // With the database down, the newest entry among a majority is the best that can be known.
            let all = directory.look_up_everywhere(login).await.map_err(Problem::unavailable)?;
            let has_majority = all.len() * 2 > directory.replicas().len();
            return unless_superseded(
                all.into_iter().next().filter(|_| has_majority).ok_or_else(not_in_force)?,
            );
        };
        for is_last_try in [false, true] {
            for found in directory.look_up_everywhere(login).await.map_err(Problem::unavailable)? {
                match self.registry_ahead_of(login, &found).await {
                    Ok(None) => return unless_superseded(found),
                    Ok(Some(id)) => awaited = id,
                    Err(_) => return Err(not_in_force()),
                }
            }
            if !is_last_try {
                self.await_push(&awaited).await;
            }
        }
        Err(not_in_force())
    }
}
