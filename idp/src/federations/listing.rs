//! Asking federations about an entity.

use std::sync::Arc;
use std::time::Duration;

use matric_saml::Entity;
use matric_schema::{Clock, Timestamp};
use matric_trust::{Feed, Role};
use parking_lot::Mutex;

use super::pins::Kind;
use super::{Federation, Federations, Row};
use crate::IdpError;
use crate::error::Result;

/// One federation on this node.
pub(crate) struct Listing {
    pub(super) row: Row,
    /// Or why it cannot be used. It then keeps its place, so that no other federation takes its members.
    pub(crate) usable: Result<(Federation, Feed), String>,
    table: Federations,
    /// Its copy as it was just before it expired, at that time.
    expired: Mutex<Option<(Timestamp, Feed)>>,
}

impl Listing {
    /// `feed` is one that has the metadata already.
    pub(super) fn new(table: &Federations, row: &Row, feed: Option<Feed>) -> Self {
        let open = || -> Result<_> {
            let federation = row.federation()?;
            table.trust.check_certificate(&federation.source.certificate)?;
            Ok((federation, feed.map_or_else(|| table.feed(row), Ok)?))
        };
        let usable = open().map_err(|error| error.to_string());
        if let Err(error) = &usable {
            tracing::error!(federation = row.name, error, "a federation cannot be used");
        }
        Self { row: row.clone(), usable, table: table.clone(), expired: Mutex::default() }
    }

    pub(crate) fn name(&self) -> &str {
        &self.row.name
    }

    pub(super) fn feed(&self) -> Option<&Feed> {
        self.usable.as_ref().ok().map(|(_, feed)| feed)
    }

    /// It fails if the federation may list the entity, but cannot vouch for it now. This blocks.
    pub(crate) fn find(&self, kind: Kind, entity_id: &str) -> Result<Option<(Entity, Federation)>> {
        let unsure = |cause: &dyn std::fmt::Display| {
            let name = self.name();
            IdpError::Refused(format!("the federation {name:?} cannot vouch for {entity_id:?}: {cause}"))
        };
        let (federation, feed) = self.usable.as_ref().map_err(|cause| unsure(cause))?;
        let has_role = |entity: &Entity| match kind {
            Kind::Partner => entity.service_provider.is_some(),
            _ => entity.identity_provider.is_some(),
        };
        match feed.find(entity_id) {
            Ok(found) => Ok(found.filter(has_role).map(|entity| (entity, federation.clone()))),
            Err(_) if self.expired_copy_lacks(federation, feed, entity_id) => Ok(None),
            Err(error) => Err(unsure(&error)),
        }
    }

    /// An expired copy vouches for nobody, but still tells who was no member.
    fn expired_copy_lacks(&self, federation: &Federation, feed: &Feed, entity_id: &str) -> bool {
        // A query service has no such copy, and its status lists a folder of thousands of files.
        if federation.source.mdq {
            return false;
        }
        let has_passed = |end: &Timestamp| *end <= self.table.registry.now();
        let Some(end) = feed.status().valid_until.filter(has_passed) else { return false };
        let mut expired = self.expired.lock();
        expired.take_if(|(known, _)| *known != end);
        let (_, copy) = expired.get_or_insert_with(|| {
            let (folder, then) = (self.table.copy_folder(&self.row), end - Duration::from_millis(1));
            (end, Feed::new(federation.source.clone(), Role::Any, folder, Clock::stopped_at(then)))
        });
        matches!(copy.find(entity_id), Ok(None))
    }
}

/// A federation that cannot say ends the search, or its outage would hand its members to the next. This blocks.
pub(crate) fn first_listing(
    sources: &[Arc<Listing>],
    kind: Kind,
    entity_id: &str,
) -> Result<Option<(Entity, Federation)>> {
    sources.iter().find_map(|source| source.find(kind, entity_id).transpose()).transpose()
}
