use actix_web::HttpResponse;
use matric_web::{CheckedForm, FieldErrors, Result, redirect};
use secrecy::SecretString;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Browser, Notice, SignedIn, fields};
use crate::{Person, RegistryError};

#[derive(Deserialize)]
pub(super) struct PasswordForm {
    current_password: SecretString,
    password: SecretString,
}

pub(super) async fn show(her: SignedIn) -> Result<HttpResponse> {
    let SignedIn { browser, person, .. } = her;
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

pub(super) async fn show_password(her: SignedIn) -> Result<HttpResponse> {
    let SignedIn { browser, person, .. } = her;
    browser.page("account_password", &password_page(&browser, &person, &FieldErrors::default()))
}

pub(super) async fn submit_password(
    her: SignedIn,
    CheckedForm(form): CheckedForm<PasswordForm>,
) -> Result<HttpResponse> {
    let SignedIn { browser, session, person } = her;
    let client = browser.client();
    let changed = browser.registry.call_hashing(move |registry| {
        registry.change_password(&session, &form.current_password, &form.password, &client)
    });
    let mut errors = FieldErrors::default();
    match changed.await {
        Ok(renewed) => {
            browser.begin_session(&renewed);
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
