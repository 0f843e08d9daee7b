//! The input is a response's XML, up to the point at which its signature would go to xmlsec.
#![no_main]

use base64::prelude::{BASE64_STANDARD, Engine};
use libfuzzer_sys::fuzz_target;
use matric_fuzz::{NOW, PARTY, assert_printable};
use matric_saml::{Expected, ReceivedResponse};

const EXPECTED: Expected = Expected {
    audience: "https://sp.example.org/metadata",
    consumer_url: "https://sp.example.org/acs",
    in_response_to: Some("_asked"),
    now: NOW,
};

fuzz_target!(|xml: &[u8]| {
    let mut provider = PARTY.identity_provider.clone().expect("it has that role");
    provider.signing_certificates.clear();
    let received = ReceivedResponse::from_post(&BASE64_STANDARD.encode(xml));
    let verified = received.and_then(|received| received.verify(&provider, &EXPECTED));
    assert!(verified.inspect_err(assert_printable).is_err(), "it was accepted without a key");
});
