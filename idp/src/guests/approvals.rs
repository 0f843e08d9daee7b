//! What the operator decides about guests' homes. These functions block.

use std::collections::BTreeSet;
use std::sync::Arc;

use base64::prelude::*;
use diesel::prelude::*;
use matric_registry::Actor;
use matric_saml::Entity;
use matric_schema::random_id;
use matric_schema::sql::approvals;
use serde::{Deserialize, Serialize};

use super::{Home, Homes};
use crate::error::Result;
use crate::{Idp, IdpError};

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(super) enum Approval {
    /// A home whose metadata came as a file. That is kept in base64.
    Direct { metadata: String, allow_sha1: bool },
    /// A home that a federation lists, and the scopes that it listed when it was approved.
    Listed { allow_sha1: bool, scopes: BTreeSet<String> },
    /// A home that does not count, though its federation does.
    Excluded,
    /// Every home that a federation lists.
    Federation,
    /// The one home that may use a scope.
    Scope { home: String },
}

/// Each decision, with the entityID, the federation or the scope that it is about.
pub(super) type Decisions = Vec<(String, Approval)>;

/// Makes changes to the approved homes.
pub struct Institutions<'a>(&'a Idp);

impl Approval {
    fn kind(&self) -> &'static str {
        match self {
            Self::Direct { .. } | Self::Listed { .. } | Self::Excluded => "home",
            Self::Federation => "federation",
            Self::Scope { .. } => "scope",
        }
    }
}

impl Idp {
    pub fn institutions(&self) -> Institutions<'_> {
        Institutions(self)
    }

    pub(super) fn approval_revisions(&self) -> Result<Vec<String>> {
        let all = approvals::table.order(approvals::revision).select(approvals::revision);
        self.0.registry.database().read(|connection| Ok(all.load(connection)?))
    }

    pub(super) fn decisions(&self) -> Result<Decisions> {
        let all = approvals::table.select((approvals::name, approvals::detail));
        let rows: Vec<(String, String)> =
            self.0.registry.database().read(|connection| Ok::<_, IdpError>(all.load(connection)?))?;
        let read = |(name, detail): (String, String)| match serde_json::from_str(&detail) {
            Ok(approval) => Ok((name, approval)),
            Err(_) => Err(IdpError::Refused(format!(
                "a newer Matric wrote the approval of {name:?}; upgrade Matric"
            ))),
        };
        rows.into_iter().map(read).collect()
    }
}

