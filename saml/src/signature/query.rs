use openssl::bn::BigNum;
use openssl::ecdsa::EcdsaSig;
use openssl::error::ErrorStack;
use openssl::hash::MessageDigest;
use openssl::pkey::{Id, PKey, Public};
use openssl::sign::Verifier;

use super::{Algorithm, SignatureError, Signer, message_digest};
use crate::Certificate;

/// A signature over bytes at hand: a query of the Redirect binding, or metadata's `SignedInfo`.
#[derive(Debug)]
pub(crate) struct QuerySignature {
    /// The signed parameters, as they were received.
    pub(crate) signed: String,
    pub(crate) algorithm: String,
    pub(crate) value: Vec<u8>,
}

impl QuerySignature {
    pub(crate) fn verify(&self, signer: Signer) -> Result<(), SignatureError> {
        let digest = message_digest(signer.allowed(&self.algorithm, Algorithm::signature_uri)?);
        let kind = if self.algorithm.contains("#ecdsa-") { Id::EC } else { Id::RSA };
        let certificates = signer.certificates;
        if certificates.is_empty() {
            return Err(SignatureError::NoKey);
        }
        let mut keys = certificates.iter().filter_map(Certificate::usable_key).filter(|key| key.id() == kind);
        if keys.any(|key| self.matches(&key, digest)) { Ok(()) } else { Err(signer.mismatch()) }
    }

    fn matches(&self, key: &PKey<Public>, digest: MessageDigest) -> bool {
        let holds = |value: &[u8]| {
            Verifier::new(digest, key)
                .and_then(|mut verifier| verifier.verify_oneshot(value, self.signed.as_bytes()))
                .unwrap_or(false)
        };
        // Senders disagree on whether an ECDSA signature is DER or its two numbers side by side.
        holds(&self.value) || (key.id() == Id::EC && pair_to_der(&self.value).is_ok_and(|der| holds(&der)))
    }
}

fn pair_to_der(pair: &[u8]) -> Result<Vec<u8>, ErrorStack> {
    let (r, s) = pair.split_at(pair.len() / 2);
    EcdsaSig::from_private_components(BigNum::from_slice(r)?, BigNum::from_slice(s)?)?.to_der()
}
