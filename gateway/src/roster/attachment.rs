//! Which account a contact belongs to, and which were detached from it.

use diesel::prelude::*;
use matric_store::Connection;

use super::contact;
use super::sql::{contacts, detachments};
use crate::error::Result;
use crate::sql::sessions;
use crate::{Account, Contact, Gateway, GatewayError, account};

/// Only she can undo her own detachment, and only an administrator an administrator's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum By {
    Administrator = 0,
    Herself = 1,
}

fn clear(connection: &mut Connection, account_id: &str, portal: &str) -> Result<()> {
    let hers = contacts::table.filter(contacts::account_id.eq(account_id).and(contacts::portal.eq(portal)));
    diesel::update(hers).set(contacts::account_id.eq(None::<String>)).execute(connection)?;
    Ok(())
}

/// In place of any other that she has at its portal.
pub(crate) fn attach(connection: &mut Connection, contact: &Contact, account_id: &str) -> Result<()> {
    if contact.account_id.as_deref() == Some(account_id) {
        return Ok(());
    }
    clear(connection, account_id, &contact.portal)?;
    let holder = contact.account_id.as_deref().unwrap_or(account_id);
    let as_read = contacts::account_id.is_null().or(contacts::account_id.eq(holder));
    let row = contacts::table.find(&contact.id).filter(as_read);
    if diesel::update(row).set(contacts::account_id.eq(account_id)).execute(connection)? == 0 {
        return Err(GatewayError::refused("the roster changed meanwhile; try again"));
    }
    tracing::info!(account = account_id, contact = contact.id, "a contact was attached");
    Ok(())
}

fn end_sessions(connection: &mut Connection, account_id: &str, portal: &str) -> Result<()> {
    let hers = sessions::account_id.eq(account_id).and(sessions::portal.eq(portal));
    Ok(diesel::delete(sessions::table.filter(hers)).execute(connection).map(drop)?)
}

/// Takes the contact from its account, and ends the sessions that may rest on it.
pub(super) fn release(connection: &mut Connection, contact: &Contact) -> Result<()> {
    let Some(account_id) = &contact.account_id else { return Ok(()) };
    end_sessions(connection, account_id, &contact.portal)?;
    clear(connection, account_id, &contact.portal)
}

pub(super) fn detached_by(
    connection: &mut Connection,
    account_id: &str,
    contact_id: &str,
) -> Result<Option<By>> {
    let row = detachments::table.find((account_id, contact_id)).select(detachments::by_herself);
    let by_herself = row.first::<i64>(connection).optional()?;
    Ok(by_herself.map(|flag| if flag == By::Herself as i64 { By::Herself } else { By::Administrator }))
}

pub(crate) fn detached(connection: &mut Connection, account_id: &str, by: By) -> Result<Vec<Contact>> {
    let hers = detachments::account_id.eq(account_id).and(detachments::by_herself.eq(by as i64));
    let ids: Vec<String> =
        detachments::table.filter(hers).select(detachments::contact_id).load(connection)?;
    ids.iter().filter_map(|id| contact::by_id(connection, id).transpose()).collect()
}

impl Gateway {
    /// Whether nothing may be delivered for this account: she has detached from a contact, or an
    /// administrator has detached her and she has no other.
    pub(crate) fn is_opted_out(connection: &mut Connection, account_id: &str) -> Result<bool> {
        Ok(!detached(connection, account_id, By::Herself)?.is_empty()
            || !detached(connection, account_id, By::Administrator)?.is_empty()
                && contact::of_account(connection, account_id)?.is_empty())
    }
}

/// Whether the account had the contact. No sign-in or import attaches it to that account again.
pub(crate) fn detach(
    connection: &mut Connection,
    account_id: &str,
    contact_id: &str,
    by: By,
) -> Result<bool> {
    let own = contact::of_account(connection, account_id)?;
    let Some(contact) = own.iter().find(|contact| contact.id == contact_id) else { return Ok(false) };
    match by {
        By::Herself => clear(connection, account_id, &contact.portal)?,
        By::Administrator => release(connection, contact)?,
    }
    note_detachment(connection, account_id, contact_id, by)?;
    tracing::info!(account = account_id, contact = contact_id, "a contact was detached");
    Ok(true)
}

/// Whether there was such a detachment. The account has the contact again, unless another has it by now.
pub(crate) fn undo_detachment(
    connection: &mut Connection,
    account_id: &str,
    contact_id: &str,
    by: By,
) -> Result<bool> {
    let former = detached(connection, account_id, by)?;
    let Some(contact) = former.iter().find(|contact| contact.id == contact_id) else { return Ok(false) };
    diesel::delete(detachments::table.find((account_id, contact_id))).execute(connection)?;
    if contact.account_id.is_none() {
        attach(connection, contact, account_id)?;
    }
    Ok(true)
}

/// Before a contact is removed or given to someone else. Those who detached from it were still admitted
/// by it, so their sessions end and they cannot take it back, unless `is_spared`.
pub(super) fn bar_former_holders(
    connection: &mut Connection,
    contact: &Contact,
    is_spared: impl Fn(&Account) -> bool,
) -> Result<()> {
    let declined =
        detachments::contact_id.eq(&contact.id).and(detachments::by_herself.eq(By::Herself as i64));
    for id in
        detachments::table.filter(declined).select(detachments::account_id).load::<String>(connection)?
    {
        if !account::by_id(connection, &id)?.is_some_and(|account| is_spared(&account)) {
            end_sessions(connection, &id, &contact.portal)?;
            let barred = detachments::by_herself.eq(By::Administrator as i64);
            diesel::update(detachments::table.find((&id, &contact.id))).set(barred).execute(connection)?;
        }
    }
    Ok(())
}

fn note_detachment(connection: &mut Connection, account_id: &str, contact_id: &str, by: By) -> Result<()> {
    let row = (
        detachments::account_id.eq(account_id),
        detachments::contact_id.eq(contact_id),
        detachments::by_herself.eq(by as i64),
    );
    Ok(diesel::insert_into(detachments::table).values(row).execute(connection).map(drop)?)
}

/// When two accounts are joined, the one that stays gets the other's contacts and opt-outs.
pub(crate) fn hand_over(connection: &mut Connection, from: &str, to: &str) -> Result<()> {
    let own = contact::of_account(connection, to)?;
    for contact in contact::of_account(connection, from)? {
        if own.iter().all(|own| own.portal != contact.portal)
            && detached_by(connection, to, &contact.id)?.is_none()
        {
            attach(connection, &contact, to)?;
        }
    }
    for by in [By::Herself, By::Administrator] {
        for contact in detached(connection, from, by)? {
            if contact.account_id.as_deref() != Some(to)
                && detached_by(connection, to, &contact.id)?.is_none()
            {
                note_detachment(connection, to, &contact.id, by)?;
            }
        }
    }
    Ok(())
}
