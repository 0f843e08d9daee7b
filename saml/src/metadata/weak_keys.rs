//! Finding an entity's weak keys, and raising the least size that is used.

use openssl::pkey::Id;

use super::{Entity, IdentityProvider, ServiceProvider};
use crate::Certificate;

impl Entity {
    /// The size of its smallest usable RSA key, if that is under 2,048 bits.
    pub fn weak_rsa_bits(&self) -> Option<u32> {
        self.certificates().filter_map(Certificate::weak_rsa_bits).min()
    }

    /// A sentence with a remedy, if a role's keys for signing, or for encryption, are all too weak to use.
    pub fn refused_keys(&self) -> Option<String> {
        let (service, identity) = (self.service_provider.as_ref(), self.identity_provider.as_ref());
        let signing = |certificates: &[Certificate]| only_weak(certificates, &[Id::RSA, Id::EC]);
        let weakness = service
            .and_then(|role| signing(&role.signing_certificates))
            .or_else(|| only_weak(&service?.encryption_certificates, &[Id::RSA]))
            .or_else(|| signing(&identity?.signing_certificates))?;
        Some(format!(
            "the metadata of {:?} has {weakness}; ask its owner for an RSA key of 3072 bits",
            self.entity_id
        ))
    }

    /// Makes smaller RSA keys unusable in both roles. The serde form does not keep this.
    pub fn drop_rsa_keys_under(&mut self, bits: u32) {
        self.service_provider.iter_mut().for_each(|role| role.drop_rsa_keys_under(bits));
        self.identity_provider.iter_mut().for_each(|role| role.drop_rsa_keys_under(bits));
    }
}

impl ServiceProvider {
    /// Makes smaller RSA keys unusable. They stay listed, so it must still sign and be encrypted to.
    pub fn drop_rsa_keys_under(&mut self, bits: u32) {
        for certificate in self.signing_certificates.iter_mut().chain(&mut self.encryption_certificates) {
            certificate.drop_rsa_key_under(bits);
        }
    }
}

impl IdentityProvider {
    /// Makes smaller RSA keys unusable.
    pub fn drop_rsa_keys_under(&mut self, bits: u32) {
        self.signing_certificates.iter_mut().for_each(|certificate| certificate.drop_rsa_key_under(bits));
    }
}

/// The weakness of a key of these kinds, unless another of them is usable.
fn only_weak(certificates: &[Certificate], kinds: &[Id]) -> Option<String> {
    let is_fitting = |one: &&Certificate| one.public_key().is_some_and(|key| kinds.contains(&key.id()));
    let weaknesses: Option<Vec<_>> =
        certificates.iter().filter(is_fitting).map(Certificate::weakness).collect();
    weaknesses?.into_iter().next()
}
