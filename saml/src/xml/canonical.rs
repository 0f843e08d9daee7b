//! Canonical XML 1.0 and Exclusive Canonical XML, written while a document is read.

use std::borrow::Cow;

use compact_str::CompactString;

use super::element::Node;
use super::writer::{push_attribute, push_text};
use super::{Element, split_name};

const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
/// The exclusive form may repeat a long namespace on every element. Past their free bytes, namespaces
/// may take this many times the room of all else.
const MAX_NAMESPACE_RATIO: usize = 8;
const FREE_NAMESPACE_BYTES: usize = 256 << 10;

/// A canonical form has outgrown its document.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct TooLong;

/// Most names and values are short enough to need no allocation.
pub(super) type Attribute = (CompactString, CompactString);

/// One step through a document.
#[derive(Clone, Debug)]
pub(crate) enum Piece<'a> {
    Start(Cow<'a, str>, Cow<'a, [Attribute]>),
    End,
    Text(Cow<'a, str>),
    Comment(Cow<'a, str>),
    Instruction(Cow<'a, str>),
}

impl Piece<'_> {
    pub(super) fn into_owned(self) -> Piece<'static> {
        match self {
            Self::Start(name, attributes) => {
                Piece::Start(name.into_owned().into(), attributes.into_owned().into())
            }
            Self::End => Piece::End,
            Self::Text(text) => Piece::Text(text.into_owned().into()),
            Self::Comment(text) => Piece::Comment(text.into_owned().into()),
            Self::Instruction(text) => Piece::Instruction(text.into_owned().into()),
        }
    }
}

/// The default is the inclusive form without comments.
#[derive(Clone, Debug, Default)]
pub(crate) struct Form {
    /// For the exclusive form, the prefixes that are treated inclusively all the same.
    pub(crate) exclusive_except: Option<Vec<String>>,
    pub(crate) comments: bool,
    /// Whether processing instructions outside the root element count.
    pub(crate) whole_document: bool,
}

/// How long each stack was before an element started.
struct Open {
    declared: usize,
    written: usize,
    names: usize,
}

/// An attribute whose prefix has been looked up, so that sorting need not do it for each comparison.
struct Resolved<'a> {
    name: &'a str,
    local_name: &'a str,
    declaration: Option<usize>,
    value: &'a str,
}

pub(crate) struct Canonical {
    out: String,
    /// How much has been taken from `out`.
    taken_bytes: usize,
    namespace_bytes: usize,
    is_too_long: bool,
    form: Form,
    /// Prefixes and their namespaces, innermost last.
    declared: Vec<(String, String)>,
    /// Those of `declared` that the open elements have written.
    written: Vec<usize>,
    /// The `xml:` attributes of ancestors that are left out.
    inherited: Vec<Attribute>,
    open: Vec<Open>,
    /// The names of the open elements, joined.
    names: String,
    is_past_root: bool,
}

/// The prefix that an attribute of this name declares. The default namespace has an empty one.
pub(super) fn declared_prefix(name: &str) -> Option<&str> {
    let rest = name.strip_prefix("xmlns")?;
    if rest.is_empty() { Some(rest) } else { rest.strip_prefix(':') }
}

fn borrowed((name, value): &Attribute) -> (&str, &str) {
    (name, value)
}

fn prefix_of(name: &str) -> Option<&str> {
    split_name(name).map(|(prefix, _)| prefix)
}

impl Canonical {
    pub(crate) fn new(form: Form) -> Self {
        Self {
            out: String::new(),
            taken_bytes: 0,
            namespace_bytes: 0,
            is_too_long: false,
            form,
            // These two hold from the start, so they are written only where they are changed.
            declared: vec![(String::new(), String::new()), ("xml".into(), XML_NAMESPACE.into())],
            written: vec![0, 1],
            inherited: Vec::new(),
            open: Vec::new(),
            names: String::new(),
            is_past_root: false,
        }
    }

    /// Takes note of an ancestor that is not written itself, outermost first.
    pub(crate) fn inherit(&mut self, ancestor: &Element) {
        self.declare(ancestor.attributes.iter().map(borrowed));
        if self.form.exclusive_except.is_none() {
            let from_xml = ancestor.attributes.iter().filter(|(name, _)| name.starts_with("xml:"));
            self.inherited.splice(..0, from_xml.cloned());
        }
    }

    /// Writes an element and all below it, but for `left_out`.
    pub(crate) fn push_element(&mut self, element: &Element, left_out: Option<&Element>) {
        self.start(&element.name, element.attributes.iter().map(borrowed));
        for node in &element.content {
            match node {
                Node::Element(child) if left_out.is_some_and(|other| std::ptr::eq(other, child)) => {}
                Node::Element(child) => self.push_element(child, left_out),
                Node::Text(text) => self.push(&Piece::Text(text.as_str().into())),
            }
        }
        self.push(&Piece::End);
    }

    /// Hands over what has been written since the last call.
    pub(crate) fn take<T>(&mut self, read: impl FnOnce(&str) -> T) -> Result<T, TooLong> {
        if self.is_too_long {
            return Err(TooLong);
        }
        let outcome = read(&self.out);
        self.taken_bytes += self.out.len();
        self.out.clear();
        Ok(outcome)
    }

