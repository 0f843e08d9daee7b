use diesel::prelude::*;
use matric_schema::sql::people;
use matric_schema::{Identifier, Login, Profile, Timestamp, random_id};
use serde::{Deserialize, Serialize};

use crate::change::Change;
use crate::error::Result;
use crate::{Person, Registry, RegistryError, revocations};

const CONFIRMATION: std::time::Duration = matric_schema::minutes(5);

/// What the session cookie holds. Any node can open it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Session {
    pub id: String,
    pub person: Identifier,
    pub authenticated_at: Timestamp,
    pub expires_at: Timestamp,
    /// The generation that her password was checked against.
    pub(crate) generation: i64,
    pub(crate) seen_at: Timestamp,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub home: Option<HomeSignIn>,
    /// When she last gave a second factor.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) factor_at: Option<Timestamp>,
    /// The same, if that was after she had signed in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) confirmed_at: Option<Timestamp>,
    /// Whether a passkey took the place of her password.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_passwordless: bool,
}

/// What a guest's home institution said of her sign-in there.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HomeSignIn {
    /// Its entityID.
    pub idp: String,
    pub context: String,
    pub authn_instant: Timestamp,
    /// When it was told to sign her in afresh, if it was, and did.
    pub forced_at: Option<Timestamp>,
    pub ends_at: Option<Timestamp>,
    #[serde(default)]
    pub was_asked_for_mfa: bool,
}

impl Session {
    /// Whether a replica that gave this answer for her may not have caught up with the session.
    pub fn is_ahead_of(&self, entry: Option<&Profile>) -> bool {
        entry.is_none_or(|entry| entry.generation < self.generation)
    }

    /// Whether she gave a second factor here. A guest's home says so by its context.
    pub fn has_factor(&self) -> bool {
        self.factor_at.is_some()
    }

    /// The time of the earliest proof that the session rests on.
    pub fn proved_at(&self) -> Timestamp {
        self.factor_at.map_or(self.authenticated_at, |at| at.min(self.authenticated_at))
    }

    pub(crate) fn admit(&self, person: Person) -> Result<Person> {
        match person.profile() {
            profile if self.suits(&profile) => Ok(person),
            profile if self.belongs_to(&profile) => Err(RegistryError::FactorNeeded),
            _ => Err(RegistryError::SessionEnded),
        }
    }

    /// Whether she may change what guards her account.
    pub(crate) fn is_confirmed(&self, person: &Person, now: Timestamp) -> bool {
        !person.ties.has_factor || self.confirmed_at.is_some_and(|at| now < at + CONFIRMATION)
    }

    /// Whether her entry still allows this session.
    pub fn suits(&self, profile: &Profile) -> bool {
        self.belongs_to(profile) && (self.has_factor() || !profile.ties.has_factor)
    }

    /// The same, but she may yet have to give a factor that she enrolled elsewhere.
    pub fn belongs_to(&self, profile: &Profile) -> bool {
        profile.id == self.person
            && profile.is_usable(self.seen_at)
            && profile.generation == self.generation
            && profile.ties.home() == self.home.as_ref().map(|home| home.idp.as_str())
    }
}

fn generation_subject(person: &Identifier, generation: i64) -> String {
    format!("{person}/{generation}")
}

/// Losing her last factor starts a new generation, so this holds for the rest of the present one.
fn factor_subject(person: &Identifier, generation: i64) -> String {
    format!("{person}/{generation}/password-alone")
}

impl Registry {
    /// Signing in again continues her session, so that one sign-out ends it all. Someone else's
    /// session in this browser ends.
    pub fn start_session(&self, profile: &Profile, earlier: Option<&Session>) -> Session {
        match earlier {
            Some(earlier) if earlier.belongs_to(profile) => self.renewed(earlier.id.clone(), profile),
            _ => {
                earlier.inspect(|earlier| self.end_session(earlier));
                self.renewed(random_id(), profile)
            }
        }
    }

    pub(crate) fn renewed(&self, id: String, profile: &Profile) -> Session {
        let now = self.now();
        Session {
            id,
            person: profile.id.clone(),
            authenticated_at: now,
            expires_at: now + self.0.settings.sessions.absolute(),
            generation: profile.generation,
            seen_at: now,
            home: None,
            factor_at: None,
            confirmed_at: None,
            is_passwordless: false,
        }
    }

    /// The same after a sign-in at her home. It lasts no longer than her home allows.
    pub fn start_home_session(
        &self,
        profile: &Profile,
        earlier: Option<&Session>,
        home: HomeSignIn,
    ) -> Session {
        let session = self.start_session(profile, earlier);
        let expires_at = home.ends_at.map_or(session.expires_at, |end| end.min(session.expires_at));
        Session { expires_at, home: Some(home), ..session }
    }

    /// Whether it is within its limits and has not been ended. This does not block.
    pub(crate) fn is_live(&self, session: &Session) -> bool {
        let (now, limits) = (self.now(), &self.0.settings.sessions);
        now < session.expires_at.min(session.authenticated_at + limits.absolute())
            && now < session.seen_at + limits.idle()
            && !self.0.revocations.contains(&session.id)
            && !self.is_superseded(&session.person, session.generation)
    }

    /// Whether this node knows that a credential generation has ended. This does not block.
    pub fn is_superseded(&self, person: &Identifier, generation: i64) -> bool {
        self.0.revocations.contains(&generation_subject(person, generation))
    }

    /// Her entry, with a first factor that this node knows of and the directory may not. This does not block.
    pub fn with_new_factor(&self, mut entry: Profile) -> Profile {
        entry.ties.has_factor = entry.ties.has_factor
            || self.0.revocations.contains(&factor_subject(&entry.id, entry.generation));
        entry
    }

    /// Refuses every copy of the cookie from now on. It works with the database down.
    pub fn end_session(&self, session: &Session) {
        self.end_session_by_id(&session.id);
    }

    pub fn end_session_by_id(&self, id: &str) {
        self.0.revocations.add(id, self.now() + self.0.settings.sessions.absolute());
        if let Err(error) = self.sync_revocations() {
            tracing::warn!(%error, "other nodes learn of a sign-out when the database is back");
        }
    }

    /// Her current record, if it still allows this session.
    pub(crate) fn person_of(&self, session: &Session) -> Result<Person> {
        let person = self.find(&Login::Identifier(session.person.clone()))?;
        person.ok_or(RegistryError::SessionEnded).and_then(|person| session.admit(person))
    }
}

impl Change<'_> {
    /// Covers the time until the push of her first factor lands.
    pub(crate) fn end_password_alone(&mut self, person: &Person) -> Result<()> {
        self.has_ended_sessions = true;
        let until = self.now + self.registry.0.settings.sessions.absolute();
        revocations::store(self.connection, &factor_subject(&person.id, person.generation), self.now, until)
    }

    /// Starts a new credential generation. The revocation covers the time until the push lands.
    pub(crate) fn end_sessions(&mut self, id: &Identifier) -> Result<Person> {
        diesel::update(people::table.find(id))
            .set(people::generation.eq(people::generation + 1))
            .execute(self.connection)?;
        let person = self.touch(id)?;
        let last_use = self.now + self.registry.0.settings.sessions.absolute();
        revocations::store(
            self.connection,
            &generation_subject(id, person.generation - 1),
            self.now,
            last_use,
        )?;
        self.has_ended_sessions = true;
        Ok(person)
    }
}
