//! The form of each action on an account.

use actix_web::HttpResponse;
use actix_web::web::Path;
use matric_registry::Person;
use matric_schema::Affiliation;
use matric_web::{CheckedForm, FieldErrors, Problem, Result};
use serde_json::json;

use super::action::{Action, outdated_name};
use super::typed::Typed;
use super::view;
use crate::desk::Desk;

async fn allowed(desk: &Desk, (id, name): &(String, String)) -> Result<(Person, Action)> {
    let action =
        Action::ALL.into_iter().find(|action| action.name() == name).ok_or_else(Problem::not_found)?;
    let person = view::load(desk, id).await?;
    if !action.is_allowed(desk, &person) {
        return Err(Problem::forbidden().because(format_args!(
            "{} may not {name} {}",
            desk.actor(),
            person.id
        )));
    }
    Ok((person, action))
}

fn form(
    desk: &Desk,
    person: &Person,
    action: Action,
    values: Typed,
    errors: FieldErrors,
) -> Result<HttpResponse> {
    let data = json!({
        "person": view::person(&desk.browser.registry, person),
        "version": person.profile().version,
        "deed": action.name(),
        "affiliations": Affiliation::ALL,
        "values": values,
        "errors": errors,
    });
    desk.page(if action == Action::Correct { "admin/people/correction" } else { "admin/people/action" }, data)
}

pub(super) async fn show(desk: Desk, path: Path<(String, String)>) -> Result<HttpResponse> {
    let (person, action) = allowed(&desk, &path).await?;
    let values = action.first_values(&person, desk.browser.registry.now());
    form(&desk, &person, action, values, FieldErrors::default())
}

pub(super) async fn submit(
    desk: Desk,
    path: Path<(String, String)>,
    CheckedForm(mut typed): CheckedForm<Typed>,
) -> Result<HttpResponse> {
    let (person, action) = allowed(&desk, &path).await?;
    let (registry, staff, her, sent) =
        (&desk.browser.registry, desk.staff.clone(), person.clone(), typed.clone());
    let code = match registry.call(move |registry| action.perform(&staff, &her, &sent, registry.now())).await
    {
        Ok(code) => code,
        Err(refusal) => {
            // Or a second click would record the old name's evidence for the new one.
            if outdated_name(&typed, &person).is_some() {
                typed.set("method", "");
            }
            return form(&desk, &person, action, typed, refusal.into_fields()?);
        }
    };
    let is_pushed = registry.wait_until_pushed(&person.id).await;
    let Some(read_out) = code else {
        return desk.done_if_pushed(
            is_pushed,
            &format!("desk.{}.done", action.name()),
            &view::path(&person.id),
        );
    };
    // It is shown in this answer alone, so that no cookie or address holds it.
    let digits = read_out.code.expose();
    let (first, second) = digits.split_at(digits.len() / 2);
    desk.page(
        "admin/people/code",
        json!({
            "person": view::person(registry, &person),
            "code": format!("{first} {second}"),
            "until": read_out.until.to_minute(),
            "address": registry.site().url().join("/reset/code"),
            "is_pushed": is_pushed,
        }),
    )
}
