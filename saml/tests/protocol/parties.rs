//! The identity provider, the partner and their keys.

use std::sync::LazyLock;

use matric_saml::{Certificate, Credential, Entity, IdentityProvider, IdpMetadata, ServiceProvider};
use matric_schema::Timestamp;

use crate::tools::text_from;

pub(crate) const IDP: &str = "https://id.example.org/idp/metadata";
pub(crate) const SSO: &str = "https://id.example.org/sso";
pub(crate) const SP: &str = "https://sp.example.org/metadata";
pub(crate) const ACS: &str = "https://sp.example.org/acs/1";
/// 2030-01-01T12:00:00Z.
pub(crate) const NOW: Timestamp = Timestamp::from_millis(1_893_499_200_000);

pub(crate) struct Signer {
    pub(crate) key: String,
    pub(crate) certificate: Certificate,
}

pub(crate) static CREDENTIAL: LazyLock<Credential> =
    LazyLock::new(|| Credential::generate("id.example.org", 2048, NOW).unwrap());
pub(crate) static OURS: LazyLock<Signer> = LazyLock::new(|| Signer {
    key: CREDENTIAL.key_pem().unwrap(),
    certificate: CREDENTIAL.certificate().clone(),
});
/// Self-signed and good for one day, since only the key counts.
pub(crate) static RSA: LazyLock<Signer> = LazyLock::new(|| made_by_openssl("rsa:2048"));
pub(crate) static EC: LazyLock<Signer> =
    LazyLock::new(|| made_by_openssl("ec -pkeyopt ec_paramgen_curve:P-256"));

pub(crate) fn made_by_openssl(kind: &str) -> Signer {
    let pem =
        text_from(&format!("openssl req -x509 -newkey {kind} -nodes -keyout - -subj /CN=sp -days 1"), &[]);
    let key = pem.split("-----BEGIN CERTIFICATE").next().unwrap().to_owned();
    Signer { key, certificate: Certificate::parse(pem.as_bytes()).unwrap() }
}

pub(crate) fn key_descriptor(attributes: &str, signer: &Signer) -> String {
    let pem = signer.certificate.to_pem();
    let base64: Vec<_> = pem.lines().filter(|line| !line.starts_with('-')).collect();
    format!(
        r#"<KeyDescriptor {attributes}><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data>
           <X509Certificate>{}</X509Certificate></X509Data></KeyInfo></KeyDescriptor>"#,
        base64.join("\n")
    )
}

/// A partner with POST endpoints numbered 1, 2 and 3, after one for artifacts.
pub(crate) fn partner_xml(attributes: &str, content: &str) -> String {
    let endpoint = |index, binding| {
        format!(
            r#"<AssertionConsumerService index="{index}" Location="https://sp.example.org/acs/{index}"
               Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-{binding}"/>"#
        )
    };
    let endpoints =
        [endpoint(0, "Artifact"), endpoint(1, "POST"), endpoint(2, "POST"), endpoint(3, "POST")].concat();
    format!(
        r#"<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="{SP}">
           <SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol" {attributes}>
           {content}{endpoints}</SPSSODescriptor></EntityDescriptor>"#
    )
}

pub(crate) fn partner_from(xml: &str) -> ServiceProvider {
    Entity::parse(xml.as_bytes()).unwrap().service_provider.unwrap()
}

pub(crate) fn partner_with(signers: &[&Signer]) -> ServiceProvider {
    partner_from(&partner_xml(
        "",
        &signers.iter().map(|signer| key_descriptor("", signer)).collect::<String>(),
    ))
}

pub(crate) fn provider_with(signers: &[&Signer]) -> IdentityProvider {
    let metadata = IdpMetadata {
        entity_id: IDP.into(),
        scope: "example.org".into(),
        sso_redirect: SSO.into(),
        certificates: signers.iter().map(|signer| signer.certificate.clone()).collect(),
        ..Default::default()
    };
    Entity::parse(metadata.to_xml().as_bytes()).unwrap().identity_provider.unwrap()
}
