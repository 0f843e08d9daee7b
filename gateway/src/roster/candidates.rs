//! The contacts that share a key with a sign-in, and whether each can be hers.

use diesel::prelude::*;
use matric_schema::fold;
use matric_store::Connection;

use super::attachment::{self, By};
use super::contact;
use super::keys::Way;
use super::matching::Fault;
use super::sql::contact_keys;
use crate::error::Result;
use crate::{Claims, Contact, Portal, account};

/// A portal, and the assertion as that portal's attribute names read it.
pub(super) type Reading<'a> = (&'a Portal, Claims);

pub(super) struct Candidate<'a> {
    pub(super) reading: &'a Reading<'a>,
    pub(super) contact: Contact,
    /// `None` if no key matches, but it is attached to her from before.
    pub(super) way: Option<Way>,
    /// Why it cannot be hers.
    pub(super) fault: Option<Fault>,
    /// It is hers, but she has detached from it.
    pub(super) is_declined: bool,
    /// More than a reference code speaks for it.
    pub(super) is_sure: bool,
}

fn differ(ours: &Option<String>, theirs: &Option<String>) -> bool {
    ours.is_some() && theirs.is_some() && ours != theirs
}

impl<'a> Candidate<'a> {
    /// Whether the record also has the e-mail address, or both names, that the IdP sent.
    pub(super) fn is_corroborated(&self) -> bool {
        let (record, sent) = (&self.contact, &self.reading.1);
        let agree = |ours: &Option<String>, theirs: &Option<String>| {
            ours.as_ref().zip(theirs.as_ref()).is_some_and(|(ours, theirs)| fold(ours) == fold(theirs))
        };
        agree(&record.email, &sent.email)
            || agree(&record.given_name, &sent.given_name) && agree(&record.surname, &sent.surname)
    }

    /// Whether the record has another given name and another surname than the IdP sent.
    pub(super) fn has_other_names(&self) -> bool {
        let (record, sent) = (&self.contact, &self.reading.1);
        let folded = |name: &Option<String>| name.as_deref().map(fold);
        differ(&folded(&record.given_name), &folded(&sent.given_name))
            && differ(&folded(&record.surname), &folded(&sent.surname))
    }

    pub(super) fn weigh(
        connection: &mut Connection,
        reading: &'a Reading<'a>,
        contact: Contact,
        way: Option<Way>,
    ) -> Result<Self> {
        let (portal, claims) = reading;
        let account = account::by_claims(connection, &portal.idp, claims)?.account();
        let account_id = account.map(|account| account.id);
        let detached_by = account_id
            .as_ref()
            .map(|id| attachment::detached_by(connection, id, &contact.id))
            .transpose()?
            .flatten();
        let is_declined = detached_by == Some(By::Herself);
        let was_hers = is_declined || account_id.is_some() && contact.account_id == account_id;
        let is_by_reference = way == Some(Way::Reference);
        let names_another = differ(&contact.identifier, &claims.identifier)
            || is_by_reference
                && (differ(&contact.eppn, &claims.eppn)
                    || differ(&contact.home_organization, &claims.home_organization));
        // An account from an IdP that the portal no longer has does not hold a contact.
        let holder =
            contact.account_id.as_ref().map(|id| account::by_id(connection, id)).transpose()?.flatten();
        let fault = if was_hers {
            None
        } else if detached_by.is_some() {
            Some(Fault::Detached)
        } else if names_another {
            Some(Fault::Conflict)
        } else {
            holder.filter(|holder| holder.idp == portal.idp).map(|_| Fault::Taken)
        };
        Ok(Self { reading, contact, way, fault, is_declined, is_sure: was_hers || !is_by_reference })
    }
}

/// Near misses are among them, with that fault.
pub(super) fn find<'a>(
    connection: &mut Connection,
    readings: &'a [Reading<'a>],
) -> Result<Vec<Candidate<'a>>> {
    let mut wanted: Vec<_> =
        readings.iter().flat_map(|(_, claims)| claims.keys()).map(|key| key.loose).collect();
    wanted.sort();
    wanted.dedup();
    let rows: Vec<(String, String, String, String)> =
        contact_keys::table.filter(contact_keys::loose.eq_any(wanted)).load(connection)?;
    let mut found = Vec::new();
    for (slug, exact, loose, contact_id) in rows {
        let Some(reading) = readings.iter().find(|(portal, _)| portal.slug == slug) else { continue };
        let Some(key) = reading.1.keys().into_iter().find(|key| key.loose == loose) else { continue };
        let Some(contact) = contact::by_id(connection, &contact_id)? else { continue };
        let mut candidate = Candidate::weigh(connection, reading, contact, Some(key.way))?;
        if key.exact != exact {
            candidate.fault = Some(Fault::NearMiss);
        }
        found.push(candidate);
    }
    Ok(found)
}
