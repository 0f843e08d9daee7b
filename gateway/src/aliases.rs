//! The other identifiers of someone whose accounts were merged at the IdP.

use diesel::prelude::*;
use matric_store::Connection;

use crate::delivery::stored::move_records;
use crate::error::Result;

diesel::table! {
    aliases (idp, alias) {
        idp -> Text,
        alias -> Text,
        identifier -> Text,
    }
}

/// Keeps a record from being stored under an identifier that is just being given up.
pub(crate) fn lock(connection: &mut Connection) -> Result<()> {
    Ok(connection.lock("aliases")?)
}

/// The one of her identifiers that this site goes by.
pub(crate) fn current(connection: &mut Connection, idp: &str, any: &str) -> Result<String> {
    let found = aliases::table.find((idp, any)).select(aliases::identifier).first(connection).optional()?;
    Ok(found.unwrap_or_else(|| any.to_owned()))
}

/// All of her identifiers but `one`.
pub(crate) fn of(connection: &mut Connection, idp: &str, one: &str) -> Result<Vec<String>> {
    let current = current(connection, idp, one)?;
    let hers = aliases::table.filter(aliases::idp.eq(idp).and(aliases::identifier.eq(&current)));
    let others: Vec<String> = hers.select(aliases::alias).order(aliases::alias).load(connection)?;
    Ok([current].into_iter().chain(others).filter(|other| other != one).collect())
}

/// From now on `alias` stands for `identifier`, which gets its records.
pub(crate) fn join(connection: &mut Connection, idp: &str, alias: &str, identifier: &str) -> Result<()> {
    let at_idp = aliases::table.filter(aliases::idp.eq(idp));
    diesel::delete(at_idp.filter(aliases::alias.eq_any([alias, identifier]))).execute(connection)?;
    diesel::update(at_idp.filter(aliases::identifier.eq(alias)))
        .set(aliases::identifier.eq(identifier))
        .execute(connection)?;
    let row = (aliases::idp.eq(idp), aliases::alias.eq(alias), aliases::identifier.eq(identifier));
    diesel::insert_into(aliases::table).values(row).execute(connection)?;
    move_records(connection, idp, alias, Some(identifier))
}

/// Deletes the records under this identifier, and its place among her others.
pub(crate) fn forget(connection: &mut Connection, idp: &str, identifier: &str) -> Result<()> {
    diesel::delete(aliases::table.find((idp, identifier))).execute(connection)?;
    move_records(connection, idp, identifier, None)
}
