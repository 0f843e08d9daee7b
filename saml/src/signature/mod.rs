//! Making and checking signatures. A key inside a message is never used.

mod cost;
mod enveloped;
pub(crate) mod methods;
mod query;
mod shape;
mod signing;

pub(crate) use enveloped::{is_signed, signed_part};
pub(crate) use query::QuerySignature;
pub(crate) use signing::{sign, sign_query};

use openssl::hash::MessageDigest;
use samael::crypto::AllowedSignatureAlgorithm as Algorithm;

use crate::xml::{TooLong, excerpt};
use crate::{Certificate, IdentityProvider, ServiceProvider};

/// Of a sender's signing keys, only this many are tried. Real ones list fewer than ten.
const MAX_KEYS: usize = 32;

const ALLOWED: [Algorithm; 6] = [
    Algorithm::RsaSha256,
    Algorithm::RsaSha384,
    Algorithm::RsaSha512,
    Algorithm::EcdsaSha256,
    Algorithm::EcdsaSha384,
    Algorithm::EcdsaSha512,
];

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SignatureError {
    #[error("the message must be signed, but is not; turn signing on at the sender, or correct its metadata")]
    Missing,
    #[error("the sender's metadata has no signing certificate; load metadata that has its certificate")]
    NoKey,
    #[error(
        "the signature uses SHA-1, which is no longer safe; set the sender to use SHA-256, or allow it with --allow-sha1"
    )]
    Sha1,
    #[error("the signature uses the algorithm {0:?}; set the sender to use RSA with SHA-256")]
    Algorithm(String),
    #[error("the signature is not in the form that SAML allows: {0}; the sender must correct this")]
    Form(&'static str),
    #[error(
        "the signature matches no key in the sender's metadata; either the message was altered, or the \
         sender has a new key and its metadata must be loaded again"
    )]
    Mismatch,
    #[error(
        "the signature matches no key that is strong enough: the sender's metadata has {0}; ask the sender \
         for an RSA key of 3072 bits"
    )]
    WeakKey(String),
    #[error("the signature would take too much work to check: {0}; the sender must correct this")]
    TooCostly(&'static str),
}

impl From<TooLong> for SignatureError {
    fn from(_: TooLong) -> Self {
        Self::TooCostly("its canonical form repeats namespaces until it is many times as long")
    }
}

const SHA1: [&str; 3] = [
    "http://www.w3.org/2000/09/xmldsig#sha1",
    "http://www.w3.org/2000/09/xmldsig#rsa-sha1",
    "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha1",
];

/// Whose signature a message must have.
#[derive(Clone, Copy)]
pub(crate) struct Signer<'a> {
    pub(crate) certificates: &'a [Certificate],
    pub(crate) allows_sha1: bool,
}

impl<'a> From<&'a ServiceProvider> for Signer<'a> {
    fn from(role: &'a ServiceProvider) -> Self {
        Self { certificates: &role.signing_certificates, allows_sha1: role.allows_sha1 }
    }
}

impl<'a> From<&'a IdentityProvider> for Signer<'a> {
    fn from(role: &'a IdentityProvider) -> Self {
        Self { certificates: &role.signing_certificates, allows_sha1: role.allows_sha1 }
    }
}

fn message_digest(algorithm: Option<Algorithm>) -> MessageDigest {
    match algorithm {
        None => MessageDigest::sha1(),
        Some(Algorithm::RsaSha384 | Algorithm::EcdsaSha384) => MessageDigest::sha384(),
        Some(Algorithm::RsaSha512 | Algorithm::EcdsaSha512) => MessageDigest::sha512(),
        Some(_) => MessageDigest::sha256(),
    }
}

impl<'a> Signer<'a> {
    fn tried(self) -> impl Iterator<Item = &'a Certificate> {
        self.certificates.iter().take(MAX_KEYS)
    }

    /// Why none of its keys has accepted a signature.
    fn mismatch(self) -> SignatureError {
        if self.certificates.len() > MAX_KEYS {
            return SignatureError::TooCostly(
                "it matches none of the first 32 keys in the sender's metadata",
            );
        }
        let weakness = self.tried().find_map(Certificate::weakness);
        weakness.map_or(SignatureError::Mismatch, SignatureError::WeakKey)
    }

    pub(crate) fn digest(self, uri: &str) -> Result<MessageDigest, SignatureError> {
        self.allowed(uri, Algorithm::digest_uri).map(message_digest)
    }

    /// Finds `uri` among the signature or digest algorithms that we allow. `None` stands for SHA-1.
    fn allowed(
        self,
        uri: &str,
        uri_of: fn(&Algorithm) -> &'static str,
    ) -> Result<Option<Algorithm>, SignatureError> {
        match ALLOWED.into_iter().find(|algorithm| uri_of(algorithm) == uri) {
            Some(algorithm) => Ok(Some(algorithm)),
            None if !SHA1.contains(&uri) => Err(SignatureError::Algorithm(excerpt(uri))),
            None if self.allows_sha1 => Ok(None),
            None => Err(SignatureError::Sha1),
        }
    }
}
