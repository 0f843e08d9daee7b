//! Where one partner's metadata comes from.

use std::collections::HashMap;

use base64::prelude::*;
use matric_registry::Actor;
use matric_saml::{Certificate, SpMetadata};

use super::Row;
use super::add::Candidate;
use crate::error::Result;
use crate::replacement::Snapshot;
use crate::{Idp, IdpError, Partner, Replace};

/// A partner that has no metadata.
pub struct Description {
    pub entity_id: String,
    pub name: String,
    pub endpoint: String,
    pub logout_url: Option<String>,
    pub certificate: Option<Certificate>,
}

impl Description {
    pub fn check_endpoint(url: &str) -> Result<()> {
        let is_web = matric_trust::is_url(url) && url::Url::parse(url).is_ok();
        is_web.then_some(()).ok_or_else(|| IdpError::refused("an endpoint must start with https://"))
    }

    pub fn into_metadata(self) -> Result<Vec<u8>> {
        self.logout_url.iter().chain([&self.endpoint]).try_for_each(|url| Self::check_endpoint(url))?;
        let metadata = SpMetadata {
            entity_id: self.entity_id,
            display_name: self.name,
            consumer_url: self.endpoint,
            logout_redirect: self.logout_url,
            certificates: Vec::from_iter(self.certificate),
            decrypts: true,
            ..SpMetadata::default()
        };
        Ok(metadata.to_xml().into_bytes())
    }
}

/// Reads a file, an https URL or a loopback http URL.
pub fn read_source(source: &str) -> Result<Vec<u8>> {
    matric_trust::read_source(source).map_err(IdpError::refused)
}

impl Idp {
    /// Fetches again the metadata of each partner that was added by URL. Returns each URL that failed, and why.
    pub(crate) fn refresh_partners(&self) -> Result<HashMap<String, String>> {
        let mut failed = HashMap::new();
        for partner in super::list(&self.0.registry)? {
            if let Err(error) = refresh(self, &partner) {
                tracing::warn!(partner = partner.entity_id(), %error, "a partner's metadata stays as it was");
                failed.extend(partner.source_url.map(|url| (url, error.to_string())));
            }
        }
        Ok(failed)
    }
}

fn refresh(idp: &Idp, known: &Partner) -> Result<()> {
    let Some(url) = &known.source_url else { return Ok(()) };
    let (registry, metadata) = (&idp.0.registry, read_source(url)?);
    let mut fresh = Candidate::read(registry, idp.trust(), &metadata, Some(url))?.partner;
    fresh.role.allows_sha1 = known.role.allows_sha1;
    if fresh.entity_id() != known.entity_id() {
        let other = fresh.entity_id();
        return Err(IdpError::Refused(format!(
            "its URL now describes {other:?}; if that is right, add it again"
        )));
    }
    if fresh.entity == known.entity {
        return Ok(());
    }
    registry.database().write(|connection| {
        let mut row = Row::to_edit(connection, known.entity_id())?;
        // The operator may have removed or replaced it during the download.
        if row.source_url != known.source_url {
            return Ok(());
        }
        let versions = (row.snapshot(), fresh.snapshot());
        Replace::Never.judge(
            &row.entity_id,
            (versions.0.as_ref(), &versions.1),
            Snapshot::updates_partner,
        )?;
        row.metadata = Some(BASE64_STANDARD.encode(&metadata));
        row.save(connection, |_| ())?;
        // Some partners move their validUntil with every download, which is not worth a record.
        if fresh.role != known.role || fresh.entity.attributes != known.entity.attributes {
            Actor::System.record(connection, registry.now(), "partner.refresh", &row.entity_id, None)?;
        }
        Ok(())
    })
}
