//! A guest's details. Someone who has a password becomes a guest by saving them.

use actix_web::HttpResponse;
use matric_web::{CheckedForm, FieldErrors, Query, Result, redirect};
use serde_json::{Value, json};

use super::form::Unconfirmed;
use super::{CONFIRM_DETAILS, DETAILS, GuestForm, go_on};
use crate::guests::Contact;
use crate::guests::sponsors::last_day;
use crate::pages::confirm::CodeForm;
use crate::pages::{Next, Notice, SignedIn};

async fn page(
    SignedIn { browser, person, .. }: &SignedIn,
    next: &Next,
    form: &GuestForm,
    errors: &FieldErrors,
) -> Result<Value> {
    let owner = person.clone();
    let is_title_own =
        browser.registry.call(move |registry| registry.read(|connection| owner.writes_own_title(connection)));
    let is_title_fixed = !is_title_own.await?;
    let vetted_until = person.ties.vetted.values().max().filter(|end| **end > browser.registry.now());
    Ok(json!({
        "is_title_fixed": is_title_fixed,
        "job_title": person.details.title,
        "eppn": person.ties.guest.as_ref().map(|guest| &guest.eppn),
        "heading": if person.ties.guest.is_some() { "guest.details" } else { "guest.title" },
        "from_home": person.signs_in_at_home(),
        "full_name": person.name().full(),
        "email": person.email,
        "vetted_until": vetted_until.copied().map(last_day),
        "values": form,
        "errors": errors,
        "target": next.via(DETAILS),
        "notice": Notice::take(browser),
    }))
}

async fn save(her: &SignedIn, next: &Next, contact: Contact) -> Result<HttpResponse> {
    let session = her.session.clone();
    let saved = her.browser.registry.call(move |registry| registry.save_guest(&session, contact)).await?;
    let key = if her.person.ties.guest.is_some() { "notice.saved" } else { "guest.registered" };
    Ok(go_on(&her.browser, &saved, next, key).await)
}

pub(super) async fn show(her: SignedIn, next: Query<Next>) -> Result<HttpResponse> {
    if let Some(next) = next.next.as_ref().filter(|_| her.person.ties.guest.is_some()) {
        return Ok(redirect(next));
    }
    her.browser.page(
        "guest/details",
        &page(&her, &next, &GuestForm::of_person(&her.person), &FieldErrors::default()).await?,
    )
}

pub(super) async fn submit(
    her: SignedIn,
    next: Query<Next>,
    CheckedForm(mut form): CheckedForm<GuestForm>,
) -> Result<HttpResponse> {
    if !her.person.signs_in_at_home() {
        let GuestForm { given_name, surname, email, .. } = GuestForm::of_person(&her.person);
        form = GuestForm { given_name, surname, email, ..form };
    }
    let mut errors = FieldErrors::default();
    let contact = form.read(&her.browser, &mut errors);
    let page = page(&her, &next, &form, &errors).await?;
    match contact {
        None => her.browser.refuse("guest/details", &page),
        Some(contact) if contact.email.key() == her.person.email.key() => save(&her, &next, contact).await,
        Some(contact) => {
            Unconfirmed::begin(
                &her.browser,
                &her.session.id,
                contact,
                CONFIRM_DETAILS,
                ("guest/details", page),
            )
            .await
        }
    }
}

pub(super) async fn show_code(her: SignedIn) -> Result<HttpResponse> {
    Unconfirmed::of(&her.browser, &her.session.id)
        .map_or_else(|| Ok(redirect(DETAILS)), |waiting| waiting.page(&her.browser, DETAILS, None))
}

pub(super) async fn submit_code(her: SignedIn, typed: CheckedForm<CodeForm>) -> Result<HttpResponse> {
    let Some(waiting) = Unconfirmed::of(&her.browser, &her.session.id) else { return Ok(redirect(DETAILS)) };
    match waiting.confirm(&her.browser, &typed, DETAILS).await? {
        Ok(contact) => save(&her, &Next::default(), contact).await,
        Err(page) => Ok(page),
    }
}
