use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::Algorithm;
use crate::xml::{Ns, Writer};
use crate::{Credential, SigningError, uri};

/// Signs a document that [`Writer`] wrote, whose root has the ID `id`, and puts the signature at
/// `position`. The document is already canonical, so nothing is parsed.
pub(crate) fn sign(
    mut document: String,
    id: &str,
    position: usize,
    credential: &Credential,
) -> Result<String, SigningError> {
    let digest = BASE64_STANDARD.encode(matric_schema::sha256(document.as_bytes()));
    let reference = format!("#{id}");
    // Alone, `SignedInfo` declares its namespace; inside `Signature` it does not. So it is written twice.
    let signed_info =
        |writer: &mut Writer| write_signed_info(writer, method(credential), &reference, &digest);
    let value = BASE64_STANDARD.encode(credential.sign(Writer::document(signed_info).as_bytes())?);
    let signature = Writer::document(|writer| {
        writer.element(Ns::Dsig, "Signature", [], |writer| {
            signed_info(writer);
            writer.text(Ns::Dsig, "SignatureValue", [], &value);
            credential.certificate().write_key_info(writer);
        });
    });
    document.insert_str(position, &signature);
    Ok(document)
}

/// Adds the signature of the Redirect binding to a query.
pub(crate) fn sign_query(query: &str, credential: &Credential) -> Result<String, SigningError> {
    let encoded = |text: &str| url::form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>();
    let signed = format!("{query}&SigAlg={}", encoded(method(credential)));
    let value = BASE64_STANDARD.encode(credential.sign(signed.as_bytes())?);
    Ok(format!("{signed}&Signature={}", encoded(&value)))
}

fn method(credential: &Credential) -> &'static str {
    if credential.is_elliptic() { Algorithm::EcdsaSha256 } else { Algorithm::RsaSha256 }.signature_uri()
}

fn write_signed_info(writer: &mut Writer, method: &'static str, reference: &str, digest: &str) {
    let algorithm = |writer: &mut Writer, name, uri| writer.empty(Ns::Dsig, name, [("Algorithm", uri)]);
    writer.element(Ns::Dsig, "SignedInfo", [], |writer| {
        algorithm(writer, "CanonicalizationMethod", uri::EXCLUSIVE_C14N);
        algorithm(writer, "SignatureMethod", method);
        writer.element(Ns::Dsig, "Reference", [("URI", reference)], |writer| {
            writer.element(Ns::Dsig, "Transforms", [], |writer| {
                algorithm(writer, "Transform", uri::ENVELOPED_SIGNATURE);
                algorithm(writer, "Transform", uri::EXCLUSIVE_C14N);
            });
            algorithm(writer, "DigestMethod", Algorithm::RsaSha256.digest_uri());
            writer.text(Ns::Dsig, "DigestValue", [], digest);
        });
    });
}
