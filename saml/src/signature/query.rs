use openssl::bn::BigNum;
use openssl::ecdsa::EcdsaSig;
use openssl::error::ErrorStack;
use openssl::hash::{MessageDigest, hash};
use openssl::md::Md;
use openssl::pkey::{Id, PKey, Public};
use openssl::pkey_ctx::PkeyCtx;

use super::{Algorithm, SignatureError, Signer, message_digest};
use crate::Certificate;

/// A signature over bytes at hand: a query of the Redirect binding, or a `SignedInfo`.
#[derive(Debug)]
pub(crate) struct QuerySignature {
    /// The signed parameters, as they were received.
    pub(crate) signed: String,
    pub(crate) algorithm: String,
    pub(crate) value: Vec<u8>,
}

impl QuerySignature {
    /// Gives the certificate whose key has made it.
    pub(crate) fn verify<'a>(&self, signer: Signer<'a>) -> Result<&'a Certificate, SignatureError> {
        let method = message_digest(signer.allowed(&self.algorithm, Algorithm::signature_uri)?);
        let kind = if self.algorithm.contains("#ecdsa-") { Id::EC } else { Id::RSA };
        if signer.certificates.is_empty() {
            return Err(SignatureError::NoKey);
        }
        // Once, however many keys there are.
        let digest = hash(method, self.signed.as_bytes()).map_err(|_| SignatureError::Mismatch)?;
        let has_made_it = |certificate: &&Certificate| {
            certificate
                .usable_key()
                .is_some_and(|key| key.id() == kind && self.matches(&key, method, &digest))
        };
        signer.tried().find(has_made_it).ok_or_else(|| signer.mismatch())
    }

    fn matches(&self, key: &PKey<Public>, method: MessageDigest, digest: &[u8]) -> bool {
        let holds = |value: &[u8]| verifies(key, method, digest, value).unwrap_or(false);
        // Senders disagree on whether an ECDSA signature is DER or its two numbers side by side.
        holds(&self.value) || (key.id() == Id::EC && pair_to_der(&self.value).is_ok_and(|der| holds(&der)))
    }
}

fn verifies(
    key: &PKey<Public>,
    method: MessageDigest,
    digest: &[u8],
    value: &[u8],
) -> Result<bool, ErrorStack> {
    let Some(method) = Md::from_nid(method.type_()) else { return Ok(false) };
    let mut context = PkeyCtx::new(key)?;
    context.verify_init()?;
    context.set_signature_md(method)?;
    context.verify(digest, value)
}

fn pair_to_der(pair: &[u8]) -> Result<Vec<u8>, ErrorStack> {
    let (r, s) = pair.split_at(pair.len() / 2);
    EcdsaSig::from_private_components(BigNum::from_slice(r)?, BigNum::from_slice(s)?)?.to_der()
}
