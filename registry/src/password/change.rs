use diesel::prelude::*;
use matric_schema::sql::people;
use matric_schema::{Identifier, PasswordHash};
use secrecy::{ExposeSecret, SecretString};
use serde_json::json;

use crate::change::Change;
use crate::error::Result;
use crate::{Actor, Attempt, Client, Person, Registry, RegistryError, Session, WeakPassword};

impl Registry {
    /// Checks the password of someone who is signed in. Failures are throttled as at sign-in.
    pub(crate) fn confirm_password(
        &self,
        person: &Person,
        password: &SecretString,
        client: &Client,
    ) -> Result<()> {
        let attempt = Attempt::new(person.id.as_str(), client, true);
        self.judge(&attempt, || {
            person.password_hash.as_ref().is_some_and(|hash| super::verify(password, hash))
        })
    }

    /// Ends her sessions, and returns the one that takes this one's place.
    pub(crate) fn change_password(
        &self,
        session: &Session,
        current: &SecretString,
        new: &SecretString,
        client: &Client,
    ) -> Result<Session> {
        let person = self.person_of(session)?;
        self.confirm_password(&person, current, client)?;
        if new.expose_secret() == current.expose_secret() {
            return Err(WeakPassword::Unchanged.into());
        }
        let hash = self.accept_password(new, &person.name(), &person.email)?;
        let changed = self.change(Actor::Person(person.id.clone()), |change| {
            let changed = change.set_password(&person.id, &hash, "password.change")?;
            // A reset that came in between must win over the password that it replaced.
            if changed.generation == person.generation + 1 {
                Ok(changed)
            } else {
                Err(RegistryError::SessionEnded)
            }
        })?;
        Ok(self.renewed(session.id.clone(), &changed.profile()))
    }
}

impl Change<'_> {
    pub(crate) fn set_password(
        &mut self,
        id: &Identifier,
        hash: &PasswordHash,
        action: &str,
    ) -> Result<Person> {
        diesel::update(people::table.find(id))
            .set(people::password_hash.eq(hash))
            .execute(self.connection)?;
        let person = self.end_sessions(id)?;
        self.void_tokens(id)?;
        self.forget_failures(id)?;
        self.audit(action, id, None)?;
        let data = json!({ "time": self.now.to_minute(), "link": self.registry.site().url().join("/reset") });
        self.tell(&person, "mail/password_changed", &data)?;
        Ok(person)
    }
}
