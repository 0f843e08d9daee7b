use std::collections::HashSet;

use matric_schema::{Attribute, Timestamp};

use super::conditions::{self, check_started, time};
use super::{Expected, ResponseError, check_version};
use crate::xml::{Element, Ns, excerpt};
use crate::{CLOCK_SKEW, IdentityProvider, NameId, SamlAttribute};

/// What an identity provider has signed for us. Only [`super::ReceivedResponse::verify`] makes one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VerifiedAssertion {
    /// Refuse a second assertion with this issuer and ID until `expires_at`.
    pub id: String,
    pub issuer: String,
    /// Never one with an empty value.
    pub name_id: Option<NameId>,
    /// Each has at least one value, and no value is blank. A value that was a `NameID` reads
    /// `NameQualifier!SPNameQualifier!value`, as a Shibboleth SP gives it.
    pub attributes: Vec<SamlAttribute>,
    /// Values that were taken out of `attributes` because the issuer's metadata lacks their scope.
    pub out_of_scope: Vec<SamlAttribute>,
    pub in_response_to: Option<String>,
    /// From this moment it is refused as expired. The slack for clocks is included.
    pub expires_at: Timestamp,
    pub issued_at: Timestamp,
    pub authn_instant: Timestamp,
    /// How she signed in.
    pub context: Option<String>,
    pub session_index: Option<String>,
    pub session_not_on_or_after: Option<Timestamp>,
    /// Whether its issuer limits the assertions that may be made on the strength of it.
    pub restricts_proxies: bool,
}

impl VerifiedAssertion {
    /// The values of one of our attributes, under any name that [`SamlAttribute::known`] knows.
    pub fn values(&self, attribute: Attribute) -> impl Iterator<Item = &str> {
        let found = self.attributes.iter().filter(move |sent| sent.known() == Some(attribute));
        found.flat_map(|sent| &sent.values).map(String::as_str)
    }

    /// `assertion` must come from the bytes that a good signature covers.
    pub(super) fn check(
        assertion: &Element,
        provider: &IdentityProvider,
        expected: &Expected,
    ) -> Result<Self, ResponseError> {
        check_version(assertion)?;
        let issuer = assertion.child_text(Ns::Assertion, "Issuer").unwrap_or_default();
        if issuer != provider.entity_id {
            return Err(ResponseError::WrongIssuer(excerpt(issuer)));
        }
        let expires_at = conditions::check(assertion, expected)?;

        let statement = assertion
            .child(Ns::Assertion, "AuthnStatement")
            .ok_or(ResponseError::Invalid("AuthnStatement"))?;
        let authn_instant = time(statement, "AuthnInstant")?.ok_or(ResponseError::Invalid("AuthnInstant"))?;
        check_started(authn_instant, expected.now)?;
        let session_end = time(statement, "SessionNotOnOrAfter")?;
        if let Some(end) = session_end.filter(|&end| end + CLOCK_SKEW <= expected.now) {
            return Err(ResponseError::Expired { end, now: expected.now });
        }
        let context = statement.child(Ns::Assertion, "AuthnContext");

        let mut attributes = attributes(assertion, issuer, expected.audience);
        let scopes = provider.scopes.iter().map(|scope| scope.to_ascii_lowercase()).collect();
        let out_of_scope =
            attributes.iter_mut().filter_map(|sent| take_out_of_scope(sent, &scopes)).collect();
        attributes.retain(|attribute| !attribute.values.is_empty());
        Ok(Self {
            id: assertion.owned_attribute("ID").ok_or(ResponseError::Invalid("ID"))?,
            issuer: issuer.to_owned(),
            name_id: assertion.child(Ns::Assertion, "Subject").and_then(NameId::within),
            attributes,
            out_of_scope,
            in_response_to: expected.in_response_to.map(str::to_owned),
            expires_at,
            issued_at: time(assertion, "IssueInstant")?.ok_or(ResponseError::Invalid("IssueInstant"))?,
            authn_instant,
            restricts_proxies: assertion
                .children(Ns::Assertion, "Conditions")
                .any(|conditions| conditions.child(Ns::Assertion, "ProxyRestriction").is_some()),
            context: context
                .and_then(|context| context.child_text(Ns::Assertion, "AuthnContextClassRef"))
                .map(Into::into),
            session_index: statement.owned_attribute("SessionIndex"),
            session_not_on_or_after: session_end,
        })
    }
}

fn attributes(assertion: &Element, issuer: &str, audience: &str) -> Vec<SamlAttribute> {
    let value_of = |value: &Element| match NameId::within(value) {
        Some(name) => Some(format!(
            "{}!{}!{}",
            name.name_qualifier.as_deref().unwrap_or(issuer),
            name.sp_name_qualifier.as_deref().unwrap_or(audience),
            name.value
        )),
        None => value.trimmed_text().map(|_| value.text().to_owned()),
    };
    assertion
        .children(Ns::Assertion, "AttributeStatement")
        .flat_map(|statement| statement.children(Ns::Assertion, "Attribute"))
        .filter_map(|attribute| SamlAttribute::read(attribute, value_of))
        .collect()
}

/// Removes the values that speak for a domain which is not the provider's, and gives them.
/// `scopes` are in lower case.
fn take_out_of_scope(attribute: &mut SamlAttribute, scopes: &HashSet<String>) -> Option<SamlAttribute> {
    use Attribute::{HomeOrganization, PairwiseId, PrincipalName, ScopedAffiliation, SubjectId, UniqueId};
    let scope_of: fn(&str) -> Option<&str> = match attribute.known()? {
        SubjectId | PairwiseId | PrincipalName | UniqueId | ScopedAffiliation => {
            |value| value.split_once('@').filter(|(local, _)| !local.is_empty()).map(|(_, scope)| scope)
        }
        HomeOrganization => |value| Some(value),
        _ => return None,
    };
    let is_own = |scope: &str| scopes.contains(&scope.to_ascii_lowercase());
    let trimmed = attribute.values.iter().map(|value| value.trim_ascii().to_owned());
    let (own, foreign): (Vec<_>, Vec<_>) = trimmed.partition(|value| scope_of(value).is_some_and(is_own));
    attribute.values = own;
    (!foreign.is_empty()).then(|| SamlAttribute { values: foreign, ..attribute.clone() })
}
