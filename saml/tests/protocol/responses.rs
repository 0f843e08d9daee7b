//! What a signed response from someone else's identity provider must say.

use base64::prelude::*;
use matric_saml::{Expected, IdentityProvider, ReceivedResponse, ResponseError, VerifiedAssertion};
use matric_schema::{Attribute, minutes};

use crate::parties::{ACS, IDP, NOW, RSA, SP, provider_with};
use crate::tools::{edit, template, xmlsec_sign};

pub(crate) const HERE: Expected =
    Expected { audience: SP, consumer_url: ACS, in_response_to: Some("_asked"), now: NOW };

pub(crate) fn assertion(signature: &str) -> String {
    format!(
        r#"<Assertion ID="_assertion" Version="2.0" IssueInstant="2030-01-01T12:00:00Z">
        <Issuer>{IDP}</Issuer>{signature}<Subject><NameID>ada@example.org.other.example</NameID>
        <SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">
        <SubjectConfirmationData Recipient="{ACS}" InResponseTo="_asked" NotOnOrAfter="2030-01-01T12:05:00Z"/>
        </SubjectConfirmation></Subject>
        <Conditions NotBefore="2030-01-01T11:59:00Z" NotOnOrAfter="2030-01-01T13:00:00Z">
        <AudienceRestriction><Audience>{SP}</Audience></AudienceRestriction></Conditions>
        <AuthnStatement AuthnInstant="2030-01-01T11:00:00Z" SessionIndex="_session">
        <AuthnContext><AuthnContextClassRef>urn:x:password</AuthnContextClassRef></AuthnContext></AuthnStatement>
        </Assertion>"#
    )
}

pub(crate) fn response(signature: &str, assertion: &str) -> String {
    format!(
        r#"<p:Response xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol" xmlns="urn:oasis:names:tc:SAML:2.0:assertion"
        ID="_response" Version="2.0" IssueInstant="2030-01-01T12:00:00Z" Destination="{ACS}" InResponseTo="_asked">
        <Issuer>{IDP}</Issuer>{signature}
        <p:Status><p:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></p:Status>{assertion}</p:Response>"#
    )
}

pub(crate) fn verify(
    xml: &str,
    provider: &IdentityProvider,
    expected: &Expected,
) -> Result<VerifiedAssertion, ResponseError> {
    ReceivedResponse::from_post(&BASE64_STANDARD.encode(xml))?.verify(provider, expected)
}

/// Has the response signed, and then verifies it.
fn issued(unsigned: &str, expected: &Expected) -> Result<VerifiedAssertion, ResponseError> {
    verify(&xmlsec_sign(unsigned, "Response", &RSA), &provider_with(&[&RSA]), expected)
}

fn holding(assertion: &str) -> String {
    response(&template("_response"), assertion)
}

fn with_attribute(name: &str, values: &[&str]) -> VerifiedAssertion {
    let values: String =
        values.iter().map(|value| format!("<AttributeValue>{value}</AttributeValue>")).collect();
    let end = format!(
        r#"<AttributeStatement><Attribute Name="{name}">{values}</Attribute></AttributeStatement></Assertion>"#
    );
    issued(&holding(&edit(&assertion(""), "</Assertion>", &end)), &HERE).unwrap()
}

#[test]
fn a_good_response_gives_what_it_says() {
    let xml = holding(&assertion(""));
    let received = ReceivedResponse::from_post(&BASE64_STANDARD.encode(&xml)).unwrap();
    assert_eq!((received.issuer(), received.in_response_to()), (IDP, Some("_asked")));
    let verified = issued(&xml, &HERE).unwrap();
    assert_eq!((&*verified.id, &*verified.issuer), ("_assertion", IDP));
    assert_eq!((verified.authn_instant, verified.expires_at), (NOW - minutes(60), NOW + minutes(8)));
    assert_eq!(verified.context.as_deref(), Some("urn:x:password"));
    assert_eq!(verified.session_index.as_deref(), Some("_session"));
}

#[test]
fn times_get_three_minutes_of_slack() {
    let at = |now| issued(&holding(&assertion("")), &Expected { now, ..HERE });
    assert!(at(NOW - minutes(3)).is_ok() && at(NOW + minutes(7)).is_ok());
    assert!(matches!(at(NOW - minutes(4)), Err(ResponseError::NotYetValid { .. })));
    assert!(matches!(at(NOW + minutes(8)), Err(ResponseError::Expired { .. })));
}

