//! Checks the signatures inside a message, with the cheap steps first.
//!
//! xmlsec opens whatever a `Reference` names, and runs its transforms, before it knows whether the
//! signature is good. So we check the shape, the signature over `SignedInfo` and the digest ourselves.
//! xmlsec must then agree, on a tree that we have written out again.

use samael::crypto::{Crypto, CryptoProvider, ReduceMode};

use super::methods::decoded;
use super::shape::{self, Enveloped};
use super::{ALLOWED, QuerySignature, SignatureError, Signer, cost};
use crate::Certificate;
use crate::xml::{self, Canonical, Element, Form, Ns};

pub(crate) fn is_signed(element: &Element) -> bool {
    element.child(Ns::Dsig, "Signature").is_some()
}

/// Checks every signature in `document`, and gives `part` as read from the bytes that were digested.
pub(crate) fn signed_part(
    document: &Element,
    part: &Element,
    mut signer: Signer,
) -> Result<Element, SignatureError> {
    if !is_signed(part) {
        return Err(SignatureError::Missing);
    }
    let signatures = shape::signatures(document, signer)?;
    for signature in &signatures {
        // The key that made one must have made the other.
        signer.certificates = std::slice::from_ref(signature.check_signed_info(signer)?);
    }
    // Anyone can copy a good `SignedInfo` into another message.
    let text = document.to_xml();
    cost::check(document, text.len())?;
    signatures.iter().try_for_each(Enveloped::check_digest)?;

    digested_by_xmlsec(&text, signer)
        .filter(|signed| {
            signed.local_name() == part.local_name() && signed.attribute("ID") == part.attribute("ID")
        })
        .ok_or(SignatureError::Mismatch)
}

fn digested_by_xmlsec(text: &str, signer: Signer) -> Option<Element> {
    // samael has no name for SHA-1. The algorithms have been checked in any case.
    let allowed = (!signer.allows_sha1).then_some(&ALLOWED[..]);
    let key = [signer.certificates.first()?.to_der().to_vec().into()];
    let digested =
        Crypto::reduce_xml_to_signed_with_allowed_algorithms(text, &key, ReduceMode::PreDigest, allowed);
    xml::parse(digested.ok()?.as_bytes()).ok()
}

impl Enveloped<'_> {
    /// Gives the certificate whose key has signed it.
    fn check_signed_info<'a>(&self, signer: Signer<'a>) -> Result<&'a Certificate, SignatureError> {
        let mut canonical = self.canonical(&self.signed_info_form);
        canonical.inherit(self.parent);
        canonical.inherit(self.signature);
        canonical.push_element(self.signed_info, None);
        let signed = canonical.take(str::to_owned)?;
        QuerySignature { signed, algorithm: self.method.into(), value: decoded(self.value)? }.verify(signer)
    }

    fn check_digest(&self) -> Result<(), SignatureError> {
        let expected = decoded(self.digest_value)?;
        let mut canonical = self.canonical(&self.digested_form);
        canonical.push_element(self.parent, Some(self.signature));
        let digest = canonical.take(|text| openssl::hash::hash(self.digest, text.as_bytes()))?;
        if digest.is_ok_and(|digest| *digest == *expected) { Ok(()) } else { Err(SignatureError::Mismatch) }
    }

    fn canonical(&self, form: &Form) -> Canonical {
        let mut canonical = Canonical::new(form.clone());
        self.ancestors.iter().for_each(|ancestor| canonical.inherit(ancestor));
        canonical
    }
}
