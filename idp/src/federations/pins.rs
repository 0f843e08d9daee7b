//! Which federation alone may describe a partner or a home. These functions block.
//!
//! Whatever is approved, given settings or used is pinned. Until then the federation that was added first counts.

use std::collections::BTreeMap;

use diesel::prelude::*;
use matric_schema::sql::partners;
use matric_schema::{Timestamp, named_enum};
use matric_store::Connection;
use serde::{Deserialize, Serialize};

use super::{federations, unknown};
use crate::error::Result;
use crate::partners::withdraw_consents;

diesel::table! {
    pins (kind, subject) {
        kind -> Text,
        subject -> Text,
        federation -> Nullable<Text>,
        removed_key -> Nullable<Text>,
        pinned_at -> BigInt,
    }
}

named_enum! {
    pub(crate) enum Kind {
        Partner = "partner",
        Home = "home",
        /// The approval of all of a federation's homes.
        Federation = "federation",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Pin {
    To(String),
    /// Its federation was removed. Another that takes the name does not take the pin.
    Removed(String),
    /// It is older than pins, so only a federation that is as old may describe it.
    Inherited,
}

/// By their subjects.
pub(crate) type Pins = BTreeMap<String, Pin>;

impl Pin {
    fn new((federation, removed_key): (Option<String>, Option<String>)) -> Self {
        match (federation, removed_key) {
            (Some(name), None) => Self::To(name),
            (Some(name), Some(_)) => Self::Removed(name),
            (None, _) => Self::Inherited,
        }
    }

    /// Why no metadata was found for its subject.
    pub(crate) fn fault(&self) -> String {
        match self {
            Self::To(name) => format!("it is pinned to the federation {name:?}, which no longer offers it"),
            Self::Removed(name) => format!("it is pinned to the federation {name:?}, which was removed"),
            Self::Inherited => "the federation that it came from no longer offers it".to_owned(),
        }
    }
}

/// Makes other changes to the federations and the pins wait for this transaction.
pub(crate) fn lock(connection: &mut Connection) -> Result<()> {
    Ok(connection.lock("federations")?)
}

pub(crate) fn all(connection: &mut Connection, kind: Kind) -> Result<Pins> {
    let rows = pins::table.filter(pins::kind.eq(kind));
    let rows: Vec<(String, _)> =
        rows.select((pins::subject, (pins::federation, pins::removed_key))).load(connection)?;
    Ok(rows.into_iter().map(|(subject, pin)| (subject, Pin::new(pin))).collect())
}

pub(crate) fn get(connection: &mut Connection, kind: Kind, subject: &str) -> Result<Option<Pin>> {
    let row = pins::table.find((kind, subject)).select((pins::federation, pins::removed_key));
    Ok(row.first(connection).optional()?.map(Pin::new))
}

/// The federations that are approved whole, and when each was, the earliest first.
pub(crate) fn approved_federations(connection: &mut Connection) -> Result<Vec<(Timestamp, String)>> {
    let rows = pins::table.filter(pins::kind.eq(Kind::Federation).and(pins::removed_key.is_null()));
    let mut approved = rows.select((pins::pinned_at, pins::subject)).load(connection)?;
    approved.sort();
    Ok(approved)
}

/// Returns whether there was a pin.
pub(crate) fn remove(connection: &mut Connection, kind: Kind, subject: &str) -> Result<bool> {
    lock(connection)?;
    Ok(diesel::delete(pins::table.find((kind, subject))).execute(connection)? > 0)
}

/// Pins the subject, unless it is pinned elsewhere. Returns whether it is now pinned to this federation.
pub(crate) fn claim(
    connection: &mut Connection,
    (kind, subject): (Kind, &str),
    federation: &str,
    now: Timestamp,
) -> Result<bool> {
    lock(connection)?;
    let seniority = federations::table.find(federation).select(federations::seniority);
    let seniority: i64 = seniority.first(connection).optional()?.ok_or_else(|| unknown(federation))?;
    match get(connection, kind, subject)? {
        None => {}
        Some(Pin::Inherited) if seniority == 0 => drop(remove(connection, kind, subject)?),
        Some(pin) => return Ok(pin == Pin::To(federation.to_owned())),
    }
    let key = (pins::kind.eq(kind), pins::subject.eq(subject));
    let row = (key, pins::federation.eq(federation), pins::pinned_at.eq(now));
    diesel::insert_into(pins::table).values(row).execute(connection)?;
    Ok(true)
}

/// Frees a partner that has no settings for any federation to describe. People's consent does not go along.
pub(crate) fn release_partner(connection: &mut Connection, entity_id: &str) -> Result<()> {
    if partners::table.find(entity_id).count().get_result::<i64>(connection)? == 0 {
        remove(connection, Kind::Partner, entity_id)?;
        withdraw_consents(connection, entity_id)?;
    }
    Ok(())
}

/// For a federation that is being removed.
pub(super) fn suspend(connection: &mut Connection, federation: &str, fingerprint: &str) -> Result<()> {
    let pinned = || pins::table.filter(pins::federation.eq(federation).and(pins::removed_key.is_null()));
    let members: Vec<String> =
        pinned().filter(pins::kind.eq(Kind::Partner)).select(pins::subject).load(connection)?;
    members.iter().try_for_each(|entity_id| release_partner(connection, entity_id))?;
    diesel::update(pinned()).set(pins::removed_key.eq(fingerprint)).execute(connection)?;
    Ok(())
}

/// For a federation that is being added again, with the certificate that it had.
pub(super) fn revive(connection: &mut Connection, federation: &str, fingerprint: &str) -> Result<()> {
    let suspended = pins::federation.eq(federation).and(pins::removed_key.eq(fingerprint));
    diesel::update(pins::table.filter(suspended))
        .set(pins::removed_key.eq(None::<String>))
        .execute(connection)?;
    Ok(())
}
