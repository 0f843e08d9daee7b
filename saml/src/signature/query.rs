use openssl::bn::BigNum;
use openssl::ecdsa::EcdsaSig;
use openssl::error::ErrorStack;
use openssl::hash::MessageDigest;
use openssl::pkey::{Id, PKey, Public};
use openssl::sign::Verifier;

use super::{Algorithm, SignatureError, allowed};
use crate::Certificate;

/// The signature of the Redirect binding.
#[derive(Debug)]
pub(crate) struct QuerySignature {
    /// The signed parameters, as they were received.
    pub(crate) signed: String,
    pub(crate) algorithm: String,
    pub(crate) value: Vec<u8>,
}

impl QuerySignature {
    pub(crate) fn verify(&self, certificates: &[Certificate]) -> Result<(), SignatureError> {
        let (kind, digest) = match allowed(&self.algorithm, Algorithm::signature_uri)? {
            Algorithm::RsaSha384 => (Id::RSA, MessageDigest::sha384()),
            Algorithm::RsaSha512 => (Id::RSA, MessageDigest::sha512()),
            Algorithm::EcdsaSha256 => (Id::EC, MessageDigest::sha256()),
            Algorithm::EcdsaSha384 => (Id::EC, MessageDigest::sha384()),
            Algorithm::EcdsaSha512 => (Id::EC, MessageDigest::sha512()),
            _ => (Id::RSA, MessageDigest::sha256()),
        };
        if certificates.is_empty() {
            return Err(SignatureError::NoKey);
        }
        let mut keys = certificates.iter().filter_map(Certificate::public_key).filter(|key| key.id() == kind);
        if keys.any(|key| self.matches(&key, digest)) { Ok(()) } else { Err(SignatureError::Mismatch) }
    }

    pub(crate) fn matches(&self, key: &PKey<Public>, digest: MessageDigest) -> bool {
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
