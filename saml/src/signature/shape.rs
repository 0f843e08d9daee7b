//! Finds the signatures in a message, and refuses any that has not the one shape that SAML allows.

use openssl::hash::MessageDigest;

use super::methods::{algorithm, canonical_form, digested_form};
use super::{Algorithm, SignatureError, Signer};
use crate::uri;
use crate::xml::{Element, Form, Ns};

/// One for a response and one for its assertion.
const MAX_SIGNATURES: usize = 2;

/// A signature that refers to the element that holds it. Nothing has been verified yet.
pub(super) struct Enveloped<'a> {
    /// Of `parent`, outermost first.
    pub(super) ancestors: Vec<&'a Element>,
    pub(super) parent: &'a Element,
    pub(super) signature: &'a Element,
    pub(super) signed_info: &'a Element,
    pub(super) signed_info_form: Form,
    pub(super) method: &'a str,
    pub(super) value: &'a Element,
    pub(super) digested_form: Form,
    pub(super) digest: MessageDigest,
    pub(super) digest_value: &'a Element,
}

pub(super) fn signatures<'a>(
    document: &'a Element,
    signer: Signer,
) -> Result<Vec<Enveloped<'a>>, SignatureError> {
    let mut found = Vec::new();
    search(document, &mut Vec::new(), signer, &mut found)?;
    Ok(found)
}

fn search<'a>(
    element: &'a Element,
    ancestors: &mut Vec<&'a Element>,
    signer: Signer,
    found: &mut Vec<Enveloped<'a>>,
) -> Result<(), SignatureError> {
    // Parsers differ on which other characters a name may hold.
    require(element.has_ascii_names(), "a name in the message is not ASCII")?;
    for signature in element.elements().filter(|child| child.local_name() == "Signature") {
        require(found.len() < MAX_SIGNATURES, "there are more than two signatures")?;
        found.push(read(signature, element, ancestors, signer)?);
    }
    ancestors.push(element);
    element.elements().try_for_each(|child| search(child, ancestors, signer, found))?;
    ancestors.pop();
    Ok(())
}

fn read<'a>(
    signature: &'a Element,
    parent: &'a Element,
    ancestors: &[&'a Element],
    signer: Signer,
) -> Result<Enveloped<'a>, SignatureError> {
    let [signed_info, value] = parts(signature, ["SignedInfo", "SignatureValue"])
        .or_else(|_| parts(signature, ["SignedInfo", "SignatureValue", "KeyInfo"]).map(|[a, b, _]| [a, b]))?;
    let [form, method, reference] =
        parts(signed_info, ["CanonicalizationMethod", "SignatureMethod", "Reference"])?;
    let [transforms, digest, digest_value] = parts(reference, ["Transforms", "DigestMethod", "DigestValue"])?;

    // xmlsec would take `x:URI` for `URI`.
    let mut names = signed_info.tree().flat_map(Element::attribute_names);
    require(
        names.all(|name| !name.contains(':') || name.starts_with("xmlns:")),
        "it has a foreign attribute",
    )?;
    check_target(reference, parent, ancestors.is_empty())?;

    signer.allowed(algorithm(method), Algorithm::signature_uri)?;
    let digest = signer.digest(algorithm(digest))?;
    require(transforms.elements().count() <= 2, "it has more than two transforms")?;
    // So that the error names a transform that we do not have.
    for step in transforms.elements().filter(|step| algorithm(step) != uri::ENVELOPED_SIGNATURE) {
        canonical_form(step)?;
    }
    Ok(Enveloped {
        ancestors: ancestors.to_vec(),
        parent,
        signature,
        signed_info,
        signed_info_form: canonical_form(form)?,
        method: algorithm(method),
        value,
        digested_form: digested_form(transforms)?,
        digest,
        digest_value,
    })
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

fn require(holds: bool, otherwise: &'static str) -> Result<(), SignatureError> {
    if holds { Ok(()) } else { Err(SignatureError::Form(otherwise)) }
}
