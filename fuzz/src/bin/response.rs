//! The input is a response's XML, with wrong and right signatures.
#![no_main]

use base64::prelude::{BASE64_STANDARD, Engine};
use libfuzzer_sys::fuzz_target;
use matric_fuzz::{KEY, NOW, PARTY, assert_printable, signed, with_forged_body};
use matric_saml::{Expected, ReceivedResponse, VerifiedAssertion};

const EXPECTED: Expected = Expected {
    audience: "https://sp.example.org/metadata",
    consumer_url: "https://sp.example.org/acs",
    in_response_to: Some("_asked"),
    now: NOW,
};

fn accepted(xml: &[u8]) -> Option<VerifiedAssertion> {
    let mut provider = PARTY.identity_provider.clone().expect("it has that role");
    provider.signing_certificates.push(KEY.certificate().clone());
    let received = ReceivedResponse::from_post(&BASE64_STANDARD.encode(xml));
    received.and_then(|received| received.verify(&provider, &EXPECTED)).inspect_err(assert_printable).ok()
}

fuzz_target!(|xml: &[u8]| {
    assert_eq!(accepted(xml), None, "a signature was forged");
    assert_eq!(with_forged_body(xml).and_then(|forged| accepted(&forged)), None, "the digest did not count");
    if let Some(assertion) = signed(xml).and_then(|right| accepted(&right)) {
        assert!(assertion.issuer == PARTY.entity_id && assertion.expires_at > NOW);
    }
});
