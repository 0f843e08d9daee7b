//! What a request may demand of the sign-in.

use serde::{Deserialize, Serialize};

use crate::xml::{Element, Ns, Writer};
use crate::{NameId, RequestError, uri};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NameIdPolicy {
    /// `None` if any will do, which is also what `unspecified` means.
    pub format: Option<String>,
    pub sp_name_qualifier: Option<String>,
    pub allow_create: Option<bool>,
}

/// The ways of signing in that the partner will accept.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RequestedContext {
    pub comparison: Comparison,
    /// Most wanted first. Empty if the partner named only declarations, which we never meet.
    pub classes: Vec<String>,
}

impl RequestedContext {
    pub fn exactly(class: &str) -> Self {
        Self { comparison: Comparison::Exact, classes: vec![class.to_owned()] }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Comparison {
    Exact,
    Minimum,
    Maximum,
    Better,
}

/// What the partner says of other identity providers behind this one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scoping {
    /// The one at which she is to sign in, if the partner names just one.
    pub home: Option<String>,
    /// How many times the request may be passed on.
    pub proxy_count: Option<u32>,
}

impl Scoping {
    pub(super) fn within(request: &Element) -> Self {
        request.child(Ns::Protocol, "Scoping").map_or_else(Self::default, |scoping| {
            let mut entries = scoping
                .children(Ns::Protocol, "IDPList")
                .flat_map(|list| list.children(Ns::Protocol, "IDPEntry"));
            Self {
                home: entries
                    .next()
                    .filter(|_| entries.next().is_none())
                    .and_then(|only| only.owned_attribute("ProviderID")),
                proxy_count: scoping.attribute("ProxyCount").map(|count| count.parse().unwrap_or(0)),
            }
        })
    }
}

impl NameIdPolicy {
    pub(super) fn within(request: &Element) -> Self {
        request.child(Ns::Protocol, "NameIDPolicy").map_or_else(Self::default, |policy| Self {
            format: policy.owned_attribute("Format").filter(|format| format != uri::NAME_ID_UNSPECIFIED),
            sp_name_qualifier: policy.owned_attribute("SPNameQualifier"),
            allow_create: policy.flag("AllowCreate"),
        })
    }
}

impl RequestedContext {
    pub(crate) fn write(&self, writer: &mut Writer) {
        let comparison = match self.comparison {
            Comparison::Exact => "exact",
            Comparison::Minimum => "minimum",
            Comparison::Maximum => "maximum",
            Comparison::Better => "better",
        };
        writer.element(Ns::Protocol, "RequestedAuthnContext", [("Comparison", comparison)], |writer| {
            self.classes
                .iter()
                .for_each(|class| writer.text(Ns::Assertion, "AuthnContextClassRef", [], class));
        });
    }

    pub(super) fn within(request: &Element) -> Result<Option<Self>, RequestError> {
        let element = request.child(Ns::Protocol, "RequestedAuthnContext");
        let Some(element) =
            element.filter(|element| element.elements().any(|named| named.trimmed_text().is_some()))
        else {
            return Ok(None);
        };
        let comparison = match element.attribute("Comparison") {
            None | Some("exact") => Comparison::Exact,
            Some("minimum") => Comparison::Minimum,
            Some("maximum") => Comparison::Maximum,
            Some("better") => Comparison::Better,
            Some(_) => return Err(RequestError::Invalid("Comparison")),
        };
        Ok(Some(Self { comparison, classes: element.child_texts(Ns::Assertion, "AuthnContextClassRef") }))
    }
}

/// A subject that we cannot read must not turn into "anyone".
pub(super) fn subject(subject: &Element) -> Result<Option<NameId>, RequestError> {
    match subject.child(Ns::Assertion, "EncryptedID").or_else(|| subject.child(Ns::Assertion, "BaseID")) {
        Some(_) => Err(RequestError::Invalid("NameID in its Subject")),
        None => Ok(NameId::within(subject)),
    }
}
