//! The responses that we issue.

use matric_saml::{
    Assertion, Expected, Failure, NameId, ReceivedResponse, Reply, SamlAttribute, SignedResponse, uri,
};
use matric_schema::{Attribute, hours, minutes};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::parties::{ACS, CREDENTIAL, IDP, NOW, OURS, RSA, SP, provider_with};
use crate::tools::{edit, is_schema_valid, read, text_from, xmlsec_accepts};

const REPLY: Reply = Reply { issuer: IDP, destination: ACS, in_response_to: Some("_request"), now: NOW };

fn success(
    reply: Reply,
    name_id: &NameId,
    attributes: &[SamlAttribute],
    sign_assertion: bool,
) -> SignedResponse {
    let assertion = Assertion {
        authority: None,
        audience: SP,
        name_id,
        authn_instant: NOW - minutes(10),
        session_index: "_session",
        session_not_on_or_after: Some(NOW + hours(8)),
        context: uri::PASSWORD_PROTECTED_TRANSPORT,
        attributes,
    };
    let signed = if sign_assertion { matric_saml::Signed::Both } else { matric_saml::Signed::Response };
    reply.success(&assertion, &CREDENTIAL, &matric_saml::Protection { signed, encryption: None }).unwrap()
}

#[test]
fn a_response_is_valid_canonical_and_signed_as_asked() {
    let attributes = [SamlAttribute::new(Attribute::Affiliation, ["member", "student"])];
    for sign_assertion in [false, true] {
        let response = success(REPLY, &NameId::transient(), &attributes, sign_assertion);
        let xml = response.xml();
        assert!(is_schema_valid(xml));
        assert_eq!(text_from("xmllint --exc-c14n in.xml", &[("in.xml", xml)]), xml);
        assert!(xmlsec_accepts(xml, "Response", &OURS));
        assert_eq!(xmlsec_accepts(xml, "Assertion", &OURS), sign_assertion);
    }
}

#[test]
fn the_judges_can_say_no() {
    let response = success(REPLY, &NameId::transient(), &[], false);
    assert!(!xmlsec_accepts(response.xml(), "Response", &RSA));
    assert!(!xmlsec_accepts(&edit(response.xml(), "_session", "_other"), "Response", &OURS));
    assert!(!is_schema_valid(&edit(response.xml(), " Version=\"2.0\"", "")));
}

#[test]
fn a_response_is_bound_to_its_partner_its_request_and_five_minutes() {
    let response = success(REPLY, &NameId::transient(), &[], false);
    for (element, then, expected) in [
        ("Response", "/@Destination", ACS),
        ("Response", "/@InResponseTo", "_request"),
        ("Response", "/@IssueInstant", "2030-01-01T12:00:00.000Z"),
        ("Audience", "", SP),
        ("Conditions", "/@NotBefore", "2030-01-01T11:59:00.000Z"),
        ("Conditions", "/@NotOnOrAfter", "2030-01-01T12:05:00.000Z"),
        ("SubjectConfirmationData", "/@NotOnOrAfter", "2030-01-01T12:05:00.000Z"),
        ("SubjectConfirmationData", "/@Recipient", ACS),
        ("SubjectConfirmationData", "/@InResponseTo", "_request"),
        ("AuthnStatement", "/@AuthnInstant", "2030-01-01T11:50:00.000Z"),
        ("AuthnStatement", "/@SessionNotOnOrAfter", "2030-01-01T20:00:00.000Z"),
        ("AuthnContextClassRef", "", uri::PASSWORD_PROTECTED_TRANSPORT),
    ] {
        assert_eq!(read(response.xml(), element, then), expected, "{element}{then}");
    }
}

#[test]
fn a_strict_parser_finds_nothing_empty() {
    let unsolicited = Reply { in_response_to: None, ..REPLY };
    let response =
        success(unsolicited, &NameId::transient(), &[SamlAttribute::new(Attribute::Mail, [""; 0])], true);
    let xml = response.xml();
    assert!(is_schema_valid(xml));
    assert!(!xml.contains("AttributeStatement") && !xml.contains("InResponseTo"));
    let ids = ["Response", "Assertion"].map(|element| read(xml, element, "/@ID"));
    assert!(ids.iter().all(|id| id.starts_with('_')) && ids[0] != ids[1]);
}

#[test]
fn a_failure_is_signed_and_has_its_second_level_status() {
    for (failure, top, second) in [
        (Failure::NoPassive, "Responder", "NoPassive"),
        (Failure::NoAuthnContext, "Responder", "NoAuthnContext"),
        (Failure::InvalidNameIdPolicy, "Requester", "InvalidNameIDPolicy"),
    ] {
        let response = REPLY.failure(failure, &CREDENTIAL).unwrap();
        let xml = response.xml();
        assert!(is_schema_valid(xml) && xmlsec_accepts(xml, "Response", &OURS) && !xml.contains("Assertion"));
        assert_eq!(read(xml, "StatusCode", "/@Value"), format!("urn:oasis:names:tc:SAML:2.0:status:{top}"));
        assert_eq!(
            read(xml, "StatusCode", "/*/@Value"),
            format!("urn:oasis:names:tc:SAML:2.0:status:{second}")
        );
    }
}

/// Sends `name` as text and as an XML attribute, and checks that everyone reads `expected`.
fn assert_arrives(name: &str, expected: &str) {
    let mut attribute = SamlAttribute::new(Attribute::DisplayName, [name]);
    attribute.friendly_name = Some(name.into());
    let response = success(REPLY, &NameId::new(uri::NAME_ID_UNSPECIFIED, name), &[attribute], true);
    let xml = response.xml();
    assert!(xmlsec_accepts(xml, "Response", &OURS) && xmlsec_accepts(xml, "Assertion", &OURS));
    for (element, then) in [("AttributeValue", ""), ("NameID", ""), ("Attribute", "/@FriendlyName")] {
        assert_eq!(read(xml, element, then), expected);
    }
    let here = Expected { audience: SP, consumer_url: ACS, in_response_to: Some("_request"), now: NOW };
    let received = ReceivedResponse::from_post(&response.to_base64()).unwrap();
    let verified = received.verify(&provider_with(&[&OURS]), &here).unwrap();
    let unless_blank = Some(expected).filter(|text| !text.trim_ascii().is_empty());
    assert_eq!(verified.values(Attribute::DisplayName).next(), unless_blank);
}

#[test]
fn awkward_text_stays_text() {
    for name in [" a\r\nb\r\t& <ø> \"😀' ]]> &amp; \u{85}\u{2028} ", "</saml:AttributeValue><!--"] {
        assert_arrives(name, name);
    }
    assert_arrives("a\0b\x1b\u{ffff}", "a\u{fffd}b\u{fffd}\u{fffd}");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: RngSeed::Fixed(2030),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn for_any_name_xmlsec_accepts_the_signatures_and_the_partner_reads_the_same_text(
        name in r#"([&<>"'\r\n\t ;#\]]|[ -~]|[\x{7f}-\x{d7ff}]|[\x{e000}-\x{fffd}]|[\x{10000}-\x{10ffff}]){1,60}"#
    ) {
        assert_arrives(&name, &name);
    }
}
