//! The input is a metadata file, with wrong and right signatures.
#![no_main]

use std::io::Read;

use libfuzzer_sys::fuzz_target;
use matric_fuzz::{Dribble, KEY, assert_printable, signed, with_forged_body};
use matric_saml::Entity;
use matric_saml::metadata::{self, Publisher};
use url::Url;

fn entities(file: impl Read) -> Option<Vec<Entity>> {
    let mut found = Vec::new();
    let read = metadata::read(file, |entity| found.extend(entity.inspect_err(assert_printable)));
    read.inspect_err(assert_printable).ok().map(|_| found)
}

fn signed_entities(file: &[u8]) -> Option<Vec<Entity>> {
    let (mut found, publisher) = (Vec::new(), Publisher { certificate: KEY.certificate(), allow_sha1: true });
    let read = metadata::read_signed(file, publisher, |entity| found.extend(entity));
    read.inspect_err(assert_printable).ok().map(|_| found)
}

fn check(entity: &Entity) {
    assert!(!entity.display_name("en").is_empty());
    let stored = serde_json::to_vec(entity).expect("it is plain data");
    assert_eq!(serde_json::from_slice(&stored).ok().as_ref(), Some(entity));

    let service = entity.service_provider.iter().flat_map(|role| [&role.consumers, &role.logout_endpoints]);
    let identity =
        entity.identity_provider.iter().flat_map(|role| [&role.sign_on_endpoints, &role.logout_endpoints]);
    for endpoint in service.chain(identity).flatten() {
        for url in endpoint.response_url.iter().chain([&endpoint.url]) {
            assert!(Url::parse(url).is_ok_and(|url| matches!(url.scheme(), "http" | "https")), "{url:?}");
        }
    }
}

fuzz_target!(|file: &[u8]| {
    if let Some(found) = entities(file) {
        found.iter().for_each(check);
        assert_eq!(entities(Dribble(file)), Some(found));
    }
    assert_eq!(signed_entities(file), None, "a signature was forged");
    assert_eq!(with_forged_body(file).and_then(|forged| signed_entities(&forged)), None);
    signed(file).and_then(|right| signed_entities(&right)).iter().flatten().for_each(check);
});
