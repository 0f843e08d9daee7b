//! Tokens for the roster API. Only their hashes are kept.

use diesel::prelude::*;
use matric_schema::{Timestamp, Token, TokenHash};
use matric_store::{Connection, StoreError};

use super::sql::roster_tokens as tokens;
use super::tree::Tree;
use crate::error::Result;
use crate::{Gateway, GatewayError};

const MAX_NAME: usize = 63;

#[derive(Clone, Debug, Queryable, Selectable)]
#[diesel(table_name = tokens)]
#[non_exhaustive]
pub struct RosterToken {
    pub name: String,
    /// It reaches this portal and those below it. With none, it reaches all.
    pub portal: Option<String>,
    pub created_at: Timestamp,
}

impl RosterToken {
    pub(crate) fn reaches(&self, tree: &Tree, slug: &str) -> bool {
        tree.get(slug)
            .is_some_and(|portal| self.portal.as_ref().is_none_or(|top| tree.is_within(portal, top)))
    }
}

/// The token, if it still exists. Revoking it then waits until the transaction ends.
pub(crate) fn lock(connection: &mut Connection, hash: &TokenHash) -> Result<Option<RosterToken>> {
    let touched = diesel::update(tokens::table.filter(tokens::hash.eq(hash))).set(tokens::hash.eq(hash));
    let fields = (tokens::name, tokens::portal, tokens::created_at);
    Ok(touched.returning(fields).get_result(connection).optional()?)
}

impl Gateway {
    /// Returns its secret, which cannot be had again.
    pub fn add_token(&self, name: &str, portal: Option<&str>) -> Result<Token> {
        let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
        if !is_plain || !(1..=MAX_NAME).contains(&name.len()) {
            return Err(GatewayError::Refused(format!(
                "a token's name has 1 to {MAX_NAME} letters, digits, dots, - and _, as in student-records"
            )));
        }
        let secret = Token::random();
        let row = (
            tokens::name.eq(name),
            tokens::hash.eq(secret.hash()),
            tokens::portal.eq(portal),
            tokens::created_at.eq(self.now()),
        );
        let added = self.write(|connection| {
            if let Some(slug) = portal {
                Tree::load(connection)?.require(slug)?;
            }
            Ok(diesel::insert_into(tokens::table).values(row).execute(connection)?)
        });
        match added {
            Err(GatewayError::Store(StoreError::Duplicate)) => Err(GatewayError::Refused(format!(
                "a token is already called {name:?}; revoke it, or choose another name"
            ))),
            added => added.map(|_| secret),
        }
    }

    pub fn tokens(&self) -> Result<Vec<RosterToken>> {
        self.read(|connection| {
            Ok(tokens::table.select(RosterToken::as_select()).order(tokens::name).load(connection)?)
        })
    }

    pub fn revoke_token(&self, name: &str) -> Result<()> {
        match self.write(|connection| Ok(diesel::delete(tokens::table.find(name)).execute(connection)?))? {
            0 => Err(GatewayError::Refused(format!(
                "no token is called {name:?}; `matric gateway token list` shows them"
            ))),
            _ => Ok(()),
        }
    }

    pub(super) fn token(&self, secret: &Token) -> Result<Option<RosterToken>> {
        let row = tokens::table.filter(tokens::hash.eq(secret.hash())).select(RosterToken::as_select());
        self.read(|connection| Ok(row.first(connection).optional()?))
    }
}
