use base64::prelude::*;
use matric_saml::{AuthnRequest, ReceivedRequest, RequestError, ServiceProvider, SignatureError};

use crate::parties::{
    EC, NOW, OURS, RSA, SSO, Signer, key_descriptor, partner_from, partner_with, partner_xml,
};
use crate::requests::{escaped, query, request};
use crate::tools::{ECDSA_SHA256, RSA_SHA1, RSA_SHA256, SHA256, bytes_from, edit, template, xmlsec_sign};

pub(crate) fn addressed(content: &str) -> String {
    request(&format!(r#"Destination="{SSO}" ForceAuthn="true""#), content)
}

pub(crate) fn signed_query(xml: &str, algorithm: &str, signer: &Signer) -> String {
    // In lower case, as .NET writes escapes.
    let signed = format!("{}&RelayState=%2fa%3ab&SigAlg={}", query(xml), escaped(algorithm).to_lowercase());
    let digest = algorithm.rsplit('-').next().unwrap();
    let files = [("key.pem", &*signer.key), ("signed", &signed)];
    let signature = bytes_from(&format!("openssl dgst -{digest} -sign key.pem signed"), &files);
    format!("Signature={}&{signed}", escaped(&BASE64_STANDARD.encode(signature)))
}

pub(crate) fn signed_xml(template: &str, signer: &Signer) -> String {
    xmlsec_sign(&addressed(template), "AuthnRequest", signer)
}

pub(crate) fn redirected(query: &str, partner: &ServiceProvider) -> Result<AuthnRequest, RequestError> {
    ReceivedRequest::from_redirect(query)?.verify(partner, SSO, NOW)
}

pub(crate) fn posted(xml: &str, partner: &ServiceProvider) -> Result<AuthnRequest, RequestError> {
    ReceivedRequest::from_post(&BASE64_STANDARD.encode(xml), None)?.verify(partner, SSO, NOW)
}

#[test]
fn any_key_in_the_metadata_may_sign() {
    let partner = partner_with(&[&OURS, &EC, &RSA]);
    for (algorithm, signer) in
        [(RSA_SHA256, &*RSA), (&RSA_SHA256.replace("256", "512"), &RSA), (ECDSA_SHA256, &EC)]
    {
        let request = redirected(&signed_query(&addressed(""), algorithm, signer), &partner).unwrap();
        assert_eq!(request.relay_state.as_deref(), Some("/a:b"));
        let xml = signed_xml(&edit(&template("_request"), RSA_SHA256, algorithm), signer);
        assert!(posted(&xml, &partner).unwrap().force_authn);
    }
}

#[test]
fn a_signature_may_name_the_whole_document_and_survives_crlf() {
    let xml = signed_xml(&edit(&template("_request"), "#_request", ""), &RSA);
    assert!(posted(&xml.replace('\n', "\r\n"), &partner_with(&[&RSA])).unwrap().force_authn);
}

#[test]
fn a_key_that_the_metadata_does_not_give_for_signing_is_refused() {
    let (query, xml) =
        (signed_query(&addressed(""), RSA_SHA256, &RSA), signed_xml(&template("_request"), &RSA));
    assert!(xml.contains("X509Certificate"));
    let encrypts_only = partner_from(&partner_xml("", &key_descriptor(r#"use="encryption""#, &RSA)));
    for (partner, error) in
        [(partner_with(&[&OURS]), SignatureError::Mismatch), (encrypts_only, SignatureError::NoKey)]
    {
        assert_eq!(redirected(&query, &partner), Err(error.clone().into()));
        assert_eq!(posted(&xml, &partner), Err(error.into()));
    }
}

#[test]
fn a_key_inside_the_message_is_never_used_and_never_needed() {
    let xml = signed_xml(&edit(&template("_request"), "<ds:X509Data/>", "<ds:KeyValue/>"), &RSA);
    assert!(xml.contains("Modulus"));
    for other in [&*OURS, &*EC] {
        assert_eq!(posted(&xml, &partner_with(&[other])), Err(SignatureError::Mismatch.into()));
    }
    assert!(posted(&xml, &partner_with(&[&EC, &OURS, &RSA])).is_ok());
}

#[test]
fn an_edited_request_is_refused() {
    let (partner, refused) = (partner_with(&[&RSA]), Err(SignatureError::Mismatch.into()));
    let signed = signed_query(&addressed(""), RSA_SHA256, &RSA);
    assert_eq!(redirected(&edit(&signed, "%2fa%3ab", "%2fa%3ac"), &partner), refused);
    assert_eq!(
        redirected(&edit(&signed, &query(&addressed("")), &query(&addressed(" "))), &partner),
        refused
    );
    assert_eq!(
        posted(&edit(&signed_xml(&template("_request"), &RSA), "\"true\"", "\"false\""), &partner),
        refused
    );
}

#[test]
fn a_partner_that_says_it_signs_must_sign() {
    let partner = partner_from(&partner_xml(r#"AuthnRequestsSigned="1""#, &key_descriptor("", &RSA)));
    assert_eq!(redirected(&query(&addressed("")), &partner), Err(SignatureError::Missing.into()));
    assert_eq!(posted(&addressed(""), &partner), Err(SignatureError::Missing.into()));

    let signed = signed_xml(&template("_request"), &RSA);
    assert!(posted(&signed, &partner).is_ok());
    let wrapped = addressed(&format!("<Extensions>{}</Extensions>", signed.split_once("?>").unwrap().1));
    assert_eq!(posted(&wrapped, &partner), Err(SignatureError::Missing.into()));
}

#[test]
fn a_signed_request_must_have_a_destination() {
    let partner = partner_with(&[&RSA]);
    let query = signed_query(&request("", ""), RSA_SHA256, &RSA);
    assert_eq!(redirected(&query, &partner), Err(RequestError::NoDestination));
    let xml = xmlsec_sign(&request("", &template("_request")), "AuthnRequest", &RSA);
    assert_eq!(posted(&xml, &partner), Err(RequestError::NoDestination));
}

#[test]
fn sha1_is_refused_by_name() {
    let (partner, refused) = (partner_with(&[&RSA]), Err(SignatureError::Sha1.into()));
    assert_eq!(redirected(&signed_query(&addressed(""), RSA_SHA1, &RSA), &partner), refused);
    for (from, to) in [(RSA_SHA256, RSA_SHA1), (SHA256, "http://www.w3.org/2000/09/xmldsig#sha1")] {
        assert_eq!(posted(&signed_xml(&edit(&template("_request"), from, to), &RSA), &partner), refused);
    }
}

#[test]
fn a_signature_of_another_form_never_reaches_xmlsec() {
    let folder = tempfile::tempdir().unwrap();
    let file = format!("file://{}/own-file", folder.path().display());
    let (partner, signed) = (partner_with(&[&RSA]), signed_xml(&template("_request"), &RSA));
    for changed in [
        edit(&signed, "#_request", &file),
        edit(&signed, "#_request", "#_other"),
        signed.replace("_request", "a')"),
        edit(&signed, "URI=", &format!(r#"a:URI="{file}" URI="#)),
        edit(&signed, "</ds:SignedInfo>", r##"<ds:Reference URI="#_request"/></ds:SignedInfo>"##),
        edit(&signed, "</ds:Transforms>", "<ds:Transform/></ds:Transforms>"),
        edit(&signed, "</ds:Signature>", "<ds:Object><ds:Manifest/></ds:Object></ds:Signature>"),
        edit(&signed, "</AuthnRequest>", "<Extensions><Signature/></Extensions></AuthnRequest>"),
        edit(&signed, "</AuthnRequest>", "<ø/></AuthnRequest>"),
        edit(&signed, "</AuthnRequest>", &format!("{}</AuthnRequest>", template("_request").repeat(2))),
    ] {
        let outcome = posted(&changed, &partner);
        assert!(
            matches!(outcome, Err(RequestError::Signature(SignatureError::Form(_)))),
            "{outcome:?}\n{changed}"
        );
    }
    let xslt = "http://www.w3.org/TR/1999/REC-xslt-19991116";
    let transformed = edit(&signed, "http://www.w3.org/2000/09/xmldsig#enveloped-signature", xslt);
    assert_eq!(posted(&transformed, &partner), Err(SignatureError::Algorithm(xslt.into()).into()));
}
