use base64::prelude::*;
use matric_saml::{Certificate, Credential, CredentialError};
use matric_schema::days;

use crate::parties::{CREDENTIAL, EC, NOW, OURS, RSA, made_by_openssl};
use crate::tools::text_from;

#[test]
fn openssl_reads_a_generated_certificate_as_we_do() {
    let certificate = CREDENTIAL.certificate();
    let files = [("cert.pem", &*certificate.to_pem())];
    let seen = text_from("openssl x509 -in cert.pem -noout -subject -enddate -fingerprint -sha256", &files);
    assert!(seen.contains("id.example.org") && seen.contains("Jan  1 12:00:00 2050 GMT"), "{seen}");
    assert!(seen.contains(&certificate.fingerprint()), "{seen}");
    assert_eq!(certificate.not_after(), Some(NOW + days(7305)));
    assert_eq!(certificate.key_bits(), Some(2048));
}

#[test]
fn a_certificate_is_read_however_it_was_saved() {
    let (der, pem) = (OURS.certificate.to_der(), OURS.certificate.to_pem());
    let windows = format!("\u{feff}Bag Attributes\n{pem}").replace('\n', "\r\n");
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [der.to_vec(), pem.into(), windows.into(), utf16, BASE64_STANDARD.encode(der).into()] {
        assert_eq!(Certificate::parse(&saved).unwrap(), OURS.certificate);
    }
    for other in [b"", &der[..der.len() - 1], OURS.key.as_bytes(), &[0x30, 0x81, 1, 0]] {
        assert!(Certificate::parse(other).is_err());
    }
}

#[test]
fn a_saved_key_loads_with_its_own_certificate_only() {
    let pem = OURS.certificate.to_pem();
    let on_windows = format!("\u{feff}{}", OURS.key.replace('\n', "\r\n"));
    assert_eq!(Credential::from_pem(&on_windows, &pem).unwrap().key_pem().unwrap(), OURS.key);
    assert!(matches!(Credential::from_pem(&RSA.key, &pem), Err(CredentialError::Mismatch)));
    assert!(matches!(Credential::from_pem(&OURS.key, "none"), Err(CredentialError::Certificate(_))));
}

#[test]
fn unfit_keys_are_refused() {
    let load = |key: &str| Credential::from_pem(key, &OURS.certificate.to_pem());
    let locked = text_from("openssl pkey -in key.pem -aes128 -passout pass:test", &[("key.pem", &OURS.key)]);
    assert!(matches!(load(&locked), Err(CredentialError::UnreadableKey)));
    assert!(matches!(load(&EC.key), Err(CredentialError::NotRsa)));
    let other_curve = text_from("openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-384", &[]);
    assert!(matches!(Credential::p256_from_pem(&other_curve, ""), Err(CredentialError::NotP256)));
    assert!(matches!(load(&made_by_openssl("rsa:1024").key), Err(CredentialError::KeySize(1024))));
    assert!(matches!(Credential::generate("x", 1024, NOW), Err(CredentialError::KeySize(1024))));
}

#[test]
fn a_credential_prints_only_its_fingerprint() {
    let expected =
        format!("Credential {{ certificate: Certificate({}), .. }}", OURS.certificate.fingerprint());
    assert_eq!(format!("{:?}", *CREDENTIAL), expected);
}
