//! The input is any XML. A signature covers its canonical form, so that form must mean the same.
#![no_main]

#[allow(
    dead_code,
    unreachable_pub,
    unused_imports,
    reason = "only its reader and its canonical forms are fuzzed"
)]
#[path = "../../../saml/src/xml/mod.rs"]
mod xml;

use libfuzzer_sys::fuzz_target;
use xml::{Canonical, Form, Piece, Reader, Recording, XmlError};

fn read(document: &[u8]) -> Result<Vec<Piece<'static>>, XmlError> {
    let mut reader = Reader::new(document, Recording::default())?;
    let root = reader.root()?;
    reader.complete(root)?;
    reader.finish()?.take()
}

fn written(pieces: &[Piece], form: &Form) -> Option<String> {
    let mut canonical = Canonical::new(form.clone());
    pieces.iter().for_each(|piece| canonical.push(piece));
    canonical.take(str::to_owned).ok()
}

/// All that Matric can learn from an element, in an order that does not depend on how it was written.
fn meaning(element: &xml::Element) -> String {
    let is_plain = |name: &&str| *name != "xmlns" && !name.starts_with("xmlns:");
    let names = element.attribute_names().filter(is_plain);
    let mut attributes: Vec<_> = names.map(|name| (name, element.exact_attribute(name))).collect();
    attributes.sort_unstable();
    let name = element.local_name();
    let known = [xml::Ns::Metadata, xml::Ns::Dsig].map(|ns| element.is(ns, name));
    let children: String = element.elements().map(meaning).collect();
    format!("({name} {known:?} {attributes:?} {:?} {children})", element.text())
}

fn meaning_of(document: &[u8]) -> Result<String, XmlError> {
    xml::parse(document).map(|root| meaning(&root))
}

fuzz_target!(|document: &[u8]| {
    let (Ok(pieces), Ok(root)) = (read(document), xml::parse(document)) else { return };
    let meant = Ok(meaning(&root));
    assert_eq!(meaning_of(root.to_xml().as_bytes()), meant, "xmlsec would be given another tree");

    let forms = [
        Form::default(),
        Form { exclusive_except: Some(Vec::new()), comments: true, whole_document: true },
        Form { exclusive_except: Some(vec![String::new(), "a".into()]), ..Form::default() },
    ];
    for form in forms {
        let Some(canonical) = written(&pieces, &form) else { continue };
        assert_eq!(meaning_of(canonical.as_bytes()), meant, "{form:?} gave {canonical:?}");
        let again = read(canonical.as_bytes()).map(|pieces| written(&pieces, &form));
        assert_eq!(again, Ok(Some(canonical)), "{form:?} is not stable");
    }
});
