//! Recording and listing checks of who someone is.

use matric_registry::{Actor, Vetting};
use matric_schema::{Assurance, Timestamp};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::call::{Call, Reply};
use crate::error::{ApiError, Result};
use crate::tokens;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NewVetting {
    level: Assurance,
    method: String,
    /// The full name that was checked.
    name: Option<String>,
    vetted_at: Option<String>,
    expires_at: String,
}

fn time(field: &str, text: &str) -> Result<Timestamp> {
    Timestamp::parse(text).ok_or_else(|| {
        ApiError::invalid(format!("{field} is not a time; write it like 2030-06-30T12:00:00Z"))
    })
}

fn describe(vetting: &Vetting) -> Value {
    json!({
        "level": vetting.level,
        "method": vetting.method,
        "vetted_by": vetting.vetted_by,
        "vetted_at": vetting.vetted_at.to_string(),
        "expires_at": vetting.expires_at.to_string(),
        "lapsed_at": vetting.lapsed_at.map(|at| at.to_string()),
    })
}

/// A partner sees only those that its own tokens recorded.
pub(crate) fn list(call: &Call) -> Result<Reply> {
    let mut vettings = call.registry.vettings(&call.person()?.id)?;
    if call.view.is_some() {
        let own =
            tokens::list(&call.registry)?.into_iter().filter(|grant| grant.partner == call.grant.partner);
        let own: Vec<_> = own.map(|grant| Actor::Token(grant.name).to_string()).collect();
        vettings.retain(|vetting| own.contains(&vetting.vetted_by));
    }
    Ok(Reply::ok(json!({ "vettings": vettings.iter().map(describe).collect::<Vec<_>>() })))
}

pub(crate) fn record(call: &Call) -> Result<Reply> {
    let (id, holder, new) = (call.person()?.id, call.holder(), call.json::<NewVetting>()?);
    let start = new.vetted_at.map_or(Ok(call.registry.now()), |text| time("vetted_at", &text))?;
    let period = start..time("expires_at", &new.expires_at)?;
    holder.vet_name(&id, new.name.as_deref(), new.level, &new.method, period)?;
    let vettings = call.registry.vettings(&id)?;
    let latest = vettings.iter().find(|vetting| vetting.vetted_by == holder.actor().to_string());
    let latest = latest.ok_or_else(|| ApiError::missing("person"))?;
    Ok(Reply { changed: Some(id), ..Reply::created(describe(latest)) })
}
