//! Where one partner's metadata comes from.

use base64::prelude::*;
use matric_registry::{Actor, Registry};
use matric_saml::Entity;

use super::Row;
use crate::error::Result;
use crate::{IdpError, Partner};

/// Reads a file, an https URL or a loopback http URL.
pub fn read_source(source: &str) -> Result<Vec<u8>> {
    matric_trust::read_source(source).map_err(IdpError::refused)
}

/// Fetches again the metadata of each partner that was added by URL.
pub(crate) fn refresh_all(registry: &Registry) -> Result<()> {
    for partner in super::list(registry)? {
        if let Err(error) = refresh(registry, &partner) {
            tracing::warn!(partner = partner.entity_id(), %error, "a partner's metadata stays as it was");
        }
    }
    Ok(())
}

fn refresh(registry: &Registry, known: &Partner) -> Result<()> {
    let Some(url) = &known.source_url else { return Ok(()) };
    let metadata = read_source(url)?;
    let fresh = Partner::new(Entity::parse(&metadata).map_err(IdpError::refused)?, known.settings.clone())?;
    if fresh.entity_id() != known.entity_id() {
        let other = fresh.entity_id();
        return Err(IdpError::Refused(format!(
            "its URL now describes {other:?}; if that is right, add it again"
        )));
    }
    fresh.check_current(registry.now())?;
    if fresh.entity == known.entity {
        return Ok(());
    }
    registry.database().write(|connection| {
        let mut row = Row::to_edit(connection, known.entity_id())?;
        // The operator may have removed or replaced it during the download.
        if row.source_url != known.source_url {
            return Ok(());
        }
        row.metadata = Some(BASE64_STANDARD.encode(&metadata));
        row.save(connection, |_| ())?;
        // Some partners move their validUntil with every download, which is not worth a record.
        if fresh.role != known.role || fresh.entity.attributes != known.entity.attributes {
            Actor::System.record(connection, registry.now(), "partner.refresh", &row.entity_id, None)?;
        }
        Ok(())
    })
}
