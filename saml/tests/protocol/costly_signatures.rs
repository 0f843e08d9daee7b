//! Checking a signature takes work in proportion to the message, whoever has signed it.

use base64::prelude::*;
use matric_saml::metadata::PublisherError;
use matric_saml::{
    Assertion, Encryption, MetadataError, NameId, Protection, ReceivedResponse, Reply, RequestError,
    ResponseError, SignatureError, Signed, XmlError,
};

use crate::parties::{ACS, CREDENTIAL, IDP, NOW, OURS, RSA, SP, partner_with, provider_with};
use crate::responses::{HERE, assertion, response, verify};
use crate::signed_metadata::{aggregate, entity_ids, refusal, sign};
use crate::signed_requests::{addressed, posted, signed_xml};
use crate::tools::{edit, template, xmlsec_sign};

const EXCLUSIVE: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";

fn listing(id: &str, prefixes: &str) -> String {
    let list = format!(r#"<InclusiveNamespaces xmlns="{EXCLUSIVE}" PrefixList="{prefixes}"/>"#);
    let transform = format!(r#"<ds:Transform Algorithm="{EXCLUSIVE}""#);
    edit(&template(id), &format!("{transform}/>"), &format!("{transform}>{list}</ds:Transform>"))
}

/// Small elements with many namespaces in scope.
fn crowded() -> String {
    let declarations: String = (0..100).map(|number| format!(r#" xmlns:n{number}="u:{number}""#)).collect();
    format!("<Extensions{declarations}>{}</Extensions>", "<e/>".repeat(100))
}

/// In the exclusive form, each small element declares the long namespace again.
fn swelling() -> String {
    format!(r#"<Extensions xmlns:n="u:{}">{}</Extensions>"#, "n".repeat(250), "<n:e/>".repeat(3000))
}

fn cost_of(outcome: Result<impl std::fmt::Debug, RequestError>) -> &'static str {
    match outcome {
        Err(RequestError::Signature(SignatureError::TooCostly(cause))) => cause,
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_key_is_checked_before_the_body_and_the_right_key_buys_no_more_work() {
    for (filler, cause) in [(crowded(), "too many namespaces"), (swelling(), "repeats namespaces")] {
        let xml = signed_xml(&format!("{}{filler}", template("_request")), &RSA);
        assert_eq!(posted(&xml, &partner_with(&[&OURS])), Err(SignatureError::Mismatch.into()));
        assert!(cost_of(posted(&xml, &partner_with(&[&RSA]))).contains(cause));
    }
}

#[test]
fn what_is_not_signed_counts_too() {
    let signed = xmlsec_sign(&response("", &assertion(&template("_assertion"))), "Assertion", &RSA);
    for place in ["<p:Status>", "</ds:KeyInfo>"] {
        let stuffed = edit(&signed, place, &format!("{}{place}", crowded()));
        let error = verify(&stuffed, &provider_with(&[&RSA]), &HERE).unwrap_err();
        assert!(error.to_string().contains("too many namespaces"), "{error}");
    }
}

#[test]
fn signed_info_itself_cannot_swell() {
    let stuffed = edit(
        &template("_request"),
        "<ds:DigestValue/>",
        &format!("<ds:DigestValue>{}</ds:DigestValue>", swelling()),
    );
    assert!(cost_of(posted(&addressed(&stuffed), &partner_with(&[&RSA]))).contains("repeats namespaces"));
    assert!(matches!(refusal(&aggregate(&stuffed)), PublisherError::TooCostly(_)));
}

#[test]
fn a_prefix_list_has_at_most_64_entries() {
    let prefixes = |count| vec!["a"; count].join(" ");
    let request = |list: &str| posted(&signed_xml(&listing("_request", list), &RSA), &partner_with(&[&RSA]));
    assert!(request(&prefixes(64)).is_ok());
    assert!(cost_of(request(&prefixes(65))).contains("PrefixList"));
    // For xmlsec, each space is an entry.
    assert!(cost_of(request(&format!("#default{}a", " ".repeat(2000)))).contains("too many namespaces"));

    let metadata = |count| sign(&aggregate(&listing("all", &prefixes(count))), &RSA);
    assert!(entity_ids(&metadata(64), &RSA, false).is_ok());
    assert!(matches!(refusal(&metadata(65)), PublisherError::TooCostly(_)));
}

#[test]
fn only_32_keys_are_tried() {
    let xml = signed_xml(&template("_request"), &RSA);
    let after = |others| partner_with(&[vec![&*OURS; others], vec![&*RSA]].concat());
    assert!(posted(&xml, &after(31)).is_ok());
    assert!(cost_of(posted(&xml, &after(32))).contains("32 keys"));
}

#[test]
fn only_four_encrypted_keys_are_tried() {
    let (name_id, encryption) =
        (NameId::transient(), Encryption::for_partner(&partner_with(&[&OURS]), false));
    let assertion = Assertion {
        audience: SP,
        name_id: &name_id,
        authn_instant: NOW,
        session_index: "_session",
        session_not_on_or_after: None,
        context: "urn:x:password",
        authority: None,
        attributes: &[],
    };
    let protection = Protection { signed: Signed::Assertion, encryption: encryption.unwrap() };
    let reply = Reply { issuer: IDP, destination: ACS, in_response_to: HERE.in_response_to, now: NOW };
    let response = reply.success(&assertion, &CREDENTIAL, &protection).unwrap();
    let among = |others| {
        let (keys, start, end) =
            ("<xenc:EncryptedKey/>".repeat(others), "<xenc:EncryptedKey>", "</xenc:EncryptedKey>");
        let xml = edit(&edit(response.xml(), start, &format!("{keys}{start}")), end, &format!("{end}{keys}"));
        let received = ReceivedResponse::from_post(&BASE64_STANDARD.encode(xml)).unwrap();
        received.decrypting_with(&CREDENTIAL).verify(&provider_with(&[&OURS]), &HERE).map(drop)
    };
    assert_eq!((among(3), among(4)), (Ok(()), Err(ResponseError::Encrypted)));
}

#[test]
fn an_assertion_with_thousands_of_typed_values_is_accepted() {
    let value = r#"<AttributeValue xmlns:xs="http://www.w3.org/2001/XMLSchema"
        xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="xs:string">a</AttributeValue>"#;
    let statement = format!(
        r#"<AttributeStatement><Attribute Name="groups">{}</Attribute></AttributeStatement>"#,
        value.repeat(3000)
    );
    let signature = listing("_assertion", "#default samlp saml ds xs xsi");
    let unsigned = edit(&assertion(&signature), "</Assertion>", &format!("{statement}</Assertion>"));
    let xml = xmlsec_sign(&response("", &unsigned), "Assertion", &RSA);
    assert_eq!(verify(&xml, &provider_with(&[&RSA]), &HERE).unwrap().attributes[0].values.len(), 3000);
}

#[test]
fn metadata_cannot_swell_or_fill_memory_with_one_part() {
    let signed = sign(&aggregate(&template("all")), &RSA);
    let before = |place: &str, added: &str| edit(&signed, place, &format!("{added}{place}"));
    assert!(matches!(refusal(&before("</EntitiesDescriptor>", &swelling())), PublisherError::TooCostly(_)));

    for (xml, limit) in [
        (before("<EntitiesDescriptor", &"<!---->".repeat(10_001)), "10000"),
        (before("</ds:KeyInfo>", &"&amp;".repeat(10_001)), "10000"),
        (before("</EntityDescriptor>", &"<e a=''/>".repeat(25_000)), "50000"),
    ] {
        let outcome = entity_ids(&xml, &RSA, false);
        let is_named =
            matches!(outcome, Err(MetadataError::Xml(XmlError::OverLimit(what))) if what.contains(limit));
        assert!(is_named, "{outcome:?}");
    }
}
