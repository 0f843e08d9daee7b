//! The two inlets. Neither needs a session: the signature says whose record it is.

use actix_web::http::StatusCode;
use actix_web::web::Form;
use actix_web::{HttpResponse, ResponseError};
use matric_web::{Problem, Result};
use serde::Deserialize;

use super::DELIVERY;
use crate::Gateway;

/// Tells the sender's operator why a delivery was refused.
pub(super) const CAUSE_HEADER: &str = "x-delivery-refused";

#[derive(Deserialize)]
pub(super) struct Posted {
    delivery: String,
}

pub(super) async fn from_back_channel(gateway: Gateway, posted: Form<Posted>) -> Result<HttpResponse> {
    let accept = move |gateway: &Gateway| {
        let (envelope, name, _) = gateway.verify_delivery(&posted.delivery)?;
        Ok::<_, Problem>(gateway.apply_delivery(name, &envelope)?)
    };
    match gateway.call(accept).await {
        Ok(_) => Ok(HttpResponse::NoContent().finish()),
        Err(cause) if cause.status_code() == StatusCode::FORBIDDEN => {
            tracing::warn!(%cause, "a delivery was refused");
            Ok(HttpResponse::Forbidden().insert_header((CAUSE_HEADER, cause.to_string())).finish())
        }
        Err(problem) => Err(problem),
    }
}

pub(super) async fn from_browser(gateway: Gateway, posted: Form<Posted>) -> Result<HttpResponse> {
    let accept = move |gateway: &Gateway| {
        let (envelope, name, sender) = gateway.verify_delivery(&posted.delivery)?;
        let back =
            gateway.way_back(envelope.back.as_deref().unwrap_or("/"), std::slice::from_ref(&sender.url))?;
        Ok::<_, Problem>((back, gateway.apply_delivery(name, &envelope)?))
    };
    let (back, is_wanted) = gateway.call(accept).await?;
    Ok(back.with(DELIVERY, if is_wanted { "sent" } else { "opted_out" }))
}
