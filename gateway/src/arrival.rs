//! The IdP's response. It comes in a cross-site POST, without our cookies, so it is verified and
//! held under a ticket. The GET that follows has the cookies, and shows whether this browser asked.

use std::fmt::Display;
use std::time::Duration;

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::web::{Data, Form};
use matric_saml::{Expected, ReceivedResponse};
use matric_schema::{Token, minutes};
use matric_web::{Problem, Query, Result, Visit, blocking, redirect};
use serde::Deserialize;

use crate::Identity;
use crate::gateway::{CONSUMER_PATH, LOGIN_PATH, State};
use crate::session::Session;
use crate::sign_in::Pending;

const TICKET_LIFE: Duration = minutes(2);

#[derive(Deserialize)]
pub(crate) struct Posted {
    #[serde(rename = "SAMLResponse")]
    response: String,
}

#[derive(Deserialize)]
pub(crate) struct Ticket {
    #[serde(default)]
    ticket: String,
}

/// A verified response whose browser is not yet known.
pub(crate) struct Arrival {
    request_id: String,
    session: Session,
}

pub(crate) fn refusal(key: &str, cause: impl Display) -> Problem {
    Problem::new(StatusCode::FORBIDDEN, key).because(cause).link(LOGIN_PATH, "gateway.sign_in_again")
}

pub(crate) async fn receive(
    visit: Visit,
    gateway: Data<State>,
    posted: Form<Posted>,
) -> Result<HttpResponse> {
    let now = visit.site().clock().now();
    blocking(move || {
        let invalid = |error| refusal("gateway.invalid", error);
        let idp = gateway.idp.trusted_at(now)?;
        let received = ReceivedResponse::from_post(&posted.response).map_err(invalid)?;
        let request_id = received.in_response_to().map(str::to_owned);
        let request_id =
            request_id.ok_or_else(|| refusal("gateway.not_asked", "the response is unsolicited"))?;
        let expected = Expected {
            audience: &gateway.entity_id,
            consumer_url: &gateway.consumer_url,
            in_response_to: Some(&request_id),
            now,
        };
        let assertion = received.verify(idp, &expected).map_err(invalid)?;
        if !gateway.used_assertions.add(&assertion.id, (), assertion.expires_at + TICKET_LIFE) {
            return Err(refusal("gateway.used", "the assertion was used before"));
        }
        let session = Session::new(Identity::asserted(&assertion)?, now, assertion.session_not_on_or_after);
        let ticket = Token::random();
        gateway.arrivals.add(ticket.expose(), Arrival { request_id, session }, now + TICKET_LIFE);
        Ok(format!("{CONSUMER_PATH}?ticket={}", ticket.expose()))
    })
    .await
    .map(redirect)
}

pub(crate) async fn admit(visit: Visit, gateway: Data<State>, query: Query<Ticket>) -> Result<HttpResponse> {
    let arrival = gateway.arrivals.take(&query.ticket);
    let arrival = arrival.ok_or_else(|| refusal("gateway.used", "the ticket is unknown, used or expired"))?;
    let request = Pending::take(&visit, &arrival.request_id).ok_or_else(|| {
        refusal("gateway.not_asked", "this browser has no request that the response answers")
    })?;
    // Otherwise the application would send her straight back to the IdP, without end.
    if !arrival.session.is_live(visit.site().clock().now()) {
        return Err(refusal("gateway.invalid", "the IdP says that the session has already ended"));
    }
    arrival.session.keep(&visit);
    Ok(redirect(request.destination()))
}
