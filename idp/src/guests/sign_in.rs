//! Asking her home to sign her in, and judging its answer.
//!
//! The answer is a cross-site POST, without our cookies. So it is verified and held under a ticket, and the
//! GET that follows shows whether this browser asked. A request is answered once, which stops a replay.

use std::sync::Arc;
use std::time::Duration;

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use matric_registry::HomeSignIn;
use matric_registry::pages::{Browser, GuestForm, Newcomer};
use matric_saml::{
    Expected, ReceivedResponse, RequestedContext, ResponseError, SignOnRequest, VerifiedAssertion, uri,
};
use matric_schema::{Attribute, Timestamp, Token, TokenHash, hours, minutes};
use matric_web::{LocalPath, Problem, Result, check_signature, redirect};
use serde::{Deserialize, Serialize};

use super::Home;
use crate::Idp;
use crate::federations::pins::{self, Kind};
use crate::pages::paths;
use crate::release::is_between;

const TIME_AT_HOME: Duration = hours(1);
const TICKET_LIFE: Duration = minutes(2);
/// Some identity providers give times in whole seconds.
const ROUNDING: Duration = Duration::from_secs(1);
const REASSIGNED: &str = "https://refeds.org/assurance/ID/eppn-unique-reassign-1y";
const MAX_EPPN: usize = 256;
const MAX_CONTEXT: usize = 256;
const MAX_NAME: usize = 100;

/// What a partner asks of the sign-in.
#[derive(Default)]
pub(crate) struct Demands<'a> {
    pub(crate) force_authn: bool,
    pub(crate) is_passive: bool,
    pub(crate) context: Option<&'a RequestedContext>,
    pub(crate) proxy_count: Option<u32>,
}

