use matric_schema::{Attribute, Profile};

use crate::{Idp, Partner};

impl Idp {
    pub(super) fn values(&self, attribute: Attribute, profile: &Profile, partner: &Partner) -> Vec<String> {
        use Attribute::*;
        let scoped = |value: &str| vec![format!("{value}@{}", self.0.scope)];
        match attribute {
            SubjectId | PrincipalName | UniqueId => scoped(profile.id.as_str()),
            PairwiseId => scoped(&self.0.pseudonyms.pairwise(partner.entity_id(), &profile.id)),
            Assurance => matric_schema::Assurance::Low.values().iter().map(ToString::to_string).collect(),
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
}
