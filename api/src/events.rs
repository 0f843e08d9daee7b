//! The feed of merges and deletions.

use matric_idp::partners::AfterMerge;
use matric_registry::{IdentityEvent, group_key};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::call::{Call, Reply};
use crate::error::Result;
use crate::view::PartnerView;

const MAX_PAGE: i64 = 500;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Position {
    #[serde(default)]
    cursor: i64,
    limit: Option<i64>,
}

/// The retired identifier, the surviving one, and the one that is sent from now on.
type Names = [Option<String>; 3];

fn as_partner_knows(view: &PartnerView, event: &IdentityEvent) -> Option<Names> {
    let (audience, entity_id) = (&event.audience, view.partner.entity_id());
    let (as_retired, as_survivor) =
        (audience.partners.get(entity_id), audience.survivor_partners.get(entity_id));
    if as_retired.or(as_survivor).is_none()
        && !audience.groups.iter().any(|name| group_key(name) == view.group_key())
    {
        return None;
    }
    let keeps = view.partner.settings.after_merge == AfterMerge::Keep;
    let retired = as_retired.filter(|_| keeps).unwrap_or(&event.identifier);
    let surviving = event.survivor.as_ref();
    let current =
        surviving.map(|surviving| as_survivor.or(as_retired).filter(|_| keeps).unwrap_or(surviving));
    Some([Some(retired), surviving, current].map(|id| id.map(|id| view.pseudonym(id))))
}

fn describe(call: &Call, event: &IdentityEvent) -> Option<Value> {
    let survivor = event.survivor.as_ref();
    let [retired, surviving, current] = match &call.view {
        Some(view) => as_partner_knows(view, event)?,
        None => [Some(&event.identifier), survivor, survivor].map(|id| id.map(ToString::to_string)),
    };
    Some(json!({
        "cursor": event.id.to_string(),
        "at": event.at.to_string(),
        "type": if survivor.is_some() { "merge" } else { "deletion" },
        "retired": retired,
        "surviving": surviving,
        "current": current,
    }))
}

pub(crate) fn list(call: &Call) -> Result<Reply> {
    let Position { cursor, limit } = call.query()?;
    let limit = limit.unwrap_or(MAX_PAGE).clamp(1, MAX_PAGE);
    let read = call.registry.identity_events(cursor, limit)?;
    Ok(Reply::ok(json!({
        "events": read.iter().filter_map(|event| describe(call, event)).collect::<Vec<_>>(),
        "cursor": read.last().map_or(cursor, |event| event.id).to_string(),
        "has_more": read.len() as i64 == limit,
    })))
}
