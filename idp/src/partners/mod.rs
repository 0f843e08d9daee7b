//! The service providers that we trust. These functions block.

mod source;
mod trusted;

use base64::prelude::*;
use diesel::prelude::*;
use matric_registry::{Actor, Registry};
use matric_saml::{Entity, ServiceProvider};
use matric_schema::sql::partners;
use matric_schema::{Attribute, Timestamp, random_id};
use serde::{Deserialize, Serialize};

pub use source::read_source;
pub(crate) use trusted::Trusted;

use crate::IdpError;
use crate::error::Result;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PartnerSettings {
    /// Sent beside the identifier and the assurance.
    pub release: Vec<Attribute>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Partner {
    pub entity: Entity,
    pub role: ServiceProvider,
    pub settings: PartnerSettings,
}

/// The metadata is kept as it came, in base64, since its encoding is its own.
#[derive(Clone, Queryable, Selectable, Insertable, Serialize, Deserialize)]
#[diesel(table_name = partners, treat_none_as_default_value = false)]
struct Row {
    entity_id: String,
    metadata: String,
    settings: String,
    revision: String,
}

impl Partner {
    fn new(metadata: &[u8], settings: PartnerSettings) -> Result<Self> {
        let entity = Entity::parse(metadata).map_err(IdpError::refused)?;
        let role = entity
            .service_provider
            .clone()
            .filter(|role| role.default_consumer().is_some())
            .ok_or_else(|| {
                IdpError::Refused(format!(
                    "{:?} is not a SAML 2.0 service provider with an HTTP-POST endpoint; ask the partner for \
                 the metadata of its service provider",
                    entity.entity_id
                ))
            })?;
        Ok(Self { entity, role, settings })
    }

    fn from_row(row: &Row) -> Result<Self> {
        let damaged =
            || IdpError::Refused(format!("the partner {:?} is damaged; add it again", row.entity_id));
        let metadata = BASE64_STANDARD.decode(&row.metadata).map_err(|_| damaged())?;
        Self::new(&metadata, serde_json::from_str(&row.settings).map_err(|_| damaged())?)
    }

    fn check_usable(&self, now: Timestamp) -> Result<()> {
        let id = &self.entity.entity_id;
        if let Some(end) = self.entity.valid_until.filter(|_| self.entity.is_expired(now)) {
            let end = end.to_minute();
            return Err(IdpError::Refused(format!(
                "the metadata of {id:?} expired at {end}; add a current copy"
            )));
        }
        Ok(())
    }
}

/// Trusts a partner, in place of any that has its entityID. Returns it, and whether it is new.
pub fn add(
    registry: &Registry,
    actor: &Actor,
    metadata: &[u8],
    settings: &PartnerSettings,
) -> Result<(Partner, bool)> {
    let partner = Partner::new(metadata, settings.clone())?;
    partner.check_usable(registry.now())?;
    let row = Row {
        entity_id: partner.entity.entity_id.clone(),
        metadata: BASE64_STANDARD.encode(metadata),
        settings: serde_json::to_string(settings).map_err(IdpError::refused)?,
        revision: random_id(),
    };
    registry.database().write(|connection| {
        connection.lock(&row.entity_id)?;
        let is_new = diesel::delete(partners::table.find(&row.entity_id)).execute(connection)? == 0;
        diesel::insert_into(partners::table).values(&row).execute(connection)?;
        actor.record(connection, registry.now(), "partner.add", &row.entity_id, Some(&row.settings))?;
        Ok((partner, is_new))
    })
}

pub fn list(registry: &Registry) -> Result<Vec<Partner>> {
    registry.database().read(|connection| {
        let rows = partners::table.order(partners::entity_id).select(Row::as_select()).load(connection)?;
        rows.iter().map(Partner::from_row).collect()
    })
}

pub fn remove(registry: &Registry, actor: &Actor, entity_id: &str) -> Result<()> {
    registry.database().write(|connection| {
        if diesel::delete(partners::table.find(entity_id)).execute(connection)? == 0 {
            let fault =
                format!("no partner has the entityID {entity_id:?}; `matric partner list` shows them");
            return Err(IdpError::Refused(fault));
        }
        Ok(actor.record(connection, registry.now(), "partner.remove", entity_id, None)?)
    })
}
