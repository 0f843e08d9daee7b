use diesel::prelude::*;
use matric_schema::sql::people;
use matric_schema::{Identifier, PasswordHash};
use secrecy::SecretString;
use serde_json::json;

use crate::change::Change;
use crate::error::Result;
use crate::{Attempt, Client, Person, Registry, Session, WeakPassword};

impl Registry {
    /// Checks the password of someone who is signed in. Failures are throttled as at sign-in.
    pub(crate) fn confirm_password(
        &self,
        session: &Session,
        person: &Person,
        password: &SecretString,
        client: &Client,
    ) -> Result<()> {
        let attempt = Attempt::in_session(session, client);
        self.judge(&attempt, || {
            person.password_hash.as_ref().is_some_and(|hash| super::verify(password, hash))
        })
    }

    /// She must have given her present password. Ends her sessions, and returns the one that takes this one's place.
    pub(crate) fn change_password(&self, session: &Session, new: &SecretString) -> Result<Session> {
        let person = self.person_of(session)?;
        let hash = self.accept_password(new, &person.name(), &person.email)?;
        if person.password_hash.as_ref().is_some_and(|old| super::verify(new, old)) {
            return Err(WeakPassword::Unchanged.into());
        }
        let changed = self.change_guarded(session, |change, person| {
            change.set_password(&person.id, &hash, "password.change")
        })?;
        Ok(Session { factor_at: session.factor_at, ..self.renewed(session.id.clone(), &changed.profile()) })
    }
}

impl Change<'_> {
    pub(crate) fn set_password(
        &mut self,
        id: &Identifier,
        hash: &PasswordHash,
        action: &str,
    ) -> Result<Person> {
        self.locked(id)?.check_signs_in_here()?;
        diesel::update(people::table.find(id))
            .set(people::password_hash.eq(hash))
            .execute(self.connection)?;
        self.note_hash_cost(hash)?;
        let person = self.end_sessions(id)?;
        self.void_tokens_but_undo(id, self.now)?;
        self.forget_failures(id)?;
        self.audit(action, id, None)?;
        let data = json!({ "time": self.now.to_minute(), "link": self.registry.site().url().join("/reset") });
        self.tell_everywhere(&person, "mail/password_changed", &data)?;
        Ok(person)
    }
}
