use compact_str::CompactString;

use super::canonical::{Attribute, declared_prefix};
use super::writer::{push_attribute, push_text};
use super::{Ns, split_name};

/// An element that was read. Comments and processing instructions are gone, and the text on both
/// sides of one is joined.
#[derive(Debug)]
pub(crate) struct Element {
    pub(super) ns: Option<Ns>,
    /// With its prefix, as written.
    pub(super) name: CompactString,
    /// As written, namespace declarations included.
    pub(super) attributes: Vec<Attribute>,
    pub(super) content: Vec<Node>,
}

#[derive(Debug)]
pub(super) enum Node {
    Element(Element),
    Text(CompactString),
}

impl Element {
    pub(crate) fn local_name(&self) -> &str {
        split_name(&self.name).map_or(self.name.as_str(), |(_, local)| local)
    }

    pub(crate) fn is(&self, ns: Ns, name: &str) -> bool {
        self.ns == Some(ns) && self.name.ends_with(name) && self.local_name() == name
    }

    pub(crate) fn attribute_names(&self) -> impl Iterator<Item = &str> {
        self.attributes.iter().map(|(name, _)| name.as_str())
    }

    pub(crate) fn declared_namespaces(&self) -> usize {
        self.attribute_names().filter_map(declared_prefix).count()
    }

    pub(crate) fn has_ascii_names(&self) -> bool {
        self.name.is_ascii() && self.attribute_names().all(str::is_ascii)
    }

    pub(crate) fn exact_attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(known, _)| known.as_str() == name).map(|(_, value)| value.as_str())
    }

    /// Trimmed. An empty attribute counts as absent, as some senders write those.
    pub(crate) fn attribute(&self, name: &str) -> Option<&str> {
        self.exact_attribute(name).map(str::trim_ascii).filter(|value| !value.is_empty())
    }

    pub(crate) fn owned_attribute(&self, name: &str) -> Option<String> {
        self.attribute(name).map(str::to_owned)
    }

    /// An `xs:boolean` attribute, in any letter case.
    pub(crate) fn flag(&self, name: &str) -> Option<bool> {
        self.attribute(name).map(|value| value == "1" || value.eq_ignore_ascii_case("true"))
    }

    pub(crate) fn elements(&self) -> impl Iterator<Item = &Self> {
        self.content.iter().filter_map(|node| match node {
            Node::Element(element) => Some(element),
            Node::Text(_) => None,
        })
    }

    pub(crate) fn children(&self, ns: Ns, name: &'static str) -> impl Iterator<Item = &Self> {
        self.elements().filter(move |child| child.is(ns, name))
    }

    pub(crate) fn child(&self, ns: Ns, name: &'static str) -> Option<&Self> {
        self.children(ns, name).next()
    }

    /// This element and all below it.
    pub(crate) fn tree(&self) -> impl Iterator<Item = &Self> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            let next = waiting.pop()?;
            waiting.extend(next.elements());
            Some(next)
        })
    }

    /// Exactly as sent. An element that holds other elements has no text.
    pub(crate) fn text(&self) -> &str {
        match self.content.as_slice() {
            [Node::Text(text)] => text,
            _ => "",
        }
    }

    pub(crate) fn trimmed_text(&self) -> Option<&str> {
        Some(self.text().trim_ascii()).filter(|text| !text.is_empty())
    }

    pub(crate) fn child_text(&self, ns: Ns, name: &'static str) -> Option<&str> {
        self.child(ns, name)?.trimmed_text()
    }

    pub(crate) fn child_texts(&self, ns: Ns, name: &'static str) -> Vec<String> {
        self.children(ns, name).filter_map(Self::trimmed_text).map(str::to_owned).collect()
    }

    pub(super) fn append_text(&mut self, more: CompactString) {
        match self.content.last_mut() {
            Some(Node::Text(text)) => text.push_str(&more),
            _ => self.content.push(Node::Text(more)),
        }
    }

    /// Reads decrypted bytes inside a new root that declares what these ancestors do, outermost first.
    pub(crate) fn enclose(bytes: &[u8], ancestors: &[&Self]) -> Option<Self> {
        let attributes = ancestors.iter().flat_map(|ancestor| &ancestor.attributes);
        let declarations =
            attributes.filter(|(name, _)| name.as_str() == "xmlns" || name.starts_with("xmlns:"));
        let declared: std::collections::BTreeMap<_, _> =
            declarations.map(|(name, uri)| (name, uri)).collect();
        let mut start = String::from("<decrypted");
        declared.into_iter().for_each(|(name, uri)| push_attribute(&mut start, name, uri));
        super::parse(&[start.as_bytes(), b">", bytes, b"</decrypted>"].concat()).ok()
    }

    /// What we read, written out again, so that another parser sees the same tree.
    pub(crate) fn to_xml(&self) -> String {
        let mut out = String::new();
        self.push_xml(&mut out);
        out
    }

    fn push_xml(&self, out: &mut String) {
        out.extend(["<", self.name.as_str()]);
        for (name, value) in &self.attributes {
            push_attribute(out, name, value);
        }
        out.push('>');
        for node in &self.content {
            match node {
                Node::Element(element) => element.push_xml(out),
                Node::Text(text) => push_text(out, text),
            }
        }
        out.extend(["</", self.name.as_str(), ">"]);
    }
}
