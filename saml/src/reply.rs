//! The identity provider's answer to a request.

use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use matric_schema::{Timestamp, minutes};

use crate::name_id::new_id;
use crate::signature::sign;
use crate::xml::{Ns, Writer};
use crate::{Credential, Encryption, NameId, SamlAttribute, SigningError, status, uri};

const VALIDITY: Duration = minutes(5);
/// For a partner whose clock is behind and who allows no slack.
const BACKDATING: Duration = minutes(1);

/// Who answers whom, and when.
#[derive(Clone, Copy, Debug)]
pub struct Reply<'a> {
    /// Our entityID.
    pub issuer: &'a str,
    /// An endpoint from the partner's metadata.
    pub destination: &'a str,
    /// `None` when the sign-on starts here.
    pub in_response_to: Option<&'a str>,
    pub now: Timestamp,
}

/// What we state about a person.
#[derive(Clone, Copy, Debug)]
pub struct Assertion<'a> {
    /// The partner's entityID.
    pub audience: &'a str,
    pub name_id: &'a NameId,
    pub authn_instant: Timestamp,
    pub session_index: &'a str,
    pub session_not_on_or_after: Option<Timestamp>,
    /// How she signed in, such as [`uri::PASSWORD_PROTECTED_TRANSPORT`].
    pub context: &'a str,
    /// The identity provider that signed her in, if it was not this one.
    pub authority: Option<&'a str>,
    /// Those with no values are left out.
    pub attributes: &'a [SamlAttribute],
}

/// Why there is no assertion. Each is the second-level status of the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// She would have to see a page, and the request forbids that.
    NoPassive,
    AuthnFailed,
    /// We cannot sign her in the way that the request demands.
    NoAuthnContext,
    InvalidNameIdPolicy,
    /// She is not the subject that the request names.
    UnknownPrincipal,
    RequestDenied,
    UnsupportedBinding,
    /// Another identity provider signed her in, and the request forbids that.
    ProxyCountExceeded,
}

impl Failure {
    fn statuses(self) -> (&'static str, &'static str) {
        match self {
            Self::NoPassive => ("Responder", "NoPassive"),
            Self::AuthnFailed => ("Responder", "AuthnFailed"),
            Self::NoAuthnContext => ("Responder", "NoAuthnContext"),
            Self::InvalidNameIdPolicy => ("Requester", "InvalidNameIDPolicy"),
            Self::UnknownPrincipal => ("Responder", "UnknownPrincipal"),
            Self::ProxyCountExceeded => ("Responder", "ProxyCountExceeded"),
            Self::RequestDenied => ("Responder", "RequestDenied"),
            Self::UnsupportedBinding => ("Responder", "UnsupportedBinding"),
        }
    }
}

/// Which parts of a successful response are signed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Signed {
    #[default]
    Response,
    Assertion,
    Both,
}

/// How a successful response is protected.
#[derive(Clone, Debug, Default)]
pub struct Protection {
    pub signed: Signed,
    pub encryption: Option<Encryption>,
}

/// A signed `Response`. It lets its bearer in, so it does not print.
pub struct SignedResponse(String);

impl SignedResponse {
    pub fn xml(&self) -> &str {
        &self.0
    }

    /// The value of the form field `SAMLResponse`.
    pub fn to_base64(&self) -> String {
        BASE64_STANDARD.encode(&self.0)
    }
}

