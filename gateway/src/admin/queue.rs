//! Sign-ins that need an administrator.

use actix_web::HttpResponse;
use matric_web::{CheckedForm, Query, Result};
use serde::Deserialize;
use serde_json::json;

use super::QUEUE_PATH;
use super::rights::{Manager, Part};

#[derive(Deserialize)]
pub(super) struct Dismissal {
    entry: String,
}

pub(super) async fn list(manager: Manager, part: Query<Part>) -> Result<HttpResponse> {
    let (offset, viewer) = (part.offset(), manager.who.account().clone());
    let mut entries =
        manager.gateway.call(move |gateway| gateway.queue(&viewer, offset, Part::LIMIT)).await?;
    let pager = part.pager(&mut entries);
    manager.page("queue", json!({ "entries": entries, "pager": pager }))
}

pub(super) async fn dismiss(manager: Manager, form: CheckedForm<Dismissal>) -> Result<HttpResponse> {
    let actor = manager.actor();
    manager.gateway.call(move |gateway| gateway.dismiss(&actor, &form.entry)).await?;
    manager.done("dismissed", QUEUE_PATH)
}
