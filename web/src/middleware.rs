use std::time::Instant;

use actix_web::body::MessageBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::error::InternalError;
use actix_web::http::header::{self, HeaderMap, HeaderName, HeaderValue};
use actix_web::middleware::Next;
use actix_web::{Error, HttpMessage, HttpResponse};
use tracing::Instrument;

use crate::{Problem, Site, Visit, escape};

macro_rules! policy {
    ($more:literal) => {
        concat!(
            "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; ",
            "base-uri 'none'; frame-ancestors 'none'",
            $more
        )
    };
}

const POLICY: &str = policy!("; form-action 'self'");
const POLICY_WITH_FOREIGN_FORMS: &str = policy!("");

/// Gives each request its [`Visit`] and log line, and each response its cookies, security headers
/// and error page. Install it with `.wrap(actix_web::middleware::from_fn(middleware))`.
pub async fn middleware(
    request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> Result<ServiceResponse, Error> {
    let Some(site) = request.app_data::<Site>() else {
        tracing::error!("no Site is registered as app_data");
        return Err(Problem::internal("no Site").into());
    };
    let visit = Visit::begin(site, request.request());
    request.extensions_mut().insert(visit.clone());
    let span = tracing::info_span!("request", reference = %visit.reference());
    // Queries hold tokens, so only the path is logged.
    let (method, path) = (escape::for_log(request.method().as_str()), escape::for_log(request.path()));
    let started = Instant::now();

    let outcome = next.call(request).instrument(span.clone()).await;

    let _entered = span.enter();
    let finish = |response: HttpResponse| {
        let mut response = with_error_page(response, &visit);
        visit.write_cookies(response.headers_mut());
        protect(response.headers_mut(), &visit);
        if let Ok(reference) = HeaderValue::from_str(visit.reference()) {
            response.headers_mut().insert(HeaderName::from_static("x-request-id"), reference);
        }
        let (status, ms) = (response.status().as_u16(), started.elapsed().as_millis() as u64);
        tracing::info!(%method, %path, status, ms, address = %visit.address(), "answered");
        response
    };
    match outcome {
        Ok(answer) => {
            let (request, response) = answer.map_into_boxed_body().into_parts();
            Ok(ServiceResponse::new(request, finish(response)))
        }
        Err(error) => {
            Err(InternalError::from_response("answered", finish(HttpResponse::from_error(error))).into())
        }
    }
}

/// Replaces a [`Problem`], or one of actix-web's bare errors, with a page. An API's own errors stay,
/// and so does an extractor's redirect.
fn with_error_page(response: HttpResponse, visit: &Visit) -> HttpResponse {
    let Some(error) = response.error() else { return response };
    if let Some(problem) = error.as_error::<Problem>() {
        return problem.report(visit);
    }
    let content_type = response.headers().get(header::CONTENT_TYPE);
    let has_own_body = content_type.is_some_and(|kind| !kind.as_bytes().starts_with(b"text/plain"));
    if has_own_body || response.status().is_redirection() {
        return response;
    }
    let problem = Problem::from_status(response.status());
    if response.status().is_server_error() { problem.because(error) } else { problem }.report(visit)
}

/// A header that the handler set itself is left alone.
fn protect(headers: &mut HeaderMap, visit: &Visit) {
    let mut default = |name: HeaderName, value: &'static str| {
        if !headers.contains_key(&name) {
            headers.insert(name, HeaderValue::from_static(value));
        }
    };
    let policy = if visit.allows_foreign_forms() { POLICY_WITH_FOREIGN_FORMS } else { POLICY };
    default(header::CONTENT_SECURITY_POLICY, policy);
    default(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    default(header::X_FRAME_OPTIONS, "DENY");
    default(header::REFERRER_POLICY, "strict-origin");
    default(header::CACHE_CONTROL, "no-store");
    if visit.site().url().is_https() {
        default(header::STRICT_TRANSPORT_SECURITY, "max-age=31536000");
    }
}
