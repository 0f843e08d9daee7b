use super::{Ns, can_carry};

/// Room for a signed response, so that it is not moved as it grows.
const USUAL_BYTES: usize = 8 * 1024;

/// Writes XML in exclusive canonical form, so that the bytes written are the bytes to digest.
/// Names are constants and all else is escaped.
pub(crate) struct Writer {
    out: String,
    /// The namespaces that the open elements have declared.
    declared: Vec<Ns>,
}

type Attributes<'a, const COUNT: usize> = [(&'static str, &'a str); COUNT];

impl Writer {
    pub(crate) fn document(content: impl FnOnce(&mut Self)) -> String {
        let mut writer = Self { out: String::with_capacity(USUAL_BYTES), declared: Vec::new() };
        content(&mut writer);
        writer.out
    }

    /// An attribute whose value is empty is left out.
    pub(crate) fn element<const COUNT: usize>(
        &mut self,
        ns: Ns,
        name: &'static str,
        mut attributes: Attributes<COUNT>,
        content: impl FnOnce(&mut Self),
    ) {
        self.out.extend(["<", ns.prefix(), ":", name]);
        let inherited = self.declared.len();
        if !self.declared.contains(&ns) {
            self.declared.push(ns);
            self.out.extend([" xmlns:", ns.prefix(), "=\"", ns.uri(), "\""]);
        }
        // Canonical order puts `xml:lang`, our only prefixed attribute, last.
        attributes.sort_unstable_by_key(|(name, _)| (name.contains(':'), *name));
        for (name, value) in attributes.into_iter().filter(|(_, value)| !value.is_empty()) {
            push_attribute(&mut self.out, name, value);
        }
        self.out.push('>');
        content(self);
        self.out.extend(["</", ns.prefix(), ":", name, ">"]);
        self.declared.truncate(inherited);
    }

    pub(crate) fn text<const COUNT: usize>(
        &mut self,
        ns: Ns,
        name: &'static str,
        attributes: Attributes<COUNT>,
        text: &str,
    ) {
        self.element(ns, name, attributes, |writer| push_text(&mut writer.out, text));
    }

    pub(crate) fn empty<const COUNT: usize>(
        &mut self,
        ns: Ns,
        name: &'static str,
        attributes: Attributes<COUNT>,
    ) {
        self.element(ns, name, attributes, |_| {});
    }

    /// Adds another writer's document. The whole stays canonical if that document uses none of the
    /// namespaces of the elements open here.
    pub(crate) fn embed(&mut self, document: &str) {
        self.out.push_str(document);
    }

    pub(crate) fn position(&self) -> usize {
        self.out.len()
    }
}

/// Whether no byte needs a closer look. Without a branch, the compiler turns this into vector code.
fn is_plain(text: &str, line_feeds: bool) -> bool {
    let is_plain = |byte: u8| {
        (byte >= b' ') & !matches!(byte, b'&' | b'<' | b'>' | b'"' | 0xef) | line_feeds & (byte == b'\n')
    };
    text.bytes().fold(true, |all, byte| all & is_plain(byte))
}

pub(super) fn push_text(out: &mut String, text: &str) {
    if is_plain(text, true) {
        return out.push_str(text);
    }
    for character in text.chars() {
        match character {
            '>' => out.push_str("&gt;"),
            other => push_character(out, other),
        }
    }
}

pub(super) fn push_attribute(out: &mut String, name: &str, value: &str) {
    out.extend([" ", name, "=\""]);
    if is_plain(value, false) {
        return out.extend([value, "\""]);
    }
    for character in value.chars() {
        match character {
            '"' => out.push_str("&quot;"),
            '\t' => out.push_str("&#x9;"),
            '\n' => out.push_str("&#xA;"),
            other => push_character(out, other),
        }
    }
    out.push('"');
}

fn push_character(out: &mut String, character: char) {
    match character {
        '&' => out.push_str("&amp;"),
        '<' => out.push_str("&lt;"),
        '\r' => out.push_str("&#xD;"),
        other if can_carry(other) => out.push(other),
        _ => out.push(char::REPLACEMENT_CHARACTER),
    }
}
