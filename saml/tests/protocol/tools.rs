//! Runs the programs that judge our output and sign our input.

use std::process::{Command, Output};

use crate::parties::Signer;

const IDS: &str = "--id-attr:ID Response --id-attr:ID Assertion --id-attr:ID AuthnRequest";
pub(crate) const RSA_SHA1: &str = "http://www.w3.org/2000/09/xmldsig#rsa-sha1";
pub(crate) const RSA_SHA256: &str = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256";
pub(crate) const ECDSA_SHA256: &str = "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256";
pub(crate) const SHA256: &str = "http://www.w3.org/2001/04/xmlenc#sha256";

/// Runs a command, split at spaces, in a fresh folder that holds `files`.
fn run(command: &str, files: &[(&str, &str)]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    let mut words = command.split_whitespace();
    Command::new(words.next().unwrap())
        .args(words)
        .current_dir(&folder)
        .env(
            "XML_CATALOG_FILES",
            "/usr/share/xml/xmltooling/catalog.xml /usr/share/xml/opensaml/saml20-catalog.xml",
        )
        .output()
        .unwrap_or_else(|error| panic!("could not run {command}: {error}"))
}

pub(crate) fn bytes_from(command: &str, files: &[(&str, &str)]) -> Vec<u8> {
    let output = run(command, files);
    assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

pub(crate) fn text_from(command: &str, files: &[(&str, &str)]) -> String {
    String::from_utf8(bytes_from(command, files)).unwrap()
}

pub(crate) fn is_schema_valid(xml: &str) -> bool {
    let import = |namespace: &str, file: &str| {
        format!(r#"<import namespace="{namespace}" schemaLocation="/usr/share/xml/{file}.xsd"/>"#)
    };
    let imports = [
        import("http://www.w3.org/XML/1998/namespace", "xmltooling/xml"),
        import("http://www.w3.org/2000/09/xmldsig#", "xmltooling/xmldsig-core-schema"),
        import("http://www.w3.org/2001/04/xmlenc#", "xmltooling/xenc-schema"),
        import("urn:oasis:names:tc:SAML:2.0:protocol", "opensaml/saml-schema-protocol-2.0"),
        import("urn:oasis:names:tc:SAML:2.0:metadata", "opensaml/saml-schema-metadata-2.0"),
        import("urn:oasis:names:tc:SAML:metadata:ui", "opensaml/sstc-saml-metadata-ui-v1.0"),
    ];
    let schema = format!(r#"<schema xmlns="http://www.w3.org/2001/XMLSchema">{}</schema>"#, imports.concat());
    let output =
        run("xmllint --nonet --noout --schema all.xsd in.xml", &[("all.xsd", &schema), ("in.xml", xml)]);
    eprintln!("{}", String::from_utf8_lossy(&output.stderr));
    output.status.success()
}

/// What xmllint reads in the first element of that name. `then` goes on with the path, as in `/@ID`.
pub(crate) fn read(xml: &str, element: &str, then: &str) -> String {
    let command = format!("xmllint --nonet --xpath string(//*[local-name()='{element}']{then}) in.xml");
    let text = text_from(&command, &[("in.xml", xml)]);
    text.strip_suffix('\n').unwrap_or(&text).to_owned()
}

fn signature_of(element: &str) -> String {
    format!("--node-xpath //*[local-name()='{element}']/*[local-name()='Signature']")
}

pub(crate) fn xmlsec_accepts(xml: &str, element: &str, signer: &Signer) -> bool {
    let node = signature_of(element);
    let command = format!(
        "xmlsec1 --verify --enabled-key-data key-name --pubkey-cert-pem cert.pem {IDS} {node} in.xml"
    );
    run(&command, &[("in.xml", xml), ("cert.pem", &signer.certificate.to_pem())]).status.success()
}

/// Fills in the [`template`] that `element` holds.
pub(crate) fn xmlsec_sign(xml: &str, element: &str, signer: &Signer) -> String {
    let command =
        format!("xmlsec1 --sign --privkey-pem key.pem,cert.pem {IDS} {} in.xml", signature_of(element));
    text_from(
        &command,
        &[("in.xml", xml), ("key.pem", &signer.key), ("cert.pem", &signer.certificate.to_pem())],
    )
}

/// An empty RSA-SHA256 signature over the element with that ID. It will carry the signer's certificate.
pub(crate) fn template(id: &str) -> String {
    format!(
        r##"<ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#"><ds:SignedInfo>
          <ds:CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>
          <ds:SignatureMethod Algorithm="{RSA_SHA256}"/>
          <ds:Reference URI="#{id}"><ds:Transforms>
            <ds:Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/>
            <ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>
          </ds:Transforms><ds:DigestMethod Algorithm="{SHA256}"/><ds:DigestValue/></ds:Reference>
        </ds:SignedInfo><ds:SignatureValue/><ds:KeyInfo><ds:X509Data/></ds:KeyInfo></ds:Signature>"##
    )
}

/// Replaces text that must be there, so that no test passes by changing nothing.
pub(crate) fn edit(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "{from} is not in {text}");
    text.replacen(from, to, 1)
}
