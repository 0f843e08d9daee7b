//! Who may change what. Rights are read again inside the transaction that makes the change.

use diesel::prelude::*;
use matric_schema::TokenHash;
use matric_store::Connection;

use crate::error::Result;
use crate::roster::tokens;
use crate::roster::tree::Tree;
use crate::sql::accounts;
use crate::{Account, Gateway, GatewayError, Portal, account};

pub(crate) const ADMINISTRATOR: &str = "administrator";
/// With a portal's slug after it, the role that manages rosters and the queue there and below.
const MANAGER: &str = "manager:";
const MAX_ROLE: usize = 40;

#[derive(Clone)]
pub(crate) enum Actor {
    /// A command, or the application that holds the library.
    Operator,
    /// By its id.
    Account(String),
    RosterToken(TokenHash),
}

/// What a change needs the right to.
#[derive(Clone, Copy)]
pub(crate) enum Right<'a> {
    Administration,
    /// The roster and the queue of the portal with this slug.
    Roster(&'a str),
}

impl Account {
    pub(crate) fn is_manager(&self) -> bool {
        self.roles().any(|role| role.starts_with(MANAGER))
    }

    /// Whether it may manage this portal's roster and queue.
    pub(crate) fn manages(&self, tree: &Tree, portal: &Portal) -> bool {
        let mut tops = self.roles().filter_map(|role| role.strip_prefix(MANAGER));
        self.has_role(ADMINISTRATOR) || tops.any(|top| tree.is_within(portal, top))
    }
}

/// Makes a change of this account's roles wait for the transaction, and the other way round.
fn lock_roles(connection: &mut Connection, account_id: &str) -> Result<()> {
    Ok(connection.lock(&format!("roles {}", account_id.replace('\0', " ")))?)
}

impl Actor {
    fn has(&self, connection: &mut Connection, right: Right) -> Result<bool> {
        Ok(match (self, right) {
            (Self::Operator, _) => true,
            (Self::Account(id), Right::Administration) => {
                account::by_id(connection, id)?.is_some_and(|account| account.has_role(ADMINISTRATOR))
            }
            (Self::Account(id), Right::Roster(slug)) => {
                lock_roles(connection, id)?;
                let (account, tree) = (account::by_id(connection, id)?, Tree::load(connection)?);
                account.zip(tree.get(slug)).is_some_and(|(account, portal)| account.manages(&tree, portal))
            }
            (Self::RosterToken(_), Right::Administration) => false,
            (Self::RosterToken(hash), Right::Roster(slug)) => {
                let (token, tree) = (tokens::lock(connection, hash)?, Tree::load(connection)?);
                token.is_some_and(|token| token.reaches(&tree, slug))
            }
        })
    }
}

fn change_role(connection: &mut Connection, id: &str, role: &str, is_granted: bool) -> Result<Account> {
    lock_roles(connection, id)?;
    let mut account = account::by_id(connection, id)?
        .ok_or_else(|| GatewayError::refused("there is no such account; its user must sign in once first"))?;
    let others = account.roles().filter(|own| *own != role);
    account.roles = others.chain(is_granted.then_some(role)).collect::<Vec<_>>().join(" ");
    diesel::update(accounts::table.find(id)).set(accounts::roles.eq(&account.roles)).execute(connection)?;
    tracing::info!(account = id, role, is_granted, "a role was changed");
    Ok(account)
}

/// So that a later portal with this slug starts with no managers.
pub(crate) fn dismiss_managers(connection: &mut Connection, slug: &str) -> Result<()> {
    let role = format!("{MANAGER}{slug}");
    let likely = accounts::table.filter(accounts::roles.like(format!("%{role}%")));
    let likely: Vec<Account> = likely.select(Account::as_select()).load(connection)?;
    for account in likely.iter().filter(|account| account.has_role(&role)) {
        change_role(connection, &account.id, &role, false)?;
    }
    Ok(())
}

/// Takes the roles that open the admin pages from the accounts of an IdP.
pub(crate) fn dismiss_staff_of(connection: &mut Connection, idp: &str) -> Result<()> {
    let [administrator, manager] =
        [ADMINISTRATOR, MANAGER].map(|role| accounts::roles.like(format!("%{role}%")));
    let likely = accounts::table.filter(accounts::idp.eq(idp).and(administrator.or(manager)));
    for account in likely.select(Account::as_select()).load::<Account>(connection)? {
        for role in account.roles().filter(|role| *role == ADMINISTRATOR || role.starts_with(MANAGER)) {
            change_role(connection, &account.id, role, false)?;
        }
    }
    Ok(())
}

impl Gateway {
    /// One transaction, which does nothing unless the actor still has the right.
    pub(crate) fn write_as<T>(
        &self,
        actor: &Actor,
        right: Right,
        work: impl FnOnce(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        self.write(|connection| {
            // Changes of roles, portals and IdPs take turns.
            if matches!(right, Right::Administration) {
                connection.lock("administration")?;
            }
            if actor.has(connection, right)? { work(connection) } else { Err(GatewayError::Forbidden) }
        })
    }

    /// Grants or revokes a role. It counts from the user's next request.
    ///
    /// `administrator` opens all of `/saml/admin`, and `manager:SLUG` the rosters and the queue of that
    /// portal and those below it. Any other role is for the application.
    pub fn set_role(&self, account_id: &str, role: &str, is_granted: bool) -> Result<Account> {
        self.set_role_as(&Actor::Operator, account_id, role, is_granted)
    }

    pub(crate) fn set_role_as(
        &self,
        actor: &Actor,
        account_id: &str,
        role: &str,
        is_granted: bool,
    ) -> Result<Account> {
        let is_plain = role
            .bytes()
            .all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || b"-_".contains(&byte));
        self.write_as(actor, Right::Administration, |connection| {
            if let Some(slug) = role.strip_prefix(MANAGER) {
                if is_granted {
                    Tree::load(connection)?.require(slug)?;
                }
            } else if !is_plain || !(1..=MAX_ROLE).contains(&role.len()) {
                return Err(GatewayError::Refused(format!(
                    "a role has 1 to {MAX_ROLE} small letters, digits, - and _, as in reviewer, \
                     or is {MANAGER}PORTAL"
                )));
            }
            change_role(connection, account_id, role, is_granted)
        })
    }
}
