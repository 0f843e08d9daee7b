//! Sign-ins that need an administrator.

use actix_web::HttpResponse;
use matric_web::{CheckedForm, Query, Result};
use serde::Deserialize;
use serde_json::json;

use super::QUEUE_PATH;
use super::rights::{Admin, Part};

#[derive(Deserialize)]
pub(super) struct Dismissal {
    entry: String,
}

pub(super) async fn list(admin: Admin, part: Query<Part>) -> Result<HttpResponse> {
    let offset = part.offset();
    let mut entries = admin.gateway.call(move |gateway| gateway.queue(offset, Part::LIMIT)).await?;
    let pager = part.pager(&mut entries);
    admin.page("queue", json!({ "entries": entries, "pager": pager }))
}

pub(super) async fn dismiss(admin: Admin, form: CheckedForm<Dismissal>) -> Result<HttpResponse> {
    admin.gateway.call(move |gateway| gateway.dismiss(&form.entry)).await?;
    admin.done("dismissed", QUEUE_PATH)
}
