//! Confirming a new account's address, by the code or by the link.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use matric_schema::Token;
use matric_web::{CheckedForm, FieldErrors, LocalPath, Problem, Query, Result, redirect};
use secrecy::SecretString;
use serde::Deserialize;
use serde_json::{Value, json};

use super::fields::one_error;
use super::notice::on_to_sign_in;
use super::register::Form as Draft;
use super::{Browser, Next};
use crate::{Person, RegistryError};

#[derive(Deserialize)]
pub(super) struct CodeForm {
    code: String,
}

impl CodeForm {
    pub(super) fn code(&self) -> Token {
        Token::presented(&self.code)
    }
}

#[derive(Deserialize)]
pub(super) struct Link {
    token: String,
}

impl Link {
    pub(super) fn token(&self) -> Token {
        Token::presented(&self.token)
    }
}

#[derive(Deserialize)]
pub(super) struct PasswordForm {
    pub(super) password: SecretString,
}

fn code_page(browser: &Browser, next: &Next, errors: &FieldErrors) -> Value {
    let register = next.via("/register");
    json!({
        "errors": errors,
        "email": Draft::draft(browser).map(|draft| draft.email),
        "target": next.via("/register/confirm"),
        "again": format!("{register}{}again=1", if next.next.is_some() { '&' } else { '?' }),
        "sign_in": next.via("/login"),
    })
}

fn explained(error: RegistryError, next: &Next) -> Problem {
    let (status, key, path) = match error {
        RegistryError::Expired => (StatusCode::GONE, "confirm.expired", "/login"),
        RegistryError::AddressTaken => (StatusCode::CONFLICT, "confirm.taken", "/login"),
        other => return other.into(),
    };
    Problem::new(status, key).link(next.via(path), "common.sign_in").because(error)
}

async fn welcome(browser: &Browser, (person, next): (Person, Option<LocalPath>)) -> Result<HttpResponse> {
    Draft::discard_draft(browser);
    Ok(on_to_sign_in(browser, &person, next, "notice.account_ready").await)
}

pub(super) async fn show_code(browser: Browser, next: Query<Next>) -> Result<HttpResponse> {
    if Draft::draft(&browser).is_none() {
        return Ok(redirect(next.via("/login")));
    }
    browser.page("register_code", &code_page(&browser, &next, &FieldErrors::default()))
}

pub(super) async fn submit_code(
    browser: Browser,
    next: Query<Next>,
    form: CheckedForm<CodeForm>,
) -> Result<HttpResponse> {
    let (code, client) = (form.code(), browser.client());
    let key = match browser.registry.call(move |registry| registry.confirm_by_code(&code, &client)).await {
        Ok(confirmed) => return welcome(&browser, confirmed).await,
        Err(RegistryError::WrongCode) => "field.code_wrong",
        Err(RegistryError::Expired) => "confirm.code_expired",
        Err(other) => return Err(explained(other, &next)),
    };
    browser.refuse("register_code", &code_page(&browser, &next, &one_error("code", key)))
}

async fn link_page(browser: &Browser, link: &Link, errors: FieldErrors) -> Result<Value> {
    let token = link.token();
    let email = browser.registry.call(move |registry| registry.registration_address(&token)).await;
    Ok(json!({ "email": email.map_err(|error| explained(error, &Next::default()))?, "errors": errors }))
}

pub(super) async fn show_link(browser: Browser, link: Query<Link>) -> Result<HttpResponse> {
    browser.page("register_link", &link_page(&browser, &link, FieldErrors::default()).await?)
}

pub(super) async fn submit_link(
    browser: Browser,
    link: Query<Link>,
    CheckedForm(form): CheckedForm<PasswordForm>,
) -> Result<HttpResponse> {
    let (token, client) = (link.token(), browser.client());
    match browser
        .registry
        .call_hashing(move |registry| registry.confirm_by_link(&token, &form.password, &client))
        .await
    {
        Ok(confirmed) => welcome(&browser, confirmed).await,
        Err(RegistryError::WrongPassword) => {
            let errors = one_error("password", "confirm.password_wrong");
            browser.refuse("register_link", &link_page(&browser, &link, errors).await?)
        }
        Err(other) => Err(explained(other, &Next::default())),
    }
}
