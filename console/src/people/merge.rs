//! Two accounts side by side, and their merge.

use actix_web::HttpResponse;
use matric_registry::{Person, RegistryError};
use matric_web::{CheckedForm, FieldErrors, Problem, Query, Result};
use serde_json::{Value, json};

use super::search::MAX_FOUND;
use super::typed::{Refusal, Typed};
use super::view;
use crate::desk::Desk;

async fn changeable(desk: &Desk, id: &str) -> Result<Person> {
    desk.help_desk()?;
    Some(view::load(desk, id).await?).filter(|person| desk.may_change(person)).ok_or_else(Problem::forbidden)
}

async fn pair(desk: &Desk, typed: &Typed) -> Result<[Person; 2]> {
    Ok([changeable(desk, typed.text("first")).await?, changeable(desk, typed.text("second")).await?])
}

async fn compare(desk: &Desk, pair: [Person; 2], values: Typed, errors: FieldErrors) -> Result<HttpResponse> {
    let sides = desk.browser.registry.call(move |registry| {
        let side = |person: &Person| {
            let last = registry.sign_ins(&person.id, 1)?.first().map(|sign_in| sign_in.at.to_minute());
            Ok(json!({ "person": view::person(registry, person), "last_sign_in": last }))
        };
        pair.iter().map(side).collect::<Result<Value>>()
    });
    desk.page("admin/people/merge", json!({ "sides": sides.await?, "values": values, "errors": errors }))
}

/// It starts with her namesakes.
async fn choose_second(desk: &Desk, mut query: Typed) -> Result<HttpResponse> {
    let (first, staff) = (changeable(desk, query.text("first")).await?, desk.staff.clone());
    if query.filled("q").is_none() {
        query.set("q", first.name().full());
    }
    let data = desk.browser.registry.call(move |registry| {
        let mut found = staff.search(query.text("q"), MAX_FOUND)?;
        found.retain(|person| person.id != first.id && staff.may_change(person));
        Ok::<_, Problem>(json!({
            "merging": view::person(registry, &first),
            "values": query,
            "heading": "desk.merge.title",
        "is_search": true,
            "count": found.len(),
            "people": view::people(registry, &found),
        }))
    });
    desk.page("admin/people/search", data.await?)
}

pub(super) async fn show(desk: Desk, Query(query): Query<Typed>) -> Result<HttpResponse> {
    match query.filled("second") {
        Some(_) => compare(&desk, pair(&desk, &query).await?, query, FieldErrors::default()).await,
        None => choose_second(&desk, query).await,
    }
}

pub(super) async fn submit(desk: Desk, CheckedForm(form): CheckedForm<Typed>) -> Result<HttpResponse> {
    let (pair, help_desk, sent) = (pair(&desk, &form).await?, desk.help_desk()?, form.clone());
    let mut ids = pair.each_ref().map(|person| person.id.clone());
    let registry = &desk.browser.registry;
    let merged = registry.call(move |_| {
        let mut errors = FieldErrors::default();
        match ids.iter().position(|id| id.as_str() == sent.text("survivor")) {
            Some(survivor) => ids.swap(0, survivor),
            None => errors.add("survivor", "desk.merge.survivor_missing"),
        }
        sent.require(&mut errors, "reason");
        sent.require(&mut errors, "confirm");
        Refusal::if_any(errors)?;
        let [survivor, retired] = &ids;
        help_desk.merge(retired, survivor, sent.text("reason")).map_err(|error| match error {
            RegistryError::Forbidden => {
                let mut errors = FieldErrors::default();
                errors.add("survivor", "desk.merge.needs_administrator");
                Refusal::Fields(errors)
            }
            other => Refusal::at("survivor")(other),
        })
    });
    match merged.await {
        Ok(survivor) => {
            let is_pushed = registry.wait_until_pushed(&survivor.id).await;
            desk.done_if_pushed(is_pushed, "desk.merge.done", &view::path(&survivor.id))
        }
        Err(refusal) => compare(&desk, pair, form, refusal.into_fields()?).await,
    }
}
