//! The two inlets. Neither needs a session: the signature says whose record it is.

use actix_web::http::StatusCode;
use actix_web::web::Form;
use actix_web::{HttpResponse, ResponseError};
use matric_web::{Result, check_signature};
use serde::Deserialize;

use super::envelope::Envelope;
use super::{DELIVERY, Sender};
use crate::Gateway;

/// Tells the sender's operator why a delivery was refused.
pub(super) const CAUSE_HEADER: &str = "x-delivery-refused";

#[derive(Deserialize)]
pub(super) struct Posted {
    delivery: String,
}

/// The envelope, its sender's short name, and that sender.
async fn verify(gateway: &Gateway, posted: Form<Posted>) -> Result<(Envelope, String, Sender)> {
    let (gateway, text) = (gateway.clone(), posted.into_inner().delivery);
    check_signature(move || {
        let (envelope, name, sender) = gateway.verify_delivery(&text)?;
        Ok((envelope, name.to_owned(), sender.clone()))
    })
    .await?
}

pub(super) async fn from_back_channel(gateway: Gateway, posted: Form<Posted>) -> Result<HttpResponse> {
    match verify(&gateway, posted).await {
        Ok((envelope, name, _)) => {
            gateway.call(move |gateway| gateway.apply_delivery(&name, &envelope)).await?;
            Ok(HttpResponse::NoContent().finish())
        }
        Err(cause) if cause.status_code() == StatusCode::FORBIDDEN => {
            tracing::warn!(%cause, "a delivery was refused");
            Ok(HttpResponse::Forbidden().insert_header((CAUSE_HEADER, cause.to_string())).finish())
        }
        Err(problem) => Err(problem),
    }
}

pub(super) async fn from_browser(gateway: Gateway, posted: Form<Posted>) -> Result<HttpResponse> {
    let (envelope, name, sender) = verify(&gateway, posted).await?;
    let back = gateway.way_back(envelope.back.as_deref().unwrap_or("/"), &[sender.url])?;
    let is_wanted = gateway.call(move |gateway| gateway.apply_delivery(&name, &envelope)).await?;
    Ok(back.with(DELIVERY, if is_wanted { "sent" } else { "opted_out" }))
}
