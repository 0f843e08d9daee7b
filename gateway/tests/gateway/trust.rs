use base64::prelude::{BASE64_STANDARD, Engine};
use matric_gateway::Idp;
use matric_saml::{IdpMetadata, SamlAttribute};
use matric_schema::{Attribute, minutes};

use crate::parties::{ADA, Browser, START, Statement, idp_metadata, new_key};

const REFUSED: &str = "did not confirm who you are";

#[actix_web::test]
async fn a_wrongly_keyed_misaddressed_or_late_response_is_refused() {
    let faults: [fn(&mut Statement); 6] = [
        |statement| statement.key = Some(new_key()),
        |statement| statement.issuer.push('x'),
        |statement| statement.audience.push('x'),
        |statement| statement.destination.push('x'),
        |statement| statement.now = START - minutes(9),
        |statement| statement.session_end = Some(START),
    ];
    for spoil in faults {
        let mut browser = Browser::new();
        let mut statement = browser.ask("/saml/login").await;
        spoil(&mut statement);
        browser.is_refused(&statement.signed(), REFUSED).await;
    }
}

#[actix_web::test]
async fn an_edited_unsigned_unsolicited_or_huge_response_is_refused() {
    let mut browser = Browser::new();
    let mut statement = browser.ask("/saml/login").await;
    let xml = String::from_utf8(BASE64_STANDARD.decode(statement.signed()).unwrap()).unwrap();
    let (before, signed) = xml.split_once("<ds:Signature").unwrap();
    let unsigned = format!("{before}{}", signed.split_once("</ds:Signature>").unwrap().1);
    for spoilt in [xml.replace(ADA, "EVE1@example.org"), unsigned, "<".to_owned()] {
        browser.is_refused(&BASE64_STANDARD.encode(spoilt), REFUSED).await;
    }
    statement.request_id = None;
    browser.is_refused(&statement.signed(), "Sign in again").await;
    assert_eq!(browser.post(&"A".repeat(512 * 1024)).await.status, 413);
}

#[actix_web::test]
async fn she_needs_one_identifier_in_the_idps_scope() {
    let wrong: [&[&str]; 6] =
        [&[], &[""], &["@example.org"], &["a@other.example"], &["a@b@example.org"], &[ADA, "b@example.org"]];
    let mut browser = Browser::new();
    for values in wrong {
        let mut statement = browser.ask("/saml/login").await;
        statement.attributes = vec![SamlAttribute::new(Attribute::SubjectId, values.iter().copied())];
        browser.is_refused(&statement.signed(), "who you are").await;
    }
    let mut statement = browser.ask("/saml/login").await;
    statement.attributes = vec![SamlAttribute::new(Attribute::PairwiseId, ["P1@example.org"])];
    browser.deliver(&statement.signed()).await;
    assert!(browser.get("/private").await.body.starts_with("P1@example.org "));
}

#[actix_web::test]
async fn an_identity_either_fits_the_cookie_or_is_refused_in_words() {
    let mut outcomes = Vec::new();
    for length in (2300..3000).step_by(50) {
        let mut browser = Browser::new();
        let mut statement = browser.ask("/saml/login").await;
        statement.attributes.push(SamlAttribute::new(Attribute::Title, ["a".repeat(length).as_str()]));
        let refused = browser.deliver(&statement.signed()).await.body.contains("more details than");
        assert_ne!(browser.is_signed_in().await, refused, "{length}");
        outcomes.push(refused);
    }
    outcomes.dedup();
    assert_eq!(outcomes, [false, true]);
}

#[test]
fn metadata_that_cannot_sign_anyone_in_is_refused_at_the_start() {
    let plain_http = IdpMetadata { sso_redirect: "http://id.example.org/sso".into(), ..idp_metadata() };
    for (xml, words) in [
        (IdpMetadata { certificates: Vec::new(), ..idp_metadata() }.to_xml(), "no signing certificate"),
        (plain_http.to_xml(), "no https sign-on address"),
        (
            idp_metadata().to_xml().replace("IDPSSODescriptor", "PDPDescriptor"),
            "no SAML 2.0 identity provider",
        ),
    ] {
        let error = Idp::from_metadata(xml).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[actix_web::test]
async fn metadata_is_not_trusted_past_its_date() {
    let dated = format!(" validUntil=\"{}\" entityID=", START + minutes(1));
    let mut browser = Browser::at_site_that_trusts(&idp_metadata().to_xml().replace(" entityID=", &dated));
    let statement = browser.ask("/saml/login").await;
    browser.clock().advance(minutes(1));
    assert_eq!(browser.deliver(&statement.signed()).await.status, 503);
    assert_eq!(browser.get("/saml/login").await.status, 503);
}
