//! An identity provider's response, as a service provider receives it.

mod assertion;
mod conditions;
mod error;

use matric_schema::Timestamp;

pub use assertion::VerifiedAssertion;
pub use error::ResponseError;

use crate::xml::{self, Element, Ns, excerpt};
use crate::{Credential, IdentityProvider, binding, encryption, signature, uri};

const MAX_BYTES: usize = 1 << 20;

/// A response that has been read, but that anyone may have written.
pub struct ReceivedResponse {
    /// Not its tree, which can be fifty times as large, since many may wait to be verified.
    xml: Vec<u8>,
    issuer: String,
    in_response_to: Option<String>,
    key: Option<Credential>,
}

/// What a response must say to be meant for us, here and now.
#[derive(Clone, Copy, Debug)]
pub struct Expected<'a> {
    /// Our entityID.
    pub audience: &'a str,
    /// Our own URL at which it arrived.
    pub consumer_url: &'a str,
    /// The ID of the request that this browser was sent with. `None` accepts a sign-on that started
    /// at the identity provider, and nothing else.
    pub in_response_to: Option<&'a str>,
    pub now: Timestamp,
}

impl ReceivedResponse {
    /// Takes the decoded form field `SAMLResponse`.
    pub fn from_post(saml_response: &str) -> Result<Self, ResponseError> {
        let xml = binding::from_field("SAMLResponse", saml_response.as_bytes(), MAX_BYTES)?;
        let root = xml::parse(&xml)?;
        if !root.is(Ns::Protocol, "Response") {
            return Err(ResponseError::NotResponse(excerpt(root.local_name())));
        }
        let parts = [Some(&root), root.child(Ns::Assertion, "Assertion")];
        let issuer = parts.into_iter().flatten().find_map(|part| part.child_text(Ns::Assertion, "Issuer"));
        let in_response_to = root.attribute("InResponseTo").map(str::to_owned);
        Ok(Self { xml, issuer: issuer.unwrap_or_default().to_owned(), in_response_to, key: None })
    }

    /// Lets it hold an assertion that is encrypted for this key.
    #[must_use]
    pub fn decrypting_with(self, key: &Credential) -> Self {
        Self { key: Some(key.clone()), ..self }
    }

    /// Who it claims to come from; empty if it does not say. Use this only to find the identity provider.
    pub fn issuer(&self) -> &str {
        &self.issuer
    }

    /// Which request it claims to answer. Use this only to find that request among this browser's.
    pub fn in_response_to(&self) -> Option<&str> {
        self.in_response_to.as_deref()
    }

    /// The response or its assertion must be signed; if both are, both signatures must hold.
    pub fn verify(
        &self,
        provider: &IdentityProvider,
        expected: &Expected,
    ) -> Result<VerifiedAssertion, ResponseError> {
        let root = &xml::parse(&self.xml)?;
        check_version(root)?;
        check_status(root)?;
        let claimed = only_assertion(root)?;
        let keys = provider.into();
        let is_encrypted = claimed.is(Ns::Assertion, "EncryptedAssertion");
        if signature::is_signed(root) {
            let response = signature::signed_part(root, root, keys)?;
            check_envelope(&response, provider, expected)?;
            if response.attribute("Destination").is_none() {
                return Err(ResponseError::Invalid("Destination"));
            }
            let signed = only_assertion(&response)?;
            if !is_encrypted {
                return VerifiedAssertion::check(signed, provider, expected);
            }
            // Canonical form has dropped the declarations that only the hidden assertion uses.
            let opened = self.open(signed, &[root, claimed, &response, signed])?;
            let assertion = only_assertion(&opened)?;
            if signature::is_signed(assertion) {
                signature::signed_part(&opened, assertion, keys)?;
            }
            return VerifiedAssertion::check(assertion, provider, expected);
        }

        // What is not signed can refuse a response, but gives nothing to the result.
        let assertion = if is_encrypted {
            let opened = self.open(claimed, &[root, claimed])?;
            signature::signed_part(&opened, only_assertion(&opened)?, keys)?
        } else {
            signature::signed_part(root, claimed, keys)?
        };
        check_envelope(root, provider, expected)?;
        VerifiedAssertion::check(&assertion, provider, expected)
    }

    /// A root around the one assertion inside `encrypted`.
    fn open(&self, encrypted: &Element, ancestors: &[&Element]) -> Result<Element, ResponseError> {
        let bytes = self.key.as_ref().and_then(|key| encryption::decrypt(encrypted, key));
        let opened = bytes.and_then(|bytes| Element::enclose(&bytes, ancestors));
        opened.filter(|root| root.child(Ns::Assertion, "Assertion").is_some()).ok_or(ResponseError::Encrypted)
    }
}

/// For a response or an assertion.
fn check_version(element: &Element) -> Result<(), ResponseError> {
    if element.attribute("Version") == Some("2.0") { Ok(()) } else { Err(ResponseError::Invalid("Version")) }
}

fn check_status(response: &Element) -> Result<(), ResponseError> {
    let status = response.child(Ns::Protocol, "Status").ok_or(ResponseError::Invalid("Status"))?;
    let top = status.child(Ns::Protocol, "StatusCode").ok_or(ResponseError::Invalid("Status"))?;
    if top.attribute("Value") == Some(uri::STATUS_SUCCESS) {
        return Ok(());
    }
    let code = top.child(Ns::Protocol, "StatusCode").unwrap_or(top).attribute("Value").unwrap_or_default();
    Err(ResponseError::Declined {
        status: excerpt(code.strip_prefix(uri::STATUS_PREFIX).unwrap_or(code)),
        message: excerpt(status.child_text(Ns::Protocol, "StatusMessage").unwrap_or_default()),
    })
}

fn only_assertion(response: &Element) -> Result<&Element, ResponseError> {
    let count = |name| response.tree().filter(|element| element.is(Ns::Assertion, name)).count();
    match (count("Assertion"), count("EncryptedAssertion")) {
        (1, 0) => response.child(Ns::Assertion, "Assertion").ok_or(ResponseError::Invalid("Assertion")),
        (0, 1) => response.child(Ns::Assertion, "EncryptedAssertion").ok_or(ResponseError::Encrypted),
        (plain, encrypted) => Err(ResponseError::AssertionCount(plain + encrypted)),
    }
}

fn check_envelope(
    response: &Element,
    provider: &IdentityProvider,
    expected: &Expected,
) -> Result<(), ResponseError> {
    if let Some(issuer) =
        response.child_text(Ns::Assertion, "Issuer").filter(|&named| named != provider.entity_id)
    {
        return Err(ResponseError::WrongIssuer(excerpt(issuer)));
    }
    if let Some(url) = response.attribute("Destination").filter(|&named| named != expected.consumer_url) {
        return Err(ResponseError::WrongDestination(excerpt(url)));
    }
    match response.attribute("InResponseTo") {
        Some(id) if Some(id) != expected.in_response_to => Err(ResponseError::WrongRequest),
        _ => Ok(()),
    }
}
