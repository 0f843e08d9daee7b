//! Which portal she signs in at: the only one, the one that a link hints at, or her choice.

use std::collections::BTreeSet;

use actix_web::HttpResponse;
use actix_web::web::Path;
use matric_schema::fold;
use matric_web::{LocalPath, Problem, Query, Result, Visit};
use serde::Deserialize;
use serde_json::json;
use url::form_urlencoded;

use crate::gateway::{LOGIN_PATH, PORTAL_PATH};
use crate::{Gateway, Portal, SignIn, error, scopes};

const MAX_HINT_BYTES: usize = 256;
/// With more portals than this, the page has a search box.
const FEW: usize = 8;
const MAX_SHOWN: usize = 100;

#[derive(Deserialize)]
pub(crate) struct Start {
    to: Option<String>,
    idp: Option<String>,
    /// What she typed to find her institution.
    q: Option<String>,
}

/// The link that signs her in and leads on to `destination`, with the `idp` in its query as the hint.
pub(crate) fn link_to(destination: &str) -> String {
    let query = destination.split_once('?').map_or("", |(_, query)| query);
    let hint = form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "idp");
    let query = form_urlencoded::Serializer::new(String::new())
        // Browsers leave a backslash in a query as it is, and a local path may not have one.
        .append_pair("to", &destination.replace('\\', "%5C"))
        .extend_pairs(hint)
        .finish();
    format!("{LOGIN_PATH}?{query}")
}

impl Start {
    fn hint(&self) -> Option<&str> {
        let is_usable = |hint: &&str| {
            (1..=MAX_HINT_BYTES).contains(&hint.len())
                && !hint.contains(|c: char| c.is_control() || c.is_whitespace())
        };
        self.idp.as_deref().map(str::trim).filter(is_usable)
    }

    fn at(&self, portal: Portal, home: Option<String>) -> SignIn {
        SignIn { to: self.to.as_deref().and_then(LocalPath::parse), home, ..SignIn::at(portal) }
    }
}

impl Gateway {
    /// The portal that a hint names. An IdP of its own comes before a hub that lists the same scope, and a
    /// parent before its children.
    fn hinted_at<'a>(&self, portals: &'a [Portal], hint: &str) -> error::Result<Option<&'a Portal>> {
        let has_scope = |entity_id: &&String| {
            let idp = self.idp(entity_id).ok().flatten();
            idp.is_some_and(|idp| idp.role.scopes.iter().any(|scope| scope.eq_ignore_ascii_case(hint)))
        };
        // Anyone can send a hint, so only the metadata of a few IdPs is read.
        let likely = self.read(|connection| scopes::likely_owners(connection, hint))?;
        let possible = portals.iter().filter(|portal| portal.settings.hub || likely.contains(&portal.idp));
        let idps: BTreeSet<_> = possible.map(|portal| &portal.idp).collect();
        let with_scope: BTreeSet<_> = idps.into_iter().filter(has_scope).collect();
        // An IdP chooses its own entityID and scopes, and must not draw visitors by giving one the other's form.
        let (is_uri, is_domain) = (hint.contains(':'), hint.contains('.') && !hint.contains(':'));
        let rank = |portal: &'a Portal| {
            let (by_entity_id, by_scope) = (portal.idp == hint, with_scope.contains(&portal.idp));
            let is_sure = portal.slug == hint
                || portal.settings.domains.keys().any(|domain| domain.eq_ignore_ascii_case(hint))
                || by_entity_id && is_uri
                || by_scope && is_domain;
            let order = (!is_sure, portal.settings.hub, portal.parent.is_some());
            (is_sure || by_entity_id || by_scope).then_some((order, portal))
        };
        Ok(portals.iter().filter_map(rank).min_by_key(|(order, _)| *order).map(|(_, portal)| portal))
    }

    /// What a hub is told: the entityID that the portal or a federation gives for a domain, or else the hint itself.
    fn home_behind(&self, hub: &Portal, hint: &str) -> error::Result<Option<String>> {
        if hint == hub.idp || hint == hub.slug {
            return Ok(None);
        }
        let mut home = hub
            .settings
            .domains
            .iter()
            .find(|(domain, _)| domain.eq_ignore_ascii_case(hint))
            .and_then(|(_, home)| home.clone());
        if home.is_none() && !hint.contains(':') {
            home = self.federated_idps_with(hint)?.into_iter().find(|idp| *idp != hub.idp);
        }
        Ok(Some(home.unwrap_or_else(|| hint.to_owned())))
    }

    /// The portal, and her home behind it, if there is no need to ask her.
    fn choose(
        &self,
        portals: &[Portal],
        hint: Option<&str>,
    ) -> error::Result<Option<(Portal, Option<String>)>> {
        let tops: Vec<_> = portals.iter().filter(|portal| portal.parent.is_none()).collect();
        let only = if let [only] = tops[..] { Some(only) } else { None };
        let Some(hint) = hint else { return Ok(only.map(|only| (only.clone(), None))) };
        let hinted = self.hinted_at(portals, hint)?;
        if let Some(portal) = hinted.filter(|portal| !portal.settings.hub) {
            return Ok(Some((portal.clone(), None)));
        }
        let hub = hinted.or(only).or_else(|| tops.iter().copied().find(|portal| portal.settings.hub));
        hub.map(|hub| Ok((hub.clone(), self.home_behind(hub, hint)?))).transpose()
    }
}

fn page(visit: &Visit, portals: &[Portal], start: &Start) -> Result<HttpResponse> {
    let words = fold(start.q.as_deref().unwrap_or_default());
    let is_shown = |portal: &&Portal| match words.trim() {
        "" => portal.parent.is_none(),
        words => words.split_whitespace().all(|word| fold(&portal.name).contains(word)),
    };
    let query = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(start.to.as_ref().map(|to| ("to", to)))
        .finish();
    let shown = portals.iter().filter(is_shown).take(MAX_SHOWN);
    let choices: Vec<_> = shown
        .map(|portal| json!({ "name": portal.name, "url": format!("{PORTAL_PATH}/{}?{query}", portal.slug) }))
        .collect();
    visit.page("gateway/discovery", &json!({ "choices": choices, "has_search": portals.len() > FEW, "to": start.to, "values": { "q": start.q } }))
}

pub(crate) async fn start(visit: Visit, gateway: Gateway, start: Query<Start>) -> Result<HttpResponse> {
    let hint = start.hint().map(str::to_owned);
    let look = move |gateway: &Gateway| {
        gateway.portals().and_then(|portals| Ok((gateway.choose(&portals, hint.as_deref())?, portals)))
    };
    match gateway.call(look).await? {
        (Some((portal, home)), _) => gateway.sign_in(&visit, start.at(portal, home)).await,
        (None, portals) if portals.is_empty() => {
            Err(Problem::unavailable("there is no portal; add one with `matric gateway portal add`"))
        }
        (None, portals) => page(&visit, &portals, &start),
    }
}

pub(crate) async fn start_at_portal(
    visit: Visit,
    gateway: Gateway,
    slug: Path<String>,
    start: Query<Start>,
) -> Result<HttpResponse> {
    let hint = start.hint().map(str::to_owned);
    let look = move |gateway: &Gateway| {
        let portal = gateway.portal(&slug)?.ok_or_else(Problem::not_found)?;
        let home = hint
            .filter(|_| portal.settings.hub)
            .map(|hint| gateway.home_behind(&portal, &hint))
            .transpose()?
            .flatten();
        Ok::<_, Problem>((portal, home))
    };
    let (portal, home) = gateway.call(look).await?;
    gateway.sign_in(&visit, start.at(portal, home)).await
}
