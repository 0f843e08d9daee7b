//! The service providers that we trust. These functions block.

mod admission;
mod lookup;
mod partner;
mod settings;
mod source;
mod trusted;

pub use admission::Bar;
use base64::prelude::*;
use diesel::prelude::*;
use matric_registry::{Actor, Registry};
use matric_saml::Entity;
use matric_schema::random_id;
use matric_schema::sql::{consents, partners};
use matric_store::Connection;
pub use partner::Partner;
use serde::{Deserialize, Serialize};
pub use settings::{AfterMerge, Consent, Encrypting, NameFormat, NameIdFormat, PartnerSettings, Signing};
pub(crate) use source::refresh_all;
pub use source::{Description, read_source};
pub(crate) use trusted::Trusted;

use crate::IdpError;
use crate::error::Result;

/// The metadata is kept as it came, in base64, since its encoding is its own.
#[derive(Clone, Queryable, Selectable, Insertable, Serialize, Deserialize)]
#[diesel(table_name = partners, treat_none_as_default_value = false)]
struct Row {
    entity_id: String,
    metadata: Option<String>,
    source_url: Option<String>,
    settings: String,
    revision: String,
}

impl Row {
    fn damaged(&self) -> IdpError {
        IdpError::Refused(format!(
            "the partner {:?} is damaged, or a newer Matric wrote it; upgrade, or remove it and add it again",
            self.entity_id
        ))
    }

    fn settings(&self) -> Result<PartnerSettings> {
        serde_json::from_str(&self.settings).map_err(|_| self.damaged())
    }

    /// `None` if the row has only settings.
    fn partner(&self) -> Result<Option<Partner>> {
        let Some(metadata) = &self.metadata else { return Ok(None) };
        let metadata = BASE64_STANDARD.decode(metadata).map_err(|_| self.damaged())?;
        let partner = Partner::new(Entity::parse(&metadata).map_err(IdpError::refused)?, self.settings()?)?;
        Ok(Some(Partner { source_url: self.source_url.clone(), ..partner }))
    }

    /// The stored row, locked until the commit, or a blank one.
    fn to_edit(connection: &mut Connection, entity_id: &str) -> Result<Self> {
        connection.lock(entity_id)?;
        let stored =
            partners::table.find(entity_id).select(Self::as_select()).first(connection).optional()?;
        let blank = || Self {
            entity_id: entity_id.to_owned(),
            metadata: None,
            source_url: None,
            settings: "{}".into(),
            revision: String::new(),
        };
        Ok(stored.unwrap_or_else(blank))
    }

    fn save(&mut self, connection: &mut Connection, edit: impl FnOnce(&mut PartnerSettings)) -> Result<()> {
        let mut settings = self.settings()?;
        edit(&mut settings);
        settings.check()?;
        (self.settings, self.revision) =
            (serde_json::to_string(&settings).map_err(IdpError::refused)?, random_id());
        diesel::delete(partners::table.find(&self.entity_id)).execute(connection)?;
        diesel::insert_into(partners::table).values(&*self).execute(connection)?;
        Ok(())
    }
}

/// Trusts a partner, or replaces the metadata of one. It keeps its settings, but for what `edit`
/// changes: fresh metadata must not alter what it receives. Returns it, and whether it is new.
pub fn add(
    registry: &Registry,
    actor: &Actor,
    metadata: &[u8],
    source_url: Option<&str>,
    edit: impl FnOnce(&mut PartnerSettings),
) -> Result<(Partner, bool)> {
    let partner =
        Partner::new(Entity::parse(metadata).map_err(IdpError::refused)?, PartnerSettings::default())?;
    partner.check_current(registry.now())?;
    registry.database().write(|connection| {
        let mut row = Row::to_edit(connection, partner.entity_id())?;
        let is_new = row.metadata.replace(BASE64_STANDARD.encode(metadata)).is_none();
        row.source_url = source_url.map(str::to_owned);
        row.save(connection, edit)?;
        actor.record(connection, registry.now(), "partner.add", &row.entity_id, Some(&row.settings))?;
        Ok((row.partner()?.ok_or_else(|| row.damaged())?, is_new))
    })
}

/// Changes the settings of a partner, direct or from a federation, and returns it as it is now.
pub fn set(
    registry: &Registry,
    actor: &Actor,
    partner: &Partner,
    edit: impl FnOnce(&mut PartnerSettings),
) -> Result<Partner> {
    registry.database().write(|connection| {
        let mut row = Row::to_edit(connection, partner.entity_id())?;
        row.save(connection, edit)?;
        actor.record(connection, registry.now(), "partner.set", &row.entity_id, Some(&row.settings))?;
        Ok(Partner { settings: row.settings()?, ..partner.clone() })
    })
}

/// The direct partners, expired ones too.
pub fn list(registry: &Registry) -> Result<Vec<Partner>> {
    registry.database().read(|connection| {
        let rows = partners::table.order(partners::entity_id).select(Row::as_select()).load(connection)?;
        rows.iter().filter_map(|row| row.partner().transpose()).collect()
    })
}

/// The entityIDs of federations' partners that have settings of their own.
pub fn list_adjusted(registry: &Registry) -> Result<Vec<String>> {
    let adjusted = partners::table.filter(partners::metadata.is_null()).order(partners::entity_id);
    registry.database().read(|connection| Ok(adjusted.select(partners::entity_id).load(connection)?))
}

/// Forgets a partner's metadata and settings, and people's consent to it.
pub fn remove(registry: &Registry, actor: &Actor, entity_id: &str) -> Result<()> {
    registry.database().write(|connection| {
        if diesel::delete(partners::table.find(entity_id)).execute(connection)? == 0 {
            let fault =
                format!("no partner has the entityID {entity_id:?}; `matric partner list` shows them");
            return Err(IdpError::Refused(fault));
        }
        diesel::delete(consents::table.filter(consents::partner.eq(entity_id))).execute(connection)?;
        Ok(actor.record(connection, registry.now(), "partner.remove", entity_id, None)?)
    })
}
