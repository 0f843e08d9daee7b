//! Where partners' requests come in.

use actix_web::http::StatusCode;
use actix_web::{HttpRequest, HttpResponse, web};
use matric_registry::pages::Browser;
use matric_saml::{AuthnRequest, ReceivedRequest, RequestError};
use matric_web::{Problem, Query, Result, redirect};
use serde::Deserialize;

use super::paths;
use crate::Idp;
use crate::pending::Pending;

const MAX_POST_BYTES: usize = 256 * 1024;

#[derive(Deserialize)]
pub(super) struct Sealed {
    pub(super) request: String,
}

/// The Shibboleth IdP's names.
#[derive(Deserialize)]
pub(super) struct Unsolicited {
    #[serde(rename = "providerId")]
    provider_id: String,
    target: Option<String>,
    shire: Option<String>,
}

#[derive(Deserialize)]
struct PostedRequest {
    #[serde(rename = "SAMLRequest")]
    request: String,
    #[serde(rename = "RelayState")]
    relay_state: Option<String>,
}

fn refused(cause: impl std::fmt::Display) -> Problem {
    Problem::new(StatusCode::BAD_REQUEST, "sign_on.refused").because(cause)
}

async fn verified(idp: &Idp, received: Result<ReceivedRequest, RequestError>, path: &str) -> Result<Pending> {
    let received = received.map_err(refused)?;
    let partner = idp.partner_or_problem(received.issuer()).await?;
    let (endpoint, now) = (idp.0.registry.site().url().join(path), idp.0.registry.now());
    let request = received
        .verify(&partner.role, &endpoint, now)
        .map_err(|error| refused(format_args!("a request from {:?}: {error}", partner.entity.entity_id)))?;
    Ok(Pending { request, received_at: now })
}

pub(super) async fn by_redirect(idp: Idp, browser: Browser, request: HttpRequest) -> Result<HttpResponse> {
    let pending =
        verified(&idp, ReceivedRequest::from_redirect(request.query_string()), paths::SSO_REDIRECT).await?;
    idp.answer(&browser, &pending).await
}

pub(super) async fn by_post(idp: Idp, browser: Browser, payload: web::Payload) -> Result<HttpResponse> {
    let body = payload.to_bytes_limited(MAX_POST_BYTES).await;
    let body = body
        .map_err(|_| Problem::new(StatusCode::PAYLOAD_TOO_LARGE, "problem.too_large"))?
        .map_err(refused)?;
    let form: PostedRequest = serde_urlencoded::from_bytes(&body).map_err(|_| {
        refused("the POST must be a form with one SAMLRequest field; check the partner's binding")
    })?;
    let received = ReceivedRequest::from_post(&form.request, form.relay_state.as_deref());
    Ok(redirect(verified(&idp, received, paths::SSO_POST).await?.arrival_path(&browser)))
}

pub(super) async fn unsolicited(
    idp: Idp,
    browser: Browser,
    link: Query<Unsolicited>,
) -> Result<HttpResponse> {
    let partner = idp.partner_or_problem(&link.provider_id).await?;
    let from = |cause: &dyn std::fmt::Display| {
        refused(format_args!("a sign-on to {:?} that started here: {cause}", partner.entity_id()))
    };
    if !partner.takes_unsolicited() {
        return Err(from(
            &"it takes only requests of its own; allow this with `matric partner set --unsolicited`",
        ));
    }
    let endpoint = link.shire.as_deref().filter(|url| !url.is_empty());
    let request = AuthnRequest::unsolicited(&partner.role, endpoint, link.target.as_deref())
        .map_err(|error| from(&error))?;
    idp.answer(&browser, &Pending { request, received_at: browser.registry.now() }).await
}

pub(super) async fn arrive(idp: Idp, browser: Browser, sealed: Query<Sealed>) -> Result<HttpResponse> {
    idp.answer(&browser, &Pending::arrived(&browser, &sealed.request)?).await
}

pub(super) async fn resume(idp: Idp, browser: Browser, sealed: Query<Sealed>) -> Result<HttpResponse> {
    idp.answer(&browser, &Pending::resumed(&browser, &sealed.request)?).await
}
