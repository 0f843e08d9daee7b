//! The identity providers that portals can use.

use base64::prelude::*;
use diesel::prelude::*;
use matric_saml::{Entity, IdentityProvider};
use matric_schema::Timestamp;
use matric_store::Connection;

use crate::error::Result;
use crate::sql::{idps, portals};
use crate::{Gateway, GatewayError, Portal};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Idp {
    pub entity_id: String,
    pub entity: Entity,
    pub role: IdentityProvider,
    /// The federation that vouches for it, unless it came as a file of its own.
    pub federation: Option<String>,
}

#[derive(Queryable, Selectable, Insertable, AsChangeset)]
#[diesel(table_name = idps, treat_none_as_default_value = false, treat_none_as_null = true)]
struct Row {
    entity_id: String,
    metadata: Option<String>,
    source_url: Option<String>,
    federation: Option<String>,
    allow_sha1: i64,
}

impl Idp {
    fn new(entity: Entity, federation: Option<String>, allow_sha1: bool) -> Result<Self> {
        let fault = |what: &str| {
            GatewayError::Refused(format!(
                "the metadata of {:?} has no {what}; ask the IdP's operator for metadata that does",
                entity.entity_id
            ))
        };
        let mut role = entity.identity_provider.clone().ok_or_else(|| fault("SAML 2.0 identity provider"))?;
        if role.signing_certificates.is_empty() {
            return Err(fault("signing certificate"));
        }
        if role.sign_on_endpoints.is_empty() {
            return Err(fault("sign-on address for HTTP-Redirect or HTTP-POST"));
        }
        role.allows_sha1 = allow_sha1;
        Ok(Self { entity_id: entity.entity_id.clone(), entity, role, federation })
    }

    /// Reads one IdP's metadata, and trusts nothing yet.
    pub fn from_metadata(metadata: &[u8]) -> Result<Self> {
        Self::new(Entity::parse(metadata).map_err(GatewayError::refused)?, None, false)
    }

    /// A portal that has this entityID, unless the portal `own` has it too. Trusting other keys under
    /// that name would hand over that portal's accounts.
    pub fn other_portal<'a>(&self, portals: &'a [Portal], own: Option<&str>) -> Option<&'a Portal> {
        let users = || portals.iter().filter(|portal| portal.idp == self.entity_id);
        users().next().filter(|_| users().all(|portal| Some(portal.slug.as_str()) != own))
    }

    fn current(self, now: Timestamp) -> Result<Self> {
        match self.entity.valid_until.filter(|_| self.entity.is_expired(now)) {
            Some(end) => Err(GatewayError::Refused(format!(
                "the metadata of {:?} expired at {}; load a newer copy",
                self.entity_id,
                end.to_minute()
            ))),
            None => Ok(self),
        }
    }
}

pub(crate) fn forget_unused(connection: &mut Connection) -> Result<()> {
    let used: Vec<String> = portals::table.select(portals::idp).distinct().load(connection)?;
    diesel::delete(idps::table.filter(idps::entity_id.ne_all(used))).execute(connection)?;
    Ok(())
}

impl Gateway {
    fn save_idp(&self, row: Row) -> Result<Idp> {
        let idp = self.idp_of(&row)?;
        self.write(|connection| {
            connection.lock(&row.entity_id)?;
            if diesel::update(idps::table.find(&row.entity_id)).set(&row).execute(connection)? == 0 {
                diesel::insert_into(idps::table).values(&row).execute(connection)?;
            }
            Ok(idp)
        })
    }

    /// Keeps an IdP's metadata, in place of any with its entityID. With `source_url` it is fetched
    /// again every hour. It signs nobody in until a portal names it.
    pub fn trust_idp(&self, metadata: &[u8], source_url: Option<&str>, allow_sha1: bool) -> Result<Idp> {
        self.save_idp(Row {
            entity_id: Idp::from_metadata(metadata)?.entity_id,
            metadata: Some(BASE64_STANDARD.encode(metadata)),
            source_url: source_url.map(str::to_owned),
            federation: None,
            allow_sha1: allow_sha1.into(),
        })
    }

    /// The same for an IdP that one of the federations lists.
    pub fn trust_federated_idp(&self, entity_id: &str, allow_sha1: bool) -> Result<Idp> {
        let mut fault =
            "no federation lists it; check the entityID, or add one with `matric gateway federation add`"
                .to_owned();
        for (name, feed) in self.feeds()? {
            match feed.find(entity_id) {
                Ok(Some(_)) => {
                    return self.save_idp(Row {
                        entity_id: entity_id.to_owned(),
                        metadata: None,
                        source_url: None,
                        federation: Some(name),
                        allow_sha1: allow_sha1.into(),
                    });
                }
                Ok(None) => {}
                Err(error) => fault = format!("{name} cannot vouch for it: {error}"),
            }
        }
        Err(GatewayError::Refused(format!("{entity_id:?} cannot be trusted: {fault}")))
    }

    fn idp_of(&self, row: &Row) -> Result<Idp> {
        let entity = match (&row.metadata, &row.federation) {
            (_, Some(federation)) => {
                self.feed(federation)?.find(&row.entity_id).map_err(GatewayError::refused)?.ok_or_else(
                    || {
                        GatewayError::Refused(format!(
                            "{federation} no longer lists {:?}; remove its portals, or give its own metadata",
                            row.entity_id
                        ))
                    },
                )?
            }
            (metadata, None) => {
                let bytes =
                    BASE64_STANDARD.decode(metadata.as_deref().unwrap_or_default()).unwrap_or_default();
                Entity::parse(&bytes).map_err(GatewayError::refused)?
            }
        };
        Idp::new(entity, row.federation.clone(), row.allow_sha1 != 0)?.current(self.now())
    }

    /// `None` if it is unknown. It is an error if its metadata no longer holds.
    pub fn idp(&self, entity_id: &str) -> Result<Option<Idp>> {
        let row = idps::table.find(entity_id).select(Row::as_select());
        self.read(|connection| Ok(row.first(connection).optional()?))?
            .map(|row| self.idp_of(&row))
            .transpose()
    }

    /// A download that fails, or describes another IdP, leaves the last good copy.
    pub(crate) fn refresh_idps(&self) -> Result<()> {
        let fetched = idps::table.filter(idps::source_url.is_not_null()).select(Row::as_select());
        for row in self.read(|connection| Ok(fetched.load(connection)?))? {
            let url = row.source_url.as_deref().unwrap_or_default();
            let refreshed =
                matric_trust::read_source(url).map_err(GatewayError::refused).and_then(|metadata| {
                    if Idp::from_metadata(&metadata)?.current(self.now())?.entity_id != row.entity_id {
                        return Err(GatewayError::refused(
                            "it now has another entityID; add it as a new portal",
                        ));
                    }
                    let same = idps::table.find(&row.entity_id).filter(idps::source_url.eq(url));
                    self.write(|connection| {
                        Ok(diesel::update(same)
                            .set(idps::metadata.eq(BASE64_STANDARD.encode(metadata)))
                            .execute(connection)?)
                    })
                });
            if let Err(error) = refreshed {
                tracing::warn!(idp = ?row.entity_id, %error, "an IdP's metadata stays as it was");
            }
        }
        Ok(())
    }
}
