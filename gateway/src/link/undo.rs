//! She undoes her own link.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use matric_web::{CheckedForm, Problem, Query, Result, Visit};
use serde::Deserialize;
use serde_json::json;

use super::{LINK, LocalUser, Remote};
use crate::way_back::WayBack;
use crate::{Gateway, Identity};

#[derive(Deserialize)]
pub(super) struct Undo {
    #[serde(rename = "return")]
    back: Option<String>,
    cancel: Option<String>,
}

/// Without a local password the link is her only way in, so only the partner may undo it.
async fn undoable(gateway: &Gateway, who: &Identity, back: &WayBack) -> Result<Option<LocalUser>> {
    let remote = Remote { idp: who.idp().to_owned(), identifier: who.id().to_owned() };
    let look =
        move |gateway: &Gateway| Ok::<_, Problem>(gateway.users_of(&remote)?.by_link(&remote.identifier)?);
    match gateway.call(look).await? {
        Some(row) if !row.has_password() => {
            Err(Problem::new(StatusCode::CONFLICT, "gateway.link.only_way_in")
                .link(back.url_with(LINK, "cancelled"), "gateway.link.back"))
        }
        row => Ok(row.map(|row| row.user)),
    }
}

pub(super) async fn ask(
    visit: Visit,
    gateway: Gateway,
    who: Identity,
    undo: Query<Undo>,
) -> Result<HttpResponse> {
    let back = gateway.way_back_from_link(undo.back.as_deref())?;
    let Some(local) = undoable(&gateway, &who, &back).await? else { return Ok(back.with(LINK, "unlinked")) };
    visit.allow_foreign_forms();
    visit.page("gateway/link/undo", &json!({ "local": local, "back": back }))
}

pub(super) async fn confirm(
    gateway: Gateway,
    who: Identity,
    undo: CheckedForm<Undo>,
) -> Result<HttpResponse> {
    let back = gateway.way_back_from_link(undo.back.as_deref())?;
    if undo.cancel.is_some() {
        return Ok(back.with(LINK, "cancelled"));
    }
    if let Some(user) = undoable(&gateway, &who, &back).await? {
        gateway.call(move |gateway| gateway.unlink(who.idp(), who.id())).await?;
        tracing::info!(user = ?user.id, "a local user undid her link");
    }
    Ok(back.with(LINK, "unlinked"))
}
