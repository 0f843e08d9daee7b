//! For whom, where and when an assertion holds.

use matric_schema::Timestamp;

use super::{Expected, ResponseError};
use crate::xml::{Element, Ns, excerpt};
use crate::{CLOCK_SKEW, uri};

/// Gives the moment from which the assertion is refused as expired.
pub(super) fn check(assertion: &Element, expected: &Expected) -> Result<Timestamp, ResponseError> {
    let issued = time(assertion, "IssueInstant")?.ok_or(ResponseError::Invalid("IssueInstant"))?;
    check_started(issued, expected.now)?;
    let mut all_conditions = assertion.children(Ns::Assertion, "Conditions");
    let (Some(conditions), None) = (all_conditions.next(), all_conditions.next()) else {
        return Err(ResponseError::Invalid("Conditions"));
    };
    check_restrictions(conditions, expected.audience)?;
    let end = check_period(conditions, expected.now)?;
    let confirmed_until = check_confirmations(assertion, expected)?;
    Ok(end.map_or(confirmed_until, |end| end.min(confirmed_until)) + CLOCK_SKEW)
}

fn check_restrictions(conditions: &Element, audience: &str) -> Result<(), ResponseError> {
    // The caller refuses every second use, and is told of a restriction on proxies.
    let is_known = |condition: &Element| {
        ["AudienceRestriction", "OneTimeUse", "ProxyRestriction"]
            .iter()
            .any(|name| condition.is(Ns::Assertion, name))
    };
    if let Some(unknown) = conditions.elements().find(|condition| !is_known(condition)) {
        return Err(ResponseError::UnknownCondition(excerpt(unknown.local_name())));
    }
    conditions
        .child(Ns::Assertion, "AudienceRestriction")
        .ok_or(ResponseError::Invalid("AudienceRestriction"))?;
    for restriction in conditions.children(Ns::Assertion, "AudienceRestriction") {
        let audiences = restriction.child_texts(Ns::Assertion, "Audience");
        if !audiences.iter().any(|named| named == audience) {
            return Err(ResponseError::WrongAudience(excerpt(&audiences.join(" "))));
        }
    }
    Ok(())
}

/// One bearer confirmation must hold. Gives the latest end of any, as another may come to hold later.
fn check_confirmations(assertion: &Element, expected: &Expected) -> Result<Timestamp, ResponseError> {
    let bearers: Vec<_> = assertion
        .children(Ns::Assertion, "Subject")
        .take(1)
        .flat_map(|subject| subject.children(Ns::Assertion, "SubjectConfirmation"))
        .filter(|confirmation| confirmation.attribute("Method") == Some(uri::BEARER))
        .filter_map(|confirmation| confirmation.child(Ns::Assertion, "SubjectConfirmationData"))
        .collect();
    let outcome = bearers.iter().map(|data| check_bearer(data, expected)).reduce(Result::or);
    let end = outcome.unwrap_or(Err(ResponseError::Invalid("bearer SubjectConfirmation")))?;
    Ok(bearers.iter().filter_map(|data| time(data, "NotOnOrAfter").ok()?).fold(end, Timestamp::max))
}

fn check_bearer(data: &Element, expected: &Expected) -> Result<Timestamp, ResponseError> {
    let recipient = data.attribute("Recipient").ok_or(ResponseError::Invalid("Recipient"))?;
    if recipient != expected.consumer_url {
        return Err(ResponseError::WrongRecipient(excerpt(recipient)));
    }
    if data.attribute("InResponseTo") != expected.in_response_to {
        return Err(ResponseError::WrongRequest);
    }
    check_period(data, expected.now)?.ok_or(ResponseError::Invalid("NotOnOrAfter"))
}

/// Checks an element's `NotBefore` and `NotOnOrAfter`, and gives the second.
fn check_period(element: &Element, now: Timestamp) -> Result<Option<Timestamp>, ResponseError> {
    if let Some(start) = time(element, "NotBefore")? {
        check_started(start, now)?;
    }
    match time(element, "NotOnOrAfter")? {
        Some(end) if end + CLOCK_SKEW <= now => Err(ResponseError::Expired { end, now }),
        end => Ok(end),
    }
}

pub(super) fn check_started(start: Timestamp, now: Timestamp) -> Result<(), ResponseError> {
    if start > now + CLOCK_SKEW { Err(ResponseError::NotYetValid { start, now }) } else { Ok(()) }
}

pub(super) fn time(element: &Element, name: &'static str) -> Result<Option<Timestamp>, ResponseError> {
    element.attribute(name).map(|text| Timestamp::parse(text).ok_or(ResponseError::Invalid(name))).transpose()
}
