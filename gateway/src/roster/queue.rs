//! Sign-ins that matched no contact. They wait for a record, and those that need an administrator
//! are her queue.

use std::time::Duration;

use diesel::prelude::*;
use matric_schema::{Timestamp, days, random_id};
use matric_store::Connection;
use serde::Serialize;

use super::attachment;
use super::matching::{self, Fault, Verdict};
use super::sql::unmatched;
use super::tree::Tree;
use crate::error::Result;
use crate::rights::{Actor, Right};
use crate::sql::sessions;
use crate::{Account, Claims, Contact, Gateway, GatewayError, Portal};

const KEEP_REFUSALS: Duration = days(90);
const BATCH: usize = 200;

#[derive(Queryable, Selectable, Insertable)]
#[diesel(table_name = unmatched, treat_none_as_default_value = false)]
struct Row {
    id: String,
    portal: String,
    idp: String,
    identifier: String,
    claims: String,
    fault: String,
    was_admitted: i64,
    is_queued: i64,
    last_at: Timestamp,
}

#[derive(Serialize)]
pub(crate) struct Entry {
    id: String,
    portal: String,
    portal_name: String,
    claims: Claims,
    fault: Fault,
    missing: Vec<&'static str>,
    close: Vec<Contact>,
    was_admitted: bool,
    last_at: String,
}

fn stored(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(GatewayError::refused)
}

impl Row {
    fn claims(&self) -> Result<Claims> {
        serde_json::from_str(&self.claims).map_err(GatewayError::refused)
    }

    /// What would become of that sign-in now.
    fn judge(&self, connection: &mut Connection, tree: &Tree) -> Result<Verdict> {
        matching::judge_claims(connection, tree, tree.require(&self.portal)?, &self.claims()?)
    }

    /// Whether she has got her record.
    fn match_again(&self, connection: &mut Connection, tree: &Tree) -> Result<bool> {
        let (verdict, row) = (self.judge(connection, tree)?, unmatched::table.find(&self.id));
        if let Some(fault) = verdict.fault {
            if stored(&fault)? != self.fault {
                let fields = (
                    unmatched::fault.eq(stored(&fault)?),
                    unmatched::is_queued.eq(i64::from(needs_attention(&verdict))),
                );
                diesel::update(row).set(fields).execute(connection)?;
            }
            return Ok(false);
        }
        diesel::delete(row).execute(connection)?;
        let (Some(contact), Some(account)) = (&verdict.contact, &verdict.account) else { return Ok(false) };
        attachment::attach(connection, contact, &account.id)?;
        let hers = sessions::account_id.eq(&account.id).and(sessions::portal.eq(&self.portal));
        diesel::update(sessions::table.filter(hers))
            .set(sessions::portal.eq(&contact.portal))
            .execute(connection)?;
        Ok(true)
    }
}

/// At an open portal it is no fault to be missing from the roster.
fn needs_attention(verdict: &Verdict) -> bool {
    !verdict.is_admitted || verdict.fault != Some(Fault::NotListed)
}

/// Keeps a sign-in at the portal `start` if it matched nothing, in place of her last.
pub(crate) fn note(
    connection: &mut Connection,
    start: &str,
    verdict: &Verdict,
    now: Timestamp,
) -> Result<()> {
    let stored_spelling = verdict.account.as_ref().map(|account| &account.identifier);
    let identifier = stored_spelling.or(verdict.claims.identifier.as_ref()).cloned().unwrap_or_default();
    let portal = &verdict.portal;
    connection.lock(&format!("unmatched {} {identifier}", portal.idp))?;
    let hers = unmatched::identifier.eq(&identifier).and(unmatched::portal.eq_any([start, &portal.slug]));
    diesel::delete(unmatched::table.filter(hers)).execute(connection)?;
    let Some(fault) = verdict.fault else { return Ok(()) };
    let row = Row {
        id: random_id(),
        portal: portal.slug.clone(),
        idp: portal.idp.clone(),
        identifier,
        claims: stored(&verdict.claims)?,
        fault: stored(&fault)?,
        was_admitted: verdict.is_admitted.into(),
        is_queued: needs_attention(verdict).into(),
        last_at: now,
    };
    diesel::insert_into(unmatched::table).values(&row).execute(connection)?;
    Ok(())
}

