//! One home institution, and what its metadata must hold.

use std::collections::BTreeSet;

use base64::prelude::*;
use matric_saml::{Entity, IdentityProvider};
use matric_schema::fold;

use super::approvals::Approval;
use crate::{Federation, Idp};

const HIDDEN: &str = "http://refeds.org/category/hide-from-discovery";
const MAX_SCOPE: usize = 253;

#[non_exhaustive]
pub struct Home {
    pub entity: Entity,
    /// With only the scopes that it may use.
    pub role: IdentityProvider,
    /// The federation that vouches for its metadata.
    pub federation: Option<String>,
    pub(super) listed_scopes: BTreeSet<String>,
    /// Those that the operator saw when she approved this home by itself.
    pub(super) approved_scopes: BTreeSet<String>,
    /// Its names and domains, folded.
    searched: String,
}

pub(super) fn is_scope(text: &str) -> bool {
    let is_label = |label: &str| {
        !label.is_empty() && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    };
    text.len() <= MAX_SCOPE && text.split('.').all(is_label)
}

impl Home {
    pub fn entity_id(&self) -> &str {
        &self.entity.entity_id
    }

    pub fn name(&self, language: &str) -> String {
        self.entity.display_name(language)
    }

    pub(crate) fn speaks_for(&self, eppn: &str) -> bool {
        eppn.split_once('@').is_some_and(|(_, scope)| self.role.scopes.iter().any(|own| own == scope))
    }

    /// Whether discovery lists it for these folded words. A subdomain of a scope counts as the scope.
    pub(super) fn is_found_by(&self, words: &BTreeSet<String>) -> bool {
        let is_within = |word: &str| {
            let is_under =
                |scope: &String| word.strip_suffix(scope.as_str()).is_some_and(|rest| rest.ends_with('.'));
            self.role.scopes.iter().any(is_under)
        };
        words.iter().all(|word| self.searched.contains(word) || is_within(word))
            && !self.entity.has_category(HIDDEN)
            && !self.role.scopes.is_empty()
    }

    pub(super) fn new(
        idp: &Idp,
        mut entity: Entity,
        federation: Option<&Federation>,
        allow_sha1: bool,
    ) -> Result<Self, String> {
        entity.service_provider = None;
        let mut role = entity
            .identity_provider
            .clone()
            .ok_or("it is no SAML 2.0 identity provider; ask for the metadata of one")?;
        let listed_scopes: BTreeSet<_> = role
            .scopes
            .iter()
            .map(|scope| scope.to_ascii_lowercase())
            .filter(|scope| is_scope(scope))
            .collect();
        let faults = [
            (entity.is_expired(idp.0.registry.now()), "its metadata has expired; get a current copy"),
            (
                role.signing_certificates.is_empty(),
                "its metadata has no signing certificate; ask its operator to add one",
            ),
            (
                role.sign_on_endpoints.is_empty(),
                "it has no sign-on address for HTTP-Redirect or HTTP-POST; ask its operator to add one",
            ),
            (
                listed_scopes.is_empty(),
                "its metadata lists no literal shibmd:Scope, so no eppn could be believed; ask its operator to add one",
            ),
            (
                listed_scopes.contains(&idp.0.scope),
                "it lists our own scope, so it could speak for our people; ask its operator to drop that",
            ),
        ];
        if let Some((_, fault)) = faults.into_iter().find(|(is_found, _)| *is_found) {
            return Err(fault.into());
        }
        role.allows_sha1 = allow_sha1 || federation.is_some_and(|federation| federation.source.allow_sha1);
        let names: Vec<_> = role
            .names
            .all()
            .chain(entity.organization.all())
            .chain(listed_scopes.iter().map(String::as_str))
            .collect();
        Ok(Self {
            searched: fold(&format!("{} {}", entity.display_name("en"), names.join(" "))),
            federation: federation.map(|federation| federation.name.clone()),
            approved_scopes: BTreeSet::new(),
            entity,
            role,
            listed_scopes,
        })
    }

    /// The home that one decision names, or why it cannot be used.
    pub(super) fn approved(idp: &Idp, entity_id: &str, approval: &Approval) -> Result<Self, String> {
        match approval {
            Approval::Direct { metadata, allow_sha1 } => {
                let entity = Entity::parse(&BASE64_STANDARD.decode(metadata).unwrap_or_default());
                let home = Self::new(idp, entity.map_err(|error| error.to_string())?, None, *allow_sha1)?;
                Ok(Self { approved_scopes: home.listed_scopes.clone(), ..home })
            }
            Approval::Listed { allow_sha1, scopes } => {
                Ok(Self { approved_scopes: scopes.clone(), ..Self::listed(idp, entity_id, *allow_sha1)? })
            }
            _ => Err("it is not approved by itself".into()),
        }
    }

    pub(super) fn listed(idp: &Idp, entity_id: &str, allow_sha1: bool) -> Result<Self, String> {
        let mut fault = "it is no file, and no federation lists it; check the path or the entityID, or use `matric federation add`".to_owned();
        for (federation, feed) in idp.0.federations.feeds() {
            match feed.find(entity_id) {
                Ok(Some(entity)) => return Self::new(idp, entity, Some(&federation), allow_sha1),
                Ok(None) => {}
                Err(error) => {
                    fault = format!("the federation {:?} cannot vouch for it: {error}", federation.name)
                }
            }
        }
        Err(fault)
    }
}
