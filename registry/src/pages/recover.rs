//! `/reset/code`: with the help desk's code, she chooses a new address and a new password.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::web::{ServiceConfig, get, post, resource};
use matric_schema::{Token, hours};
use matric_web::{CheckedForm, FieldErrors, Problem, Result, redirect};
use secrecy::SecretString;
use serde::Deserialize;
use serde_json::{Value, json};

use super::confirm::CodeForm;
use super::notice::on_to_sign_in;
use super::{Browser, fields};
use crate::RegistryError;
use crate::password::Choice;

const START: &str = "/reset/code";
const CHOOSE: &str = "/reset/code/choose";
const CONFIRM: &str = "/reset/code/confirm";
const COOKIE: &str = "recovery";

#[derive(Deserialize)]
struct StartForm {
    username: String,
    code: String,
}

#[derive(Deserialize)]
struct ChooseForm {
    email: String,
    password: SecretString,
}

pub(super) fn routes(config: &mut ServiceConfig) {
    config
        .service(
            resource(START)
                .route(get().to(async |browser: Browser| browser.page("recover", &())))
                .route(post().to(redeem)),
        )
        .service(resource(CHOOSE).route(get().to(show_choice)).route(post().to(choose)))
        .service(resource(CONFIRM).route(get().to(show_code)).route(post().to(confirm)));
}

fn expired() -> Problem {
    Problem::new(StatusCode::GONE, "recover.expired")
}

fn progress(browser: &Browser) -> Result<(Token, Option<Choice>)> {
    let (token, choice): (String, _) = browser.cookie(COOKIE).ok_or_else(expired)?;
    Ok((Token::presented(&token), choice))
}

fn keep(browser: &Browser, token: &Token, choice: Option<Choice>) {
    browser.set_cookie(COOKIE, &(token.expose(), choice), Some(hours(1)));
}

async fn redeem(browser: Browser, form: CheckedForm<StartForm>) -> Result<HttpResponse> {
    let refuse = |field, key| {
        browser.refuse(
            "recover",
            &json!({ "values": { "username": form.username }, "errors": fields::one_error(field, key) }),
        )
    };
    let Ok(login) = form.username.parse() else { return refuse("username", "recover.username_malformed") };
    let (code, client) = (Token::presented(&form.code), browser.client());
    match browser.registry.call(move |registry| registry.redeem_read_out(&login, &code, &client)).await {
        Ok(token) => {
            keep(&browser, &token, None);
            Ok(redirect(CHOOSE))
        }
        Err(RegistryError::WrongCode) => refuse("code", "recover.code_wrong"),
        Err(other) => Err(other.into()),
    }
}

fn choice_page(browser: &Browser, email: &str, errors: &FieldErrors) -> Value {
    json!({ "values": { "email": email }, "errors": errors, "min_length": browser.registry.0.settings.passwords.min_length })
}

async fn show_choice(browser: Browser) -> Result<HttpResponse> {
    let earlier = progress(&browser)?.1.map(|choice| choice.claim.email.to_string()).unwrap_or_default();
    browser.page("recover_choose", &choice_page(&browser, &earlier, &FieldErrors::default()))
}

async fn choose(browser: Browser, CheckedForm(form): CheckedForm<ChooseForm>) -> Result<HttpResponse> {
    let ((token, _), mut errors) = (progress(&browser)?, FieldErrors::default());
    if let Some(email) = fields::email(&mut errors, "email", &form.email) {
        let (recovery, client) = (token.clone(), browser.client());
        match browser
            .registry
            .call_hashing(move |registry| {
                registry.choose_credentials(&recovery, email, &form.password, &client)
            })
            .await
        {
            Ok(choice) => {
                keep(&browser, &token, Some(choice));
                return Ok(redirect(CONFIRM));
            }
            Err(RegistryError::WeakPassword(fault)) => fields::weak_password(&mut errors, fault),
            Err(RegistryError::Throttled(wait)) => {
                return browser.hold_back(
                    "recover_choose",
                    choice_page(&browser, &form.email, &errors),
                    "email",
                    wait,
                );
            }
            Err(RegistryError::Expired) => return Err(expired()),
            Err(other) => return Err(other.into()),
        }
    }
    browser.refuse("recover_choose", &choice_page(&browser, &form.email, &errors))
}

fn code_page(choice: &Choice) -> Value {
    json!({ "new_email": choice.claim.email, "again": CHOOSE })
}

async fn show_code(browser: Browser) -> Result<HttpResponse> {
    progress(&browser)?.1.map_or_else(
        || Ok(redirect(CHOOSE)),
        |choice| browser.page("account/address_code", &code_page(&choice)),
    )
}

async fn confirm(browser: Browser, form: CheckedForm<CodeForm>) -> Result<HttpResponse> {
    let (token, Some(choice)) = progress(&browser)? else { return Ok(redirect(CHOOSE)) };
    let (mut page, code, client) = (code_page(&choice), form.code(), browser.client());
    match browser
        .registry
        .call(move |registry| registry.finish_recovery(&token, choice, &code, &client))
        .await
    {
        Ok(person) => {
            browser.remove_cookie(COOKIE);
            Ok(on_to_sign_in(&browser, &person, None, "notice.password_reset").await)
        }
        Err(error) => {
            page["errors"] = json!(fields::code_refusal(error)?);
            browser.refuse("account/address_code", &page)
        }
    }
}