/// After a merge, what waited under `from` waits under `to`. With no `to` it is deleted.
pub(crate) fn move_waiting(
    connection: &mut Connection,
    idp: &str,
    from: &str,
    to: Option<&str>,
) -> Result<()> {
    let hers = unmatched::table.filter(unmatched::idp.eq(idp).and(unmatched::identifier.eq(from)));
    let rows: Vec<Row> = hers.select(Row::as_select()).load(connection)?;
    diesel::delete(hers).execute(connection)?;
    let Some(to) = to else { return Ok(()) };
    for row in rows {
        let own =
            unmatched::table.filter(unmatched::portal.eq(&row.portal).and(unmatched::identifier.eq(to)));
        if own.count().get_result::<i64>(connection)? == 0 {
            let claims = stored(&Claims { identifier: Some(to.to_owned()), ..row.claims()? })?;
            let moved = Row { identifier: to.to_owned(), claims, ..row };
            diesel::insert_into(unmatched::table).values(&moved).execute(connection)?;
        }
    }
    Ok(())
}

impl Gateway {
    /// Tries those who wait at this portal or above it. Returns how many got their record.
    pub(super) fn match_again(&self, tree: &Tree, portal: &Portal) -> Result<usize> {
        let above: Vec<_> = tree
            .upwards(portal)
            .filter(|above| above.idp == portal.idp)
            .map(|above| above.slug.as_str())
            .collect();
        let waiting =
            unmatched::table.filter(unmatched::portal.eq_any(above).and(unmatched::idp.eq(&portal.idp)));
        let ids: Vec<String> = self.read(|connection| {
            Ok(waiting.select(unmatched::id).order(unmatched::last_at).load(connection)?)
        })?;
        let mut attached = 0;
        // In batches, so that sign-ins go on meanwhile.
        for batch in ids.chunks(BATCH) {
            self.write(|connection| {
                let rows = unmatched::table.filter(unmatched::id.eq_any(batch)).order(unmatched::last_at);
                for row in rows.select(Row::as_select()).load::<Row>(connection)? {
                    attached += usize::from(row.match_again(connection, tree)?);
                }
                Ok(())
            })?;
        }
        Ok(attached)
    }

    /// The entries at the portals that this account manages, the latest first.
    pub(crate) fn queue(&self, viewer: &Account, offset: i64, limit: i64) -> Result<Vec<Entry>> {
        self.read(|connection| {
            let tree = Tree::load(connection)?;
            let managed = tree.portals.iter().filter(|portal| viewer.manages(&tree, portal));
            let slugs: Vec<_> = managed.map(|portal| portal.slug.as_str()).collect();
            let queued = unmatched::table
                .filter(unmatched::is_queued.eq(1).and(unmatched::portal.eq_any(slugs)))
                .order((unmatched::last_at.desc(), unmatched::id));
            let rows: Vec<Row> =
                queued.select(Row::as_select()).limit(limit).offset(offset).load(connection)?;
            let entry = |row: Row| {
                let Verdict { claims, close, .. } = row.judge(connection, &tree)?;
                Ok(Entry {
                    portal_name: tree.require(&row.portal)?.name.clone(),
                    fault: serde_json::from_str(&row.fault).map_err(GatewayError::refused)?,
                    missing: claims.missing(),
                    was_admitted: row.was_admitted != 0,
                    last_at: row.last_at.to_minute(),
                    id: row.id,
                    portal: row.portal,
                    claims,
                    close,
                })
            };
            rows.into_iter().map(entry).collect()
        })
    }

    /// It leaves the queue, and still waits for her record.
    pub(crate) fn dismiss(&self, actor: &Actor, id: &str) -> Result<()> {
        let row = unmatched::table.find(id.replace('\0', " "));
        let portal = row.clone().select(unmatched::portal);
        let Some(portal) = self.read(|connection| Ok(portal.first::<String>(connection).optional()?))? else {
            return Ok(());
        };
        self.write_as(actor, Right::Roster(&portal), |connection| {
            Ok(diesel::update(row).set(unmatched::is_queued.eq(0)).execute(connection).map(drop)?)
        })
    }

    pub(crate) fn prune_refusals(&self) -> Result<()> {
        let old = unmatched::was_admitted.eq(0).and(unmatched::last_at.lt(self.now() - KEEP_REFUSALS));
        self.write(|connection| {
            Ok(diesel::delete(unmatched::table.filter(old)).execute(connection).map(drop)?)
        })
    }
}
