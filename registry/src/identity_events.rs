//! The feed of merges and deletions that partners follow.

use std::collections::{BTreeMap, BTreeSet};

use diesel::prelude::*;
use matric_schema::sql::identity_events;
use matric_schema::{Identifier, Timestamp};
use matric_store::Connection;
use serde::{Deserialize, Serialize};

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
