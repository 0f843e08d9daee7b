//! Finds the federation of each partner and home that is older than pins. A migration cannot read metadata.

use diesel::prelude::*;
use matric_schema::sql::approvals;

use super::FederationCache;
use super::pins::{self, Kind, Pin};
use crate::error::Result;
use crate::guests::HOME;

impl FederationCache {
    /// Pins those whose federation is certain. The others are refused, and tried at the next call. This blocks.
    pub(crate) fn pin_inherited(&self) -> Result<()> {
        let database = self.table.registry.database();
        for kind in [Kind::Partner, Kind::Home] {
            let all = database.read(|connection| pins::all(connection, kind))?;
            for (entity_id, _) in all.iter().filter(|(_, pin)| **pin == Pin::Inherited) {
                self.pin_one(kind, entity_id)?;
            }
        }
        Ok(())
    }

    fn pin_one(&self, kind: Kind, entity_id: &str) -> Result<()> {
        let registry = &self.table.registry;
        let mut sources = self.sources(Some(&Pin::Inherited));
        if kind == Kind::Home {
            let (approvals, whole) = registry.database().read(|connection| -> Result<(i64, _)> {
                let own = approvals::table.find((HOME, entity_id)).count().get_result(connection)?;
                Ok((own, pins::approved_federations(connection)?))
            })?;
            // A home with no approval of its own came with a whole federation.
            sources.retain(|source| {
                approvals > 0 || whole.iter().any(|(at, name)| at.millis() == 0 && name == source.name())
            });
        }
        let Ok(found) = super::first_listing(&sources, kind, entity_id) else { return Ok(()) };
        registry.database().write(|connection| {
            pins::lock(connection)?;
            match found {
                _ if pins::get(connection, kind, entity_id)? != Some(Pin::Inherited) => Ok(()),
                Some((_, federation)) => {
                    pins::claim(connection, (kind, entity_id), &federation.name, registry.now()).map(drop)
                }
                None if kind == Kind::Partner => pins::release_partner(connection, entity_id),
                None => Ok(()),
            }
        })
    }
}
