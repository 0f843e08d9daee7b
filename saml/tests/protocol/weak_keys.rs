//! A key that is too weak is never used, and its owner loses no protection by that.

use std::sync::LazyLock;

use matric_saml::metadata::{Publisher, PublisherError, read_signed};
use matric_saml::{Encryption, Entity, RequestError, ResponseError, SignatureError};

use crate::parties::{
    EC, RSA, Signer, key_descriptor, made_by_openssl, partner_with, partner_xml, provider_with,
};
use crate::requests::query;
use crate::responses::{HERE, assertion, response, verify};
use crate::signed_metadata::{aggregate, entity_ids, sign};
use crate::signed_requests::{addressed, posted, redirected, signed_query, signed_xml};
use crate::tools::{ECDSA_SHA256, RSA_SHA256, bytes_from, edit, template, xmlsec_sign};

static RSA_512: LazyLock<Signer> = LazyLock::new(|| made_by_openssl("rsa:512"));
static RSA_1024: LazyLock<Signer> = LazyLock::new(|| made_by_openssl("rsa:1024"));
static EC_224: LazyLock<Signer> = LazyLock::new(|| made_by_openssl("ec -pkeyopt ec_paramgen_curve:P-224"));

fn entity(keys: &[(&str, &Signer)]) -> Entity {
    let keys: String = keys.iter().map(|(purpose, signer)| key_descriptor(purpose, signer)).collect();
    Entity::parse(partner_xml(r#"AuthnRequestsSigned="true""#, &keys).as_bytes()).unwrap()
}

fn is_weak<T>(outcome: Result<T, RequestError>) -> bool {
    matches!(outcome, Err(RequestError::Signature(SignatureError::WeakKey(_))))
}

#[test]
fn no_signature_by_a_weak_key_holds() {
    let slow = made_by_openssl("rsa:1024 -pkeyopt rsa_keygen_pubexp:0x10000000000000001");
    for (signer, method, is_strong) in [
        (&*RSA_512, RSA_SHA256, false),
        (&*EC_224, ECDSA_SHA256, false),
        (&slow, RSA_SHA256, false),
        (&*RSA_1024, RSA_SHA256, true),
    ] {
        let template = |id| edit(&template(id), RSA_SHA256, method);
        let partner = partner_with(&[&RSA, signer]);
        for outcome in [
            redirected(&signed_query(&addressed(""), method, signer), &partner),
            posted(&signed_xml(&template("_request"), signer), &partner),
        ] {
            assert!(if is_strong { outcome.is_ok() } else { is_weak(outcome) });
        }

        let xml = xmlsec_sign(&response(&template("_response"), &assertion("")), "Response", signer);
        match verify(&xml, &provider_with(&[signer]), &HERE) {
            Err(ResponseError::Signature(SignatureError::WeakKey(_))) => assert!(!is_strong),
            other => assert!(is_strong && other.is_ok(), "{other:?}"),
        }
        assert_eq!(entity_ids(&sign(&aggregate(&template("all")), signer), signer, false).is_ok(), is_strong);

        let files = [("key.pem", &*signer.key), ("signed", "text")];
        let signature = bytes_from("openssl dgst -sha256 -sign key.pem signed", &files);
        assert_eq!(signer.certificate.verifies(b"text", &signature), is_strong);
    }
}

#[test]
fn a_partner_without_a_usable_key_must_still_sign_and_be_encrypted_to() {
    let mut raised = entity(&[("", &RSA_1024)]);
    raised.drop_rsa_keys_under(2048);
    for (entity, signer) in [(entity(&[("", &RSA_512)]), &*RSA_512), (raised, &*RSA_1024)] {
        let partner = entity.service_provider.unwrap();
        assert_eq!(redirected(&query(&addressed("")), &partner), Err(SignatureError::Missing.into()));
        assert!(is_weak(redirected(&signed_query(&addressed(""), RSA_SHA256, signer), &partner)));
        assert!(Encryption::for_partner(&partner, false).unwrap_err().to_string().contains("strong enough"));
    }
    let encryption = Encryption::for_partner(&partner_with(&[&RSA_512, &RSA]), false).unwrap().unwrap();
    assert!(format!("{encryption:?}").contains(&RSA.certificate.fingerprint()));
}

#[test]
fn an_entity_tells_of_its_weak_keys() {
    let (signing, encryption) = (r#"use="signing""#, r#"use="encryption""#);
    for (keys, warned, refused) in [
        (&[][..], None, None),
        (&[("", &*RSA), ("", &*EC)], None, None),
        (&[("", &*RSA), ("", &*RSA_1024), ("", &*RSA_512)], Some(1024), None),
        (&[("", &*RSA_512)], None, Some("RSA key of 512 bits, where at least 1024")),
        (&[(signing, &*EC_224), (encryption, &*RSA)], None, Some("EC key of 224 bits")),
        (&[("", &*EC), (encryption, &*RSA_512)], None, Some("512 bits")),
    ] {
        let entity = entity(keys);
        assert_eq!(entity.weak_rsa_bits(), warned);
        assert_eq!(entity.refused_keys().is_some(), refused.is_some());
        assert!(entity.refused_keys().unwrap_or_default().contains(refused.unwrap_or_default()));
    }
    let mut raised = entity(&[("", &RSA_1024)]);
    raised.drop_rsa_keys_under(2048);
    assert!(raised.refused_keys().unwrap().contains("1024 bits, where at least 2048"));
}

#[test]
fn the_least_size_can_be_raised_but_not_lowered() {
    let mut provider = provider_with(&[&RSA_1024]);
    provider.drop_rsa_keys_under(2048);
    let xml = xmlsec_sign(&response(&template("_response"), &assertion("")), "Response", &RSA_1024);
    assert!(verify(&xml, &provider, &HERE).unwrap_err().to_string().contains("at least 2048"));

    for (signer, bits) in [(&*RSA_1024, 2048), (&*RSA_512, 512)] {
        let mut certificate = signer.certificate.clone();
        certificate.drop_rsa_key_under(bits);
        assert!(certificate.refused_key().is_some());
        let xml = sign(&aggregate(&template("all")), signer);
        let error =
            read_signed(xml.as_bytes(), Publisher { certificate: &certificate, allow_sha1: false }, drop);
        assert!(matches!(error, Err(matric_saml::MetadataError::Signature(PublisherError::WeakKey(_)))));
    }
}
