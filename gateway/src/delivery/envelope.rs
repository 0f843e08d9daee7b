//! A delivery on its way: a JSON Web Signature (RFC 7515), made with the sender's SAML key.

use std::time::Duration;

use actix_web::http::StatusCode;
use base64::prelude::*;
use matric_schema::{BaseUrl, Timestamp, is_control, minutes};
use matric_web::{Problem, Result};
use serde::{Deserialize, Serialize};

use super::{Record, Sender};
use crate::Gateway;

/// The only header there is. It holds the version, and nothing that SAML signs starts like it.
const HEADER: &str = r#"{"alg":"RS256","typ":"matric-delivery-1"}"#;
/// Each try is signed anew.
const LIFE: Duration = minutes(10);
const MAX_IDENTIFIERS: usize = 100;

/// What she agreed to send.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Delivery {
    /// The same at every try.
    pub(super) id: String,
    pub(super) idp: String,
    /// Hers at the sender.
    pub(super) identifier: String,
    pub(super) record: Record,
    pub(super) agreed_at: Timestamp,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Envelope {
    from: String,
    to: String,
    expires_at: Timestamp,
    pub(super) delivery: Delivery,
    /// Her other identifiers, after a merge.
    pub(super) aliases: Vec<String>,
    /// Where her browser goes next, if that carries it.
    pub(super) back: Option<String>,
}

fn refused(cause: impl std::fmt::Display) -> Problem {
    Problem::new(StatusCode::FORBIDDEN, "gateway.delivery.refused").because(cause)
}

impl Envelope {
    pub(super) fn identifiers(&self) -> impl Iterator<Item = &String> {
        [&self.delivery.identifier].into_iter().chain(&self.aliases)
    }
}

impl Gateway {
    pub(super) fn sign_delivery(
        &self,
        delivery: Delivery,
        to: &BaseUrl,
        back: Option<&str>,
    ) -> Result<String> {
        let mut aliases =
            self.read(|connection| crate::aliases::of(connection, &delivery.idp, &delivery.identifier))?;
        aliases.truncate(MAX_IDENTIFIERS);
        let envelope = Envelope {
            from: self.site().url().to_string(),
            to: to.to_string(),
            expires_at: self.now() + LIFE,
            delivery,
            aliases,
            back: back.map(str::to_owned),
        };
        let payload = serde_json::to_vec(&envelope).map_err(Problem::internal)?;
        let signed = [HEADER.as_bytes(), &payload].map(|part| BASE64_URL_SAFE_NO_PAD.encode(part)).join(".");
        let signature = self.0.credential.sign(signed.as_bytes()).map_err(Problem::internal)?;
        Ok(format!("{signed}.{}", BASE64_URL_SAFE_NO_PAD.encode(signature)))
    }

    /// The envelope, its sender's short name, and that sender.
    pub(super) fn verify_delivery(&self, text: &str) -> Result<(Envelope, &str, &Sender)> {
        let decode = |part| BASE64_URL_SAFE_NO_PAD.decode(part).ok();
        let read = || {
            let (signed, signature) = text.rsplit_once('.')?;
            let (_, payload) = signed
                .split_once('.')
                .filter(|(header, _)| decode(*header).is_some_and(|header| header == HEADER.as_bytes()))?;
            Some((signed, decode(signature)?, serde_json::from_slice::<Envelope>(&decode(payload)?).ok()?))
        };
        let (signed, signature, envelope) =
            read().ok_or_else(|| refused("it is damaged, or a newer Matric sent it"))?;
        let mut senders = self.0.settings.delivery.from.iter();
        let (name, sender) = senders
            .find(|(_, sender)| sender.url.as_str() == envelope.from)
            .ok_or_else(|| refused("its sender is not in the receiver's [delivery.from]"))?;
        let Delivery { id, idp, record, .. } = &envelope.delivery;
        let is_key = |text: &String| (1..=1024).contains(&text.len()) && !text.contains(is_control);
        if !self.sender_keys(sender)?.iter().any(|key| key.verifies(signed.as_bytes(), &signature)) {
            Err(refused("its signature does not fit the certificate in the receiver's [delivery.from]"))
        } else if envelope.to != self.site().url().as_str() {
            Err(refused("it is addressed to another site; check the url in the sender's [delivery.to]"))
        } else if envelope.expires_at <= self.now() {
            Err(refused("it has expired; check both sites' clocks"))
        } else if envelope.aliases.len() > MAX_IDENTIFIERS
            || !envelope.identifiers().chain([id, idp]).all(is_key)
        {
            Err(refused("it has too many identifiers, or one that cannot be used"))
        } else {
            record.check().map_err(refused)?;
            Ok((envelope, name, sender))
        }
    }
}
