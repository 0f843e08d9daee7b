use matric_schema::{Attribute, Identifier, Profile};

use super::Source;
use crate::partners::AfterMerge;
use crate::{Idp, Partner};

impl Partner {
    /// Hers, unless it knew her only by one that a merge has retired.
    pub fn knows_as<'a>(&self, profile: &'a Profile) -> &'a Identifier {
        let retired = profile.ties.known_as.get(self.entity_id());
        retired.filter(|_| self.settings.after_merge == AfterMerge::Keep).unwrap_or(&profile.id)
    }
}

impl Idp {
    /// The `subject-id` or `pairwise-id` that this partner gets for an identifier, if it gets either.
    pub fn identifier_for(&self, partner: &Partner, id: &Identifier) -> Option<String> {
        partner.released().into_iter().find_map(|attribute| match attribute {
            Attribute::SubjectId => Some(self.scoped(id)),
            Attribute::PairwiseId => Some(self.scoped(self.0.pseudonyms.pairwise(partner.entity_id(), id))),
            _ => None,
        })
    }

    fn scoped(&self, value: impl std::fmt::Display) -> String {
        format!("{value}@{}", self.0.scope)
    }

    pub(super) fn values(&self, source: &Source, profile: &Profile, partner: &Partner) -> Vec<String> {
        match source {
            Source::Standard(attribute) => self.standard_values(*attribute, profile, partner),
            Source::Outside(label) => profile.details.outside_ids.get(label).into_iter().cloned().collect(),
            Source::AllIdentifiers if profile.ties.retired.is_empty() => Vec::new(),
            Source::AllIdentifiers => [&profile.id]
                .into_iter()
                .chain(&profile.ties.retired)
                .filter_map(|id| self.identifier_for(partner, id))
                .collect(),
        }
    }

    fn standard_values(&self, attribute: Attribute, profile: &Profile, partner: &Partner) -> Vec<String> {
        use Attribute::*;
        fn all(values: impl IntoIterator<Item: ToString>) -> Vec<String> {
            values.into_iter().map(|value| value.to_string()).collect()
        }
        let (id, details) = (partner.knows_as(profile), &profile.details);
        let home_eppn =
            profile.ties.guest.as_ref().filter(|guest| guest.home.is_some()).map(|guest| &guest.eppn);
        match attribute {
            SubjectId | UniqueId => vec![self.scoped(id)],
            PrincipalName => vec![home_eppn.cloned().unwrap_or_else(|| self.scoped(id))],
            PairwiseId => vec![self.scoped(self.0.pseudonyms.pairwise(partner.entity_id(), id))],
            Uid => all([id]),
            Assurance => all(profile.assurance(self.0.registry.now()).values()),
            Affiliation => all(details.all_affiliations()),
            PrimaryAffiliation => all(details.all_affiliations().first()),
            ScopedAffiliation => details.all_affiliations().iter().map(|tie| self.scoped(tie)).collect(),
            HomeOrganization => all(home_eppn.map_or(Some(&*self.0.scope), |eppn| eppn.rsplit('@').next())),
            Entitlement => all(&details.entitlements),
            IsMemberOf => all(&profile.ties.groups),
            Mail => all([&profile.email]),
            GivenName => all(&profile.name.given),
            Surname => all([&profile.name.surname]),
            CommonName | DisplayName => vec![profile.name.full()],
            Telephone => all(&details.phone),
            Mobile => all(&details.mobile),
            Title => all(&details.title),
        }
    }
}
