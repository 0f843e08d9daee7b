//! After too many wrong passwords in a row, an unknown browser must first give a mailed code.

use actix_web::HttpResponse;
use matric_registry::pages::{Browser, Next, Notice};
use matric_registry::{RegistryError, UnlockTicket};
use matric_schema::{Login, Token, hours};
use matric_web::{CheckedForm, FieldErrors, Query, Result, redirect};
use serde::Deserialize;
use serde_json::{Value, json};

use super::paths;

const COOKIE: &str = "unlock";

#[derive(Deserialize)]
pub(super) struct Form {
    code: String,
}

pub(super) async fn begin(browser: &Browser, login: Login, next: &Next) -> Result<HttpResponse> {
    let (client, username) = (browser.client(), login.to_string());
    let ticket = browser.registry.call(move |registry| registry.request_unlock(&login, &client)).await?;
    browser.set_cookie(COOKIE, &(ticket, username), Some(hours(1)));
    Ok(redirect(next.via(paths::UNLOCK)))
}

fn page(next: &Next, errors: &FieldErrors) -> Value {
    json!({
        "errors": errors,
        "target": next.via(paths::UNLOCK),
        "sign_in": next.via(paths::LOGIN),
        "reset": next.via("/reset"),
    })
}

pub(super) async fn show(browser: Browser, next: Query<Next>) -> Result<HttpResponse> {
    browser.page("unlock", &page(&next, &FieldErrors::default()))
}

pub(super) async fn submit(
    browser: Browser,
    next: Query<Next>,
    form: CheckedForm<Form>,
) -> Result<HttpResponse> {
    let Some((ticket, username)) = browser.cookie::<(UnlockTicket, String)>(COOKIE) else {
        return Ok(redirect(next.via(paths::LOGIN)));
    };
    let (code, client) = (Token::presented(&form.code), browser.client());
    let mut errors = FieldErrors::default();
    match browser.registry.call(move |registry| registry.unlock(&ticket, &code, &client)).await {
        Ok((person, generation)) => {
            browser.remember(&person, generation);
            browser.remove_cookie(COOKIE);
            let mut notice = Notice::success("unlock.done");
            notice.username = Some(username);
            notice.leave(&browser);
            return Ok(redirect(next.via(paths::LOGIN)));
        }
        Err(RegistryError::WrongCode) => errors.add("code", "field.code_wrong"),
        Err(RegistryError::Expired) => errors.add("code", "unlock.expired"),
        Err(other) => return Err(other.into()),
    }
    browser.refuse("unlock", &page(&next, &errors))
}
