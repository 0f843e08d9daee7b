//! After too many wrong passwords in a row, a mailed code lets one browser try again.

use std::time::Duration;

use matric_schema::{Identifier, Login, Status, Timestamp, Token, minutes, random_id};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::counters::Lapse;
use crate::error::Result;
use crate::registration::{CODE_DIGITS, CODE_TRIES};
use crate::{Actor, Client, Registry, RegistryError};

const LIFETIME: Duration = minutes(30);

/// What the browser keeps, sealed, while she fetches the code. It has one size whether or not the
/// account exists.
#[derive(Serialize, Deserialize)]
pub struct UnlockTicket {
    nonce: String,
    person: Identifier,
    /// Padded, for the size.
    generation: String,
    code_hash: String,
    expires_at: Timestamp,
}

impl Registry {
    pub fn request_unlock(&self, login: &Login, client: &Client) -> Result<UnlockTicket> {
        let person = self.find(login)?.filter(|person| person.status == Status::Active);
        let recipient =
            person.as_ref().map_or_else(|| login.to_string().to_lowercase(), |p| p.id.to_string());
        self.allow_mail_to("unlock", &recipient, client)?;
        let (code, nonce) = (Token::random_digits(CODE_DIGITS), random_id());
        let data = json!({ "code": code.expose(), "link": self.site().url().join("/reset") });
        match &person {
            Some(person) => self.change(Actor::System, |change| change.tell(person, "mail/unlock", &data))?,
            // As much work as for a real one, so that the time tells nothing.
            None => {
                self.site().mail("mail/unlock", &client.language, &data).map_err(RegistryError::internal)?;
                self.bump([&self.counter("", &["unlock for nobody"], Lapse::AfterLast(LIFETIME))]);
            }
        }
        Ok(UnlockTicket {
            nonce,
            generation: format!("{:020}", person.as_ref().map_or(0, |person| person.generation)),
            person: person.map_or_else(Identifier::random, |person| person.id),
            code_hash: code.hash_with(&client.browser).to_text(),
            expires_at: self.now() + LIFETIME,
        })
    }

    /// Returns whose browser this has proved to be, and in which credential generation.
    pub fn unlock(&self, ticket: &UnlockTicket, code: &Token, client: &Client) -> Result<(Identifier, i64)> {
        self.admit_address(client)?;
        let counter = |what| self.counter("", &[what, &ticket.nonce], Lapse::AfterLast(LIFETIME));
        let [tries] = self.bump([&counter("unlock tries")]);
        if tries.count > CODE_TRIES || self.now() >= ticket.expires_at {
            return Err(RegistryError::Expired);
        }
        if code.hash_with(&client.browser).to_text() != ticket.code_hash {
            self.count_address_failure(client);
            return Err(RegistryError::WrongCode);
        }
        if self.bump([&counter("unlock uses")])[0].count > 1 {
            return Err(RegistryError::Expired);
        }
        self.pardon(ticket.person.as_str(), client);
        Ok((ticket.person.clone(), ticket.generation.parse().map_err(RegistryError::internal)?))
    }
}
