//! Where partners' requests come in.

use actix_web::http::StatusCode;
use actix_web::{HttpRequest, HttpResponse, web};
use matric_registry::pages::Browser;
use matric_saml::{AuthnRequest, ReceivedRequest, RequestError};
use matric_schema::Timestamp;
use matric_web::{Problem, Query, Result, check_signature, redirect};
use serde::Deserialize;

use super::paths;
use crate::Idp;
use crate::pending::Pending;

const MAX_POST_BYTES: usize = 256 * 1024;
const MAX_HINT_BYTES: usize = 1024;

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

/// `?idp=` names her home, as the request itself may.
fn pending(mut request: AuthnRequest, http: &HttpRequest, received_at: Timestamp) -> Pending {
    let hint = url::form_urlencoded::parse(http.query_string().as_bytes()).find(|(name, _)| name == "idp");
    let home = request.scoping.home.take().or(hint.map(|(_, hint)| hint.into_owned()));
    request.scoping.home = home.filter(|home| home.len() <= MAX_HINT_BYTES);
    Pending { request, received_at }
}

async fn verified(
    idp: &Idp,
    read: impl FnOnce() -> Result<ReceivedRequest, RequestError> + Send + 'static,
    http: &HttpRequest,
    path: &str,
) -> Result<Pending> {
    let received = check_signature(read).await?.map_err(refused)?;
    let partner = idp.partner_or_problem(received.issuer()).await?;
    let (endpoint, now) = (idp.0.registry.site().url().join(path), idp.0.registry.now());
    let sender = partner.clone();
    let request = check_signature(move || received.verify(&sender.role, &endpoint, now))
        .await?
        .map_err(|error| refused(format_args!("a request from {:?}: {error}", partner.entity.entity_id)))?;
    Ok(pending(request, http, now))
}

pub(super) async fn by_redirect(idp: Idp, browser: Browser, request: HttpRequest) -> Result<HttpResponse> {
    let query = request.query_string().to_owned();
    let read = move || ReceivedRequest::from_redirect(&query);
    let pending = verified(&idp, read, &request, paths::SSO_REDIRECT).await?;
    idp.answer(&browser, &pending).await
}

pub(super) async fn by_post(
    idp: Idp,
    browser: Browser,
    http: HttpRequest,
    payload: web::Payload,
) -> Result<HttpResponse> {
    let form: PostedRequest = super::read_posted(payload, MAX_POST_BYTES).await?.ok_or_else(|| {
        refused("the POST must be a form with one SAMLRequest field; check the partner's binding")
    })?;
    let read = move || ReceivedRequest::from_post(&form.request, form.relay_state.as_deref());
    Ok(redirect(verified(&idp, read, &http, paths::SSO_POST).await?.arrival_path(&browser)))
}

pub(super) async fn unsolicited(
    idp: Idp,
    browser: Browser,
    http: HttpRequest,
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
    idp.answer(&browser, &pending(request, &http, browser.registry.now())).await
}

pub(super) async fn arrive(idp: Idp, browser: Browser, sealed: Query<Sealed>) -> Result<HttpResponse> {
    idp.answer(&browser, &Pending::arrived(&browser, &sealed.request)?).await
}

pub(super) async fn resume(idp: Idp, browser: Browser, sealed: Query<Sealed>) -> Result<HttpResponse> {
    idp.answer(&browser, &Pending::resumed(&browser, &sealed.request)?).await
}
