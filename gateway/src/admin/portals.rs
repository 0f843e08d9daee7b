//! The list of portals, and the test sign-in.

use actix_web::HttpResponse;
use actix_web::web::Path;
use matric_web::{LocalPath, Result};
use serde_json::{Value, json};

use super::rights::{Admin, Manager};
use crate::roster::tree::Tree;
use crate::roster::{contact, matching};
use crate::{Account, Arrival, Gateway, Portal, SignIn, error};

const TEST: &str = "test";

/// What the heading and the tabs of a portal's pages need.
pub(super) fn heading(portal: &Portal) -> Value {
    json!({ "slug": portal.slug, "name": portal.name })
}

fn rows(gateway: &Gateway, viewer: &Account) -> error::Result<Vec<Value>> {
    gateway.read(|connection| {
        let tree = Tree::load(connection)?;
        let mut portals: Vec<_> =
            tree.portals.iter().filter(|portal| viewer.manages(&tree, portal)).collect();
        // Each parent comes straight before its children.
        portals.sort_by_cached_key(|portal| {
            let mut path: Vec<_> =
                tree.upwards(portal).map(|above| (matric_schema::fold(&above.name), &above.slug)).collect();
            path.reverse();
            path
        });
        let row = |portal: &Portal| {
            Ok(json!({
                "slug": portal.slug,
                "name": portal.name,
                "parent": tree.upwards(portal).nth(1).map(|parent| &parent.name),
                "url": gateway.portal_url(portal),
                "closed": portal.settings.closed,
                "contacts": contact::count(connection, &portal.slug)?,
            }))
        };
        portals.into_iter().map(row).collect()
    })
}

pub(super) async fn list(manager: Manager) -> Result<HttpResponse> {
    let viewer = manager.who.account().clone();
    let portals = manager.gateway.call(move |gateway| rows(gateway, &viewer)).await?;
    manager.page("portals", json!({ "portals": portals, "metadata": manager.gateway.entity_id() }))
}

pub(super) async fn start_test(admin: Admin, slug: Path<String>) -> Result<HttpResponse> {
    let portal = admin.portal(&slug).await?;
    let to = LocalPath::parse(&format!("/saml/admin/portals/{}/test", portal.slug));
    admin.gateway.sign_in(&admin.visit, SignIn { purpose: Some(TEST), to, ..SignIn::at(portal) }).await
}

fn outcome(gateway: &Gateway, arrival: &Arrival) -> error::Result<Value> {
    let verdict = gateway.read(|connection| {
        let tree = Tree::load(connection)?;
        matching::judge_arrival(connection, &tree, arrival)
    })?;
    let claims = &verdict.claims;
    let is_needed = |name: &str| verdict.portal.settings.closed || name == "identifier";
    let needed = claims.needed().map(|(name, value)| (name, value, is_needed(name)));
    let others = [
        ("eppn", &claims.eppn),
        ("home_organization", &claims.home_organization),
        ("logout_url", &claims.logout_url),
    ]
    .map(|(name, value)| (name, value.as_deref(), false));
    let field = |(name, value, needed)| json!({ "name": name, "value": value, "needed": needed });
    let listed = |attributes: &crate::claims::Attributes| -> Vec<Value> {
        attributes.iter().map(|(name, values)| json!({ "name": name, "values": values })).collect()
    };
    Ok(json!({
        "admitted": verdict.is_admitted && claims.identifier.is_some(),
        "portal": verdict.portal.name,
        "contact": verdict.contact,
        "fault": if claims.identifier.is_some() { verdict.fault } else { Some(matching::Fault::Incomplete) },
        "close": verdict.close,
        "fields": needed.into_iter().chain(others).map(field).collect::<Vec<_>>(),
        "name_id": arrival.name_id,
        "attributes": listed(&arrival.attributes),
        "out_of_scope": listed(&arrival.out_of_scope),
    }))
}

pub(super) async fn test(admin: Admin, slug: Path<String>) -> Result<HttpResponse> {
    let portal = admin.portal(&slug).await?;
    let arrival = admin.gateway.waiting(&admin.visit, TEST).await?;
    let arrival = arrival.filter(|arrival| arrival.portal == portal.slug && arrival.idp == portal.idp);
    let outcome =
        admin.gateway.call(|gateway| arrival.map(|arrival| outcome(gateway, &arrival)).transpose()).await?;
    admin.page("test", json!({ "portal": heading(&portal), "outcome": outcome }))
}
