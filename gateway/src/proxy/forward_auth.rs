//! What nginx's `auth_request` asks before it passes a request on.

use actix_web::http::Uri;
use actix_web::http::header::LOCATION;
use actix_web::web::Data;
use actix_web::{HttpRequest, HttpResponse};
use matric_web::{Problem, Result, Visit};

use super::{ProxySettings, forward, headers, identity_headers};
use crate::{Gateway, discovery};

const TARGET: &str = "x-original-uri";
const COOKIES: &str = "x-application-cookie";

pub(super) async fn answer(
    request: HttpRequest,
    visit: Visit,
    gateway: Gateway,
    settings: Data<ProxySettings>,
) -> Result<HttpResponse> {
    // nginx replaces only the headers that its configuration lists. Any that gets here would get to the application.
    if let Some(name) = request.headers().keys().find(|name| headers::claims_identity(name)) {
        return Err(
            Problem::forbidden().because(format_args!("the visitor sent {name}, and nginx would pass it on"))
        );
    }
    let target = request.headers().get(TARGET).and_then(|target| Uri::try_from(target.as_bytes()).ok());
    let identity = gateway.identify(&visit).await?;
    if identity.is_none() && !target.as_ref().is_some_and(|target| settings.is_public(target)) {
        if !forward::can_sign_in(&request) {
            return Ok(HttpResponse::Forbidden().finish());
        }
        let here = target.as_ref().and_then(Uri::path_and_query).map_or("/", |here| here.as_str());
        let link = gateway.site().url().join(&discovery::link_to(here));
        return Ok(HttpResponse::Unauthorized().insert_header((LOCATION, link)).finish());
    }
    let mut response = HttpResponse::Ok();
    for header in identity.iter().flat_map(identity_headers::of) {
        response.insert_header(header);
    }
    // A proxy's visitors reach this path themselves, and their scripts must not see HttpOnly cookies.
    if let Some(cookies) =
        headers::application_cookies(request.headers()).filter(|_| settings.upstream.is_none())
    {
        response.insert_header((COOKIES, cookies));
    }
    Ok(response.finish())
}
