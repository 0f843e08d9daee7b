//! Adding a partner by its metadata, and updating or replacing one.

use base64::prelude::*;
use matric_registry::{Actor, Registry};
use matric_saml::Entity;

use super::{Row, withdraw_consents};
use crate::error::Result;
use crate::federations::pins::{self, Kind};
use crate::replacement::{Origin, Snapshot};
use crate::{Added, Idp, IdpError, Partner, PartnerSettings, Replace, TrustSettings};

/// Metadata that describes a usable service provider.
pub(super) struct Candidate<'a> {
    metadata: &'a [u8],
    pub(super) partner: Partner,
}

impl<'a> Candidate<'a> {
    pub(super) fn read(
        registry: &Registry,
        trust: &TrustSettings,
        metadata: &'a [u8],
        source_url: Option<&str>,
    ) -> Result<Self> {
        let entity = Entity::parse(metadata).map_err(IdpError::refused)?;
        let mut partner = Partner::new(entity, PartnerSettings::default())?;
        partner.source_url = source_url.map(str::to_owned);
        partner.check_current(registry.now())?;
        trust.check_entity(&partner.service_entity())?;
        Ok(Self { metadata, partner })
    }

    /// `listed` is the partner as a federation describes it now.
    fn store(
        &self,
        (registry, actor): (&Registry, &Actor),
        listed: Option<Snapshot>,
        replace: &Replace,
        edit: impl FnOnce(&mut PartnerSettings),
    ) -> Result<(Partner, Added)> {
        let entity_id = self.partner.entity_id();
        registry.write_as(actor, |connection| {
            let mut row = Row::to_edit(connection, entity_id)?;
            // Settings that cannot be read are the first thing to mend.
            row.settings()?;
            let was_pinned = pins::remove(connection, Kind::Partner, entity_id)?;
            let new = self.partner.snapshot();
            // A federation's member that has neither settings nor users loses nothing while its hosts stay.
            let listed = listed.filter(|member| was_pinned || !member.has_hosts_of(&new));
            let known = row.snapshot().or(listed).or(was_pinned.then(Snapshot::unknown));
            let added = replace.judge(entity_id, (known.as_ref(), &new), Snapshot::updates_partner)?;
            row.metadata = Some(BASE64_STANDARD.encode(self.metadata));
            row.source_url.clone_from(&self.partner.source_url);
            row.save(connection, edit)?;
            if added != Added::Updated {
                withdraw_consents(connection, entity_id)?;
            }
            let action = if added == Added::Replaced { "partner.replace" } else { "partner.add" };
            actor.record(connection, registry.now(), action, entity_id, Some(&row.settings))?;
            Ok((row.partner()?.ok_or_else(|| row.damaged())?, added))
        })
    }
}

/// Trusts a partner, or replaces the metadata of one without asking. Returns it, and whether it is new.
///
/// For metadata that came from someone else, use [`Idp::add_partner`].
pub fn add(
    registry: &Registry,
    actor: &Actor,
    metadata: &[u8],
    source_url: Option<&str>,
    edit: impl FnOnce(&mut PartnerSettings),
) -> Result<(Partner, bool)> {
    let candidate = Candidate::read(registry, &TrustSettings::default(), metadata, source_url)?;
    let (partner, added) = candidate.store((registry, actor), None, &Replace::Always, edit)?;
    Ok((partner, added == Added::New))
}

impl Idp {
    /// Trusts a partner, or updates one. It keeps its settings, but for what `edit` changes: fresh metadata must
    /// not alter what it receives. A new host or source needs `replace`, and withdraws consents. This blocks.
    pub fn add_partner(
        &self,
        actor: &Actor,
        metadata: &[u8],
        source_url: Option<&str>,
        replace: &Replace,
        edit: impl FnOnce(&mut PartnerSettings),
    ) -> Result<(Partner, Added)> {
        let registry = &self.0.registry;
        let candidate = Candidate::read(registry, self.trust(), metadata, source_url)?;
        self.0.federations.sync()?;
        self.0.trusted.sync(registry)?;
        // A federation that cannot say is no obstacle: its partners that are in use have pins.
        let entity_id = candidate.partner.entity_id();
        let listed = self.0.trusted.direct(entity_id).is_none().then(|| self.federated_partner(entity_id));
        let listed = listed.and_then(Result::ok).map(|partner| partner.snapshot());
        candidate.store((registry, actor), listed, replace, edit)
    }
}

impl Partner {
    pub(super) fn snapshot(&self) -> Snapshot {
        let origin = match &self.federation {
            Some((name, _)) => Origin::Federation(name.clone()),
            None => Origin::direct(self.source_url.as_deref()),
        };
        Snapshot::of_partner(&self.role, origin)
    }
}

impl Row {
    /// `None` if the row has only settings.
    pub(super) fn snapshot(&self) -> Option<Snapshot> {
        self.partner().map_or(Some(Snapshot::unknown()), |partner| Some(partner?.snapshot()))
    }
}
