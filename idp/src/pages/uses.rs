//! Which partners got what, and withdrawing consent.

use actix_web::HttpResponse;
use diesel::prelude::*;
use matric_registry::Registry;
use matric_registry::pages::{Notice, SignedIn};
use matric_schema::sql::{consents, partner_uses};
use matric_schema::{Identifier, Timestamp};
use matric_web::{CheckedForm, Result, redirect};
use serde::Deserialize;
use serde_json::json;

use super::paths;
use crate::{Idp, Source, consent};

const MAX_SHOWN: i64 = 500;

#[derive(Deserialize)]
pub(super) struct Form {
    partner: String,
}

#[derive(Queryable)]
struct Use {
    partner: String,
    attributes: String,
    last_at: Timestamp,
}

/// Also the partners that have her consent.
fn uses_of(registry: &Registry, person: &Identifier) -> crate::error::Result<(Vec<Use>, Vec<String>)> {
    registry.save_journal()?;
    registry.database().read(|connection| {
        let hers = partner_uses::table
            .filter(partner_uses::person_id.eq(person))
            .order(partner_uses::last_at.desc());
        let hers = hers
            .select((partner_uses::partner, partner_uses::attributes, partner_uses::last_at))
            .limit(MAX_SHOWN);
        let agreed = consents::table.filter(consents::person_id.eq(person)).select(consents::partner);
        Ok((hers.load(connection)?, agreed.load(connection)?))
    })
}

pub(super) async fn show(idp: Idp, her: SignedIn) -> Result<HttpResponse> {
    let SignedIn { browser, person, .. } = her;
    let (uses, agreed) = browser.registry.call(move |registry| uses_of(registry, &person.id)).await?;
    let mut partners = Vec::new();
    for Use { partner, attributes, last_at } in uses {
        partners.push(json!({
            "name": idp.partner_name(&partner, browser.language()).await,
            "attributes": attributes.split_whitespace().filter_map(|name| Some(name.parse::<Source>().ok()?.text_key())).collect::<Vec<_>>(),
            "last_at": last_at.to_minute(),
            "has_consent": agreed.contains(&partner),
            "entity_id": partner,
        }));
    }
    let data = json!({ "partners": partners, "has_links": !idp.0.trusted.listed().is_empty(), "notice": Notice::take(&browser) });
    browser.page("uses", &data)
}

pub(super) async fn withdraw(her: SignedIn, CheckedForm(form): CheckedForm<Form>) -> Result<HttpResponse> {
    let SignedIn { browser, person, .. } = her;
    browser.registry.call(move |registry| consent::set(registry, &person.id, &form.partner, None)).await?;
    Notice::success("uses.withdrawn").leave(&browser);
    Ok(redirect(paths::USES))
}
