//! Making and checking signatures. A key inside a message is never used.

mod enveloped;
mod query;
mod signing;

pub(crate) use enveloped::{is_signed, signed_part};
pub(crate) use query::QuerySignature;
pub(crate) use signing::sign;

use samael::crypto::AllowedSignatureAlgorithm as Algorithm;

use crate::xml::excerpt;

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
    #[error("the signature uses SHA-1, which is no longer safe; set the sender to use SHA-256")]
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
}

/// Finds `uri` among the signature or digest algorithms that we allow.
fn allowed(uri: &str, uri_of: fn(&Algorithm) -> &'static str) -> Result<Algorithm, SignatureError> {
    ALLOWED.into_iter().find(|algorithm| uri_of(algorithm) == uri).ok_or_else(|| {
        if uri.ends_with("sha1") { SignatureError::Sha1 } else { SignatureError::Algorithm(excerpt(uri)) }
    })
}
