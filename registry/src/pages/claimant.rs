//! Someone who is known, and has a second factor still to give.

use std::time::Duration;

use matric_schema::{Login, Profile, minutes};
use serde_json::{Value, json};

use super::{Browser, PasskeyAnswer};
use crate::error::Result;
use crate::factors::{Factor, Kind};
use crate::{Person, Registry, RegistryError, Session};

/// Holds a session that has not begun. Only this file reads it.
const COOKIE: &str = "claim";
const LIFETIME: Duration = minutes(15);

pub struct Claimant {
    session: Session,
    /// Whether she has only just given her password, and is not signed in.
    is_signing_in: bool,
    person: Person,
    factors: Vec<Factor>,
}

impl Browser {
    /// Her password was right, but she is not signed in until she gives her factor.
    pub fn await_factor(&self, profile: &Profile) {
        self.set_cookie(COOKIE, &self.registry.renewed(matric_schema::random_id(), profile), Some(LIFETIME));
    }

    pub fn forget_claim(&self) {
        if self.cookie::<Session>(COOKIE).is_some() {
            self.remove_cookie(COOKIE);
        }
    }

    /// For the sign-in page's script. `None` where passkeys cannot work.
    pub fn ask_for_any_passkey(&self) -> Option<Value> {
        self.registry.ask_for_passkey(&[], &self.client())
    }

    /// Not while her password is withdrawn: staff do that when someone else may have had her account.
    pub async fn sign_in_by_passkey(&self, answer: PasskeyAnswer) -> Result<()> {
        let client = self.client();
        let person = self.registry.call(move |registry| registry.use_passkey(&answer, None, &client)).await?;
        if !person.has_password() || !person.profile().is_usable(self.registry.now()) {
            return Err(RegistryError::WrongCode);
        }
        if !person.is_pushed() {
            self.registry.wait_until_pushed(&person.id).await;
        }
        self.begin_with_factor(person, None).await
    }

    async fn begin_with_factor(&self, person: Person, password: Option<&Session>) -> Result<()> {
        let earlier = self.session();
        let start = move |registry: &Registry| -> Result<_> {
            Ok(registry.start_session(&person.profile(), earlier.as_ref()))
        };
        let session = self.registry.call(start).await?;
        tracing::info!(person = %session.person, "signed in with a second factor");
        self.begin_session(&Session {
            factor_at: Some(session.authenticated_at),
            authenticated_at: password.map_or(session.authenticated_at, |claim| claim.authenticated_at),
            is_passwordless: password.is_none(),
            ..session
        });
        Ok(())
    }
}

impl Claimant {
    /// Whoever has just given her password, or else whoever is signed in.
    pub async fn of(browser: &Browser) -> Result<Option<Self>> {
        match Self::behind(browser, browser.cookie(COOKIE), true).await? {
            None => Self::behind(browser, browser.session(), false).await,
            found => Ok(found),
        }
    }

    async fn behind(
        browser: &Browser,
        session: Option<Session>,
        is_signing_in: bool,
    ) -> Result<Option<Self>> {
        let Some(session) = session else { return Ok(None) };
        let find = move |registry: &Registry| {
            let person = registry.find(&Login::Identifier(session.person.clone()))?;
            let person =
                person.filter(|person| session.belongs_to(&person.profile()) && !person.signs_in_at_home());
            person
                .map(|person| {
                    Ok(Self { factors: registry.factors(&person.id)?, session, is_signing_in, person })
                })
                .transpose()
        };
        browser.registry.call(find).await
    }

    /// What the page shows.
    pub fn prompt(&self, browser: &Browser) -> Value {
        let has = |kind| self.factors.iter().any(|factor| factor.kind == kind);
        let passkey = browser.registry.ask_for_passkey(&self.factors, &browser.client());
        json!({
            "email": self.person.email,
            "stage": if self.factors.is_empty() { "enrol" } else { "confirm" },
            "has_factor": !self.factors.is_empty(),
            "has_app": has(Kind::App),
            "passkeys_work": passkey.is_some(),
            "passkey": passkey.filter(|_| has(Kind::Passkey)),
        })
    }

    pub async fn give_code(&self, browser: &Browser, code: String) -> Result<()> {
        let (person, client) = (self.person.clone(), browser.client());
        browser.registry.call(move |registry| registry.use_code(&person, &code, &client)).await?;
        self.accept(browser).await
    }

    pub async fn give_passkey(&self, browser: &Browser, answer: PasskeyAnswer) -> Result<()> {
        let (id, client) = (self.person.id.clone(), browser.client());
        browser.registry.call(move |registry| registry.use_passkey(&answer, Some(&id), &client)).await?;
        self.accept(browser).await
    }

    async fn accept(&self, browser: &Browser) -> Result<()> {
        if self.is_signing_in {
            return browser.begin_with_factor(self.person.clone(), Some(&self.session)).await;
        }
        let now = Some(browser.registry.now());
        browser.keep_session(&Session { factor_at: now, confirmed_at: now, ..self.session.clone() });
        Ok(())
    }
}
