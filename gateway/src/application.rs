//! Linking and deliveries for an application behind the proxy: JSON calls, with a token.

use actix_web::http::StatusCode;
use actix_web::http::header::AUTHORIZATION;
use actix_web::web::{self, Bytes, ServiceConfig};
use actix_web::{HttpRequest, HttpResponse, ResponseError};
use matric_schema::{Token, files};
use matric_web::{Problem, Result};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{Gateway, GatewayError, Received, Record, account, error};

const MIN_TOKEN: usize = 32;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Link {
    login: String,
    #[serde(rename = "return")]
    back: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Offer {
    idp: String,
    id: String,
    to: String,
    record: Record,
    #[serde(rename = "return")]
    back: String,
}

#[derive(Deserialize)]
struct Person {
    idp: String,
    id: String,
}

fn unreadable(cause: impl std::fmt::Display) -> Problem {
    Problem::new(StatusCode::BAD_REQUEST, "problem.bad_request")
        .because(format_args!("the call cannot be read: {cause}"))
}

fn link(gateway: &Gateway, _: &str, body: &[u8]) -> Result<Value> {
    let Link { login, back } = serde_json::from_slice(body).map_err(unreadable)?;
    let (location, cookie) = gateway.hand_over_local_user(&login, &back)?;
    Ok(json!({ "location": location, "set_cookie": cookie }))
}

fn offer(gateway: &Gateway, _: &str, body: &[u8]) -> Result<Value> {
    let Offer { idp, id, to, record, back } = serde_json::from_slice(body).map_err(unreadable)?;
    let account = gateway
        .read(|connection| account::by_key(connection, &idp.replace('\0', " "), &id.replace('\0', " ")))?;
    let account = account.ok_or_else(|| {
        Problem::not_found().because("no account has this idp and id; give X-Auth-Idp and X-Auth-Id")
    })?;
    Ok(json!({ "location": gateway.offer(&account, &to, record, &back)? }))
}

fn records(gateway: &Gateway, query: &str, _: &[u8]) -> Result<Value> {
    let Person { idp, id } = web::Query::<Person>::from_query(query).map_err(unreadable)?.into_inner();
    let describe = |received: Received| {
        json!({
            "id": received.id,
            "sender": received.sender,
            "sender_name": received.sender_name,
            "record": received.record,
            "agreed_at": received.agreed_at.to_string(),
            "received_at": received.received_at.to_string(),
        })
    };
    Ok(json!({ "records": Vec::from_iter(gateway.records(&idp, &id)?.into_iter().map(describe)) }))
}

impl Gateway {
    pub(crate) fn application_token(&self) -> error::Result<Option<Token>> {
        let Some(token_file) = &self.0.settings.application_token_file else { return Ok(None) };
        let secret =
            files::read_secret(&self.0.folder.join(token_file)).map(|secret| Token::presented(&secret));
        secret.ok().filter(|token| token.expose().len() >= MIN_TOKEN).map(Some).ok_or_else(|| {
            GatewayError::Refused(format!(
                "application.token_file {} must be readable and hold at least {MIN_TOKEN} characters; `openssl rand -hex 32` makes them",
                token_file.display()
            ))
        })
    }
}

type Call = fn(&Gateway, &str, &[u8]) -> Result<Value>;

async fn answer(call: Call, gateway: Gateway, request: HttpRequest, body: Bytes) -> HttpResponse {
    let header = request.headers().get(AUTHORIZATION).and_then(|header| header.to_str().ok());
    let presented =
        header.and_then(|header| header.strip_prefix("Bearer ")).map(|token| Token::presented(token).hash());
    let query = request.query_string().to_owned();
    let work = move |gateway: &Gateway| match gateway.application_token()? {
        Some(token) if Some(token.hash()) == presented => call(gateway, &query, &body),
        _ => Err(Problem::new(StatusCode::UNAUTHORIZED, "problem.forbidden")
            .because("send the content of application.token_file as a bearer token")),
    };
    match gateway.call(work).await {
        Ok(value) => HttpResponse::Ok().json(value),
        Err(problem) if problem.status_code().is_client_error() => {
            HttpResponse::build(problem.status_code()).json(json!({ "detail": problem.to_string() }))
        }
        Err(problem) => HttpResponse::from_error(problem),
    }
}

pub(crate) fn configure(config: &mut ServiceConfig) {
    let handler = |call: Call| {
        move |gateway: Gateway, request: HttpRequest, body: Bytes| answer(call, gateway, request, body)
    };
    config
        .service(web::resource("/saml/application/links").post(handler(link)))
        .service(web::resource("/saml/application/offers").post(handler(offer)))
        .service(web::resource("/saml/application/records").get(handler(records)));
}
