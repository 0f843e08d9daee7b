//! The input is tried as a query, as a form field, and as the XML inside each binding, with wrong
//! and right signatures.
#![no_main]

use std::io::Read;

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::bufread::DeflateEncoder;
use libfuzzer_sys::fuzz_target;
use matric_fuzz::{KEY, NOW, PARTY, assert_printable, signed, with_forged_body};
use matric_saml::{AuthnRequest, ReceivedLogout, ReceivedRequest, RequestError, ServiceProvider};
use url::form_urlencoded::Serializer;

const ENDPOINT: &str = "https://id.example.org/sso";

fn partner() -> ServiceProvider {
    let mut partner = PARTY.service_provider.clone().expect("it has that role");
    partner.signing_certificates.push(KEY.certificate().clone());
    partner
}

fn accepted(received: Result<ReceivedRequest, RequestError>) -> Option<AuthnRequest> {
    let partner = partner();
    let verified = received.and_then(|received| received.verify(&partner, ENDPOINT, NOW));
    let request = verified.inspect_err(assert_printable).ok()?;
    assert_eq!(request.issuer, partner.entity_id);
    assert!(partner.consumers.iter().any(|known| known.url == request.consumer_url));
    let sealed = serde_json::to_vec(&request).expect("it is plain data");
    assert_eq!(serde_json::from_slice(&sealed).ok().as_ref(), Some(&request));
    Some(request)
}

fn no_logout_is_forged(query: &str) {
    let partner = PARTY.service_provider.as_ref().expect("it has that role");
    let verified = ReceivedLogout::from_redirect(query).and_then(|read| read.verify(partner, ENDPOINT, NOW));
    assert!(verified.inspect_err(assert_printable).is_err());
}

fn only_a_right_signature_holds(input: &[u8]) {
    let posted = |xml: &[u8]| ReceivedRequest::from_post(&BASE64_STANDARD.encode(xml), None);
    let mut partner = partner();
    partner.signs_requests = true;
    for wrong in [Some(input.to_vec()), with_forged_body(input)].into_iter().flatten() {
        let verified = posted(&wrong).and_then(|received| received.verify(&partner, ENDPOINT, NOW));
        assert!(verified.inspect_err(assert_printable).is_err(), "a signature was forged");
    }
    signed(input).and_then(|right| accepted(posted(&right)));
}

fuzz_target!(|input: &[u8]| {
    only_a_right_signature_holds(input);
    let text = String::from_utf8_lossy(input);
    accepted(ReceivedRequest::from_redirect(&text));
    accepted(ReceivedRequest::from_post(&text, None));
    no_logout_is_forged(&text);

    let mut deflated = Vec::new();
    DeflateEncoder::new(input, Compression::none()).read_to_end(&mut deflated).expect("it is in memory");
    let field = BASE64_STANDARD.encode(deflated);
    let state: String = text.chars().rev().take(20).collect();
    let fields = [("SAMLRequest", &field), ("RelayState", &state)];
    let query = Serializer::new(String::new()).extend_pairs(fields).finish();
    no_logout_is_forged(&query);
    let redirected = accepted(ReceivedRequest::from_redirect(&query));
    let posted = accepted(ReceivedRequest::from_post(&BASE64_STANDARD.encode(input), Some(&state)));
    if redirected.is_some() {
        assert_eq!(posted, redirected);
    }
    assert_eq!(accepted(ReceivedRequest::from_post(&field, Some(&state))), redirected);
});