#[derive(Serialize, Deserialize)]
struct Asked {
    home: String,
    /// The hash of its id.
    browser: String,
    next: Option<LocalPath>,
    force_authn: bool,
    #[serde(default)]
    mfa: bool,
    at: Timestamp,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Outcome {
    /// She may turn out to be registered.
    SignedIn(Box<Newcomer>),
    /// Her home signed nobody in. The status is its own, and need not be signed.
    Declined(String),
    /// It was told to sign her in afresh, and did not.
    NotFresh,
    /// The catalogue's `guest.unfit.KEY` tells what the assertion lacks.
    Unfit(String),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Arrival {
    asked: Asked,
    pub(crate) outcome: Outcome,
}

impl Arrival {
    pub(crate) fn home(&self) -> &str {
        &self.asked.home
    }

    pub(crate) fn next(&self) -> Option<LocalPath> {
        self.asked.next.clone()
    }
}

fn key(kind: &str, secret: &str) -> TokenHash {
    Token::presented(secret).hash_with(&Token::presented(kind))
}

fn refusal(key: &str, cause: impl std::fmt::Display) -> Problem {
    Problem::new(StatusCode::BAD_REQUEST, key).link(paths::GUEST, "guest.start_again").because(cause)
}

/// Her one eppn, or the key that says why she cannot register. Its scope has been checked.
fn eppn(assertion: &VerifiedAssertion) -> Result<&str, &'static str> {
    let mut all: Vec<_> = assertion.values(Attribute::PrincipalName).collect();
    all.dedup();
    let is_foreign =
        assertion.out_of_scope.iter().any(|dropped| dropped.known() == Some(Attribute::PrincipalName));
    match all[..] {
        _ if is_foreign => Err("scope"),
        _ if assertion.values(Attribute::Assurance).any(|claim| claim.trim() == REASSIGNED) => {
            Err("reassigned")
        }
        _ if assertion.restricts_proxies => Err("restricted"),
        // LDAP would take two for one if they differed only in spacing or Unicode form.
        [only] if only.len() <= MAX_EPPN && only.bytes().all(|byte| byte.is_ascii_graphic()) => Ok(only),
        [] => Err("missing"),
        _ => Err("malformed"),
    }
}

/// Whether its NameID is one that this home gave for us. A hub passes on those that others gave.
fn has_own_name(assertion: &VerifiedAssertion, home: &Home, audience: &str) -> bool {
    home.is_hub || assertion.name_id.as_ref().is_none_or(|name| is_between(name, home.entity_id(), audience))
}

fn judge(
    assertion: &VerifiedAssertion,
    home: &Home,
    asked: &Asked,
    (now, language): (Timestamp, &str),
) -> Outcome {
    let eppn = match eppn(assertion) {
        // Partners compare the scope with our metadata, letter for letter.
        Ok(eppn) => eppn
            .split_once('@')
            .map_or(eppn.to_owned(), |(name, scope)| format!("{name}@{}", scope.to_ascii_lowercase())),
        Err(key) => return Outcome::Unfit(key.into()),
    };
    // Each span is by one clock, so it does not matter how far apart the two are.
    if asked.force_authn
        && assertion.issued_at.since(assertion.authn_instant) > now.since(asked.at) + ROUNDING
    {
        return Outcome::NotFresh;
    }
    let first = |attribute| assertion.values(attribute).next().unwrap_or_default().trim().to_owned();
    let mut suggested = GuestForm::default();
    (suggested.given_name, suggested.surname) = (first(Attribute::GivenName), first(Attribute::Surname));
    (suggested.email, suggested.job_title) = (first(Attribute::Mail), first(Attribute::Title));
    (suggested.phone, suggested.mobile) = (first(Attribute::Telephone), first(Attribute::Mobile));
    let context = assertion.context.clone().filter(|context| context.len() <= MAX_CONTEXT);
    let sign_in = HomeSignIn {
        idp: home.entity_id().to_owned(),
        context: context.unwrap_or_else(|| uri::UNSPECIFIED_CONTEXT.into()),
        authn_instant: assertion.authn_instant.min(now),
        forced_at: asked.force_authn.then_some(asked.at),
        ends_at: assertion.session_not_on_or_after,
        was_asked_for_mfa: asked.mfa,
    };
    let home_name = home.name(language).chars().take(MAX_NAME).collect();
    Outcome::SignedIn(Box::new(Newcomer { sign_in, eppn, home_name, suggested }))
}

impl Idp {
    pub(crate) fn guest_entity_id(&self) -> String {
        self.0.registry.site().url().join(paths::GUEST_METADATA)
    }

    pub(crate) fn guest_consumer_url(&self) -> String {
        self.0.registry.site().url().join(paths::GUEST_CONSUMER)
    }

    pub(crate) async fn send_home(
        &self,
        browser: &Browser,
        home: &Home,
        demands: Demands<'_>,
        next: Option<LocalPath>,
    ) -> Result<HttpResponse> {
        let (issuer, consumer_url, keys, now) =
            (self.guest_entity_id(), self.guest_consumer_url(), self.0.keys.now(), self.0.registry.now());
        let mut request = SignOnRequest::new(&issuer, &consumer_url, now);
        (request.force_authn, request.is_passive) = (demands.force_authn, demands.is_passive);
        (request.requested_context, request.credential) = (demands.context, Some(&keys.active));
        // The only Scoping that a home gets: SAML obliges a proxy to pass on a partner's limit.
        request.proxy_count = demands.proxy_count;
        let sent = request.send_to(&home.role).map_err(Problem::internal)?;

        let asked = Asked {
            home: home.entity_id().to_owned(),
            browser: browser.browser().hash().to_text(),
            next,
            force_authn: demands.force_authn,
            mfa: demands.context.is_some_and(|context| context.classes == [uri::REFEDS_MFA]),
            at: now,
        };
        let (key, client) = (key("request", &sent.id), browser.client());
        let keep = move |registry: &matric_registry::Registry| {
            registry.allow_home_request(&client)?;
            registry.held().add(&key, &asked, now + TIME_AT_HOME)
        };
        browser.registry.call(keep).await?;
        if sent.form.is_empty() {
            return Ok(redirect(sent.url));
        }
        let fields: Vec<_> = sent.form.iter().map(|(name, value)| (*name, value.as_str())).collect();
        browser.post_form(&sent.url, &fields, &home.name(browser.language()))
    }

