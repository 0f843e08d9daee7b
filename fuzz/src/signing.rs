//! Signs an input, as a sender who holds a good key would. A fuzzer alone never gets past a signature.

use std::sync::LazyLock;

use base64::prelude::{BASE64_STANDARD, Engine};
use matric_saml::Credential;

use crate::NOW;
use crate::xml::{self, Canonical, Element, Form, Ns};

pub static KEY: LazyLock<Credential> =
    LazyLock::new(|| Credential::generate_p256("fuzz", NOW).expect("OpenSSL has P-256"));

/// Fills in the first signature. `None` if there is none, or its values are empty.
pub fn signed(input: &[u8]) -> Option<Vec<u8>> {
    let root = xml::parse(input).ok()?;
    let path = path_to_signature(&root)?;
    let [ancestors @ .., parent, signature] = &path[..] else { return None };
    let transform = named(signature, "Transforms")?.elements().last()?;
    let digested = canonical(transform, ancestors, parent, Some(signature))?;
    with_digest(input, &matric_schema::sha256(digested.as_bytes()))
}

/// The signature over `SignedInfo` is good, and the digest in it is another document's.
pub fn with_forged_body(input: &[u8]) -> Option<Vec<u8>> {
    with_digest(input, &[1; 32])
}

fn with_digest(input: &[u8], digest: &[u8]) -> Option<Vec<u8>> {
    let digested = with_value(input, "DigestValue", digest)?;
    let root = xml::parse(&digested).ok()?;
    let path = path_to_signature(&root)?;
    let signed_info = named(path.last()?, "SignedInfo")?;
    let text = canonical(named(signed_info, "CanonicalizationMethod")?, &path, signed_info, None)?;
    with_value(&digested, "SignatureValue", &KEY.sign(text.as_bytes()).ok()?)
}

fn with_value(input: &[u8], name: &str, value: &[u8]) -> Option<Vec<u8>> {
    let root = xml::parse(input).ok()?;
    let old = named(path_to_signature(&root)?.last()?, name)?.trimmed_text()?;
    let (old, new) = (format!("{name}>{old}<"), format!("{name}>{}<", BASE64_STANDARD.encode(value)));
    let text = str::from_utf8(input).ok().filter(|text| text.contains(&old))?;
    Some(text.replacen(&old, &new, 1).into())
}

/// From the root down.
fn path_to_signature(element: &Element) -> Option<Vec<&Element>> {
    let is_it = element.is(Ns::Dsig, "Signature");
    let mut path = if is_it { Vec::new() } else { element.elements().find_map(path_to_signature)? };
    path.insert(0, element);
    Some(path)
}

fn named<'a>(within: &'a Element, name: &str) -> Option<&'a Element> {
    within.tree().find(|element| element.local_name() == name)
}

fn canonical(
    method: &Element,
    ancestors: &[&Element],
    element: &Element,
    left_out: Option<&Element>,
) -> Option<String> {
    let list = named(method, "InclusiveNamespaces").and_then(|list| list.attribute("PrefixList"));
    let prefixes = list.unwrap_or_default().split_whitespace().map(|prefix| prefix.replace("#default", ""));
    let exclusive_except = method.attribute("Algorithm")?.contains("exc-c14n").then(|| prefixes.collect());
    let mut canonical = Canonical::new(Form { exclusive_except, ..Form::default() });
    ancestors.iter().for_each(|ancestor| canonical.inherit(ancestor));
    canonical.push_element(element, left_out);
    canonical.take(str::to_owned).ok()
}
