//! A service provider's request that an identity provider sign someone in.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use matric_schema::Timestamp;

use crate::name_id::new_id;
use crate::signature::{sign, sign_query};
use crate::xml::{Ns, Writer, excerpt};
use crate::{BindingError, Credential, IdentityProvider, RequestedContext, binding, uri};

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SignOnRequest<'a> {
    /// Our entityID.
    pub issuer: &'a str,
    /// Where the response is to be POSTed.
    pub consumer_url: &'a str,
    pub relay_state: Option<&'a str>,
    pub force_authn: bool,
    pub is_passive: bool,
    pub name_id_format: Option<&'a str>,
    pub requested_context: Option<&'a RequestedContext>,
    /// For a hub: the identity provider behind it at which she is to sign in.
    pub home: Option<&'a str>,
    pub proxy_count: Option<u32>,
    /// It signs only for an identity provider that wants that.
    pub credential: Option<&'a Credential>,
    pub now: Timestamp,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SentRequest {
    /// The response must answer this. Tie it to the browser that asked.
    pub id: String,
    /// Where to send the browser.
    pub url: String,
    /// The fields to POST there. With none, it is a redirect.
    pub form: Vec<(&'static str, String)>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SignOnError {
    #[error(
        "the metadata of {0:?} has no sign-on URL for HTTP-Redirect or HTTP-POST; ask its owner to add one"
    )]
    NoEndpoint(String),
    #[error(transparent)]
    Binding(#[from] BindingError),
    #[error("{0}")]
    Signing(String),
}

impl<'a> SignOnRequest<'a> {
    /// A plain request. Set its fields for more.
    pub fn new(issuer: &'a str, consumer_url: &'a str, now: Timestamp) -> Self {
        Self {
            issuer,
            consumer_url,
            relay_state: None,
            force_authn: false,
            is_passive: false,
            name_id_format: None,
            requested_context: None,
            home: None,
            proxy_count: None,
            credential: None,
            now,
        }
    }

    /// Over the Redirect binding, or over POST if the identity provider takes nothing else.
    pub fn send_to(&self, provider: &IdentityProvider) -> Result<SentRequest, SignOnError> {
        let endpoint = provider
            .sign_on_endpoints
            .iter()
            .min_by_key(|endpoint| endpoint.binding != uri::BINDING_REDIRECT);
        let endpoint = endpoint.ok_or_else(|| SignOnError::NoEndpoint(excerpt(&provider.entity_id)))?;
        let (id, signer) = (new_id(), self.credential.filter(|_| provider.wants_requests_signed));
        let (mut xml, after_issuer) = self.to_xml(&id, &endpoint.url);
        let failed = |error: crate::SigningError| SignOnError::Signing(error.to_string());

        if endpoint.binding == uri::BINDING_REDIRECT {
            let mut query = binding::to_query("SAMLRequest", &xml, self.relay_state)?;
            if let Some(credential) = signer {
                query = sign_query(&query, credential).map_err(failed)?;
            }
            return Ok(SentRequest { id, url: binding::with_query(&endpoint.url, &query), form: Vec::new() });
        }
        if let Some(credential) = signer {
            xml = sign(xml, &id, after_issuer, credential).map_err(failed)?;
        }
        let mut form = vec![("SAMLRequest", BASE64_STANDARD.encode(xml))];
        form.extend(binding::checked_relay_state(self.relay_state)?.map(|state| ("RelayState", state)));
        Ok(SentRequest { id, url: endpoint.url.clone(), form })
    }

    fn write_scoping(&self, writer: &mut Writer) {
        let count = self.proxy_count.map(|count| count.to_string()).unwrap_or_default();
        writer.element(Ns::Protocol, "Scoping", [("ProxyCount", &count)], |writer| {
            if let Some(home) = self.home {
                writer.element(Ns::Protocol, "IDPList", [], |writer| {
                    writer.empty(Ns::Protocol, "IDPEntry", [("ProviderID", home)])
                });
            }
        });
    }

    /// Also gives the place for a signature.
    fn to_xml(self, id: &str, destination: &str) -> (String, usize) {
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
        let mut after_issuer = 0;
        let xml = Writer::document(|writer| {
            writer.element(Ns::Protocol, "AuthnRequest", attributes, |writer| {
                writer.text(Ns::Assertion, "Issuer", [], self.issuer);
                after_issuer = writer.position();
                writer.empty(
                    Ns::Protocol,
                    "NameIDPolicy",
                    [("AllowCreate", "true"), ("Format", self.name_id_format.unwrap_or_default())],
                );
                if let Some(context) = self.requested_context {
                    context.write(writer);
                }
                if self.home.is_some() || self.proxy_count.is_some() {
                    self.write_scoping(writer);
                }
            });
        });
        (xml, after_issuer)
    }
}
