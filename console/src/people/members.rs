//! A group's members and owners.

use actix_web::HttpResponse;
use actix_web::web::Path;
use matric_registry::{Group, Registry, Tie};
use matric_schema::Identifier;
use matric_web::{CheckedForm, FieldErrors, Problem, Query, Result};
use serde_json::json;

use super::typed::{Refusal, Typed};
use super::{groups, view};
use crate::desk::Desk;

const PAGE: usize = 50;
const MAX_ADDED: usize = 500;

fn tie_of(typed: &Typed) -> Tie {
    typed.text("tie").parse().unwrap_or(Tie::Member)
}

async fn page(desk: &Desk, group: Group, typed: Typed, errors: FieldErrors) -> Result<HttpResponse> {
    let may_remove = desk.administrator().is_ok();
    let data = desk.browser.registry.call(move |registry| {
        let (tie, after) = (tie_of(&typed), typed.text("after").parse().ok());
        let mut people = registry.people_in(&group, tie, after.as_ref(), PAGE as i64 + 1)?;
        let has_more = people.len() > PAGE;
        people.truncate(PAGE);
        Ok::<_, Problem>(json!({
            "group": groups::summary(registry, &group)?,
            "tie": tie,
        "may_remove": may_remove,
            "people": view::people(registry, &people),
            "next": people.last().filter(|_| has_more).map(|person| &person.id),
            "values": typed,
            "errors": errors,
        }))
    });
    desk.page("admin/people/group", data.await?)
}

/// Everyone in a pasted list of identifiers and addresses, or nobody.
fn named(registry: &Registry, list: &str) -> Result<Vec<Identifier>, Refusal> {
    let words = list.split(|c: char| c.is_whitespace() || ",;".contains(c)).filter(|word| !word.is_empty());
    let (words, mut errors) = (Vec::from_iter(words), FieldErrors::default());
    if !(1..=MAX_ADDED).contains(&words.len()) {
        errors.add_with("people", "desk.groups.people_missing", &[("maximum", &MAX_ADDED.to_string())]);
        return Err(Refusal::Fields(errors));
    }
    let (mut found, mut unknown) = (Vec::new(), Vec::new());
    for word in words {
        match registry.member_named(word).map_err(Refusal::at("people"))? {
            Some(person) => found.push(person.id),
            None => unknown.push(word),
        }
    }
    if !unknown.is_empty() {
        errors.add_with("people", "desk.groups.people_unknown", &[("unknown", &unknown.join(", "))]);
    }
    Refusal::if_any(errors).map(|()| found)
}

pub(super) async fn show(desk: Desk, id: Path<String>, Query(query): Query<Typed>) -> Result<HttpResponse> {
    page(&desk, groups::load(&desk, id).await?, query, FieldErrors::default()).await
}

pub(super) async fn change(
    desk: Desk,
    id: Path<String>,
    CheckedForm(form): CheckedForm<Typed>,
) -> Result<HttpResponse> {
    let (administrator, group) = (desk.administrator()?, groups::load(&desk, id).await?);
    let (manager, tie, sent) = (administrator.manager_of(&group), tie_of(&form), form.clone());
    let removed = Vec::from_iter(form.filled("remove").map(view::identifier).transpose()?);
    let registry = &desk.browser.registry;
    let changed = registry.call(move |registry| {
        let added = if removed.is_empty() { named(registry, sent.text("people"))? } else { Vec::new() };
        manager.change(tie, &added, &removed).map_err(Refusal::at("people"))?;
        Ok::<_, Refusal>([added, removed].concat())
    });
    let changed = match changed.await {
        Ok(changed) => changed,
        Err(refusal) => return page(&desk, group, form, refusal.into_fields()?).await,
    };
    let mut is_pushed = true;
    for id in &changed {
        is_pushed = is_pushed && registry.wait_until_pushed(id).await;
    }
    desk.done_if_pushed(is_pushed, "desk.groups.saved", &format!("{}?tie={tie}", groups::path(&group)))
}