#[test]
fn an_assertion_for_another_party_place_or_time_is_refused() {
    use ResponseError::*;
    let other = || "urn:x:other".to_owned();
    let (expired, early) =
        (Expired { end: NOW - minutes(60), now: NOW }, NotYetValid { start: NOW + minutes(60), now: NOW });
    let second = "<AudienceRestriction><Audience>urn:x:other</Audience></AudienceRestriction></Conditions>";
    for (from, to, expected) in [
        (IDP, "urn:x:other", WrongIssuer(other())),
        (SP, "urn:x:other", WrongAudience(other())),
        ("</Conditions>", second, WrongAudience(other())),
        (
            &format!("<AudienceRestriction><Audience>{SP}</Audience></AudienceRestriction>"),
            "",
            Invalid("AudienceRestriction"),
        ),
        ("</Conditions>", "<Condition/></Conditions>", UnknownCondition("Condition".into())),
        ("</Conditions>", "</Conditions><Conditions/>", Invalid("Conditions")),
        (ACS, "urn:x:other", WrongRecipient(other())),
        (ACS, "", Invalid("Recipient")),
        ("_asked", "_other", WrongRequest),
        ("_asked", "", WrongRequest),
        ("cm:bearer", "cm:holder-of-key", Invalid("bearer SubjectConfirmation")),
        ("2030-01-01T12:05:00Z", "", Invalid("NotOnOrAfter")),
        ("2030-01-01T13:00:00Z", "later", Invalid("NotOnOrAfter")),
        ("13:00:00Z", "11:00:00Z", expired.clone()),
        ("SessionIndex", r#"SessionNotOnOrAfter="2030-01-01T11:00:00Z" SessionIndex"#, expired),
        ("11:59:00Z", "13:00:00Z", early.clone()),
        ("11:00:00Z", "13:00:00Z", early),
        ("<AuthnStatement", r#"<AuthnStatement xmlns="urn:x""#, Invalid("AuthnStatement")),
    ] {
        assert_eq!(issued(&holding(&edit(&assertion(""), from, to)), &HERE), Err(expected), "{from} -> {to}");
    }
}

#[test]
fn a_response_for_another_party_place_or_request_is_refused() {
    use ResponseError::*;
    let declined = r#"status:Responder"><p:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:NoPassive"/></p:StatusCode>"#;
    for (from, to, expected) in [
        (IDP, "urn:x:other", WrongIssuer("urn:x:other".into())),
        (ACS, "urn:x:other", WrongDestination("urn:x:other".into())),
        (ACS, "", Invalid("Destination")),
        ("_asked", "_other", WrongRequest),
        ("\"2.0\"", "\"1.1\"", Invalid("Version")),
        (r#"status:Success"/>"#, declined, Declined { status: "NoPassive".into(), message: String::new() }),
        (&assertion(""), "", AssertionCount(0)),
        (&assertion(""), "<EncryptedAssertion/>", Encrypted),
    ] {
        assert_eq!(issued(&edit(&holding(&assertion("")), from, to), &HERE), Err(expected), "{from} -> {to}");
    }
}

#[test]
fn an_assertion_of_another_version_is_refused() {
    for version in [r#"Version="1.1""#, r#"Version="2.1""#, ""] {
        let other = |signature: &str| edit(&assertion(signature), r#"Version="2.0""#, version);
        assert_eq!(issued(&holding(&other("")), &HERE), Err(ResponseError::Invalid("Version")));
        let xml = xmlsec_sign(&response("", &other(&template("_assertion"))), "Assertion", &RSA);
        assert_eq!(verify(&xml, &provider_with(&[&RSA]), &HERE), Err(ResponseError::Invalid("Version")));
    }
}

#[test]
fn an_unsolicited_response_is_accepted_only_where_one_is_expected() {
    let (asked, unasked) = (holding(&assertion("")), Expected { in_response_to: None, ..HERE });
    let unsolicited = asked.replace(r#"InResponseTo="_asked""#, "");
    assert_eq!(issued(&unsolicited, &unasked).unwrap().in_response_to, None);
    assert_eq!(issued(&unsolicited, &HERE), Err(ResponseError::WrongRequest));
    assert_eq!(issued(&asked, &unasked), Err(ResponseError::WrongRequest));
}

#[test]
fn a_provider_speaks_only_for_its_own_scope() {
    let foreign =
        ["ada@other.example", "ada@sub.example.org", "ada@other.example@example.org", "@example.org", "ada"];
    for name in [
        Attribute::PrincipalName.uri(),
        "edupersonprincipalname",
        "urn:mace:dir:attribute-def:eduPersonPrincipalName",
    ] {
        let verified = with_attribute(name, &[&foreign[..], &["ada@Example.org"]].concat());
        assert_eq!(verified.values(Attribute::PrincipalName).collect::<Vec<_>>(), ["ada@Example.org"]);
        assert_eq!(verified.out_of_scope[0].values, foreign);
    }
    assert_eq!(with_attribute(Attribute::SubjectId.uri(), &foreign).attributes, []);
    let home = with_attribute(Attribute::HomeOrganization.uri(), &["other.example", "example.org"]);
    assert_eq!(home.attributes[0].values, ["example.org"]);
    assert_eq!(with_attribute(Attribute::Mail.uri(), &foreign).attributes[0].values, foreign);
}

#[test]
fn a_nested_name_id_is_read_with_its_qualifiers_and_nothing_is_empty() {
    let values = [
        "\n <NameID NameQualifier=\"urn:x:idp\" SPNameQualifier=\"urn:x:sp\">a1</NameID>\n",
        "<NameID>b2</NameID>",
        "<NameID NameQualifier=\"urn:x:idp\"> </NameID>",
        "",
    ];
    let verified = with_attribute("urn:oid:1.3.6.1.4.1.5923.1.1.1.10", &values);
    assert_eq!(verified.attributes[0].values, ["urn:x:idp!urn:x:sp!a1", &format!("{IDP}!{SP}!b2")]);
    let nameless = edit(&assertion(""), "ada@example.org.other.example", " ");
    assert_eq!(issued(&holding(&nameless), &HERE).unwrap().name_id, None);
}
