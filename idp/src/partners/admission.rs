use matric_registry::group_key;
use matric_schema::{Assurance, Profile, Timestamp};

use crate::Partner;

/// Why a partner gets no assertion about someone.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Bar {
    #[error("it requires {0} assurance, which she lacks; record a vetting")]
    Assurance(Assurance),
    #[error("it requires the group {0:?}, which she is not in")]
    Group(String),
    #[error("this is a test account for another partner")]
    TestAccount,
    #[error("she signs in at her home institution, and it does not admit guests; see --guests")]
    Guest,
}

impl Partner {
    pub fn admits(&self, profile: &Profile, now: Timestamp) -> Result<(), Bar> {
        if profile.details.test.as_ref().is_some_and(|test| test.partner != self.entity_id()) {
            return Err(Bar::TestAccount);
        }
        if profile.ties.home().is_some() && !self.settings.guests {
            return Err(Bar::Guest);
        }
        if let Some(required) = &self.settings.require_group
            && !profile.ties.groups.iter().any(|group| group_key(group) == group_key(required))
        {
            return Err(Bar::Group(required.clone()));
        }
        match self.settings.require_assurance {
            Some(required) if profile.assurance(now) < required => Err(Bar::Assurance(required)),
            _ => Ok(()),
        }
    }
}
