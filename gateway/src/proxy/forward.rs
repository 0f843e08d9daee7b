//! The reverse proxy.

use std::io::{self, ErrorKind};

use actix_http::{ConnectionType, RequestHead, ResponseHead};
use actix_web::body::{BodySize, BodyStream, MessageBody, SizedStream};
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::StatusCode;
use actix_web::http::header::{CONTENT_LENGTH, HeaderMap, HeaderValue, TRANSFER_ENCODING, UPGRADE};
use actix_web::middleware::Next;
use actix_web::web::{Data, Payload};
use actix_web::{Error, HttpRequest, HttpResponse};
use matric_web::{Problem, Result, Visit, redirect};

use super::exchange::{self, Incoming};
use super::{ProxySettings, headers, identity_headers};
use crate::{Gateway, Identity, discovery};

const WEBSOCKET: HeaderValue = HeaderValue::from_static("websocket");

/// The application's own headers, which take the place of those that our pages get.
struct Untouched(HeaderMap);

pub(super) async fn restore_headers(
    request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> Result<ServiceResponse<impl MessageBody>, Error> {
    let mut response = next.call(request).await?;
    let untouched = response.response_mut().extensions_mut().remove();
    if let Some(Untouched(headers)) = untouched {
        *response.headers_mut() = headers;
    }
    Ok(response)
}

/// A script or an image cannot sign in, and their tries would crowd out the request that a page made.
pub(super) fn can_sign_in(request: &HttpRequest) -> bool {
    request.headers().get("sec-fetch-mode").is_none_or(|mode| mode == "navigate")
}

fn declared_size(headers: &HeaderMap) -> BodySize {
    let length = || headers.get(CONTENT_LENGTH)?.to_str().ok()?.trim().parse().ok();
    if headers.contains_key(TRANSFER_ENCODING) {
        BodySize::Stream
    } else {
        length().map_or(BodySize::None, BodySize::Sized)
    }
}

fn head_for(request: &HttpRequest, visit: &Visit, identity: Option<&Identity>) -> RequestHead {
    let mut head = RequestHead::default();
    (head.method, head.uri) = (request.method().clone(), request.uri().clone());
    head.headers = headers::for_application(request.headers(), visit);
    for (name, value) in identity.into_iter().flat_map(identity_headers::of) {
        head.headers.insert(name, value);
    }
    head.set_camel_case_headers(true);
    let protocol = request.headers().get(UPGRADE).map(HeaderValue::as_bytes).unwrap_or_default();
    if request.head().upgrade() && protocol.eq_ignore_ascii_case(WEBSOCKET.as_bytes()) {
        head.headers.insert(UPGRADE, WEBSOCKET);
        head.set_connection_type(ConnectionType::Upgrade);
    } else {
        head.set_connection_type(ConnectionType::Close);
    }
    head
}

fn response_of(head: &ResponseHead, body: Incoming) -> HttpResponse {
    let (mut builder, mut headers) = (HttpResponse::build(head.status), headers::for_visitor(&head.headers));
    if head.status == StatusCode::SWITCHING_PROTOCOLS {
        builder.upgrade(WEBSOCKET);
        headers.insert(UPGRADE, WEBSOCKET);
    }
    builder.extensions_mut().insert(Untouched(headers));
    match declared_size(&head.headers) {
        _ if matches!(head.status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED) => builder.finish(),
        BodySize::Sized(length) if !head.status.is_informational() => {
            builder.body(SizedStream::new(length, body.into_stream()))
        }
        _ => builder.body(BodyStream::new(body.into_stream())),
    }
}

fn failure(error: io::Error) -> Problem {
    if error.kind() == ErrorKind::TimedOut {
        Problem::new(StatusCode::GATEWAY_TIMEOUT, "gateway.application_slow").because(
            "the application gave no answer in time; see its log, or raise application.timeout_seconds",
        )
    } else {
        Problem::new(StatusCode::BAD_GATEWAY, "gateway.application_down")
            .because(format_args!("no usable answer: {error}"))
    }
}

pub(super) async fn forward(
    request: HttpRequest,
    body: Payload,
    visit: Visit,
    gateway: Gateway,
    settings: Data<ProxySettings>,
) -> Result<HttpResponse> {
    let identity = gateway.identify(&visit).await?;
    let Some(upstream) = &settings.upstream else { return Err(Problem::not_found()) };
    if identity.is_none() && !settings.is_public(request.uri()) {
        // A form cannot be sent again after the sign-in, and its path may not answer a GET.
        let here = request.uri().path_and_query().filter(|_| request.method().is_safe());
        let sign_in = redirect(discovery::link_to(here.map_or("/", |here| here.as_str())));
        return Ok(if can_sign_in(&request) { sign_in } else { HttpResponse::Unauthorized().finish() });
    }
    let (head, size) = (head_for(&request, &visit, identity.as_ref()), declared_size(request.headers()));
    let (head, body) =
        exchange::send(upstream, head, (size, body), settings.patience()).await.map_err(failure)?;
    Ok(response_of(&head, body))
}
