//! Her name, her password, a copy of her data, and the end of her account.

use actix_web::HttpResponse;
use actix_web::http::header::CONTENT_DISPOSITION;
use matric_schema::Assurance;
use matric_web::{CheckedForm, FieldErrors, Result};
use secrecy::SecretString;
use serde::Deserialize;
use serde_json::json;

use super::{Confirmed, Form, SignedIn, fields};

#[derive(Deserialize)]
pub(super) struct NameForm {
    given_name: String,
    surname: String,
    current_password: SecretString,
}

#[derive(Deserialize)]
pub(super) struct PasswordForm {
    current_password: SecretString,
    password: SecretString,
}

#[derive(Deserialize)]
pub(super) struct ProofForm {
    #[serde(default)]
    current_password: SecretString,
    understood: Option<String>,
}

fn name_form<'a>(her: &'a SignedIn, given_name: &str, surname: &str) -> Form<'a> {
    let is_vetted = her.person.profile().assurance(her.browser.registry.now()) > Assurance::Low;
    her.form(
        "account/name",
        json!({ "values": { "given_name": given_name, "surname": surname }, "is_vetted": is_vetted }),
    )
}

pub(super) async fn show_name(her: SignedIn) -> Result<HttpResponse> {
    name_form(&her, her.person.given_name.as_deref().unwrap_or_default(), &her.person.surname)
        .show_unless_from_home()
}

pub(super) async fn submit_name(
    her: SignedIn,
    CheckedForm(typed): CheckedForm<NameForm>,
) -> Result<HttpResponse> {
    let (form, mut errors) = (name_form(&her, &typed.given_name, &typed.surname), FieldErrors::default());
    let Some(name) = fields::name(&mut errors, &typed.given_name, &typed.surname) else {
        return form.refuse(&errors);
    };
    match form
        .with_password(typed.current_password, |registry, session, _| registry.change_name(session, name))
        .await?
    {
        Ok(_) => Ok(her.saved("notice.saved").await),
        Err(form) => Ok(form),
    }
}

fn password_form(her: &SignedIn) -> Form<'_> {
    her.form(
        "account/password",
        json!({ "min_length": her.browser.registry.0.settings.passwords.min_length }),
    )
}

pub(super) async fn show_password(Confirmed(her): Confirmed) -> Result<HttpResponse> {
    password_form(&her).show_unless_from_home()
}

pub(super) async fn submit_password(
    Confirmed(her): Confirmed,
    CheckedForm(typed): CheckedForm<PasswordForm>,
) -> Result<HttpResponse> {
    let PasswordForm { current_password, password } = typed;
    match password_form(&her)
        .with_password(current_password, move |registry, session, _| {
            registry.change_password(session, &password)
        })
        .await?
    {
        Ok(renewed) => {
            her.browser.begin_session(&renewed);
            Ok(her.saved("notice.password_changed").await)
        }
        Err(form) => Ok(form),
    }
}

pub(super) async fn show_data(her: SignedIn) -> Result<HttpResponse> {
    her.form("account/data", json!({})).show()
}

pub(super) async fn download(
    her: SignedIn,
    CheckedForm(typed): CheckedForm<ProofForm>,
) -> Result<HttpResponse> {
    let person = her.person.clone();
    match her
        .form("account/data", json!({}))
        .with_proof(typed.current_password, "/account/data", move |registry, _, _| registry.own_data(&person))
        .await?
    {
        Ok(data) => Ok(HttpResponse::Ok()
            .content_type("application/json")
            .insert_header((
                CONTENT_DISPOSITION,
                format!("attachment; filename=\"account-{}.json\"", her.person.id),
            ))
            .body(format!("{data:#}\n"))),
        Err(form) => Ok(form),
    }
}

pub(super) async fn show_delete(Confirmed(her): Confirmed) -> Result<HttpResponse> {
    her.form("account/delete", json!({})).show()
}

pub(super) async fn delete(
    Confirmed(her): Confirmed,
    CheckedForm(typed): CheckedForm<ProofForm>,
) -> Result<HttpResponse> {
    let form = her.form("account/delete", json!({ "values": { "understood": typed.understood } }));
    if her.person.role.is_some() {
        return form.refuse(&fields::one_error("understood", "delete.staff"));
    }
    if typed.understood.is_none() {
        return form.refuse(&fields::one_error("understood", "delete.understood_missing"));
    }
    match form
        .with_proof(typed.current_password, "/account/delete", |registry, session, _| {
            registry.delete_own(session)
        })
        .await?
    {
        Ok(()) => {
            her.browser.drop_session();
            her.browser.page("account/deleted", &())
        }
        Err(form) => Ok(form),
    }
}
