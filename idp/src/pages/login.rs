use actix_web::HttpResponse;
use matric_registry::RegistryError;
use matric_registry::pages::{Browser, FACTOR_PATH, Next, Notice, PasskeyAnswer};
use matric_schema::{Login, Profile};
use matric_web::{CheckedForm, FieldErrors, Problem, Query, Result, redirect};
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use serde_json::{Value, json};

use super::guest::discovery::Choice;
use super::{factor, paths, unlock};
use crate::answer::Exchange;
use crate::pending::Pending;
use crate::{Idp, context};

#[derive(Deserialize)]
pub(super) struct Form {
    username: String,
    password: SecretString,
}

async fn page(idp: &Idp, browser: &Browser, next: &Next, username: &str, errors: &FieldErrors) -> Value {
    let mut takes_passkey = true;
    let (partner, takes_guests) = match Pending::behind(browser, next) {
        Some(pending) => (
            Some(idp.partner_name(&pending.request.issuer, browser.language()).await),
            Exchange::new(idp, browser, &pending).await.is_ok_and(|exchange| {
                takes_passkey = exchange.is_met_by(context::WITH_PASSKEY);
                exchange.takes_guests()
            }),
        ),
        // She has just said that hers is not listed.
        None => {
            (None, !next.next.as_ref().is_some_and(|next| next.as_str().starts_with(paths::GUEST_DETAILS)))
        }
    };
    json!({
        "partner": partner,
        "homes": if takes_guests { idp.offer_homes(browser, next).await } else { None },
        "values": { "username": username },
        "errors": errors,
        "target": next.via(paths::LOGIN),
        "passkey": browser.ask_for_any_passkey().filter(|_| takes_passkey),
        "passkey_target": next.via(paths::PASSKEY),
        "register": next.via("/register"),
        "reset": next.via("/reset"),
    })
}

pub(super) async fn show(
    idp: Idp,
    browser: Browser,
    next: Query<Next>,
    choice: Query<Choice>,
) -> Result<HttpResponse> {
    if let Some(page) = idp.follow_hint(&browser, choice.idp.as_deref(), &next).await? {
        return Ok(page);
    }
    let notice = Notice::take(&browser);
    let username = notice.as_ref().and_then(|notice| notice.username.as_deref()).unwrap_or_default();
    let mut data = page(&idp, &browser, &next, username, &FieldErrors::default()).await;
    data["notice"] = json!(notice);
    browser.page("login", &data)
}

fn read(form: &Form, errors: &mut FieldErrors) -> Option<Login> {
    let login = form.username.parse().ok();
    if login.is_none() {
        let is_blank = form.username.trim().is_empty();
        errors.add("username", if is_blank { "login.username_missing" } else { "login.username_malformed" });
    }
    if form.password.expose_secret().is_empty() {
        errors.add("password", "login.password_missing");
    }
    login.filter(|_| errors.is_empty())
}

async fn welcome(browser: &Browser, profile: Profile, next: &Next) -> Result<HttpResponse> {
    if profile.ties.has_factor {
        browser.await_factor(&profile);
        return Ok(redirect(next.via(FACTOR_PATH)));
    }
    let earlier = browser.session();

    let session = browser
        .registry
        .call(move |registry| Ok::<_, Problem>(registry.start_session(&profile, earlier.as_ref())));
    let session = session.await?;
    browser.begin_session(&session);

    tracing::info!(person = %session.person, "signed in");
    Ok(go_on(next))
}

pub(super) async fn submit(
    idp: Idp,
    browser: Browser,
    next: Query<Next>,
    form: CheckedForm<Form>,
) -> Result<HttpResponse> {
    let mut errors = FieldErrors::default();

    if let Some(login) = read(&form, &mut errors) {
        let verdict = idp.check_password(&browser, &login, &form.password).await?;
        if let Err(refusal) = &verdict {
            tracing::info!(%refusal, "a sign-in failed");
        }
        match verdict {
            Ok(profile) => return welcome(&browser, profile, &next).await,
            Err(RegistryError::WrongPassword) => errors.add("password", "login.wrong"),
            Err(RegistryError::Locked) => return unlock::begin(&browser, login, &next).await,
            Err(RegistryError::Throttled(wait)) => {
                return browser.hold_back(
                    "login",
                    page(&idp, &browser, &next, &form.username, &errors).await,
                    "password",
                    wait,
                );
            }
            Err(other) => return Err(other.into()),
        }
    }
    browser.refuse("login", &page(&idp, &browser, &next, &form.username, &errors).await)
}

pub(super) fn go_on(next: &Next) -> HttpResponse {
    redirect(next.next.as_ref().map_or("/account", |next| next.as_str()))
}

pub(super) async fn by_passkey(
    browser: Browser,
    next: Query<Next>,
    CheckedForm(answer): CheckedForm<PasskeyAnswer>,
) -> Result<HttpResponse> {
    match browser.sign_in_by_passkey(answer).await {
        Ok(()) => Ok(go_on(&next)),
        // Not the form itself, whose autofill would offer the same passkey at once.
        Err(RegistryError::WrongCode) => {
            Err(Problem::new(actix_web::http::StatusCode::FORBIDDEN, "login.passkey_refused")
                .link(next.via(paths::LOGIN), "common.back_to_sign_in"))
        }
        Err(other) => Err(factor::explained(other)),
    }
}
