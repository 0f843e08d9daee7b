//! Which attributes a partner gets, and their values.

use std::collections::BTreeSet;

use matric_saml::SamlAttribute;
use matric_schema::{Assurance, Attribute, Profile};

use crate::{Idp, Partner};

impl Partner {
    /// The identifier and the assurance, and whatever its settings add.
    pub fn released(&self) -> BTreeSet<Attribute> {
        let mut names = BTreeSet::from([Attribute::SubjectId, Attribute::Assurance]);
        names.extend(&self.settings.release);
        if names.contains(&Attribute::PairwiseId) {
            names.remove(&Attribute::SubjectId);
        }
        names
    }
}

impl Idp {
    /// In hexadecimal, so that no two differ by letter case alone.
    fn pairwise(&self, profile: &Profile, partner: &Partner) -> String {
        let digest =
            self.0.keys.pairwise.digest("pairwise-id", &[&partner.entity.entity_id, profile.id.as_str()]);
        digest.iter().take(20).map(|byte| format!("{byte:02x}")).collect()
    }

    fn values(&self, attribute: Attribute, profile: &Profile, partner: &Partner) -> Vec<String> {
        use Attribute::*;
        let scoped = |value: &str| vec![format!("{value}@{}", self.0.scope)];
        match attribute {
            SubjectId | PrincipalName | UniqueId => scoped(profile.id.as_str()),
            PairwiseId => scoped(&self.pairwise(profile, partner)),
            Assurance => self::Assurance::Low.values().iter().map(ToString::to_string).collect(),
            Affiliation | PrimaryAffiliation => vec!["affiliate".to_owned()],
            ScopedAffiliation => scoped("affiliate"),
            HomeOrganization => vec![self.0.scope.clone()],
            Mail => vec![profile.email.to_string()],
            GivenName => profile.name.given.iter().cloned().collect(),
            Surname => vec![profile.name.surname.clone()],
            CommonName | DisplayName => vec![profile.name.full()],
            Uid => vec![profile.id.to_string()],
            Entitlement | IsMemberOf | Telephone | Mobile | Title => Vec::new(),
        }
    }

    pub(crate) fn attributes(&self, profile: &Profile, partner: &Partner) -> Vec<SamlAttribute> {
        let filled = |attribute| {
            let values = self.values(attribute, profile, partner);
            (!values.is_empty()).then(|| SamlAttribute::new(attribute, values))
        };
        partner.released().into_iter().filter_map(filled).collect()
    }
}
