//! Sending a browser to the IdP, and remembering in a cookie that it asked.

use std::time::Duration;

use actix_web::HttpResponse;
use actix_web::web::Data;
use matric_saml::SignOnRequest;
use matric_schema::{Timestamp, hours};
use matric_web::{LocalPath, Problem, Query, Result, Visit, redirect};
use serde::{Deserialize, Serialize};
use url::form_urlencoded;

use crate::gateway::{LOGIN_PATH, State};

/// The number is the version of the content.
const COOKIE: &str = "requests1";
/// Long enough to create an account and wait for its mail.
const TIME_TO_SIGN_IN: Duration = hours(1);
const MAX_REQUESTS: usize = 8;
/// What the cookie has room for, over all requests.
const MAX_LINK_BYTES: usize = 2000;

#[derive(Deserialize)]
pub(crate) struct Start {
    to: Option<String>,
}

/// A request that awaits its response. Each tab has its own.
#[derive(Deserialize, Serialize)]
pub(crate) struct Pending {
    id: String,
    to: Option<LocalPath>,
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

    pub(crate) fn destination(&self) -> &str {
        self.to.as_ref().map_or("/", LocalPath::as_str)
    }
}

/// A quotation mark takes two bytes in the cookie.
fn stored_length(link: &str) -> usize {
    link.len() + link.matches('"').count()
}

pub(crate) fn link_to(destination: &str) -> String {
    format!("{LOGIN_PATH}?to={}", form_urlencoded::byte_serialize(destination.as_bytes()).collect::<String>())
}

pub(crate) async fn start(visit: Visit, gateway: Data<State>, query: Query<Start>) -> Result<HttpResponse> {
    let now = visit.site().clock().now();
    let sent = SignOnRequest::new(&gateway.entity_id, &gateway.consumer_url, now)
        .to_redirect(gateway.idp.trusted_at(now)?)
        .map_err(Problem::internal)?;
    // A link that leads elsewhere, or is too long to keep, ends at the front page.
    let to = query.to.as_deref().and_then(LocalPath::parse);
    let to = to.filter(|path| stored_length(path.as_str()) <= MAX_LINK_BYTES);
    let newest = Pending { id: sent.id, to, until: now + TIME_TO_SIGN_IN };
    let mut used = 0;
    let kept = [newest].into_iter().chain(Pending::all(&visit)).take(MAX_REQUESTS).take_while(|request| {
        used += stored_length(request.destination());
        used <= MAX_LINK_BYTES
    });
    Pending::keep(&visit, &kept.collect::<Vec<_>>());
    Ok(redirect(sent.url))
}
