//! Searching the audit trail.

use actix_web::HttpResponse;
use matric_registry::{AuditFilter, Registry};
use matric_schema::{Login, days};
use matric_web::{FieldErrors, Problem, Query, Result};
use serde_json::json;

use super::typed::{Refusal, Typed};
use super::view;
use crate::desk::Desk;

const PAGE: usize = 50;

/// The trail names people by identifier, so an address is looked up. This blocks.
pub(super) fn filter(registry: &Registry, typed: &Typed) -> Result<AuditFilter, Refusal> {
    let text = |field| typed.filled(field).map(|text| text.replace(char::is_control, " "));
    let party = |field| match typed.text(field).parse::<Login>() {
        Ok(Login::Identifier(id)) => Ok(Some(id.to_string())),
        Ok(login) => {
            registry.find(&login).map(|found| found.map(|person| person.id.to_string()).or(text(field)))
        }
        Err(_) => Ok(text(field)),
    };
    let mut errors = FieldErrors::default();
    let [from, to] =
        ["from", "to"].map(|field| typed.filled(field).and_then(|_| typed.day(&mut errors, field)));
    Refusal::if_any(errors)?;
    Ok(AuditFilter {
        actor: party("actor")?,
        subject: party("subject")?,
        action: text("action").map(|action| action.to_lowercase()),
        from,
        until: to.map(|day| day + days(1)),
        before_id: typed.text("before").parse().ok(),
    })
}

pub(super) async fn show(desk: Desk, Query(query): Query<Typed>) -> Result<HttpResponse> {
    let auditor = desk.auditor()?;
    let data = desk.browser.registry.call(move |registry| {
        let mut rows = match filter(registry, &query) {
            Ok(filter) => auditor.trail(&filter, PAGE as i64 + 1)?,
            Err(refusal) => return Ok(json!({ "values": query, "errors": refusal.into_fields()? })),
        };
        let has_more = rows.len() > PAGE;
        rows.truncate(PAGE);
        let older = rows.last().filter(|_| has_more).map(|last| {
            let mut older = query.clone();
            older.set("before", last.id);
            serde_urlencoded::to_string(older).map_err(Problem::internal)
        });
        let events = view::events(&auditor, &rows)?;
        Ok::<_, Problem>(json!({ "values": query, "events": events, "older": older.transpose()? }))
    });
    desk.page("admin/people/audit", data.await?)
}
