//! Registering with the login of her home institution.

use actix_web::HttpResponse;
use matric_web::{CheckedForm, FieldErrors, Query, Result, redirect};
use serde_json::{Value, json};

use super::form::Unconfirmed;
use super::{CONFIRM, DETAILS, GuestForm, Newcomer, REGISTER, START, go_on};
use crate::RegistryError;
use crate::pages::confirm::CodeForm;
use crate::pages::{Browser, Next, fields};

impl Newcomer {
    fn login(&self) -> String {
        format!("{} {}", self.sign_in.idp, self.eppn)
    }

    fn page(&self, browser: &Browser, next: &Next, form: &GuestForm, errors: &FieldErrors) -> Value {
        json!({
            "home": self.home_name,
            "eppn": self.eppn,
            "values": form,
            "errors": errors,
            "terms": browser.registry.0.settings.terms,
            "target": next.via(REGISTER),
        })
    }
}

/// Someone with a password registers on the page of her details. Anyone else starts again.
fn elsewhere(browser: &Browser, next: &Next) -> Result<HttpResponse> {
    Ok(redirect(next.via(if browser.session().is_some() { DETAILS } else { START })))
}

fn waiting(browser: &Browser) -> Option<(Unconfirmed, Newcomer)> {
    let newcomer = Newcomer::of(browser)?;
    Some((Unconfirmed::of(browser, &newcomer.login())?, newcomer))
}

pub(super) async fn show(browser: Browser, next: Query<Next>) -> Result<HttpResponse> {
    let Some(newcomer) = Newcomer::of(&browser) else { return elsewhere(&browser, &next) };
    let typed = Unconfirmed::of(&browser, &newcomer.login()).map(|earlier| GuestForm::of(earlier.contact));
    let form = typed.as_ref().unwrap_or(&newcomer.suggested);
    browser.page("guest/register", &newcomer.page(&browser, &next, form, &FieldErrors::default()))
}

pub(super) async fn submit(
    browser: Browser,
    next: Query<Next>,
    form: CheckedForm<GuestForm>,
) -> Result<HttpResponse> {
    let Some(newcomer) = Newcomer::of(&browser) else { return elsewhere(&browser, &next) };
    let mut errors = FieldErrors::default();
    let contact = form.read(&browser, &mut errors);
    fields::terms(&mut errors, &browser.registry, form.terms.is_some(), form.terms_version.as_ref());
    let page = newcomer.page(&browser, &next, &form, &errors);
    match contact.filter(|_| errors.is_empty()) {
        Some(contact) => {
            Unconfirmed::begin(
                &browser,
                &newcomer.login(),
                contact,
                &next.via(CONFIRM),
                ("guest/register", page),
            )
            .await
        }
        None => browser.refuse("guest/register", &page),
    }
}

pub(super) async fn show_code(browser: Browser, next: Query<Next>) -> Result<HttpResponse> {
    match waiting(&browser) {
        Some((unconfirmed, _)) => unconfirmed.page(&browser, &next.via(REGISTER), None),
        None => Ok(redirect(next.via(REGISTER))),
    }
}

pub(super) async fn submit_code(
    browser: Browser,
    next: Query<Next>,
    typed: CheckedForm<CodeForm>,
) -> Result<HttpResponse> {
    let again = next.via(REGISTER);
    let Some((unconfirmed, Newcomer { sign_in, eppn, .. })) = waiting(&browser) else {
        return Ok(redirect(again));
    };
    let contact = match unconfirmed.confirm(&browser, &typed, &again).await? {
        Ok(contact) => contact,
        Err(page) => return Ok(page),
    };

    let arrived_at = Newcomer::arrived_at(&browser);
    Newcomer::forget(&browser);
    let (language, earlier) = (browser.language().to_owned(), browser.session());
    let registered = browser.registry.call(move |registry| {
        let person = registry.register_guest((&sign_in.idp, &eppn), arrived_at, contact, language)?;
        Ok((registry.start_home_session(&person.profile(), earlier.as_ref(), sign_in), person))
    });
    match registered.await {
        Ok((session, person)) => {
            browser.begin_session(&session);
            Ok(go_on(&browser, &person, &next, "guest.registered").await)
        }
        // Another browser was first. Only her home can sign her in to that account.
        Err(RegistryError::Conflict(_)) => Ok(redirect(next.via(START))),
        Err(other) => Err(other.into()),
    }
}