impl Institutions<'_> {
    /// As they are now, with what is wrong with them.
    pub fn list(&self) -> Result<Arc<Homes>> {
        self.0.sync_homes()
    }

    /// Approves the home that this metadata describes, or replaces the metadata of one.
    pub fn add(&self, actor: &Actor, metadata: &[u8], allow_sha1: bool) -> Result<Arc<Home>> {
        let entity_id = Entity::parse(metadata).map_err(IdpError::refused)?.entity_id;
        self.approve(
            actor,
            &entity_id,
            Approval::Direct { metadata: BASE64_STANDARD.encode(metadata), allow_sha1 },
        )
    }

    /// Approves a home that one of the federations lists.
    pub fn add_listed(&self, actor: &Actor, entity_id: &str, allow_sha1: bool) -> Result<Arc<Home>> {
        let scopes =
            Home::listed(self.0, entity_id, allow_sha1).map(|home| home.listed_scopes).unwrap_or_default();
        self.approve(actor, entity_id, Approval::Listed { allow_sha1, scopes })
    }

    /// Approves every home that a federation lists, now or later.
    pub fn add_federation(&self, actor: &Actor, name: &str) -> Result<Arc<Homes>> {
        if self.0.federations().get(name)?.source.mdq {
            return Err(IdpError::refused(
                "a query service has no list of its members; approve each by its entityID",
            ));
        }
        self.write(actor, "institution.add", name, &Approval::Federation, true)?;
        self.list()
    }

    /// Its guests keep their accounts, but can no longer sign in.
    pub fn remove(&self, actor: &Actor, entity_id: &str) -> Result<()> {
        let mut decisions = self.0.decisions()?;
        let before = decisions.len();
        decisions.retain(|(name, approval)| {
            name != entity_id || !matches!(approval, Approval::Direct { .. } | Approval::Listed { .. })
        });
        let is_in_federation = Homes::new(self.0, &decisions).find(entity_id).is_some();
        if decisions.len() == before && !is_in_federation {
            return Err(IdpError::Refused(format!(
                "{entity_id:?} is not approved; `matric institution list` shows those that are"
            )));
        }
        self.write(actor, "institution.remove", entity_id, &Approval::Excluded, is_in_federation)
    }

    pub fn remove_federation(&self, actor: &Actor, name: &str) -> Result<()> {
        if !self
            .0
            .decisions()?
            .iter()
            .any(|(known, approval)| known == name && matches!(approval, Approval::Federation))
        {
            return Err(IdpError::Refused(format!(
                "the federation {name:?} is not approved whole; `matric institution list` shows those that are"
            )));
        }
        self.write(actor, "institution.remove", name, &Approval::Federation, false)
    }

    /// Decides which of the homes that list a scope may use it.
    pub fn assign(&self, actor: &Actor, scope: &str, entity_id: &str) -> Result<()> {
        let scope = scope.trim().to_ascii_lowercase();
        if !super::home::is_scope(&scope) || scope == self.0.0.scope {
            return Err(IdpError::refused("give a home's scope, such as university.example"));
        }
        self.write(actor, "institution.assign", &scope, &Approval::Scope { home: entity_id.to_owned() }, true)
    }

    fn approve(&self, actor: &Actor, entity_id: &str, approval: Approval) -> Result<Arc<Home>> {
        let home = Home::approved(self.0, entity_id, &approval)
            .map_err(|fault| IdpError::Refused(format!("{entity_id:?} cannot be approved: {fault}")))?;
        let (homes, decisions) = (self.list()?, self.0.decisions()?);
        let is_assigned = |scope: &String| {
            decisions.iter().any(|(name, made)| name == scope && matches!(made, Approval::Scope { .. }))
        };
        for scope in home.listed_scopes.iter().filter(|scope| !is_assigned(scope)) {
            if let Some(rival) = homes
                .all()
                .iter()
                .find(|other| other.entity_id() != entity_id && other.listed_scopes.contains(scope))
            {
                return Err(IdpError::Refused(format!(
                    "{:?} lists the scope {scope} too; choose which of the two may use it with \
                     `matric institution assign {scope} ENTITY_ID`, then add this one again",
                    rival.entity_id()
                )));
            }
        }
        self.write(actor, "institution.add", entity_id, &approval, true)?;
        self.list()?.find(entity_id).cloned().ok_or_else(|| IdpError::refused("it was removed again at once"))
    }

    /// Deletes any decision of this kind about `name`, and may store this one in its place.
    fn write(
        &self,
        actor: &Actor,
        action: &str,
        name: &str,
        approval: &Approval,
        is_kept: bool,
    ) -> Result<()> {
        let registry = &self.0.0.registry;
        let detail = serde_json::to_string(approval).map_err(IdpError::refused)?;
        registry.database().write(|connection| {
            connection.lock(name)?;
            diesel::delete(approvals::table.find((approval.kind(), name))).execute(connection)?;
            if is_kept {
                let key = (approvals::kind.eq(approval.kind()), approvals::name.eq(name));
                let row = (key, approvals::detail.eq(&detail), approvals::revision.eq(random_id()));
                diesel::insert_into(approvals::table).values(row).execute(connection)?;
            }
            let what = if let Approval::Scope { home } = approval { home } else { approval.kind() };
            Ok(actor.record(connection, registry.now(), action, name, Some(what))?)
        })
    }
}
