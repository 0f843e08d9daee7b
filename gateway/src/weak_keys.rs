//! RSA keys that are too small.

use matric_saml::Certificate;

use crate::error::Result;
use crate::{Gateway, GatewayError, Idp};

const SOUND_RSA_BITS: u32 = 2048;

/// What to tell the operator, if one of these keys of `owner` is RSA with under 2,048 bits.
pub fn weak_key_warning(owner: &str, keys: &[Certificate]) -> Option<String> {
    let bits = keys.iter().filter_map(Certificate::weak_rsa_bits).min()?;
    Some(format!(
        "{owner} signs with an RSA key of only {bits} bits; ask for one of {SOUND_RSA_BITS} or more, \
         and then set trust.min_rsa_bits = {SOUND_RSA_BITS}"
    ))
}

pub(crate) fn refuse_if_all_weak(owner: &str, keys: &[Certificate]) -> Result<()> {
    let causes: Option<Vec<String>> = keys.iter().map(Certificate::refused_key).collect();
    match causes.as_ref().and_then(|causes| causes.first()) {
        Some(cause) => Err(GatewayError::Refused(format!("{owner} cannot be trusted: {cause}"))),
        None => Ok(()),
    }
}

impl Idp {
    pub fn weak_key_warning(&self) -> Option<String> {
        weak_key_warning(&format!("{:?}", self.entity_id), &self.role.signing_certificates)
    }
}

impl Gateway {
    /// Makes the keys that are under `min_rsa_bits` unusable. It is an error if none is left.
    pub(crate) fn limit_keys(&self, owner: &str, keys: &mut [Certificate]) -> Result<()> {
        keys.iter_mut().for_each(|key| key.drop_rsa_key_under(self.0.settings.min_rsa_bits));
        refuse_if_all_weak(owner, keys)
    }
}