    /// Gives the ticket.
    pub(crate) async fn receive_from_home(&self, saml_response: String, language: String) -> Result<Token> {
        let received = check_signature(move || ReceivedResponse::from_post(&saml_response)).await?;
        let received = received.map_err(|error| refusal("guest.invalid", error))?;
        let (idp, request_id) = (self.clone(), received.in_response_to().unwrap_or_default().to_owned());
        let (asked, home) = self.0.registry.call(move |_| idp.take_request(&request_id)).await?;

        let (idp, sender) = (self.clone(), home.clone());
        let arrival = check_signature(move || idp.verify(received, asked, &sender, &language)).await??;
        let idp = self.clone();
        self.0.registry.call(move |_| idp.hold(&arrival, &home)).await
    }

    /// This blocks.
    fn take_request(&self, request_id: &str) -> Result<(Asked, Arc<Home>)> {
        let asked: Option<Asked> = self.0.registry.held().take(&key("request", request_id))?;
        let asked = asked
            .ok_or_else(|| refusal("guest.not_asked", "the response answers no request that is open"))?;
        let home = self.sync_homes()?.named(&asked.home, self.0.registry.now());
        Ok((asked, home.ok_or_else(|| refusal("guest.invalid", "the home is no longer approved"))?))
    }

    fn verify(
        &self,
        mut received: ReceivedResponse,
        asked: Asked,
        home: &Home,
        language: &str,
    ) -> Result<Arrival> {
        let request_id = received.in_response_to().unwrap_or_default().to_owned();
        let (audience, consumer_url, now) =
            (&self.guest_entity_id(), &self.guest_consumer_url(), self.0.registry.now());
        let expected = Expected { audience, consumer_url, in_response_to: Some(&request_id), now };
        let mut verdict = Err(ResponseError::Encrypted);
        for credential in &self.0.keys.now().rsa {
            if matches!(verdict, Err(ResponseError::Encrypted)) {
                received = received.decrypting_with(credential);
                verdict = received.verify(&home.role, &expected);
            }
        }
        let outcome = match verdict {
            Ok(assertion) if !has_own_name(&assertion, home, audience) => Outcome::Unfit("qualifier".into()),
            Ok(assertion) => judge(&assertion, home, &asked, (now, language)),
            Err(ResponseError::Declined { status, .. }) => Outcome::Declined(status),
            Err(error) => {
                return Err(refusal("guest.invalid", format_args!("from {:?}: {error}", asked.home)));
            }
        };
        Ok(Arrival { asked, outcome })
    }

    /// Gives the ticket. A federation's home is pinned before it has a guest. This blocks.
    fn hold(&self, arrival: &Arrival, home: &Home) -> Result<Token> {
        let (registry, now) = (&self.0.registry, self.0.registry.now());
        if let (Outcome::SignedIn(_), Some(federation), false) =
            (&arrival.outcome, &home.federation, home.is_pinned)
        {
            let subject = (Kind::Home, home.entity_id());
            if !registry.database().write(|connection| pins::claim(connection, subject, federation, now))? {
                return Err(refusal("guest.invalid", "the home is pinned to another federation"));
            }
        }
        let ticket = Token::random();
        let held = registry.held().add(&key("ticket", ticket.expose()), arrival, now + TICKET_LIFE);
        Ok(held.map(|_| ticket)?)
    }

    /// Uses a ticket up.
    pub(crate) async fn claim_arrival(&self, browser: &Browser, ticket: &str) -> Result<Arrival> {
        let key = key("ticket", ticket);
        let arrival: Option<Arrival> =
            browser.registry.call(move |registry| registry.held().take(&key)).await?;
        arrival.filter(|arrival| arrival.asked.browser == browser.browser().hash().to_text()).ok_or_else(
            || refusal("guest.not_asked", "the ticket is used, or another browser made its request"),
        )
    }
}
