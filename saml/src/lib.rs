//! The SAML 2.0 protocol: messages, bindings, metadata and signatures. No HTTP server, no storage.
//!
//! Trust is a type: [`ReceivedRequest::verify`] makes the [`AuthnRequest`], and
//! [`ReceivedResponse::verify`] the [`VerifiedAssertion`]. Keys come from metadata alone. Every error
//! prints its cause and its remedy on one line, with the sender's text quoted and escaped.
//!
//! # Keys
//!
//! ```text
//! let credential = Credential::generate("id.example.org", 3072, now)?;     // CredentialError
//! let credential = Credential::from_pem(key_pem, certificate_pem)?;        // both &str
//! credential.key_pem()?;                                                   // String
//! let certificate: &Certificate = credential.certificate();
//! Certificate::parse(bytes)?;                                              // PEM, DER or bare base64
//! certificate.to_pem(); certificate.to_der(); certificate.fingerprint();   // String, &[u8], String
//! certificate.not_after(); certificate.key_bits();                         // Option<Timestamp>, Option<u32>
//! ```
//!
//! # Metadata
//!
//! ```text
//! let entity = Entity::parse(bytes)?;                                      // MetadataError
//! entity.entity_id; entity.valid_until; entity.is_expired(now); entity.display_name("en");
//! entity.service_provider;                                                 // Option<ServiceProvider>
//! entity.identity_provider;                                                // Option<IdentityProvider>
//! let document = metadata::read(file, |entity: Result<Entity, BrokenEntity>| ..)?;
//! let document = metadata::read_signed(file, Publisher { certificate, allow_sha1 }, |entity| ..)?;
//!
//! let xml: String = IdpMetadata {
//!     entity_id, scope, display_name, sso_redirect, sso_post,              // String
//!     logo: Some(Logo { url, width, height }), error_url, contact_email,   // Option
//!     certificates: vec![certificate.clone()],
//!     ..Default::default()
//! }.to_xml();
//! let xml: String = SpMetadata { entity_id, display_name, consumer_url, ..Default::default() }.to_xml();
//! ```
//!
//! # The identity provider's side
//!
//! ```text
//! let received = ReceivedRequest::from_redirect(raw_query)?;               // RequestError
//! let received = ReceivedRequest::from_post(saml_request, relay_state)?;
//! let partner: &ServiceProvider = look_up(received.issuer());
//! let request: AuthnRequest = received.verify(partner, our_endpoint_url, now)?;
//! // Its fields: id, issuer, consumer_url, relay_state, force_authn, is_passive, name_id_policy,
//! // requested_context, subject. It has serde, so that it can be sealed while she signs in.
//!
//! let reply = Reply {
//!     issuer: our_entity_id,
//!     destination: &request.consumer_url,
//!     in_response_to: request.id.as_deref(),
//!     now,
//! };
//! let assertion = Assertion {
//!     audience: &request.issuer,
//!     name_id: &NameId::transient(),
//!     authn_instant,
//!     session_index: "_1f0c",
//!     session_not_on_or_after: Some(session_end),
//!     context: uri::PASSWORD_PROTECTED_TRANSPORT,
//!     authority: None,
//!     attributes: &[SamlAttribute::new(Attribute::SubjectId, ["k7m2@example.org"])],
//! };
//! let response = reply.success(&assertion, &credential, &Protection::default())?;
//! let response = reply.failure(Failure::NoPassive, &credential)?;          // SigningError
//! response.xml(); response.to_base64();                                    // the SAMLResponse field
//! ```
//!
//! # The service provider's side
//!
//! ```text
//! let sent = SignOnRequest::new(entity_id, consumer_url, now).send_to(identity_provider)?;  // SignOnError
//! sent.url; sent.id;                                                       // keep the id with the browser
//!
//! let received = ReceivedResponse::from_post(saml_response)?.decrypting_with(&credential);  // ResponseError
//! let identity_provider: &IdentityProvider = look_up(received.issuer());
//! let expected = Expected { audience: entity_id, consumer_url, in_response_to: Some(&sent.id), now };
//! let assertion: VerifiedAssertion = received.verify(identity_provider, &expected)?;
//! assertion.values(Attribute::SubjectId);                                  // an iterator of &str
//! // Refuse a second use of `assertion.id` until `assertion.expires_at`: this crate remembers nothing.
//! ```
//!
//! # Limits
//!
//! | what | limit |
//! |---|---|
//! | a request, decoded and inflated | 64 KiB |
//! | a response, decoded | 1 MiB |
//! | `RelayState` | 4 KiB |
//! | a metadata file; one entity in it | 1 GiB; 4 MiB |
//! | depth of elements; attributes on one element; namespaces in scope | 64; 128; 256 |
//! | elements and attributes in a message, or in one entity | 50,000 |
//! | signatures in a message; entries in a `PrefixList`; signing keys that are tried | 2; 64; 32 |
//! | age of a request; difference between clocks | 30 minutes; 3 minutes |
//! | life of an assertion that we issue | 5 minutes |
//!
//! No document may have a DTD. Signatures are RSA or ECDSA with SHA-256, SHA-384 or SHA-512;
//! with SHA-1 only where `allows_sha1` is set on the sender. A key under 1,024 bits (RSA) or 256 (EC)
//! stays in its role's list, so that the role must still sign or be encrypted to, but is never used.

mod attribute;
mod binding;
mod certificate;
mod credential;
mod encryption;
mod key_strength;
mod logout;
pub mod metadata;
mod name_id;
mod reply;
mod request;
mod response;
mod sign_on;
mod signature;
mod status;
pub mod uri;
mod xml;

pub use attribute::SamlAttribute;
pub use binding::BindingError;
pub use certificate::{Certificate, InvalidCertificate};
pub use credential::{Credential, CredentialError, SigningError};
pub use encryption::{CannotEncrypt, Encryption};
pub use logout::{LogoutError, LogoutMessage, LogoutOutcome, LogoutRequest, LogoutSender, ReceivedLogout};
pub use metadata::{
    BrokenEntity, Entity, IdentityProvider, IdpMetadata, Logo, MetadataError, ServiceProvider, SpMetadata,
};
pub use name_id::NameId;
pub use reply::{Assertion, Failure, Protection, Reply, Signed, SignedResponse};
pub use request::{
    AuthnRequest, Comparison, NameIdPolicy, ReceivedRequest, RequestError, RequestedContext, Scoping,
};
pub use response::{Expected, ReceivedResponse, ResponseError, VerifiedAssertion};
pub use sign_on::{SentRequest, SignOnError, SignOnRequest};
pub use signature::SignatureError;
pub use xml::XmlError;

/// How far another machine's clock may be from ours, either way.
const CLOCK_SKEW: std::time::Duration = matric_schema::minutes(3);