impl Reply<'_> {
    pub fn success(
        &self,
        assertion: &Assertion,
        credential: &Credential,
        protection: &Protection,
    ) -> Result<SignedResponse, SigningError> {
        let signer_unless = |other: Signed| (protection.signed != other).then_some(credential);
        let mut assertion = self.assertion(assertion, signer_unless(Signed::Response))?;
        if let Some(encryption) = &protection.encryption {
            assertion = encryption.encrypt(&assertion).map_err(SigningError)?;
        }
        self.response(signer_unless(Signed::Assertion), |writer| {
            status::write(writer, "Success", None);
            writer.embed(&assertion);
        })
    }

    pub fn failure(&self, failure: Failure, credential: &Credential) -> Result<SignedResponse, SigningError> {
        let (top, second) = failure.statuses();
        self.response(Some(credential), |writer| status::write(writer, top, Some(second)))
    }

    fn response(
        &self,
        signer: Option<&Credential>,
        content: impl FnOnce(&mut Writer),
    ) -> Result<SignedResponse, SigningError> {
        let (id, now) = (new_id(), self.now.to_string());
        let attributes = [
            ("ID", id.as_str()),
            ("Version", "2.0"),
            ("IssueInstant", &now),
            ("Destination", self.destination),
            ("InResponseTo", self.in_response_to.unwrap_or_default()),
        ];
        let mut after_issuer = 0;
        let document = Writer::document(|writer| {
            writer.element(Ns::Protocol, "Response", attributes, |writer| {
                writer.text(Ns::Assertion, "Issuer", [], self.issuer);
                after_issuer = writer.position();
                content(writer);
            });
        });
        match signer {
            Some(credential) => sign(document, &id, after_issuer, credential).map(SignedResponse),
            None => Ok(SignedResponse(document)),
        }
    }

    fn assertion(&self, assertion: &Assertion, signer: Option<&Credential>) -> Result<String, SigningError> {
        let (id, now, expiry) = (new_id(), self.now.to_string(), (self.now + VALIDITY).to_string());
        let attributes = [("ID", id.as_str()), ("Version", "2.0"), ("IssueInstant", &now)];
        let mut after_issuer = 0;
        let document = Writer::document(|writer| {
            writer.element(Ns::Assertion, "Assertion", attributes, |writer| {
                writer.text(Ns::Assertion, "Issuer", [], self.issuer);
                after_issuer = writer.position();
                self.write_subject(writer, assertion.name_id, &expiry);
                self.write_conditions(writer, assertion.audience, &expiry);
                assertion.write_statements(writer);
            });
        });
        match signer {
            Some(credential) => sign(document, &id, after_issuer, credential),
            None => Ok(document),
        }
    }

    fn write_subject(&self, writer: &mut Writer, name_id: &NameId, expiry: &str) {
        let data = [
            ("NotOnOrAfter", expiry),
            ("Recipient", self.destination),
            ("InResponseTo", self.in_response_to.unwrap_or_default()),
        ];
        writer.element(Ns::Assertion, "Subject", [], |writer| {
            name_id.write(writer);
            writer.element(Ns::Assertion, "SubjectConfirmation", [("Method", uri::BEARER)], |writer| {
                writer.empty(Ns::Assertion, "SubjectConfirmationData", data);
            });
        });
    }

    fn write_conditions(&self, writer: &mut Writer, audience: &str, expiry: &str) {
        let start = (self.now - BACKDATING).to_string();
        writer.element(
            Ns::Assertion,
            "Conditions",
            [("NotBefore", &start), ("NotOnOrAfter", expiry)],
            |writer| {
                writer.element(Ns::Assertion, "AudienceRestriction", [], |writer| {
                    writer.text(Ns::Assertion, "Audience", [], audience);
                });
            },
        );
    }
}

impl Assertion<'_> {
    fn write_statements(&self, writer: &mut Writer) {
        let instant = self.authn_instant.to_string();
        let session_end = self.session_not_on_or_after.map(|time| time.to_string()).unwrap_or_default();
        let session = [
            ("AuthnInstant", instant.as_str()),
            ("SessionIndex", self.session_index),
            ("SessionNotOnOrAfter", &session_end),
        ];
        writer.element(Ns::Assertion, "AuthnStatement", session, |writer| {
            writer.element(Ns::Assertion, "AuthnContext", [], |writer| {
                writer.text(Ns::Assertion, "AuthnContextClassRef", [], self.context);
                if let Some(authority) = self.authority {
                    writer.text(Ns::Assertion, "AuthenticatingAuthority", [], authority);
                }
            });
        });
        let mut attributes =
            self.attributes.iter().filter(|attribute| !attribute.values.is_empty()).peekable();
        if attributes.peek().is_some() {
            writer.element(Ns::Assertion, "AttributeStatement", [], |writer| {
                attributes.for_each(|attribute| attribute.write(writer));
            });
        }
    }
}
