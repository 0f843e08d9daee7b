use actix_web::HttpResponse;
use matric_schema::hours;
use matric_web::{CheckedForm, FieldErrors, Query, Result, redirect};
use secrecy::SecretString;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Browser, Next, fields};
use crate::{NewPerson, RegistryError};

/// Holds what she typed, but for the password, so that she can ask for a new code without retyping.
const DRAFT_COOKIE: &str = "registration";

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Form {
    given_name: String,
    surname: String,
    pub(super) email: String,
    #[serde(skip_serializing)]
    password: SecretString,
    birth_date: String,
    terms: Option<String>,
    /// The one that the page showed.
    terms_version: Option<String>,
}

impl Form {
    pub(super) fn draft(browser: &Browser) -> Option<Self> {
        browser.cookie(DRAFT_COOKIE)
    }

    pub(super) fn discard_draft(browser: &Browser) {
        browser.remove_cookie(DRAFT_COOKIE);
    }
}

#[derive(Deserialize)]
pub(super) struct Again {
    again: Option<String>,
}

fn page(browser: &Browser, next: &Next, form: &Form, errors: &FieldErrors) -> Value {
    let settings = &browser.registry.0.settings;
    json!({
        "values": form,
        "errors": errors,
        "terms": settings.terms,
        "min_length": settings.passwords.min_length,
        "target": next.via("/register"),
        "sign_in": next.via("/login"),
    })
}

pub(super) async fn show(browser: Browser, next: Query<Next>, query: Query<Again>) -> Result<HttpResponse> {
    let form = query.again.as_ref().and_then(|_| Form::draft(&browser)).unwrap_or_default();
    browser.page("register", &page(&browser, &next, &form, &FieldErrors::default()))
}

pub(super) async fn submit(
    browser: Browser,
    next: Query<Next>,
    CheckedForm(form): CheckedForm<Form>,
) -> Result<HttpResponse> {
    let registry = &browser.registry;
    let mut errors = FieldErrors::default();
    let name = fields::name(&mut errors, &form.given_name, &form.surname);
    let email = fields::email(&mut errors, "email", &form.email);
    let birth_date = fields::birth_date(&mut errors, &form.birth_date, registry.now());
    let terms_version =
        fields::terms(&mut errors, registry, form.terms.is_some(), form.terms_version.as_ref());

    let (password, client, target) = (form.password.clone(), browser.client(), next.next.clone());
    let outcome = match (name, email) {
        (Some(name), Some(email)) if errors.is_empty() => {
            let language = Some(client.language.clone());
            let person = NewPerson { birth_date, terms_version, language, ..NewPerson::new(name, email) };
            registry
                .call_hashing(move |registry| registry.register(person, &password, &client, target.as_ref()))
                .await
        }
        // She should hear of every fault at once.
        (name, email) => {
            let name = name.map(|name| name.full()).unwrap_or_default();
            let email = email.map(|email| email.to_string()).unwrap_or_default();
            registry
                .call_hashing(move |registry| Ok(registry.check_password(&password, &name, &email)?))
                .await
        }
    };
    match outcome {
        Err(RegistryError::WeakPassword(fault)) => fields::weak_password(&mut errors, fault),
        Err(RegistryError::Throttled(wait)) => {
            return browser.hold_back("register", page(&browser, &next, &form, &errors), "email", wait);
        }
        other => other?,
    }
    if !errors.is_empty() {
        return browser.refuse("register", &page(&browser, &next, &form, &errors));
    }
    let tidy = |typed: &str| typed.trim().to_owned();
    let (given_name, surname, email) = (tidy(&form.given_name), tidy(&form.surname), tidy(&form.email));
    let draft = Form { given_name, surname, email, birth_date: tidy(&form.birth_date), ..Form::default() };
    browser.set_cookie(DRAFT_COOKIE, &draft, Some(hours(2)));
    Ok(redirect(next.via("/register/confirm")))
}
