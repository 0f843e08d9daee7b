mod login;
mod logout;
mod sign_on;
mod unlock;

use actix_web::HttpResponse;
use actix_web::web::{ServiceConfig, get, post, resource};
use matric_web::{Bundle, bundle, redirect};

use crate::Idp;

/// The SAML paths are the Shibboleth IdP's, so that its partners need change nothing.
pub(crate) mod paths {
    pub(crate) const METADATA: &str = "/idp/metadata";
    pub(crate) const SHIBBOLETH_METADATA: &str = "/idp/shibboleth";
    pub(crate) const SSO_REDIRECT: &str = "/idp/profile/SAML2/Redirect/SSO";
    pub(crate) const SSO_POST: &str = "/idp/profile/SAML2/POST/SSO";
    pub(crate) const LOGOUT: &str = "/idp/profile/Logout";
    pub(crate) const ARRIVE: &str = "/idp/arrive";
    pub(crate) const RESUME: &str = "/idp/resume";
    pub(crate) const LOGIN: &str = "/login";
    pub(crate) const UNLOCK: &str = "/login/unlock";
}

pub const PAGES: Bundle = bundle!(catalogue: "en.toml", templates: ["login", "signed_out", "unlock"]);

pub fn routes(config: &mut ServiceConfig) {
    config
        .service(resource(paths::SSO_REDIRECT).route(get().to(sign_on::by_redirect)))
        .service(resource(paths::SSO_POST).route(post().to(sign_on::by_post)))
        .service(resource(paths::ARRIVE).route(get().to(sign_on::arrive)))
        .service(resource(paths::RESUME).route(get().to(sign_on::resume)))
        .service(resource(paths::LOGIN).route(get().to(login::show)).route(post().to(login::submit)))
        .service(resource(paths::UNLOCK).route(get().to(unlock::show)).route(post().to(unlock::submit)))
        .service(resource(paths::LOGOUT).route(get().to(logout::sign_out)))
        .service(resource([paths::METADATA, paths::SHIBBOLETH_METADATA]).route(get().to(metadata)))
        .service(resource("/").route(get().to(async || redirect("/account"))));
}

async fn metadata(idp: Idp) -> HttpResponse {
    HttpResponse::Ok().content_type("application/samlmetadata+xml").body(idp.metadata())
}
