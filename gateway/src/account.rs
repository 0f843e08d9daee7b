//! Local accounts. The key is the IdP and an identifier, compared exactly; never an e-mail address.

use diesel::prelude::*;
use matric_schema::{Timestamp, random_id};
use matric_store::Connection;

use crate::error::Result;
use crate::sql::accounts;
use crate::{Arrival, Gateway, GatewayError};

const FIRST_ROLE: &str = "applicant";
const MAX_ROLE: usize = 40;

#[derive(Clone, Debug, Queryable, Selectable, Insertable)]
#[diesel(table_name = accounts, treat_none_as_default_value = false)]
#[non_exhaustive]
pub struct Account {
    /// This site's own name for it, which outlasts a merge at the IdP.
    pub id: String,
    pub idp: String,
    pub identifier: String,
    pub given_name: Option<String>,
    pub surname: Option<String>,
    pub email: Option<String>,
    pub(crate) roles: String,
    pub created_at: Timestamp,
    pub last_at: Timestamp,
}

impl Account {
    pub fn roles(&self) -> impl Iterator<Item = &str> {
        self.roles.split_whitespace()
    }

    pub fn has_role(&self, role: &str) -> bool {
        self.roles().any(|own| own == role)
    }

    /// Empty if she has given none.
    pub fn full_name(&self) -> String {
        self.given_name.iter().chain(&self.surname).map(String::as_str).collect::<Vec<_>>().join(" ")
    }
}

pub(crate) fn by_id(connection: &mut Connection, id: &str) -> Result<Option<Account>> {
    Ok(accounts::table
        .find(id.replace('\0', " "))
        .select(Account::as_select())
        .first(connection)
        .optional()?)
}

pub(crate) fn by_key(connection: &mut Connection, idp: &str, identifier: &str) -> Result<Option<Account>> {
    let hers = accounts::table.filter(accounts::idp.eq(idp).and(accounts::identifier.eq(identifier)));
    Ok(hers.select(Account::as_select()).first(connection).optional()?)
}

/// Creates her account, or brings it up to date with what the assertion has.
pub(crate) fn sign_in(
    connection: &mut Connection,
    arrival: &Arrival,
    identifier: &str,
    now: Timestamp,
) -> Result<Account> {
    connection.lock(&format!("account {} {identifier}", arrival.idp))?;
    let (known, claims) = (by_key(connection, &arrival.idp, identifier)?, arrival.claims.clone());
    let Some(mut account) = known else {
        let account = Account {
            id: random_id(),
            idp: arrival.idp.clone(),
            identifier: identifier.to_owned(),
            given_name: claims.given_name,
            surname: claims.surname,
            email: claims.email,
            roles: FIRST_ROLE.to_owned(),
            created_at: now,
            last_at: now,
        };
        diesel::insert_into(accounts::table).values(&account).execute(connection)?;
        return Ok(account);
    };
    account.given_name = claims.given_name.or(account.given_name);
    account.surname = claims.surname.or(account.surname);
    account.email = claims.email.or(account.email);
    account.last_at = now;
    let fields = (
        accounts::given_name.eq(&account.given_name),
        accounts::surname.eq(&account.surname),
        accounts::email.eq(&account.email),
        accounts::last_at.eq(now),
    );
    diesel::update(accounts::table.find(&account.id)).set(fields).execute(connection)?;
    Ok(account)
}

impl Gateway {
    /// The latest to sign in first. With `text`, those that have exactly that id, identifier or e-mail address.
    pub fn accounts(&self, text: Option<&str>, limit: i64) -> Result<Vec<Account>> {
        let mut found = accounts::table
            .select(Account::as_select())
            .order(accounts::last_at.desc())
            .limit(limit)
            .into_boxed();
        if let Some(text) = text.map(|text| text.trim().replace('\0', " ")) {
            found = found.filter(
                accounts::id
                    .eq(text.clone())
                    .or(accounts::identifier.eq(text.clone()))
                    .or(accounts::email.eq(text)),
            );
        }
        self.read(|connection| Ok(found.load(connection)?))
    }

    /// Grants or revokes a role. It counts from her next request.
    pub fn set_role(&self, account_id: &str, role: &str, is_granted: bool) -> Result<Account> {
        let is_plain = role
            .bytes()
            .all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || b"-_".contains(&byte));
        if !is_plain || !(1..=MAX_ROLE).contains(&role.len()) {
            return Err(GatewayError::Refused(format!(
                "a role has 1 to {MAX_ROLE} small letters, digits, - and _, as in reviewer"
            )));
        }
        self.write(|connection| {
            connection.lock(&format!("roles {}", account_id.replace('\0', " ")))?;
            let mut account = by_id(connection, account_id)?.ok_or_else(|| {
                GatewayError::refused("there is no such account; she must sign in once first")
            })?;
            let others = account.roles().filter(|own| *own != role);
            account.roles = others.chain(is_granted.then_some(role)).collect::<Vec<_>>().join(" ");
            diesel::update(accounts::table.find(account_id))
                .set(accounts::roles.eq(&account.roles))
                .execute(connection)?;
            tracing::info!(account = account_id, role, is_granted, "a role was changed");
            Ok(account)
        })
    }
}
