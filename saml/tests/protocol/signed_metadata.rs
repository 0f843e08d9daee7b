//! Metadata that xmlsec1 has signed, read as a stream.

use matric_saml::MetadataError;
use matric_saml::metadata::{Publisher, PublisherError, read_signed};

use crate::parties::{EC, RSA, SP, Signer, partner_xml};
use crate::tools::{ECDSA_SHA256, RSA_SHA1, RSA_SHA256, SHA256, edit, template, text_from};

pub(crate) fn sign(xml: &str, signer: &Signer) -> String {
    let command = "xmlsec1 --sign --privkey-pem key.pem,cert.pem \
                   --id-attr:ID EntitiesDescriptor --id-attr:ID EntityDescriptor in.xml";
    text_from(
        command,
        &[("in.xml", xml), ("key.pem", &signer.key), ("cert.pem", &signer.certificate.to_pem())],
    )
}

pub(crate) fn entity_ids(xml: &str, signer: &Signer, allow_sha1: bool) -> Result<Vec<String>, MetadataError> {
    let (mut ids, publisher) = (Vec::new(), Publisher { certificate: &signer.certificate, allow_sha1 });
    read_signed(xml.as_bytes(), publisher, |entity| ids.push(entity.unwrap().entity_id)).map(|_| ids)
}

pub(crate) fn aggregate(signature: &str) -> String {
    let entity = edit(&partner_xml("", ""), "entityID", r#"ID="one" entityID"#);
    format!(
        r#"<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" ID="all">{signature}{entity}</EntitiesDescriptor>"#
    )
}

pub(crate) fn refusal(xml: &str) -> PublisherError {
    match entity_ids(xml, &RSA, false) {
        Err(MetadataError::Signature(error)) => error,
        other => panic!("{other:?}"),
    }
}

#[test]
fn an_aggregate_or_one_entity_is_accepted_with_rsa_or_ecdsa() {
    let alone = edit(&partner_xml("", ""), "<SPSSO", &format!("{}<SPSSO", template("all")));
    for xml in [aggregate(&template("all")), edit(&alone, "entityID", r#"ID="all" entityID"#)] {
        for (signer, method) in [(&*RSA, RSA_SHA256), (&*EC, ECDSA_SHA256)] {
            let signed = sign(&edit(&xml, RSA_SHA256, method), signer);
            assert_eq!(entity_ids(&signed, signer, false).unwrap(), [SP]);
        }
    }
}

#[test]
fn only_the_pinned_key_counts() {
    assert_eq!(refusal(&aggregate("")), PublisherError::Unsigned);
    assert_eq!(refusal(&sign(&aggregate(&template("all")), &crate::parties::OURS)), PublisherError::OtherKey);
}

#[test]
fn sha1_must_be_allowed_in_the_signature_and_in_the_digest() {
    for (usual, weak) in [(RSA_SHA256, RSA_SHA1), (SHA256, "http://www.w3.org/2000/09/xmldsig#sha1")] {
        let signed = sign(&aggregate(&edit(&template("all"), usual, weak)), &RSA);
        assert_eq!(refusal(&signed), PublisherError::Sha1);
        assert_eq!(entity_ids(&signed, &RSA, true).unwrap(), [SP]);
    }
}

#[test]
fn nothing_unsigned_gives_an_entity() {
    let signed = sign(&aggregate(&template("all")), &RSA);
    let extra = edit(&partner_xml("", ""), SP, "https://extra.example.org");
    let before = |place: &str, added: &str| edit(&signed, place, &format!("{added}{place}"));

    for hidden in [extra.clone(), format!("<ds:Object>{extra}</ds:Object>")] {
        assert_eq!(entity_ids(&before("</ds:Signature>", &hidden), &RSA, false).unwrap(), [SP]);
    }
    assert_eq!(refusal(&before("<ds:Signature ", &extra)), PublisherError::Unsigned);
    assert_eq!(refusal(&before("</EntitiesDescriptor>", &extra)), PublisherError::Altered);
    assert_eq!(refusal(&before("</EntitiesDescriptor>", &template("all"))), PublisherError::Altered);
    assert_eq!(
        refusal(&before("ID=\"all\"", "validUntil=\"2999-01-01T00:00:00Z\" ")),
        PublisherError::Altered
    );
    assert!(entity_ids(&format!("{signed}{extra}"), &RSA, false).is_err());
}

#[test]
fn a_signature_must_cover_the_whole_root() {
    let enveloped = r#"<ds:Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/>"#;
    for partial in [template("one"), edit(&template("all"), enveloped, "")] {
        assert!(matches!(refusal(&sign(&aggregate(&partial), &RSA)), PublisherError::Form(_)));
    }
}
