//! What she does with her own account.

mod addresses;
mod data;
mod undo;

use matric_schema::{Identifier, PersonName};

use crate::change::Change;
use crate::error::Result;
use crate::{Actor, Draft, Person, Registry, RegistryError, Session, SignIn};

const MAX_SESSIONS: i64 = 200;

impl Registry {
    /// One transaction, if her record still allows the session once it is locked.
    pub(crate) fn change_own<T>(
        &self,
        session: &Session,
        work: impl FnOnce(&mut Change, Person) -> Result<T>,
    ) -> Result<T> {
        self.change(Actor::Person(session.person.clone()), |change| {
            let person = session.admit(change.locked(&session.person)?)?;
            if self.0.revocations.contains(&session.id) {
                return Err(RegistryError::SessionEnded);
            }
            work(change, person)
        })
    }

    /// The same, for a change that she must have confirmed with her second factor, if she has one.
    pub(crate) fn change_guarded<T>(
        &self,
        session: &Session,
        work: impl FnOnce(&mut Change, Person) -> Result<T>,
    ) -> Result<T> {
        self.change_own(session, |change, person| {
            if session.is_confirmed(&person, change.now) {
                work(change, person)
            } else {
                Err(RegistryError::FactorNeeded)
            }
        })
    }

    pub(crate) fn change_name(&self, session: &Session, name: PersonName) -> Result<Person> {
        self.change_own(session, |change, person| {
            let draft = Draft { name, ..person.draft() };
            change.save(person, draft)
        })
    }

    pub(crate) fn delete_own(&self, session: &Session) -> Result<()> {
        self.save_journal()?;
        self.change_guarded(session, |change, person| match person.role {
            Some(_) => Err(RegistryError::Forbidden),
            None => change.erase(&person),
        })
    }

    /// The latest sign-in of each session that has not been ended. Only a browser knows if its own went idle.
    pub(crate) fn sessions(&self, person: &Person) -> Result<Vec<SignIn>> {
        let (mut seen, oldest) =
            (std::collections::BTreeSet::new(), self.now() - self.0.settings.sessions.absolute());
        let mut all = self.sign_ins(&person.id, MAX_SESSIONS)?;
        all.retain(|sign_in| {
            sign_in.at > oldest
                && sign_in.generation == person.generation
                && !self.0.revocations.contains(&sign_in.session_id)
                && seen.insert(sign_in.session_id.clone())
        });
        Ok(all)
    }

    pub(crate) fn end_own_session(&self, person: &Person, session_id: &str) -> Result<()> {
        if self.sessions(person)?.iter().any(|own| own.session_id == session_id) {
            self.end_session_by_id(session_id);
            self.record_own(&person.id, "session.end")?;
        }
        Ok(())
    }

    /// Even those that no record shows. Returns the session that takes this one's place.
    pub(crate) fn end_other_sessions(&self, session: &Session) -> Result<Session> {
        self.change_own(session, |change, person| {
            change.audit("session.end-others", &person.id, None)?;
            let mut kept = session.clone();
            kept.generation = change.end_sessions(&person.id)?.generation;
            Ok(kept)
        })
    }

    fn record_own(&self, id: &Identifier, action: &str) -> Result<()> {
        self.change(Actor::Person(id.clone()), |change| change.audit(action, id, None))
    }
}
