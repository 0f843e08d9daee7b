use std::future::{Ready, ready};
use std::ops::Deref;
use std::time::Duration;

use actix_web::dev::Payload;
use actix_web::http::StatusCode;
use actix_web::http::header::RETRY_AFTER;
use actix_web::{FromRequest, HttpRequest, HttpResponse};
use matric_schema::{Identifier, days};
use matric_web::{FieldErrors, Problem, Result, Visit};
use serde::Serialize;
use serde_json::{Value, json};

use super::problems::throttled_for;
use crate::{Client, Registry, Session, SignIn};

const SESSION_COOKIE: &str = "session";
/// A busy session's cookie is written again at most this often.
const SEEN_STEP: Duration = Duration::from_secs(15);
const KNOWN_COOKIE: &str = "known";
const KNOWN_AGE: Duration = days(365);
const MAX_KNOWN: usize = 20;

/// A person, and her credential generation.
type Acquaintance = (Identifier, i64);

/// A [`Visit`], with the registry and what the browser's cookies say about people.
pub struct Browser {
    visit: Visit,
    pub registry: Registry,
}

impl Browser {
    pub fn client(&self) -> Client {
        Client {
            address: self.address(),
            browser: self.browser().clone(),
            language: self.language().to_owned(),
            known: self.known_people(),
        }
    }

    /// The live session, which this use keeps from going idle. The caller must still check that it
    /// suits her entry or her record.
    pub fn session(&self) -> Option<Session> {
        let mut session = self.cookie(SESSION_COOKIE).filter(|session| self.registry.is_live(session))?;
        let now = self.registry.now();
        if now.since(session.seen_at) >= SEEN_STEP {
            session.seen_at = now;
            self.keep_session(&session);
        }
        Some(session)
    }

    pub(super) fn keep_session(&self, session: &Session) {
        self.set_cookie(SESSION_COOKIE, session, None);
    }

    /// Keeps a session for which she has just signed in, and records that.
    pub fn begin_session(&self, session: &Session) {
        super::Newcomer::forget(self);
        self.forget_claim();
        self.remember(&session.person, session.generation);
        self.record_session(session);
    }

    /// Keeps a session that went on into a new credential generation with no password. That must not make the
    /// browser known, or a stolen session could make any number of them.
    pub(super) fn continue_session(&self, earlier: &Session, session: &Session) {
        if self.knows(&earlier.person, earlier.generation) {
            self.remember(&session.person, session.generation);
        }
        self.record_session(session);
    }

    fn record_session(&self, session: &Session) {
        self.keep_session(session);
        self.registry.note_sign_in(SignIn {
            at: session.authenticated_at,
            person_id: session.person.clone(),
            session_id: session.id.clone(),
            generation: session.generation,
            address: self.address().to_string(),
            user_agent: self.user_agent().to_owned(),
        });
    }

    pub fn drop_session(&self) {
        super::Newcomer::forget(self);
        self.forget_claim();
        self.remove_cookie(SESSION_COOKIE);
    }

    /// The cookie is bound to the browser's id, so that it cannot be moved to a fresh id to
    /// get a fresh count.
    fn known_people(&self) -> Vec<Acquaintance> {
        let cookie: Option<(String, Vec<Acquaintance>)> = self.cookie(KNOWN_COOKIE);
        cookie.filter(|(owner, _)| owner == self.browser().expose()).unwrap_or_default().1
    }

    /// Whether this browser has given her password, or a mailed code, since that password was set.
    pub fn knows(&self, person: &Identifier, generation: i64) -> bool {
        self.client().knows(person, generation)
    }

    pub fn remember(&self, person: &Identifier, generation: i64) {
        let others = self.known_people().into_iter().filter(|(other, _)| other != person);
        let known: Vec<_> =
            std::iter::once((person.clone(), generation)).chain(others).take(MAX_KNOWN).collect();
        self.set_cookie(KNOWN_COOKIE, &(self.browser().expose(), known), Some(KNOWN_AGE));
    }

    /// A form again, with its errors.
    pub fn refuse(&self, template: &str, data: &impl Serialize) -> Result<HttpResponse> {
        self.page_with_status(StatusCode::UNPROCESSABLE_ENTITY, template, data)
    }

    /// A form again, with the wait by one of its fields, so that nothing she typed is lost.
    pub fn hold_back(
        &self,
        template: &str,
        mut data: Value,
        field: &str,
        wait: Duration,
    ) -> Result<HttpResponse> {
        let (key, minutes) = throttled_for(wait);
        let mut errors = FieldErrors::default();
        errors.add_with(field, &key.replace("problem.", "field."), &[("minutes", &minutes)]);
        data["errors"] = json!(errors);
        let mut response = self.page_with_status(StatusCode::TOO_MANY_REQUESTS, template, &data)?;
        response.headers_mut().insert(RETRY_AFTER, (wait.as_secs() + 1).into());
        Ok(response)
    }
}

impl Deref for Browser {
    type Target = Visit;

    fn deref(&self) -> &Visit {
        &self.visit
    }
}

impl FromRequest for Browser {
    type Error = Problem;
    type Future = Ready<Result<Self>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        ready(Visit::from_request(request, payload).into_inner().and_then(|visit| {
            let registry =
                request.app_data().cloned().ok_or_else(|| Problem::internal("no registry is installed"))?;
            Ok(Self { visit, registry })
        }))
    }
}
