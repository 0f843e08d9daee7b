//! A service provider's request that an identity provider sign someone in.

use matric_schema::Timestamp;

use crate::name_id::new_id;
use crate::xml::{Ns, Writer, excerpt};
use crate::{BindingError, IdentityProvider, binding, uri};

#[derive(Clone, Copy, Debug)]
pub struct SignOnRequest<'a> {
    /// Our entityID.
    pub issuer: &'a str,
    /// Where the response is to be POSTed.
    pub consumer_url: &'a str,
    pub relay_state: Option<&'a str>,
    pub force_authn: bool,
    pub is_passive: bool,
    pub now: Timestamp,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SentRequest {
    /// The response must answer this. Tie it to the browser that asked.
    pub id: String,
    /// Where to send the browser.
    pub url: String,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SignOnError {
    #[error("the metadata of {0:?} has no sign-on URL for HTTP-Redirect; ask its owner to add one")]
    NoRedirectEndpoint(String),
    #[error(transparent)]
    Binding(#[from] BindingError),
}

impl<'a> SignOnRequest<'a> {
    /// A plain request. Change it with `SignOnRequest { force_authn: true, ..SignOnRequest::new(…) }`.
    pub fn new(issuer: &'a str, consumer_url: &'a str, now: Timestamp) -> Self {
        Self { issuer, consumer_url, relay_state: None, force_authn: false, is_passive: false, now }
    }

    /// The request, unsigned, over the Redirect binding.
    pub fn to_redirect(&self, provider: &IdentityProvider) -> Result<SentRequest, SignOnError> {
        let endpoint =
            provider.sign_on_endpoints.iter().find(|endpoint| endpoint.binding == uri::BINDING_REDIRECT);
        let endpoint =
            endpoint.ok_or_else(|| SignOnError::NoRedirectEndpoint(excerpt(&provider.entity_id)))?;
        let id = new_id();
        let query = binding::to_query("SAMLRequest", &self.to_xml(&id, &endpoint.url), self.relay_state)?;
        Ok(SentRequest { id, url: binding::with_query(&endpoint.url, &query) })
    }

    fn to_xml(self, id: &str, destination: &str) -> String {
        let only_if = |wanted| if wanted { "true" } else { "" };
        let attributes = [
            ("ID", id),
            ("Version", "2.0"),
            ("IssueInstant", &self.now.to_string()),
            ("Destination", destination),
            ("AssertionConsumerServiceURL", self.consumer_url),
            ("ProtocolBinding", uri::BINDING_POST),
            ("ForceAuthn", only_if(self.force_authn)),
            ("IsPassive", only_if(self.is_passive)),
        ];
        Writer::document(|writer| {
            writer.element(Ns::Protocol, "AuthnRequest", attributes, |writer| {
                writer.text(Ns::Assertion, "Issuer", [], self.issuer);
                writer.empty(Ns::Protocol, "NameIDPolicy", [("AllowCreate", "true")]);
            });
        })
    }
}
