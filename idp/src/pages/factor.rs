//! The second step: after a password, for a partner that demands it, or before a change.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use matric_registry::RegistryError;
use matric_registry::pages::{Browser, Claimant, FACTOR_PATH, Next, PasskeyAnswer};
use matric_saml::Failure;
use matric_store::StoreError;
use matric_web::{CheckedForm, FieldErrors, Problem, Query, Result, redirect};
use serde::Deserialize;
use serde_json::{Value, json};

use super::login::go_on;
use super::paths;
use crate::Idp;
use crate::answer::Exchange;
use crate::pending::Pending;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Form {
    code: String,
    decline: Option<String>,
    #[serde(flatten)]
    passkey: PasskeyAnswer,
}

pub(super) fn explained(error: RegistryError) -> Problem {
    match error {
        RegistryError::Store(StoreError::Unreachable(_) | StoreError::Newer { .. }) => {
            Problem::new(StatusCode::SERVICE_UNAVAILABLE, "step.unavailable").because(error)
        }
        other => other.into(),
    }
}

async fn page(idp: &Idp, browser: &Browser, claimant: &Claimant, next: &Next) -> Value {
    let mut data = claimant.prompt(browser);
    data["partner"] = match Pending::behind(browser, next) {
        Some(pending) => idp.partner_name(&pending.request.issuer, browser.language()).await.into(),
        None => Value::Null,
    };
    data["target"] = next.via(FACTOR_PATH).into();
    data["new_app"] = next.via("/account/totp").into();
    data["new_passkey"] = next.via("/account/passkey").into();
    data
}

pub(super) async fn show(idp: Idp, browser: Browser, next: Query<Next>) -> Result<HttpResponse> {
    match Claimant::of(&browser).await.map_err(explained)? {
        Some(claimant) => browser.page("factor", &page(&idp, &browser, &claimant, &next).await),
        None => Ok(redirect(next.via(paths::LOGIN))),
    }
}

pub(super) async fn submit(
    idp: Idp,
    browser: Browser,
    next: Query<Next>,
    CheckedForm(form): CheckedForm<Form>,
) -> Result<HttpResponse> {
    if let Some(pending) = Pending::behind(&browser, &next).filter(|_| form.decline.is_some()) {
        browser.forget_claim();
        return Exchange::new(&idp, &browser, &pending).await?.fail(Failure::NoAuthnContext);
    }
    let Some(claimant) = Claimant::of(&browser).await.map_err(explained)? else {
        return Ok(redirect(next.via(paths::LOGIN)));
    };
    let (field, outcome) = if form.passkey.is_given() {
        ("passkey", claimant.give_passkey(&browser, form.passkey).await)
    } else {
        ("code", claimant.give_code(&browser, form.code).await)
    };
    let Err(refusal) = outcome else { return Ok(go_on(&next)) };
    tracing::info!(%refusal, "a second factor failed");
    let (mut data, mut errors) = (page(&idp, &browser, &claimant, &next).await, FieldErrors::default());
    match refusal {
        RegistryError::WrongCode => errors.add(field, &format!("step.wrong_{field}")),
        RegistryError::Expired => errors.add(field, "step.used"),
        RegistryError::Locked => errors.add(field, "step.locked"),
        RegistryError::Throttled(wait) => return browser.hold_back("factor", data, field, wait),
        other => return Err(explained(other)),
    }
    data["errors"] = json!(errors);
    browser.refuse("factor", &data)
}
