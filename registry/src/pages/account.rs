use actix_web::HttpResponse;
use matric_web::{CheckedForm, FieldErrors, Result, redirect};
use secrecy::SecretString;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Browser, Notice, fields, with_next};
use crate::{Person, RegistryError, Session};

#[derive(Deserialize)]
pub(super) struct PasswordForm {
    current_password: SecretString,
    password: SecretString,
}

async fn signed_in(browser: &Browser) -> Result<Option<(Session, Person)>> {
    let Some(session) = browser.session() else { return Ok(None) };
    match browser
        .registry
        .call(move |registry| registry.person_of(&session).map(|person| (session, person)))
        .await
    {
        Err(RegistryError::SessionEnded) => Ok(None),
        found => Ok(Some(found?)),
    }
}

fn sign_in_first(path: &str) -> Result<HttpResponse> {
    Ok(redirect(with_next("/login", Some(path))))
}

pub(super) async fn show(browser: Browser) -> Result<HttpResponse> {
    let Some((_, person)) = signed_in(&browser).await? else { return sign_in_first("/account") };
    let data = json!({
        "notice": Notice::take(&browser),
        "full_name": person.name().full(),
        "email": person.email,
        "id": person.id,
    });
    browser.page("account", &data)
}

fn password_page(browser: &Browser, person: &Person, errors: &FieldErrors) -> Value {
    json!({ "email": person.email, "errors": errors, "min_length": browser.registry.0.settings.passwords.min_length })
}

pub(super) async fn show_password(browser: Browser) -> Result<HttpResponse> {
    let Some((_, person)) = signed_in(&browser).await? else { return sign_in_first("/account/password") };
    browser.page("account_password", &password_page(&browser, &person, &FieldErrors::default()))
}

pub(super) async fn submit_password(
    browser: Browser,
    CheckedForm(form): CheckedForm<PasswordForm>,
) -> Result<HttpResponse> {
    let Some((session, person)) = signed_in(&browser).await? else {
        return sign_in_first("/account/password");
    };
    let client = browser.client();
    let changed = browser.registry.call_hashing(move |registry| {
        registry.change_password(&session, &form.current_password, &form.password, &client)
    });
    let mut errors = FieldErrors::default();
    match changed.await {
        Ok(renewed) => {
            browser.keep_session(&renewed);
            browser.remember(&person.id, renewed.generation);
            Notice::after_push(&browser, &person.id, "notice.password_changed").await.leave(&browser);
            return Ok(redirect("/account"));
        }
        Err(RegistryError::WrongPassword) => errors.add("current_password", "account.password_wrong"),
        Err(RegistryError::WeakPassword(fault)) => fields::weak_password(&mut errors, fault),
        Err(RegistryError::Throttled(wait)) => {
            return browser.hold_back(
                "account_password",
                password_page(&browser, &person, &errors),
                "current_password",
                wait,
            );
        }
        Err(other) => return Err(other.into()),
    }
    browser.refuse("account_password", &password_page(&browser, &person, &errors))
}