    pub(super) fn waiting_bytes(&self) -> usize {
        self.out.len()
    }

    pub(crate) fn push(&mut self, piece: &Piece) {
        match piece {
            _ if self.is_too_long => {}
            Piece::Start(name, attributes) => self.start(name, attributes.iter().map(borrowed)),
            Piece::End => self.end(),
            Piece::Text(text) if !self.open.is_empty() => push_text(&mut self.out, text),
            Piece::Comment(text) if self.form.comments => self.aside(&["<!--", text, "-->"]),
            Piece::Instruction(text) => match text.split_once([' ', '\t', '\n']) {
                Some((target, data)) if !data.trim_ascii_start().is_empty() => {
                    self.aside(&["<?", target, " ", data.trim_ascii_start(), "?>"]);
                }
                _ => self.aside(&["<?", text.trim_ascii_end(), "?>"]),
            },
            Piece::Text(_) | Piece::Comment(_) => {}
        }
    }

    fn aside(&mut self, parts: &[&str]) {
        let (before, after) = match (self.open.is_empty(), self.is_past_root) {
            (false, _) => ("", ""),
            _ if !self.form.whole_document => return,
            (true, false) => ("", "\n"),
            (true, true) => ("\n", ""),
        };
        self.out.extend([&[before], parts, &[after]].concat());
    }

    fn declare<'a>(&mut self, attributes: impl Iterator<Item = (&'a str, &'a str)>) {
        let declarations =
            attributes.filter_map(|(name, uri)| Some((declared_prefix(name)?.to_owned(), uri.to_string())));
        self.declared.extend(declarations);
    }

    pub(super) fn start<'a>(
        &mut self,
        name: &str,
        attributes: impl Iterator<Item = (&'a str, &'a str)> + Clone,
    ) {
        if self.is_too_long {
            return;
        }
        let before =
            Open { declared: self.declared.len(), written: self.written.len(), names: self.names.len() };
        self.declare(attributes.clone());
        self.names.push_str(name);
        self.out.extend(["<", name]);

        let inherited = std::mem::take(&mut self.inherited);
        let mut plain: Vec<_> = attributes
            .filter(|(name, _)| declared_prefix(name).is_none())
            .map(|attribute| self.resolved(attribute))
            .collect();
        plain.extend(inherited.iter().map(|attribute| self.resolved(borrowed(attribute))));
        let used = plain.iter().filter_map(|attribute| prefix_of(attribute.name));
        let first_new = if self.open.is_empty() { 0 } else { before.declared };
        self.write_namespaces(first_new, used.chain([prefix_of(name).unwrap_or_default()]));

        plain.sort_by_key(|one| (one.declaration.map(|at| self.declared[at].1.as_str()), one.local_name));
        // The sort is stable, so of the inherited attributes the nearest stays.
        plain.dedup_by_key(|attribute| attribute.name);
        for attribute in plain {
            push_attribute(&mut self.out, attribute.name, attribute.value);
        }
        self.out.push('>');
        self.open.push(before);
    }

    fn resolved<'a>(&self, (name, value): (&'a str, &'a str)) -> Resolved<'a> {
        let (declaration, local_name) =
            split_name(name).map_or((None, name), |(prefix, local)| (self.innermost(prefix), local));
        Resolved { name, local_name, declaration, value }
    }

    fn write_namespaces<'a>(&mut self, first_new: usize, used: impl Iterator<Item = &'a str>) {
        let already = self.written.len();
        for at in first_new..self.declared.len() {
            let prefix = &self.declared[at].0;
            if self.form.exclusive_except.as_ref().is_none_or(|listed| listed.contains(prefix)) {
                self.written.extend(self.unwritten(prefix));
            }
        }
        for prefix in used {
            self.written.extend(self.unwritten(prefix));
        }
        self.written[already..].sort_unstable_by_key(|&at| &self.declared[at].0);
        let start = self.out.len();
        for (prefix, uri) in self.written[already..].iter().map(|&at| &self.declared[at]) {
            let colon = if prefix.is_empty() { "" } else { ":" };
            push_attribute(&mut self.out, &["xmlns", colon, prefix].concat(), uri);
        }
        self.namespace_bytes += self.out.len() - start;
        let other_bytes = self.taken_bytes + self.out.len() - self.namespace_bytes;
        self.is_too_long =
            self.namespace_bytes.saturating_sub(FREE_NAMESPACE_BYTES) / MAX_NAMESPACE_RATIO > other_bytes;
    }

    fn innermost(&self, prefix: &str) -> Option<usize> {
        self.declared.iter().rposition(|(known, _)| known == prefix)
    }

    /// The declaration of `prefix`, unless the output has given it that namespace already.
    fn unwritten(&self, prefix: &str) -> Option<usize> {
        let at = self.innermost(prefix)?;
        let last = self.written.iter().rfind(|&&written| self.declared[written].0 == prefix);
        last.is_none_or(|&last| last != at && self.declared[last].1 != self.declared[at].1).then_some(at)
    }

    fn end(&mut self) {
        let Some(before) = self.open.pop() else { return };
        self.out.extend(["</", &self.names[before.names..], ">"]);
        self.names.truncate(before.names);
        self.declared.truncate(before.declared);
        self.written.truncate(before.written);
        self.is_past_root = self.open.is_empty();
    }
}
