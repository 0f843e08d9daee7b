//! She sees the record and its receiver, and decides. Nothing is sent in any other way.

use std::time::Duration;

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use matric_schema::{Token, TokenHash, minutes, random_id};
use matric_web::{CheckedForm, Problem, Query, Result, Visit};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::envelope::Delivery;
use super::{BROWSER_PATH, CONSENT_PATH, Channel, DELIVERY, Receiver, Record, Standing, standing};
use crate::way_back::WayBack;
use crate::{Account, Gateway, Identity};

const OFFER_LIFE: Duration = minutes(30);

#[derive(Serialize, Deserialize)]
struct Offer {
    to: String,
    record: Record,
    back: WayBack,
}

#[derive(Deserialize)]
pub(super) struct Answer {
    offer: String,
    cancel: Option<String>,
}

/// The account is part of it, so nobody else can see or answer her offer.
fn key(account: &Account, ticket: &str) -> TokenHash {
    Token::presented(ticket).hash_with(&Token::presented(&format!("offer1:{}", account.id)))
}

fn gone() -> Problem {
    Problem::new(StatusCode::GONE, "gateway.delivery.gone")
        .because("the offer is answered, expired or someone else's")
}

fn unusable(cause: String) -> Problem {
    Problem::new(StatusCode::BAD_REQUEST, "problem.bad_request").because(cause)
}

impl Gateway {
    pub(super) fn receiver(&self, name: &str) -> Result<&Receiver> {
        let receiver = self.0.settings.delivery.to.get(name);
        receiver.ok_or_else(|| unusable(format!("no receiver is called {name:?}; add it to [delivery.to]")))
    }

    /// The URL of a page that asks her whether to send `record` to the receiver with the short name `to`.
    /// From there she goes to `back`, at this site or the receiver's.
    pub fn offer(&self, account: &Account, to: &str, record: Record, back: &str) -> Result<String> {
        record.check().map_err(unusable)?;
        let back = self.way_back(back, std::slice::from_ref(&self.receiver(to)?.url))?;
        let (ticket, offer) = (Token::random(), Offer { to: to.to_owned(), record, back });
        self.held().add(&key(account, ticket.expose()), &offer, self.now() + OFFER_LIFE)?;
        Ok(self.site().url().join(&format!("{CONSENT_PATH}?offer={}", ticket.expose())))
    }

    fn has_opted_out(&self, who: &Identity) -> Result<bool> {
        Ok(matches!(self.read(|connection| standing(connection, who.idp(), who.id()))?, Standing::OptedOut))
    }
}

pub(super) async fn ask(
    visit: Visit,
    gateway: Gateway,
    who: Identity,
    Query(answer): Query<Answer>,
) -> Result<HttpResponse> {
    let (key, id) = (key(who.account(), &answer.offer), who.id().to_owned());
    let look = move |gateway: &Gateway| {
        Ok::<_, Problem>((
            gateway.held().read::<Offer>(&key)?.ok_or_else(gone)?,
            gateway.has_opted_out(&who)?,
        ))
    };
    let (offer, has_opted_out) = gateway.call(look).await?;
    if has_opted_out {
        return Ok(offer.back.with(DELIVERY, "opted_out"));
    }
    let Receiver { name, url, .. } = gateway.receiver(&offer.to)?;
    visit.allow_foreign_forms();
    let data = json!({ "offer": answer.offer, "record": offer.record, "receiver": name, "host": url.host(), "identifier": id });
    visit.page("gateway/delivery/consent", &data)
}

pub(super) async fn answer(
    visit: Visit,
    gateway: Gateway,
    who: Identity,
    CheckedForm(answer): CheckedForm<Answer>,
) -> Result<HttpResponse> {
    let decide = move |gateway: &Gateway| {
        let offer: Offer = gateway.held().take(&key(who.account(), &answer.offer))?.ok_or_else(gone)?;
        let (Offer { to, record, back }, agreed_at) = (offer, gateway.now());
        if answer.cancel.is_some() {
            return Ok(Next::Back(back, "cancelled"));
        }
        if gateway.has_opted_out(&who)? {
            return Ok(Next::Back(back, "opted_out"));
        }
        let receiver = gateway.receiver(&to)?;
        let delivery = Delivery {
            id: random_id(),
            idp: who.idp().to_owned(),
            identifier: who.id().to_owned(),
            record,
            agreed_at,
        };
        tracing::info!(account = who.account().id, delivery = delivery.id, to, "she agreed to a delivery");
        Ok::<_, Problem>(match receiver.by {
            Channel::BackChannel => {
                gateway.queue_delivery(&to, &delivery).map(|()| Next::Back(back, "sent"))?
            }
            Channel::Browser => Next::Carry(
                receiver.clone(),
                gateway.sign_delivery(delivery, &receiver.url, Some(back.as_str()))?,
            ),
        })
    };
    match gateway.call(decide).await? {
        Next::Back(back, result) => Ok(back.with(DELIVERY, result)),
        Next::Carry(receiver, signed) => {
            visit.post_form(&receiver.url.join(BROWSER_PATH), &[(DELIVERY, &signed)], &receiver.name)
        }
    }
}

enum Next {
    Back(WayBack, &'static str),
    Carry(Receiver, String),
}
