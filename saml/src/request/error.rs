use matric_schema::Timestamp;

use crate::{BindingError, SignatureError, XmlError};

/// Why a request was refused. No endpoint is trusted at this point, so show a page and send nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RequestError {
    #[error(transparent)]
    Binding(#[from] BindingError),
    #[error(transparent)]
    Xml(#[from] XmlError),
    #[error(transparent)]
    Signature(#[from] SignatureError),
    #[error("the message is a {0:?}, not a SAML 2.0 AuthnRequest; the partner must send it elsewhere")]
    NotAuthnRequest(String),
    #[error("the message is a {0:?}, not a SAML 2.0 logout message; the partner must send it elsewhere")]
    NotLogout(String),
    #[error("the request has no valid {0}; the partner must correct its request")]
    Invalid(&'static str),
    #[error("the request's Issuer {0:?} is not this partner; its entityID must match its metadata exactly")]
    WrongIssuer(String),
    #[error("the request is signed but has no Destination; the partner must add the URL that it sends to")]
    NoDestination,
    #[error("the request is meant for {named:?} but came to {ours:?}; give the partner our current metadata")]
    WrongDestination { named: String, ours: String },
    #[error(
        "the request was made at {issued} and it is now {now}; start again from the partner's site, and if \
         this keeps happening check both clocks"
    )]
    TooOld { issued: Timestamp, now: Timestamp },
    #[error("the request is dated {issued} but it is only {now}; set the partner's clock, or ours")]
    FromTheFuture { issued: Timestamp, now: Timestamp },
    #[error(
        "the request wants its response at {0:?}, which is not a POST endpoint in the partner's metadata; \
         if the address is right, load metadata that lists it exactly"
    )]
    UnknownConsumerUrl(String),
    #[error("the partner's metadata has no POST endpoint with index {0}; load its current metadata")]
    UnknownConsumerIndex(u16),
}
