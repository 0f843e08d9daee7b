use matric_schema::Timestamp;

use crate::{BindingError, SignatureError, XmlError};

/// Why a response signs nobody in.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ResponseError {
    #[error(transparent)]
    Binding(#[from] BindingError),
    #[error(transparent)]
    Xml(#[from] XmlError),
    #[error(transparent)]
    Signature(#[from] SignatureError),
    #[error("the message is a {0:?}, not a SAML 2.0 Response; the identity provider must send it elsewhere")]
    NotResponse(String),
    /// `status` is the most exact one given, such as `NoPassive`. Errors need no signature, so anyone
    /// may have written both fields: log them, but do not show them.
    #[error("the identity provider declined with the status {status:?} ({message:?}); its log says why")]
    Declined { status: String, message: String },
    #[error("the response has no valid {0}; the identity provider must correct its response")]
    Invalid(&'static str),
    #[error("the response holds {0} assertions; the identity provider must send exactly one")]
    AssertionCount(usize),
    #[error(
        "the assertion cannot be decrypted; give the identity provider our metadata, and have it use RSA-OAEP with AES"
    )]
    Encrypted,
    #[error("the Issuer {0:?} is not the identity provider that was expected; check its entityID")]
    WrongIssuer(String),
    #[error("the response's Destination is {0:?}, not this address; give the identity provider our metadata")]
    WrongDestination(String),
    #[error("the assertion's Recipient is {0:?}, not this address; give the identity provider our metadata")]
    WrongRecipient(String),
    #[error("the assertion is for {0:?}, not for us; give the identity provider our entityID")]
    WrongAudience(String),
    #[error("the response does not answer the request that this browser made; start the sign-in again")]
    WrongRequest,
    #[error(
        "the assertion has the condition {0:?}, which we cannot check; the identity provider must drop it"
    )]
    UnknownCondition(String),
    #[error(
        "the assertion starts at {start} but it is only {now}; set the identity provider's clock, or ours"
    )]
    NotYetValid { start: Timestamp, now: Timestamp },
    #[error("the assertion ended at {end} and it is now {now}; sign in again, or check both clocks")]
    Expired { end: Timestamp, now: Timestamp },
}
