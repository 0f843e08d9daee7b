//! She is back from her home institution.

use actix_web::http::StatusCode;
use actix_web::{HttpResponse, web};
use matric_registry::pages::{Browser, Newcomer, Next};
use matric_saml::Failure;
use matric_schema::Status;
use matric_web::{Problem, Query, Result, redirect};
use serde::Deserialize;

use crate::Idp;
use crate::answer::Exchange;
use crate::current_entry::not_in_force;
use crate::guests::Outcome;
use crate::pages::{paths, read_posted};
use crate::pending::Pending;

/// A response of 1 MiB, as a form carries it.
const MAX_POST_BYTES: usize = 512 * 1024;

#[derive(Deserialize)]
struct Posted {
    #[serde(rename = "SAMLResponse")]
    response: String,
}

#[derive(Deserialize)]
pub(super) struct Ticket {
    ticket: String,
}

pub(super) async fn receive(idp: Idp, browser: Browser, payload: web::Payload) -> Result<HttpResponse> {
    let posted: Option<Posted> = read_posted(payload, MAX_POST_BYTES).await?;
    let (response, language) =
        (posted.map(|posted| posted.response).unwrap_or_default(), browser.language().to_owned());
    let ticket = idp.receive_from_home(response, language).await?;
    Ok(redirect(format!("{}?ticket={}", paths::GUEST_CONSUMER, ticket.expose())))
}

pub(super) async fn claim(idp: Idp, browser: Browser, query: Query<Ticket>) -> Result<HttpResponse> {
    let arrival = idp.claim_arrival(&browser, &query.ticket).await?;
    let (home, next) = (arrival.home().to_owned(), Next { next: arrival.next() });
    let pending = Pending::behind(&browser, &next);
    let is_passive = pending.as_ref().is_some_and(|pending| pending.request.is_passive);

    // A partner hears what concerns its own demands. All else is for her to read.
    let (key, failure, cause) = match arrival.outcome {
        Outcome::SignedIn(newcomer) => match admit(&idp, &browser, *newcomer, &next, is_passive).await? {
            Ok(page) => return Ok(page),
            Err(key) => (format!("guest.unfit.{key}"), None, key.to_owned()),
        },
        Outcome::Unfit(key) => {
            (format!("guest.unfit.{key}"), None, format!("its assertion will not do: {key}"))
        }
        Outcome::NotFresh => {
            ("guest.not_fresh".to_owned(), Some(Failure::AuthnFailed), "it ignored ForceAuthn".to_owned())
        }
        Outcome::Declined(status) => {
            let failure = (status == "NoAuthnContext").then_some(Failure::NoAuthnContext);
            ("guest.declined".to_owned(), failure, format!("it declined with {status:?}"))
        }
    };
    let cause = format!("a guest from {home:?}: {cause}");
    if let Some((pending, failure)) = pending.zip(failure.or(is_passive.then_some(Failure::NoPassive))) {
        tracing::info!("{cause}");
        return Exchange::new(&idp, &browser, &pending).await?.fail(failure);
    }
    let name = idp.home(&home).await?.map_or(home, |home| home.name(browser.language()));
    Err(Problem::new(StatusCode::FORBIDDEN, &key)
        .with("home", name)
        .with("site", &browser.site().branding().name)
        .with("entity_id", idp.guest_entity_id())
        .link(next.via(paths::GUEST), "guest.start_again")
        .because(cause))
}

/// Signs her in, or has her register. The inner error is a key under `guest.unfit`.
async fn admit(
    idp: &Idp,
    browser: &Browser,
    newcomer: Newcomer,
    next: &Next,
    is_passive: bool,
) -> Result<Result<HttpResponse, &'static str>> {
    if newcomer.sign_in.ends_at.is_some_and(|end| end <= browser.registry.now()) {
        return Ok(Err("ended"));
    }
    let (home, eppn) = (newcomer.sign_in.idp.clone(), newcomer.eppn.clone());
    let person = match browser.registry.call(move |registry| registry.guest_at(&home, &eppn)).await? {
        Some(person) if person.status == Status::Active => person,
        Some(_) => return Ok(Err("disabled")),
        None if is_passive => return Ok(Err("unregistered")),
        None => return Ok(Ok(newcomer.invite(browser, next))),
    };
    if !person.is_pushed() {
        browser.registry.wait_until_pushed(&person.id).await;
    }
    let earlier = browser.session();
    let start = move |registry: &matric_registry::Registry| {
        Ok::<_, Problem>(registry.start_home_session(&person.profile(), earlier.as_ref(), newcomer.sign_in))
    };
    let session = browser.registry.call(start).await?;
    // Otherwise she would be sent round to her home for as long as the directory lags.
    idp.entry_for(&session).await?.ok_or_else(not_in_force)?;
    browser.begin_session(&session);
    tracing::info!(person = %session.person, "signed in at home");
    Ok(Ok(redirect(next.next.as_ref().map_or(paths::GUEST_DETAILS, |next| next.as_str()))))
}
