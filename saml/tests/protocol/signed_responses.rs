//! Only what a key from the metadata has signed is read.

use matric_saml::{ResponseError, SignatureError, VerifiedAssertion};

use crate::parties::{ACS, EC, OURS, RSA, provider_with};
use crate::responses::{HERE, assertion, response, verify};
use crate::tools::{edit, template, xmlsec_sign};

fn with_signed_assertion() -> String {
    xmlsec_sign(&response("", &assertion(&template("_assertion"))), "Assertion", &RSA)
}

/// With the response signed, the assertion signed, and both.
fn signed_each_way() -> [String; 3] {
    let both = response(&template("_response"), &assertion(&template("_assertion")));
    [
        xmlsec_sign(&response(&template("_response"), &assertion("")), "Response", &RSA),
        with_signed_assertion(),
        xmlsec_sign(&xmlsec_sign(&both, "Assertion", &RSA), "Response", &RSA),
    ]
}

fn verified(xml: &str) -> Result<VerifiedAssertion, ResponseError> {
    verify(xml, &provider_with(&[&RSA]), &HERE)
}

#[test]
fn only_a_key_in_the_metadata_counts() {
    for xml in signed_each_way() {
        assert_eq!(verify(&xml, &provider_with(&[&EC, &OURS, &RSA]), &HERE).unwrap().id, "_assertion");
        assert_eq!(verify(&xml, &provider_with(&[&OURS]), &HERE), Err(SignatureError::Mismatch.into()));
        assert_eq!(verify(&xml, &provider_with(&[]), &HERE), Err(SignatureError::NoKey.into()));
    }
}

#[test]
fn an_unsigned_response_is_refused_even_if_the_provider_has_no_key() {
    for provider in [provider_with(&[&RSA]), provider_with(&[])] {
        assert_eq!(
            verify(&response("", &assertion("")), &provider, &HERE),
            Err(SignatureError::Missing.into())
        );
    }
}

#[test]
fn an_edited_response_is_refused() {
    for xml in signed_each_way() {
        assert_eq!(verified(&edit(&xml, "ada@", "eve@")), Err(SignatureError::Mismatch.into()));
    }
    let elsewhere = edit(&with_signed_assertion(), ACS, "urn:x:other");
    assert_eq!(verified(&elsewhere), Err(ResponseError::WrongDestination("urn:x:other".into())));
}

#[test]
fn a_good_signature_does_not_excuse_a_bad_one() {
    let both = response(&template("_response"), &assertion(&template("_assertion")));
    let xml = xmlsec_sign(&xmlsec_sign(&both, "Assertion", &OURS), "Response", &RSA);
    assert_eq!(verified(&xml), Err(SignatureError::Mismatch.into()));
}

#[test]
fn an_extra_assertion_is_refused_wherever_it_is() {
    let extra = edit(&assertion(""), "_assertion", "_extra");
    for xml in signed_each_way() {
        for place in ["<p:Status>", "</p:Response>", "</ds:KeyInfo>"] {
            let doubled = edit(&xml, place, &format!("{extra}{place}"));
            assert_eq!(verified(&doubled), Err(ResponseError::AssertionCount(2)));
        }
    }
}

#[test]
fn a_signature_over_something_else_does_not_sign_the_assertion() {
    let beside = format!(
        r#"<p:Extensions><p:Response ID="_inner">{}</p:Response></p:Extensions>"#,
        template("_inner")
    );
    let xml = xmlsec_sign(&response(&beside, &assertion("")), "Response", &RSA);
    assert_eq!(verified(&xml), Err(SignatureError::Missing.into()));

    let misplaced = xmlsec_sign(&response(&template("_assertion"), &assertion("")), "Response", &RSA);
    assert!(matches!(verified(&misplaced), Err(ResponseError::Signature(SignatureError::Form(_)))));
}

#[test]
fn a_comment_never_shortens_a_value() {
    for xml in signed_each_way() {
        for filler in ["<!-- -->", "<![CDATA[]]>"] {
            let split = edit(&xml, "ada@example.org", &format!("ada@example.org{filler}"));
            assert_eq!(verified(&split).unwrap().name_id.unwrap().value, "ada@example.org.other.example");
        }
    }
}

#[test]
fn a_response_has_a_size_limit_and_must_be_a_response() {
    let huge = edit(&with_signed_assertion(), "<p:Status>", &format!("{}<p:Status>", " ".repeat(1 << 20)));
    assert!(matches!(verified(&huge), Err(ResponseError::Binding(_))));
    assert_eq!(verified("<Response/>"), Err(ResponseError::NotResponse("Response".into())));
}
