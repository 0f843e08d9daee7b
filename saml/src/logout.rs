//! Single Logout over the Redirect binding. Every message is signed, in both directions.

use matric_schema::Timestamp;

use crate::binding::{self, Redirected};
use crate::metadata::Endpoint;
use crate::name_id::new_id;
use crate::request::{MAX_BYTES, check_header};
use crate::signature::sign_query;
use crate::xml::{self, Ns, Writer, excerpt};
use crate::{
    BindingError, CLOCK_SKEW, Credential, NameId, RequestError, SentRequest, ServiceProvider, SignatureError,
    SigningError, status,
};

const REQUEST_FIELD: &str = "SAMLRequest";
const RESPONSE_FIELD: &str = "SAMLResponse";

/// A logout message that has been read, but that anyone may have written.
pub struct ReceivedLogout {
    /// Not its tree, which can be fifty times as large, since many may wait to be verified.
    message: Redirected,
    issuer: String,
    is_response: bool,
}

/// A logout message that its partner has signed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LogoutMessage {
    Request(LogoutRequest),
    Response { in_response_to: Option<String>, is_signed_out: bool },
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LogoutRequest {
    pub id: String,
    pub name_id: NameId,
    pub session_indexes: Vec<String>,
    pub relay_state: Option<String>,
}

/// What became of a partner's logout request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogoutOutcome {
    Complete,
    /// Our session has ended, but some other partner's may not have.
    Partial,
    /// No session has ended.
    UnknownSession,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LogoutError {
    #[error(transparent)]
    Binding(#[from] BindingError),
    #[error(transparent)]
    Signing(#[from] SigningError),
}

impl ReceivedLogout {
    /// `raw_query` is the query exactly as it arrived, not decoded.
    pub fn from_redirect(raw_query: &str) -> Result<Self, RequestError> {
        let (message, name) = match binding::from_query(raw_query, REQUEST_FIELD, MAX_BYTES) {
            Err(BindingError::Missing(REQUEST_FIELD)) => {
                (binding::from_query(raw_query, RESPONSE_FIELD, MAX_BYTES)?, "LogoutResponse")
            }
            request => (request?, "LogoutRequest"),
        };
        let root = xml::parse(&message.xml)?;
        if !root.is(Ns::Protocol, name) {
            return Err(RequestError::NotLogout(excerpt(root.local_name())));
        }
        let issuer = root.child_text(Ns::Assertion, "Issuer").unwrap_or_default().to_owned();
        Ok(Self { message, issuer, is_response: root.is(Ns::Protocol, "LogoutResponse") })
    }

    /// Who it claims to come from. Use this only to find the partner, and escape it in a log.
    pub fn issuer(&self) -> &str {
        &self.issuer
    }

    pub fn is_response(&self) -> bool {
        self.is_response
    }

    pub fn verify(
        &self,
        partner: &ServiceProvider,
        endpoint_url: &str,
        now: Timestamp,
    ) -> Result<LogoutMessage, RequestError> {
        self.message.signature.as_ref().ok_or(SignatureError::Missing)?.verify(partner.into())?;
        let root = &xml::parse(&self.message.xml)?;
        let id = check_header(root, &partner.entity_id, endpoint_url, true, now)?;
        if self.is_response() {
            let in_response_to = root.owned_attribute("InResponseTo");
            return Ok(LogoutMessage::Response {
                in_response_to,
                is_signed_out: status::is_full_success(root),
            });
        }
        let end = root.attribute("NotOnOrAfter").map(Timestamp::parse);
        if end.is_some_and(|end| end.is_none_or(|end| end + CLOCK_SKEW <= now)) {
            return Err(RequestError::Invalid("NotOnOrAfter"));
        }
        Ok(LogoutMessage::Request(LogoutRequest {
            id,
            name_id: NameId::within(root).ok_or(RequestError::Invalid("unencrypted NameID"))?,
            session_indexes: root.child_texts(Ns::Protocol, "SessionIndex"),
            relay_state: self.message.relay_state.clone(),
        }))
    }
}

/// Writes our logout messages to one partner, as addresses to send the browser to.
#[derive(Clone, Copy, Debug)]
pub struct LogoutSender<'a> {
    /// Our entityID.
    pub issuer: &'a str,
    pub credential: &'a Credential,
    pub endpoint: &'a Endpoint,
    pub now: Timestamp,
}

impl LogoutSender<'_> {
    pub fn request(&self, name_id: &NameId, session_index: &str) -> Result<SentRequest, LogoutError> {
        let (id, url) = (new_id(), &self.endpoint.url);
        let xml = self.message("LogoutRequest", &id, url, "", |writer| {
            name_id.write(writer);
            writer.text(Ns::Protocol, "SessionIndex", [], session_index);
        });
        Ok(SentRequest { id, url: self.address(url, REQUEST_FIELD, &xml, None)?, form: Vec::new() })
    }

    pub fn response(
        &self,
        request_id: &str,
        relay_state: Option<&str>,
        outcome: LogoutOutcome,
    ) -> Result<String, LogoutError> {
        let url = self.endpoint.response_url.as_ref().unwrap_or(&self.endpoint.url);
        let (top, second) = match outcome {
            LogoutOutcome::Complete => ("Success", None),
            LogoutOutcome::Partial => ("Success", Some("PartialLogout")),
            LogoutOutcome::UnknownSession => ("Requester", Some("UnknownPrincipal")),
        };
        let xml = self.message("LogoutResponse", &new_id(), url, request_id, |writer| {
            status::write(writer, top, second)
        });
        self.address(url, RESPONSE_FIELD, &xml, relay_state)
    }

    fn message(
        &self,
        name: &'static str,
        id: &str,
        destination: &str,
        in_response_to: &str,
        content: impl FnOnce(&mut Writer),
    ) -> String {
        let attributes = [
            ("ID", id),
            ("Version", "2.0"),
            ("IssueInstant", &self.now.to_string()),
            ("Destination", destination),
            ("InResponseTo", in_response_to),
        ];
        Writer::document(|writer| {
            writer.element(Ns::Protocol, name, attributes, |writer| {
                writer.text(Ns::Assertion, "Issuer", [], self.issuer);
                content(writer);
            });
        })
    }

    fn address(
        &self,
        url: &str,
        field: &'static str,
        xml: &str,
        relay_state: Option<&str>,
    ) -> Result<String, LogoutError> {
        let query = sign_query(&binding::to_query(field, xml, relay_state)?, self.credential)?;
        Ok(binding::with_query(url, &query))
    }
}
