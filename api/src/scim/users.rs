//! `/Users`.

use diesel::prelude::*;
use matric_registry::{NewPerson, Person, RegistryError};
use matric_schema::sql::{outside_ids, people};
use matric_schema::{Details, Identifier, Login, Status};
use serde_json::Value;

use super::filter::Path;
use super::query::{Found, MAX_SCAN, Query, check_scan};
use super::user::{self, EXTERNAL_ID, USER_NAME};
use super::{REASON, patch};
use crate::call::{Call, Reply};
use crate::error::{ApiError, Result};

fn by_outside_id(call: &Call, label: &str, value: &str) -> Result<Vec<Identifier>> {
    call.read(|connection| {
        outside_ids::table.find((label, value)).select(outside_ids::person_id).load(connection)
    })
}

fn by_address(call: &Call, text: &str) -> Result<Option<Person>> {
    text.parse().map_or(Ok(None), |address| Ok(call.registry.find(&Login::Email(address))?))
}

/// Those whom the token sees and who may have this value, if an index can tell.
fn look_up(call: &Call, path: Path, text: &str) -> Result<Option<Vec<Identifier>>> {
    let ids = |person: Option<Person>| Vec::from_iter(person.map(|person| person.id));
    Ok(Some(match (path, &call.view) {
        (Path("id", None), _) | (Path("userName", None), Some(_)) => ids(call.known_as(text)?),
        (Path("emails", None | Some("value")), view) => match (by_address(call, text)?, view) {
            (Some(person), Some(view)) if !view.sees(&person)? => Vec::new(),
            (found, _) => ids(found),
        },
        (Path("userName", None), None) => {
            [ids(by_address(call, text)?), by_outside_id(call, USER_NAME, &text.to_lowercase())?].concat()
        }
        (Path("externalId", None), None) => by_outside_id(call, EXTERNAL_ID, text)?,
        (Path("externalId", None), Some(_)) => Vec::new(),
        // Not for a partner, whom a refusal would tell how many people have a name.
        (Path("displayName", None), None) => {
            call.holder().search(text, MAX_SCAN as usize + 1)?.into_iter().map(|person| person.id).collect()
        }
        _ => return Ok(None),
    }))
}

fn page(call: &Call, offset: i64, count: i64) -> Result<(i64, Vec<Identifier>)> {
    if let Some(view) = &call.view {
        return view.page(offset, count);
    }
    let page = people::table.order(people::id).select(people::id).limit(count).offset(offset);
    call.read(|connection| Ok((people::table.count().get_result(connection)?, page.load(connection)?)))
}

fn describe_all(call: &Call, ids: Vec<Identifier>) -> Result<Vec<Value>> {
    let found = ids.into_iter().filter_map(|id| call.registry.find(&Login::Identifier(id)).transpose());
    found.map(|person| user::describe(call, &person?)).collect()
}

pub(super) fn find(call: &Call, query: &Query, offset: i64, count: i64) -> Result<Found> {
    let Some(filter) = &query.filter else {
        let (total, ids) = page(call, offset, count)?;
        return Ok((total, describe_all(call, ids)?));
    };
    let (total, ids) = match filter.candidates(&|path, text| look_up(call, path, text))? {
        Some(ids) => (ids.len() as i64, ids.into_iter().collect()),
        None => page(call, 0, MAX_SCAN)?,
    };
    check_scan(total)?;
    let mut found = describe_all(call, ids)?;
    found.retain(|user| filter.matches(user));
    found.sort_by(|a, b| a["id"].as_str().cmp(&b["id"].as_str()));
    Ok((found.len() as i64, found.into_iter().skip(offset as usize).take(count as usize).collect()))
}

pub(crate) fn list(call: &Call) -> Result<Reply> {
    Query::in_url(call).and_then(|query| Ok(query.list(find(call, &query, query.offset, query.count)?)))
}

pub(crate) fn search(call: &Call) -> Result<Reply> {
    Query::in_body(call).and_then(|query| Ok(query.list(find(call, &query, query.offset, query.count)?)))
}

pub(crate) fn read(call: &Call) -> Result<Reply> {
    Ok(Query::in_url(call)?.one(user::describe(call, &call.person()?)?))
}

/// A user name is an address or an outside identifier, and no one constraint covers both.
fn check_user_name(call: &Call, new: &NewPerson, own: Option<&Identifier>) -> Result<()> {
    let name = new.details.outside_ids.get(USER_NAME).cloned().unwrap_or_else(|| new.email.key());
    let holders = look_up(call, Path("userName", None), &name.replace('\0', " "))?.unwrap_or_default();
    if holders.iter().any(|id| Some(id) != own) {
        return Err(ApiError::taken(
            "someone else has that userName, or has it as her address; choose another",
        ));
    }
    Ok(())
}

pub(crate) fn create(call: &Call) -> Result<Reply> {
    let (query, resource, holder) = (Query::in_url(call)?, call.resource()?, call.holder());
    let (new, status) = (user::read(&resource, Details::default())?, user::status(&resource)?);
    check_user_name(call, &new, None)?;
    let mut person = call.registry.add_person(holder.actor().clone(), &new, None)?;
    // She has no password yet, so nobody signs in between the two changes.
    if status == Some(Status::Disabled) {
        person = holder.set_status(&person.id, Status::Disabled, REASON)?;
    }
    Ok(query.created(user::describe(call, &person)?))
}

/// `change` works on her locked record, so that two calls at once do not undo each other.
fn update(call: &Call, change: impl Fn(Value) -> Result<Value>) -> Result<Reply> {
    let (query, person) = (Query::in_url(call)?, call.person()?);
    let (before, changed) = (user::writable(&person.draft()), change(user::writable(&person.draft()))?);
    let new = user::read(&changed, Details::default())?;
    if changed["userName"] != before["userName"] {
        check_user_name(call, &new, Some(&person.id))?;
    }
    let saved = call.holder().edit(&person.id, REASON, |draft| {
        let read =
            |resource: Value| Ok((user::read(&resource, draft.details.clone())?, user::status(&resource)?));
        let (new, status) = change(user::writable(draft))
            .and_then(read)
            .map_err(|error| RegistryError::Invalid(error.detail))?;
        (draft.name, draft.email, draft.details) = (new.name, new.email, new.details);
        draft.status = status.unwrap_or(draft.status);
        Ok(())
    })?;
    Ok(Reply { changed: Some(person.id), ..query.one(user::describe(call, &saved)?) })
}

pub(crate) fn replace(call: &Call) -> Result<Reply> {
    let resource = call.resource()?;
    update(call, |_| Ok(resource.clone()))
}

pub(crate) fn modify(call: &Call) -> Result<Reply> {
    let request = call.resource()?;
    update(call, |user| patch::apply(&request, user))
}

pub(crate) fn delete(call: &Call) -> Result<Reply> {
    call.holder().delete(&call.person()?.id, REASON)?;
    Ok(Reply::EMPTY)
}
