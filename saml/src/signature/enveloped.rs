//! Checks a signature inside a message, through xmlsec.
//!
//! xmlsec opens whatever a `Reference` names, and runs its transforms, before it knows whether the
//! signature is good. So it only gets a tree that we have read, checked and written out again.

use samael::crypto::{Crypto, CryptoProvider, ReduceMode};

use super::{ALLOWED, Algorithm, SignatureError, Signer};
use crate::xml::{self, Element, Ns, excerpt};
use crate::{Certificate, uri};

const CANONICAL_FORMS: [&str; 4] = [
    uri::EXCLUSIVE_C14N,
    "http://www.w3.org/2001/10/xml-exc-c14n#WithComments",
    "http://www.w3.org/TR/2001/REC-xml-c14n-20010315",
    "http://www.w3.org/TR/2001/REC-xml-c14n-20010315#WithComments",
];

/// One for a response and one for its assertion.
const MAX_SIGNATURES: usize = 2;

pub(crate) fn is_signed(element: &Element) -> bool {
    element.child(Ns::Dsig, "Signature").is_some()
}

/// Checks every signature in `document`, and gives `part` as read from the bytes that were digested.
pub(crate) fn signed_part(
    document: &Element,
    part: &Element,
    signer: Signer,
) -> Result<Element, SignatureError> {
    if !is_signed(part) {
        return Err(SignatureError::Missing);
    }
    check_document(document, signer)?;
    let certificates = signer.certificates;
    // samael has no name for SHA-1. The algorithms have been checked above in any case.
    let allowed = (!signer.allows_sha1).then_some(&ALLOWED[..]);
    if certificates.is_empty() {
        return Err(SignatureError::NoKey);
    }
    let text = document.to_xml();
    // One key at a time, because samael gives up at the first key of another kind.
    let digested = likeliest_first(certificates, part).into_iter().find_map(|certificate| {
        let key = [certificate.to_der().to_vec().into()];
        Crypto::reduce_xml_to_signed_with_allowed_algorithms(&text, &key, ReduceMode::PreDigest, allowed).ok()
    });
    digested
        .and_then(|digested| xml::parse(digested.as_bytes()).ok())
        .filter(|signed| {
            signed.local_name() == part.local_name() && signed.attribute("ID") == part.attribute("ID")
        })
        .ok_or_else(|| signer.mismatch())
}

/// xmlsec prints a line for each key that fails, so start with the one that the message shows.
fn likeliest_first<'a>(certificates: &'a [Certificate], part: &Element) -> Vec<&'a Certificate> {
    let shown = part.tree().find(|element| element.is(Ns::Dsig, "X509Certificate"));
    let shown = shown.and_then(|element| Certificate::from_text(element.text()).ok());
    let mut ordered: Vec<_> = certificates.iter().filter(|one| one.usable_key().is_some()).collect();
    ordered.sort_by_key(|&certificate| Some(certificate) != shown.as_ref());
    ordered
}

fn check_document(document: &Element, signer: Signer) -> Result<(), SignatureError> {
    let mut count = 0;
    for element in document.tree() {
        // Parsers differ on which other characters a name may hold.
        require(element.has_ascii_names(), "a name in the message is not ASCII")?;
        for signature in element.elements().filter(|child| child.local_name() == "Signature") {
            count += 1;
            require(count <= MAX_SIGNATURES, "there are more than two signatures")?;
            check_signature(signature, element, std::ptr::eq(element, document), signer)?;
        }
    }
    Ok(())
}

fn check_signature(
    signature: &Element,
    parent: &Element,
    is_root: bool,
    signer: Signer,
) -> Result<(), SignatureError> {
    let [signed_info, _] = parts(signature, ["SignedInfo", "SignatureValue"])
        .or_else(|_| parts(signature, ["SignedInfo", "SignatureValue", "KeyInfo"]).map(|[a, b, _]| [a, b]))?;
    let [canonical_form, method, reference] =
        parts(signed_info, ["CanonicalizationMethod", "SignatureMethod", "Reference"])?;
    let [transforms, digest, _] = parts(reference, ["Transforms", "DigestMethod", "DigestValue"])?;

    // xmlsec would take `x:URI` for `URI`.
    let mut names = signed_info.tree().flat_map(Element::attribute_names);
    require(
        names.all(|name| !name.contains(':') || name.starts_with("xmlns:")),
        "it has a foreign attribute",
    )?;
    check_target(reference, parent, is_root)?;

    signer.allowed(algorithm(method), Algorithm::signature_uri)?;
    signer.allowed(algorithm(digest), Algorithm::digest_uri)?;
    require(transforms.elements().count() <= 2, "it has more than two transforms")?;
    for step in transforms.elements().chain([canonical_form]).map(algorithm) {
        if step != uri::ENVELOPED_SIGNATURE && !CANONICAL_FORMS.contains(&step) {
            return Err(SignatureError::Algorithm(excerpt(step)));
        }
    }
    Ok(())
}

fn check_target(reference: &Element, parent: &Element, is_root: bool) -> Result<(), SignatureError> {
    let id = parent.exact_attribute("ID").unwrap_or_default();
    // xmlsec pastes the ID into an XPointer expression.
    let is_plain = id.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && id.chars().all(|next| next.is_ascii_alphanumeric() || "_-.".contains(next));
    require(
        is_plain,
        "an ID must start with a letter or `_`, and go on with letters, digits, `_`, `-` or `.`",
    )?;
    let target = reference.exact_attribute("URI");
    let is_parent = target == Some(&format!("#{id}")) || (is_root && target == Some(""));
    require(is_parent, "it must refer to the element that holds it")
}

/// The children of `parent`, if they are exactly these.
fn parts<'a, const COUNT: usize>(
    parent: &'a Element,
    names: [&str; COUNT],
) -> Result<[&'a Element; COUNT], SignatureError> {
    <[&Element; COUNT]>::try_from(parent.elements().collect::<Vec<_>>())
        .ok()
        .filter(|children| children.iter().zip(names).all(|(child, name)| child.is(Ns::Dsig, name)))
        .ok_or(SignatureError::Form("it must have one Reference, with transforms, and no Object"))
}

fn algorithm(element: &Element) -> &str {
    element.exact_attribute("Algorithm").unwrap_or_default()
}

fn require(holds: bool, otherwise: &'static str) -> Result<(), SignatureError> {
    if holds { Ok(()) } else { Err(SignatureError::Form(otherwise)) }
}
