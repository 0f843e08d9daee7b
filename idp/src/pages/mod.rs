mod consent;
mod factor;
mod guest;
mod links;
mod login;
mod logout;
mod sign_on;
mod unlock;
mod uses;

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::web::{Payload, ServiceConfig, get, post, resource};
use matric_web::{Bundle, Problem, Result, Visit, bundle, redirect};
use serde::de::DeserializeOwned;

use crate::Idp;

/// The SAML paths are the Shibboleth IdP's, so that its partners need change nothing.
pub(crate) mod paths {
    pub(crate) const METADATA: &str = "/idp/metadata";
    pub(crate) const SHIBBOLETH_METADATA: &str = "/idp/shibboleth";
    pub(crate) const SSO_REDIRECT: &str = "/idp/profile/SAML2/Redirect/SSO";
    pub(crate) const SSO_POST: &str = "/idp/profile/SAML2/POST/SSO";
    pub(crate) const UNSOLICITED: &str = "/idp/profile/SAML2/Unsolicited/SSO";
    pub(crate) const SLO_REDIRECT: &str = "/idp/profile/SAML2/Redirect/SLO";
    pub(crate) const CONSENT: &str = "/idp/consent";
    pub(crate) const LINKS: &str = "/idp/partners";
    pub(crate) const ERROR: &str = "/idp/error";
    pub(crate) const USES: &str = "/account/partners";
    pub(crate) const LOGOUT: &str = "/idp/profile/Logout";
    pub(crate) const ARRIVE: &str = "/idp/arrive";
    pub(crate) const RESUME: &str = "/idp/resume";
    pub(crate) const LOGIN: &str = "/login";
    pub(crate) const GUEST: &str = "/guest";
    pub(crate) const GUEST_AGAIN: &str = "/guest/again";
    pub(crate) const GUEST_CONSUMER: &str = "/guest/acs";
    pub(crate) const GUEST_DETAILS: &str = "/guest/details";
    pub(crate) const GUEST_METADATA: &str = "/guest/metadata";
    pub(crate) const METADATA_WITH_HOMES: &str = "/idp/metadata/guests";
    pub(crate) const PASSKEY: &str = "/login/passkey";
    pub(crate) const UNLOCK: &str = "/login/unlock";
}

pub const PAGES: Bundle = bundle!(catalogue: "en.toml", templates: ["consent", "discovery", "factor", "homes", "links", "login", "partner_error", "signed_out", "unlock", "uses"]);

pub fn routes(config: &mut ServiceConfig) {
    config
        .service(resource(paths::SSO_REDIRECT).route(get().to(sign_on::by_redirect)))
        .service(resource(paths::SSO_POST).route(post().to(sign_on::by_post)))
        .service(resource(paths::ARRIVE).route(get().to(sign_on::arrive)))
        .service(resource(paths::RESUME).route(get().to(sign_on::resume)))
        .service(resource(paths::LOGIN).route(get().to(login::show)).route(post().to(login::submit)))
        .service(resource(paths::PASSKEY).route(post().to(login::by_passkey)))
        .service(
            resource(matric_registry::pages::FACTOR_PATH)
                .route(get().to(factor::show))
                .route(post().to(factor::submit)),
        )
        .service(resource(paths::UNLOCK).route(get().to(unlock::show)).route(post().to(unlock::submit)))
        .service(resource(paths::LOGOUT).route(get().to(logout::sign_out)).route(post().to(logout::pass_on)))
        .service(resource(paths::SLO_REDIRECT).route(get().to(logout::by_redirect)))
        .service(resource(paths::UNSOLICITED).route(get().to(sign_on::unsolicited)))
        .service(resource(paths::CONSENT).route(get().to(consent::show)).route(post().to(consent::submit)))
        .service(resource(paths::USES).route(get().to(uses::show)).route(post().to(uses::withdraw)))
        .service(resource(paths::LINKS).route(get().to(links::show)))
        .service(
            resource(paths::ERROR).route(get().to(async |visit: Visit| visit.page("partner_error", &()))),
        )
        .service(
            resource([paths::METADATA, paths::SHIBBOLETH_METADATA])
                .route(get().to(async |idp: Idp| metadata_response(idp.metadata()))),
        )
        .configure(guest::routes)
        .service(resource("/").route(get().to(async || redirect("/account"))));
}

fn metadata_response(xml: String) -> HttpResponse {
    HttpResponse::Ok().content_type("application/samlmetadata+xml").body(xml)
}

/// A form that another site had the browser post. `None` if it does not have the fields of `T`.
async fn read_posted<T: DeserializeOwned>(payload: Payload, limit: usize) -> Result<Option<T>> {
    let body = payload.to_bytes_limited(limit).await;
    let body = body.map_err(|_| Problem::new(StatusCode::PAYLOAD_TOO_LARGE, "problem.too_large"))?;
    Ok(body.ok().and_then(|body| serde_urlencoded::from_bytes(&body).ok()))
}
