//! Bearer tokens. Only their hashes are stored. These functions block.

use std::net::IpAddr;

use diesel::prelude::*;
use matric_idp::Partner;
use matric_registry::{Actor, Registry, RegistryError};
use matric_schema::sql::api_tokens;
use matric_schema::{Timestamp, Token, named_enum};
use matric_store::StoreError;

type Result<T> = std::result::Result<T, RegistryError>;

/// Lets scanners for leaked secrets know one of ours.
const PREFIX: &str = "matric_";
const MAX_NAME: usize = 64;

named_enum! {
    pub enum Scope {
        ReadPeople = "people:read",
        WritePeople = "people:write",
        ReadGroups = "groups:read",
        WriteGroups = "groups:write",
        ReadVettings = "vettings:read",
        WriteVettings = "vettings:write",
        ReadEvents = "events:read",
    }
}

impl Scope {
    fn suits_partners(self) -> bool {
        matches!(self, Self::ReadPeople | Self::ReadVettings | Self::WriteVettings | Self::ReadEvents)
    }

    fn includes(self, other: Self) -> bool {
        use Scope::*;
        self == other
            || matches!(
                (self, other),
                (WritePeople, ReadPeople) | (WriteGroups, ReadGroups) | (WriteVettings, ReadVettings)
            )
    }
}

/// All that is known of a token but its hash.
#[derive(Clone, Debug, Queryable, Selectable, Insertable)]
#[diesel(table_name = api_tokens, treat_none_as_default_value = false)]
pub struct Grant {
    pub name: String,
    scopes: String,
    /// The entityID of the partner whose view it has.
    pub partner: Option<String>,
    pub created_at: Timestamp,
    pub expires_at: Option<Timestamp>,
    revoked_at: Option<Timestamp>,
}

impl Grant {
    pub fn scopes(&self) -> impl Iterator<Item = Scope> {
        self.scopes.split(' ').filter_map(|name| name.parse().ok())
    }

    /// Why it no longer works, in one word.
    pub fn end(&self, now: Timestamp) -> Option<&'static str> {
        let expired = self.expires_at.filter(|end| *end <= now).map(|_| "expired");
        self.revoked_at.map(|_| "revoked").or(expired)
    }

    pub(crate) fn allows(&self, needed: Scope) -> bool {
        self.scopes().any(|scope| scope.includes(needed))
    }
}

fn check(name: &str, scopes: &[Scope], partner: Option<&Partner>) -> Result<()> {
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
    let fault = if !is_plain || !(1..=MAX_NAME).contains(&name.len()) {
        format!("a token's name has 1 to {MAX_NAME} letters, digits and - _ . as in student-records")
    } else if scopes.is_empty() {
        "a token needs a scope; give one, such as people:read".to_owned()
    } else if let Some(scope) = scopes.iter().find(|scope| partner.is_some() && !scope.suits_partners()) {
        format!("a partner's token cannot have the scope {scope}; leave it out")
    } else {
        return Ok(());
    };
    Err(RegistryError::Invalid(fault))
}

/// Returns the secret, which cannot be had again.
pub fn add(
    registry: &Registry,
    actor: &Actor,
    name: &str,
    scopes: &[Scope],
    partner: Option<&Partner>,
    expires_at: Option<Timestamp>,
) -> Result<(Grant, Token)> {
    check(name, scopes, partner)?;
    let secret = Token::presented(&format!("{PREFIX}{}", Token::random().expose()));
    let scopes: Vec<_> =
        Scope::ALL.iter().filter(|scope| scopes.contains(scope)).map(|scope| scope.name()).collect();
    let grant = Grant {
        name: name.to_owned(),
        scopes: scopes.join(" "),
        partner: partner.map(|partner| partner.entity_id().to_owned()),
        created_at: registry.now(),
        expires_at,
        revoked_at: None,
    };
    registry.write_as(actor, |connection| -> Result<()> {
        let row = (&grant, api_tokens::hash.eq(secret.hash()));
        match diesel::insert_into(api_tokens::table).values(row).execute(connection).map_err(StoreError::from)
        {
            Err(StoreError::Duplicate) => {
                return Err(RegistryError::Conflict(format!(
                    "a token is or was called {name}; choose another name"
                )));
            }
            other => other?,
        };
        let detail = grant
            .partner
            .iter()
            .fold(grant.scopes.clone(), |scopes, partner| format!("{scopes} for {partner}"));
        Ok(actor.record(connection, grant.created_at, "token.add", name, Some(&detail))?)
    })?;
    Ok((grant, secret))
}

/// Revoked and expired ones too.
pub fn list(registry: &Registry) -> Result<Vec<Grant>> {
    let all = api_tokens::table.order(api_tokens::name).select(Grant::as_select());
    registry.database().read(|connection| Ok(all.load(connection)?))
}

/// Revoking one twice is no error.
pub fn revoke(registry: &Registry, actor: &Actor, name: &str) -> Result<Grant> {
    registry.write_as(actor, |connection| {
        let live = api_tokens::table.find(name).filter(api_tokens::revoked_at.is_null());
        if diesel::update(live).set(api_tokens::revoked_at.eq(registry.now())).execute(connection)? > 0 {
            actor.record(connection, registry.now(), "token.revoke", name, None)?;
        }
        let grant = api_tokens::table.find(name).select(Grant::as_select()).first(connection).optional()?;
        grant.ok_or_else(|| {
            RegistryError::Invalid(format!("no token is called {name:?}; `matric token list` shows them"))
        })
    })
}

/// One that has ended is found too. It is no guess, so its holder's retries throttle nobody.
pub(crate) fn find(registry: &Registry, secret: &Token, address: IpAddr) -> Result<Option<Grant>> {
    let found = api_tokens::table.filter(api_tokens::hash.eq(secret.hash())).select(Grant::as_select());
    registry.try_token(address, || {
        registry.database().read(|connection| Ok(found.first(connection).optional()?))
    })
}
