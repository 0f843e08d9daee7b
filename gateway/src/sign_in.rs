//! Sending a browser to the IdP, and remembering in a cookie that it asked.

use std::time::Duration;

use actix_web::HttpResponse;
use matric_saml::SignOnRequest;
use matric_schema::{Timestamp, hours};
use matric_web::{LocalPath, Problem, Result, Visit, redirect};
use serde::{Deserialize, Serialize};

use crate::{Gateway, GatewayError, Portal};

/// The number is the version of the content.
const COOKIE: &str = "requests1";
/// Long enough to create an account and wait for its mail.
const TIME_TO_SIGN_IN: Duration = hours(1);
const MAX_REQUESTS: usize = 8;
/// What the cookie has room for, as JSON.
const MAX_COOKIE_BYTES: usize = 2800;
const MAX_LINK_BYTES: usize = 2000;

/// A sign-in to start.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SignIn {
    pub portal: Portal,
    /// Where she comes back to. A link that is too long to keep ends at the front page.
    pub to: Option<LocalPath>,
    /// With one, she gets no account or session: [`Gateway::waiting`] gives what the IdP said.
    pub purpose: Option<&'static str>,
    /// The entityID of the user's IdP behind a hub. An IdP that is no hub is not told.
    pub home: Option<String>,
}

impl SignIn {
    pub fn at(portal: Portal) -> Self {
        Self { portal, to: None, purpose: None, home: None }
    }
}

/// A request that awaits its response. Each tab has its own.
#[derive(Deserialize, Serialize)]
pub(crate) struct Pending {
    id: String,
    pub(crate) portal: String,
    pub(crate) purpose: Option<String>,
    pub(crate) to: Option<LocalPath>,
    until: Timestamp,
}

impl Pending {
    /// Newest first.
    fn all(visit: &Visit) -> Vec<Self> {
        let mut requests: Vec<Self> = visit.cookie(COOKIE).unwrap_or_default();
        requests.retain(|request| visit.site().clock().now() < request.until);
        requests
    }

    fn keep(visit: &Visit, requests: &[Self]) {
        if requests.is_empty() {
            visit.remove_cookie(COOKIE);
        } else {
            visit.set_cookie(COOKIE, &requests, Some(TIME_TO_SIGN_IN));
        }
    }

    /// Uses up a request, if this browser made it.
    pub(crate) fn take(visit: &Visit, id: &str) -> Option<Self> {
        let mut requests = Self::all(visit);
        let request = requests.remove(requests.iter().position(|request| request.id == id)?);
        Self::keep(visit, &requests);
        Some(request)
    }

    /// Older requests give way, as far as the cookie needs.
    fn add(self, visit: &Visit) {
        let mut used = 0;
        let kept = [self].into_iter().chain(Self::all(visit)).take(MAX_REQUESTS).take_while(|request| {
            used += stored_length(request);
            used <= MAX_COOKIE_BYTES
        });
        Self::keep(visit, &kept.collect::<Vec<_>>());
    }
}

fn stored_length(value: &impl Serialize) -> usize {
    serde_json::to_vec(value).map_or(usize::MAX / 2, |json| json.len() + 1)
}

impl Gateway {
    /// The answer that sends this browser to the portal's IdP.
    pub async fn sign_in(&self, visit: &Visit, wanted: SignIn) -> Result<HttpResponse> {
        let SignIn { portal, to, purpose, home } = wanted;
        let asked = portal.clone();
        let write = move |gateway: &Self| {
            let idp = gateway
                .idp(&asked.idp)?
                .ok_or_else(|| GatewayError::refused("the portal has just been removed"))?;
            let (issuer, consumer_url) = (gateway.entity_id(), gateway.consumer_url());
            let mut request = SignOnRequest::new(&issuer, &consumer_url, gateway.now());
            request.name_id_format = asked.settings.name_id_format.as_deref();
            request.home = home.as_deref().filter(|_| idp.is_hub);
            request.credential = Some(&gateway.0.credential);
            request.send_to(&idp.role).map_err(Problem::internal)
        };
        let sent = self.call(write).await?;

        let to = to.filter(|path| stored_length(path) <= MAX_LINK_BYTES);
        Pending {
            id: sent.id,
            portal: portal.slug,
            purpose: purpose.map(str::to_owned),
            to,
            until: self.now() + TIME_TO_SIGN_IN,
        }
        .add(visit);
        if sent.form.is_empty() {
            return Ok(redirect(sent.url));
        }
        let fields: Vec<_> = sent.form.iter().map(|(name, value)| (*name, value.as_str())).collect();
        visit.post_form(&sent.url, &fields, &portal.name)
    }
}
