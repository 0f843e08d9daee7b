//! How strong the keys of partners, homes and federations must be.

use matric_saml::{Certificate, Entity};
use serde::Deserialize;

use crate::IdpError;
use crate::error::Result;

const LEAST_RSA_BITS: u32 = 1024;
const SOUND_RSA_BITS: u32 = 2048;
const MOST_RSA_BITS: u32 = 4096;

/// `[trust]` in the configuration.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TrustSettings {
    /// Other parties' RSA keys that are smaller are never used.
    pub min_rsa_bits: u32,
}

impl Default for TrustSettings {
    fn default() -> Self {
        Self { min_rsa_bits: LEAST_RSA_BITS }
    }
}

impl TrustSettings {
    pub fn fault(&self) -> Option<&'static str> {
        (!(LEAST_RSA_BITS..=MOST_RSA_BITS).contains(&self.min_rsa_bits))
            .then_some("trust.min_rsa_bits: choose from 1024 to 4096")
    }

    /// Refuses an entity that would be left with no usable key.
    pub(crate) fn check_entity(&self, entity: &Entity) -> Result<()> {
        let mut entity = entity.clone();
        entity.drop_rsa_keys_under(self.min_rsa_bits);
        entity.refused_keys().map_or(Ok(()), |fault| Err(IdpError::Refused(fault)))
    }

    /// For the key that signs a federation's metadata.
    pub(crate) fn check_certificate(&self, certificate: &Certificate) -> Result<()> {
        let mut certificate = certificate.clone();
        certificate.drop_rsa_key_under(self.min_rsa_bits);
        certificate.refused_key().map_or(Ok(()), |fault| Err(IdpError::Refused(fault)))
    }
}

fn warning(bits: u32) -> String {
    format!("its RSA key of {bits} bits is weak; ask its operator for one of {SOUND_RSA_BITS} bits or more")
}

pub(crate) fn entity_warning(entity: &Entity) -> Option<String> {
    entity.refused_keys().or_else(|| entity.weak_rsa_bits().map(warning))
}

pub(crate) fn certificate_warning(certificate: &Certificate) -> Option<String> {
    certificate.weak_rsa_bits().map(warning)
}
