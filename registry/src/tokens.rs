//! Mailed links that work once.

use std::time::Duration;

use diesel::prelude::*;
use matric_schema::sql::one_time_tokens as tokens;
use matric_schema::{Identifier, Timestamp, Token, days, named_enum};
use matric_web::LocalPath;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::change::Change;
use crate::error::Result;
use crate::{Client, Person, Registry, RegistryError};

pub(crate) const UNDO_LIFETIME: Duration = days(7);

named_enum! {
    pub(crate) enum Purpose {
        Reset = "reset",
        /// The help desk's code.
        ReadOut = "read-out",
        /// What that code is exchanged for.
        Recovery = "recovery",
        UndoAddress = "undo-address",
    }
}

/// Where she was going. Only the browser that set out goes on to it.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Continuation(Option<(String, LocalPath)>);

impl Continuation {
    pub(crate) fn new(client: &Client, next: Option<&LocalPath>) -> Self {
        Self(next.map(|next| (client.browser.hash().to_text(), next.clone())))
    }

    pub(crate) fn for_client(self, client: &Client) -> Option<LocalPath> {
        self.0.filter(|(browser, _)| *browser == client.browser.hash().to_text()).map(|(_, next)| next)
    }
}

impl Registry {
    pub(crate) fn token_owner(&self, purpose: Purpose, token: &Token) -> Result<Person> {
        self.read(|connection| {
            let live = tokens::purpose.eq(purpose).and(tokens::expires_at.gt(self.now()));
            let owner = tokens::table.find(token.hash()).filter(live).select(tokens::person_id);
            let id: Identifier = owner.first(connection).optional()?.ok_or(RegistryError::Expired)?;
            Person::by_id(connection, &id)?.ok_or(RegistryError::Expired)
        })
    }
}

impl Change<'_> {
    pub(crate) fn issue_token(
        &mut self,
        purpose: Purpose,
        person: &Identifier,
        details: &impl Serialize,
        lifetime: Duration,
    ) -> Result<Token> {
        let token = Token::random();
        self.store_token(&token, purpose, person, details, lifetime).map(|()| token)
    }

    pub(crate) fn store_token(
        &mut self,
        token: &Token,
        purpose: Purpose,
        person: &Identifier,
        details: &impl Serialize,
        lifetime: Duration,
    ) -> Result<()> {
        let row = (
            tokens::hash.eq(token.hash()),
            tokens::purpose.eq(purpose),
            tokens::person_id.eq(person),
            tokens::details.eq(serde_json::to_string(details).map_err(RegistryError::internal)?),
            tokens::expires_at.eq(self.now + lifetime),
        );
        diesel::insert_into(tokens::table).values(row).execute(self.connection)?;
        Ok(())
    }

    /// The details of each that has not expired.
    pub(crate) fn live_tokens<T: DeserializeOwned>(
        &mut self,
        purpose: Purpose,
        person: &Identifier,
    ) -> Result<Vec<T>> {
        let live = tokens::purpose.eq(purpose).and(tokens::expires_at.gt(self.now));
        let details = tokens::table.filter(tokens::person_id.eq(person).and(live)).select(tokens::details);
        let details: Vec<String> = details.load(self.connection)?;
        details.iter().map(|json| serde_json::from_str(json).map_err(RegistryError::internal)).collect()
    }

    /// Makes all her links and codes stop working.
    pub(crate) fn void_tokens(&mut self, person: &Identifier) -> Result<()> {
        diesel::delete(tokens::table.filter(tokens::person_id.eq(person))).execute(self.connection)?;
        Ok(())
    }

    /// The same, but for links that undo a change of address made before `until`. Whoever has taken
    /// her account over must not be able to end those.
    pub(crate) fn void_tokens_but_undo(&mut self, person: &Identifier, until: Timestamp) -> Result<()> {
        let is_spared =
            tokens::purpose.eq(Purpose::UndoAddress).and(tokens::expires_at.le(until + UNDO_LIFETIME));
        diesel::delete(tokens::table.filter(tokens::person_id.eq(person).and(diesel::dsl::not(is_spared))))
            .execute(self.connection)?;
        Ok(())
    }

    /// Of two who use one token at once, one fails.
    pub(crate) fn use_token<T: DeserializeOwned>(&mut self, purpose: Purpose, token: &Token) -> Result<T> {
        let live = tokens::purpose.eq(purpose).and(tokens::expires_at.gt(self.now));
        let used = diesel::delete(tokens::table.find(token.hash()).filter(live)).returning(tokens::details);
        let details: String = used.get_result(self.connection).optional()?.ok_or(RegistryError::Expired)?;
        serde_json::from_str(&details).map_err(RegistryError::internal)
    }
}
