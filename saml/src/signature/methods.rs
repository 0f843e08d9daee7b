//! The methods and values that a signature names, in a message or in metadata.

use super::SignatureError;
use crate::binding::decode_base64;
use crate::uri;
use crate::xml::{Element, Form, excerpt};

const INCLUSIVE_C14N: &str = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315";
const INCLUSIVE_C14N_WITH_COMMENTS: &str = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315#WithComments";
const EXCLUSIVE_C14N_WITH_COMMENTS: &str = "http://www.w3.org/2001/10/xml-exc-c14n#WithComments";
const MAX_LISTED_PREFIXES: usize = 64;

pub(crate) fn algorithm(element: &Element) -> &str {
    element.exact_attribute("Algorithm").unwrap_or_default()
}

pub(crate) fn decoded(element: &Element) -> Result<Vec<u8>, SignatureError> {
    decode_base64(element.text().as_bytes()).ok_or(SignatureError::Form("its values must be base64"))
}

/// The form that a `CanonicalizationMethod` or a `Transform` names.
pub(crate) fn canonical_form(method: &Element) -> Result<Form, SignatureError> {
    let name = algorithm(method);
    let exclusive_except = match name {
        uri::EXCLUSIVE_C14N | EXCLUSIVE_C14N_WITH_COMMENTS => Some(listed_prefixes(method)?),
        INCLUSIVE_C14N | INCLUSIVE_C14N_WITH_COMMENTS => None,
        _ => return Err(SignatureError::Algorithm(excerpt(name))),
    };
    Ok(Form { exclusive_except, comments: name.ends_with("#WithComments"), whole_document: false })
}

/// The form in which a `Reference` with these `Transforms` is digested.
pub(crate) fn digested_form(transforms: &Element) -> Result<Form, SignatureError> {
    let form = match transforms.elements().collect::<Vec<_>>()[..] {
        [first] if algorithm(first) == uri::ENVELOPED_SIGNATURE => Form::default(),
        [first, second] if algorithm(first) == uri::ENVELOPED_SIGNATURE => canonical_form(second)?,
        _ => return Err(SignatureError::Form("it must be enveloped, with one canonical form at most")),
    };
    // A reference within the document drops comments before any transform sees them.
    Ok(Form { comments: false, ..form })
}

fn listed_prefixes(method: &Element) -> Result<Vec<String>, SignatureError> {
    let list = method.elements().find(|element| element.local_name() == "InclusiveNamespaces");
    let prefixes = list.and_then(|list| list.exact_attribute("PrefixList")).unwrap_or_default();
    // At spaces alone, as xmlsec does, or its canonical form could be far longer than ours.
    let prefixes = prefixes.split(' ').filter(|prefix| !prefix.is_empty());
    if prefixes.clone().nth(MAX_LISTED_PREFIXES).is_some() {
        return Err(SignatureError::TooCostly("its PrefixList has more than 64 entries"));
    }
    Ok(prefixes.map(|prefix| if prefix == "#default" { "" } else { prefix }.to_owned()).collect())
}
