use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use matric_web::{CheckedForm, FieldErrors, Problem, Query, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::confirm::{Link, PasswordForm};
use super::notice::on_to_sign_in;
use super::{Browser, Next, fields};
use crate::RegistryError;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Form {
    email: String,
}

fn page(next: &Next, form: &Form, errors: &FieldErrors) -> Value {
    json!({ "values": form, "errors": errors, "target": next.via("/reset"), "sign_in": next.via("/login") })
}

pub(super) async fn show(browser: Browser, next: Query<Next>) -> Result<HttpResponse> {
    browser.page("reset", &page(&next, &Form::default(), &FieldErrors::default()))
}

pub(super) async fn submit(
    browser: Browser,
    next: Query<Next>,
    form: CheckedForm<Form>,
) -> Result<HttpResponse> {
    let mut errors = FieldErrors::default();
    let Some(email) = fields::email(&mut errors, "email", &form.email) else {
        return browser.refuse("reset", &page(&next, &form, &errors));
    };
    let (client, target) = (browser.client(), next.next.clone());
    match browser
        .registry
        .call(move |registry| registry.request_reset(&email, &client, target.as_ref()))
        .await
    {
        Ok(()) => browser.page("reset_sent", &page(&next, &form, &errors)),
        Err(RegistryError::Throttled(wait)) => {
            browser.hold_back("reset", page(&next, &form, &errors), "email", wait)
        }
        Err(other) => Err(other.into()),
    }
}

fn explained(error: RegistryError) -> Problem {
    match error {
        RegistryError::Expired => Problem::new(StatusCode::GONE, "reset.expired")
            .link("/reset", "reset.expired.link")
            .because(error),
        other => other.into(),
    }
}

async fn link_page(browser: &Browser, link: &Link, errors: FieldErrors) -> Result<Value> {
    let token = link.token();
    let owner =
        browser.registry.call(move |registry| registry.reset_owner(&token)).await.map_err(explained)?;
    let min_length = browser.registry.0.settings.passwords.min_length;
    Ok(json!({ "email": owner.email, "errors": errors, "min_length": min_length }))
}

pub(super) async fn show_link(browser: Browser, link: Query<Link>) -> Result<HttpResponse> {
    browser.page("reset_link", &link_page(&browser, &link, FieldErrors::default()).await?)
}

pub(super) async fn submit_link(
    browser: Browser,
    link: Query<Link>,
    CheckedForm(form): CheckedForm<PasswordForm>,
) -> Result<HttpResponse> {
    let (token, client) = (link.token(), browser.client());
    match browser
        .registry
        .call_hashing(move |registry| registry.reset_password(&token, &form.password, &client))
        .await
    {
        Ok((person, next)) => Ok(on_to_sign_in(&browser, &person, next, "notice.password_reset").await),
        Err(RegistryError::WeakPassword(fault)) => {
            let mut errors = FieldErrors::default();
            fields::weak_password(&mut errors, fault);
            browser.refuse("reset_link", &link_page(&browser, &link, errors).await?)
        }
        Err(other) => Err(explained(other)),
    }
}
