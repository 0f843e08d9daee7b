//! Keeps the work of canonicalising a message in proportion to its size.
//!
//! On each element, xmlsec takes every attribute, namespace in scope and listed prefix, and looks for
//! it among the others and among the ancestors.

use super::SignatureError;
use crate::xml::Element;

/// Real messages need under 10.
const STEPS_PER_BYTE: usize = 32;
const FREE_STEPS: usize = 100_000;

pub(super) fn check(document: &Element, bytes: usize) -> Result<(), SignatureError> {
    // Counted as xmlsec does, for which each space starts an entry.
    let lists = document.tree().filter_map(|element| element.exact_attribute("PrefixList"));
    let listed = lists.map(|list| list.split(' ').count()).max().unwrap_or_default();
    if steps(document, listed, 1) > FREE_STEPS + STEPS_PER_BYTE * bytes {
        return Err(SignatureError::TooCostly(
            "the message has too many namespaces and elements for its size",
        ));
    }
    Ok(())
}

fn steps(element: &Element, inherited: usize, depth: usize) -> usize {
    let width = 1 + inherited + element.attribute_names().count();
    let in_scope = inherited + element.declared_namespaces();
    let below = element.elements().map(|child| steps(child, in_scope, depth + 1));
    below.fold(width.saturating_mul(width + depth), usize::saturating_add)
}
