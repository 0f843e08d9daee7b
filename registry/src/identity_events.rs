//! The feed of merges and deletions that partners follow.

use std::collections::{BTreeMap, BTreeSet};

use diesel::prelude::*;
use matric_schema::sql::{identifiers, identity_events};
use matric_schema::{Identifier, Timestamp};
use matric_store::Connection;
use serde::{Deserialize, Serialize};

use crate::change::Change;
use crate::error::Result;
use crate::{Actor, Registry, RegistryError};

/// Who knew a person at the time of a merge or a deletion.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Audience {
    /// Each partner that had seen the account, and the identifier by which.
    pub partners: BTreeMap<String, Identifier>,
    /// The same for the account that survived a merge.
    pub survivor_partners: BTreeMap<String, Identifier>,
    /// The groups of either.
    pub groups: BTreeSet<String>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct IdentityEvent {
    /// Events commit in this order.
    pub id: i64,
    pub at: Timestamp,
    pub identifier: Identifier,
    /// `None` for a deletion.
    pub survivor: Option<Identifier>,
    pub audience: Audience,
}

impl Registry {
    /// After a restore. Partners may have followed events that the backup lacks, so the next events
    /// get numbers beyond any that were used.
    pub fn note_restoration(&self, made_at: &str) -> Result<()> {
        self.change(Actor::Operator, |change| {
            let placeholder = (
                identity_events::id.eq(change.now.millis()),
                identity_events::at.eq(change.now),
                identity_events::identifier.eq(""),
                identity_events::audience.eq(""),
            );
            // SQLite remembers the highest number that it has seen.
            diesel::insert_into(identity_events::table).values(placeholder).execute(change.connection)?;
            if let Connection::Postgres(postgres) = change.connection {
                diesel::sql_query("SELECT setval(pg_get_serial_sequence('identity_events', 'id'), max(id)) FROM identity_events").execute(postgres)?;
            }
            diesel::delete(identity_events::table.find(change.now.millis())).execute(change.connection)?;
            change.audit("backup.restore", "database", Some(made_at))
        })
    }

    pub fn identity_events(&self, after: i64, limit: i64) -> Result<Vec<IdentityEvent>> {
        let page = identity_events::table
            .filter(identity_events::id.gt(after))
            .order(identity_events::id)
            .limit(limit);
        let rows: Vec<(_, _, _, _, String)> = self.read(|connection| Ok(page.load(connection)?))?;
        let event = |(id, at, identifier, survivor, audience): (_, _, _, _, String)| {
            Ok(IdentityEvent {
                id,
                at,
                identifier,
                survivor,
                audience: serde_json::from_str(&audience).map_err(RegistryError::internal)?,
            })
        };
        rows.into_iter().map(event).collect()
    }
}

impl Change<'_> {
    pub(crate) fn announce(
        &mut self,
        id: &Identifier,
        survivor: Option<&Identifier>,
        audience: &Audience,
    ) -> Result<()> {
        // So that whoever follows the events by their ids misses none that commits late.
        self.connection.lock("identity events")?;
        let event = (
            identity_events::at.eq(self.now),
            identity_events::identifier.eq(id),
            identity_events::survivor.eq(survivor),
            identity_events::audience.eq(serde_json::to_string(audience).map_err(RegistryError::internal)?),
        );
        diesel::insert_into(identity_events::table).values(event).execute(self.connection)?;
        Ok(())
    }

    /// For a partner whose first use reached the database only after the account was deleted.
    pub(crate) fn announce_deletion_late(&mut self, id: &Identifier, partner: &str) -> Result<()> {
        let deleted = identifiers::table.find(id).filter(identifiers::retired_at.is_not_null());
        if deleted.count().get_result::<i64>(self.connection)? == 0 {
            return Ok(());
        }
        self.connection.lock("identity events")?;
        let deletions = identity_events::identifier.eq(id).and(identity_events::survivor.is_null());
        let told = identity_events::table.filter(deletions).select(identity_events::audience);
        for audience in told.load::<String>(self.connection)? {
            let audience: Audience = serde_json::from_str(&audience).map_err(RegistryError::internal)?;
            if audience.partners.contains_key(partner) {
                return Ok(());
            }
        }
        let partners = BTreeMap::from([(partner.to_owned(), id.clone())]);
        self.announce(id, None, &Audience { partners, ..Audience::default() })
    }
}
