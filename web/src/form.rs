//! What a browser sends: forms and queries.

use std::future::{Ready, ready};
use std::ops::Deref;

use actix_web::dev::Payload;
use actix_web::http::StatusCode;
use actix_web::{FromRequest, HttpMessage, HttpRequest, web};
use futures_util::future::LocalBoxFuture;
use serde::de::DeserializeOwned;
use url::form_urlencoded;

use crate::visit::Source;
use crate::{Problem, Result, Visit};

const MAX_FORM_BYTES: usize = 64 * 1024;
const CSRF_FIELD: &str = "csrf";

/// A posted form that came from one of our pages in this browser.
pub struct CheckedForm<T>(pub T);

/// A query string. One that does not fit `T` gets a page that says the link is damaged.
pub struct Query<T>(pub T);

impl<T: DeserializeOwned + 'static> FromRequest for CheckedForm<T> {
    type Error = Problem;
    type Future = LocalBoxFuture<'static, Result<Self>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let visit = Visit::of(request);
        let is_form = request.content_type().eq_ignore_ascii_case("application/x-www-form-urlencoded");
        let payload = web::Payload::from_request(request, payload);
        Box::pin(async move {
            let visit = visit?;
            check_origin(&visit)?;
            if !is_form {
                return Err(
                    unreadable_form(StatusCode::UNSUPPORTED_MEDIA_TYPE).because("the body is not a form")
                );
            }
            let too_large = Problem::new(StatusCode::PAYLOAD_TOO_LARGE, "problem.too_large");
            let body =
                read_body(payload.await.map_err(Problem::internal)?, MAX_FORM_BYTES, too_large).await?;
            read_checked(&visit, form_urlencoded::parse(&body)).map(Self)
        })
    }
}

pub(crate) fn check_origin(visit: &Visit) -> Result<()> {
    if visit.source() != Source::Here {
        let home = visit.site().url().as_str();
        return Err(Problem::new(StatusCode::FORBIDDEN, "problem.foreign_form")
            .with("url", home)
            .because(format_args!("the form was posted from an origin other than {home}")));
    }
    Ok(())
}

pub(crate) async fn read_body(payload: web::Payload, limit: usize, too_large: Problem) -> Result<web::Bytes> {
    let body = payload.to_bytes_limited(limit).await.map_err(|_| too_large)?;
    body.map_err(|error| unreadable_form(StatusCode::BAD_REQUEST).because(error))
}

pub(crate) fn read_checked<T: DeserializeOwned, Text: AsRef<str>>(
    visit: &Visit,
    fields: impl IntoIterator<Item = (Text, Text)>,
) -> Result<T> {
    if visit.is_new_browser() {
        return Err(
            Problem::new(StatusCode::FORBIDDEN, "problem.no_cookies").because("the form came with no cookie")
        );
    }
    let (tokens, fields): (Vec<_>, Vec<_>) =
        fields.into_iter().partition(|(name, _)| name.as_ref() == CSRF_FIELD);
    if !tokens.first().is_some_and(|(_, token)| visit.issued_csrf(token.as_ref())) {
        return Err(Problem::new(StatusCode::FORBIDDEN, "problem.stale_form")
            .because("the form's CSRF token is missing or was not made for this browser"));
    }
    let fields = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
    serde_urlencoded::from_str(&fields)
        .map_err(|error| unreadable_form(StatusCode::BAD_REQUEST).because(without_values(&error)))
}

pub(crate) fn unreadable_form(status: StatusCode) -> Problem {
    Problem::new(status, "problem.bad_request")
}

/// Most of serde's messages quote the value, which may be a secret.
fn without_values(error: &serde_urlencoded::de::Error) -> String {
    let message = error.to_string();
    let names_only_a_field = message.starts_with("missing field") || message.starts_with("duplicate field");
    if names_only_a_field {
        message
    } else {
        "a field is unknown or has a value of the wrong kind".to_owned()
    }
}

impl<T: DeserializeOwned> FromRequest for Query<T> {
    type Error = Problem;
    type Future = Ready<Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(serde_urlencoded::from_str(request.query_string()).map(Self).map_err(|error| {
            Problem::new(StatusCode::BAD_REQUEST, "problem.bad_link").because(without_values(&error))
        }))
    }
}

impl<T> Deref for CheckedForm<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> Deref for Query<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}
