use std::fmt::Display;
use std::io::{Read, Take};

use compact_str::CompactString;
use quick_xml::XmlVersion;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};

use super::canonical::{Piece, declared_prefix};
use super::element::Node;
use super::encoding::Utf8;
use super::{Element, Ns, Witness, XmlError, can_carry, excerpt, split_name};

const MAX_DEPTH: usize = 64;
const MAX_ATTRIBUTES: usize = 128;
const MAX_PREFIXES: usize = 256;
const MAX_NAME_BYTES: usize = 256;
const MAX_MESSAGE_TAGS: usize = 20_000;
/// Elements and attributes. In memory, one takes up to a hundred times its bytes.
const MAX_PART_NODES: usize = 50_000;
const MAX_PART_BYTES: u64 = 4 << 20;
const MAX_DOCUMENT_BYTES: u64 = 1 << 30;

/// Reads a whole document that is small enough to hold.
pub(crate) fn parse(bytes: &[u8]) -> Result<Element, XmlError> {
    if memchr::memchr_iter(b'<', bytes).count() > MAX_MESSAGE_TAGS {
        return Err(XmlError::OverLimit("more than 20000 tags"));
    }
    let mut reader = Reader::new(bytes, ())?;
    let root = reader.root()?;
    let root = reader.complete(root)?;
    reader.finish()?;
    Ok(root)
}

/// Reads a document part by part, so that only one part is in memory at a time.
pub(crate) struct Reader<R, W> {
    pub(crate) witness: W,
    events: quick_xml::Reader<Take<Utf8<R>>>,
    buffer: Vec<u8>,
    /// The prefixes in scope, innermost last. We resolve them ourselves, because quick-xml compares
    /// namespaces without first replacing character references.
    prefixes: Vec<(String, Option<Ns>)>,
    /// For each open element, how many prefixes were in scope before it.
    open: Vec<usize>,
    nodes_in_part: usize,
}

enum Token {
    Start(Element),
    Text(CompactString),
    End,
    EndOfDocument,
}

impl<R: Read, W: Witness> Reader<R, W> {
    pub(crate) fn new(source: R, witness: W) -> Result<Self, XmlError> {
        let source = Utf8::new(source).map_err(|error| XmlError::Unreadable(error.to_string()))?;
        let mut events = quick_xml::Reader::from_reader(source.take(MAX_PART_BYTES));
        events.config_mut().expand_empty_elements = true;
        Ok(Self {
            witness,
            events,
            buffer: Vec::new(),
            prefixes: Vec::new(),
            open: Vec::new(),
            nodes_in_part: 0,
        })
    }

    /// Reads on before another witness.
    pub(crate) fn before<Next>(self, witness: Next) -> Reader<R, Next> {
        let Self { events, buffer, prefixes, open, nodes_in_part, .. } = self;
        Reader { witness, events, buffer, prefixes, open, nodes_in_part }
    }

    /// The root's start tag.
    pub(crate) fn root(&mut self) -> Result<Element, XmlError> {
        self.next_child()?.ok_or_else(|| self.malformed("it is empty"))
    }

    /// The start tag of the open element's next child, or `None` at its end.
    pub(crate) fn next_child(&mut self) -> Result<Option<Element>, XmlError> {
        if self.events.buffer_position() > MAX_DOCUMENT_BYTES {
            return Err(XmlError::OverLimit("more than 1 GiB"));
        }
        self.events.get_mut().set_limit(MAX_PART_BYTES);
        self.nodes_in_part = 0;
        loop {
            match self.token()? {
                Token::Start(element) => return Ok(Some(element)),
                Token::Text(text) if self.open.is_empty() && !text.trim_ascii().is_empty() => {
                    return Err(self.malformed("there is text outside the root element"));
                }
                Token::Text(_) => {}
                Token::End | Token::EndOfDocument => return Ok(None),
            }
        }
    }

    /// Reads the content of the element that has just started.
    pub(crate) fn complete(&mut self, mut element: Element) -> Result<Element, XmlError> {
        loop {
            match self.token()? {
                Token::Start(child) => element.content.push(Node::Element(self.complete(child)?)),
                Token::Text(text) => element.append_text(text),
                Token::End | Token::EndOfDocument => return Ok(element),
            }
        }
    }

    /// Checks that nothing follows the root.
    pub(crate) fn finish(mut self) -> Result<W, XmlError> {
        match self.next_child()? {
            Some(_) => Err(self.malformed("there is a second root element")),
            None => Ok(self.witness),
        }
    }

    fn token(&mut self) -> Result<Token, XmlError> {
        let mut buffer = std::mem::take(&mut self.buffer);
        let token = self.token_into(&mut buffer);
        self.buffer = buffer;
        if self.events.get_ref().limit() == 0 {
            return Err(XmlError::OverLimit("a part of more than 4 MiB"));
        }
        match &token {
            Ok(Token::Start(tag)) => {
                self.witness.see(Piece::Start(tag.name.as_str().into(), (&tag.attributes).into()))
            }
            Ok(Token::Text(text)) => self.witness.see(Piece::Text(text.as_str().into())),
            Ok(Token::End) => self.witness.see(Piece::End),
            Ok(Token::EndOfDocument) | Err(_) => {}
        }
        token
    }

    fn token_into(&mut self, buffer: &mut Vec<u8>) -> Result<Token, XmlError> {
        loop {
            buffer.clear();
            let event = self.events.read_event_into(buffer).map_err(|error| match error {
                quick_xml::Error::Io(error) => XmlError::Unreadable(error.to_string()),
                other => self.malformed(other),
            })?;
            return match event {
                Event::Start(tag) | Event::Empty(tag) => self.start(&tag).map(Token::Start),
                Event::End(_) => {
                    self.prefixes.truncate(self.open.pop().unwrap_or_default());
                    Ok(Token::End)
                }
                Event::Text(text) => self.checked(text.xml10_content()).map(Token::Text),
                Event::CData(text) => self.checked(text.xml10_content()).map(Token::Text),
                Event::GeneralRef(reference) => self.checked(resolve(&reference)).map(Token::Text),
                Event::DocType(_) => Err(XmlError::Doctype),
                Event::Comment(text) => {
                    self.witness.see(Piece::Comment(with_line_feeds(&text).into()));
                    continue;
                }
                Event::PI(text) => {
                    self.witness.see(Piece::Instruction(with_line_feeds(&text).into()));
                    continue;
                }
                Event::Decl(_) => continue,
                Event::Eof if self.open.is_empty() => Ok(Token::EndOfDocument),
                Event::Eof => Err(self.malformed("it is cut off")),
            };
        }
    }

    fn start(&mut self, tag: &BytesStart) -> Result<Element, XmlError> {
        if self.open.len() == MAX_DEPTH {
            return Err(XmlError::OverLimit("elements nested more than 64 deep"));
        }
        self.open.push(self.prefixes.len());
        let mut attributes: Vec<(CompactString, _)> = Vec::new();
        // Its own check for a repeated name would allocate for every element.
        for attribute in tag.attributes().with_checks(false) {
            if attributes.len() == MAX_ATTRIBUTES {
                return Err(XmlError::OverLimit("more than 128 attributes on one element"));
            }
            let attribute = attribute.map_err(|error| self.malformed(error))?;
            let name = self.name(attribute.key.into_inner())?;
            if attributes.iter().any(|(known, _)| *known == name) {
                return Err(self.malformed(format!("the attribute {name} is repeated")));
            }
            let value = self.checked(attribute.normalized_value(XmlVersion::Implicit1_0))?;
            if let Some(prefix) = declared_prefix(&name) {
                // A canonical form may repeat it on every element.
                if value.len() > MAX_NAME_BYTES {
                    return Err(XmlError::OverLimit("a namespace of more than 256 bytes"));
                }
                self.prefixes.push((prefix.to_owned(), Ns::from_uri(&value)));
            }
            attributes.push((name, value));
        }
        self.nodes_in_part += 1 + attributes.len();
        if self.nodes_in_part > MAX_PART_NODES {
            return Err(XmlError::OverLimit("a part with more than 50000 elements and attributes"));
        }
        if self.prefixes.len() > MAX_PREFIXES {
            return Err(XmlError::OverLimit("more than 256 namespace declarations in scope"));
        }
        let name = self.name(tag.name().into_inner())?;
        let prefix = split_name(&name).map_or("", |(prefix, _)| prefix);
        let ns = match self.prefixes.iter().rfind(|(known, _)| known == prefix) {
            Some((_, ns)) => *ns,
            None if prefix.is_empty() => None,
            None => return Err(self.malformed(format!("the prefix {prefix} is not declared"))),
        };
        Ok(Element { ns, name, attributes, content: Vec::new() })
    }

    fn name(&self, bytes: &[u8]) -> Result<CompactString, XmlError> {
        let is_usual = |byte: u8| byte.is_ascii_alphanumeric() | matches!(byte, b'_' | b'-' | b'.');
        let is_part = |part: &str| {
            part.starts_with(|first: char| first.is_alphabetic() || first == '_')
                && (part.bytes().fold(true, |all, byte| all & is_usual(byte))
                    || part.chars().all(|next| next.is_alphanumeric() || matches!(next, '_' | '-' | '.')))
        };
        let is_name = |name: &str| {
            split_name(name)
                .map_or_else(|| is_part(name), |(prefix, local)| is_part(prefix) && is_part(local))
        };
        match str::from_utf8(bytes) {
            Ok(name) if name.len() <= MAX_NAME_BYTES && is_name(name) => Ok(name.into()),
            _ => Err(self.malformed(format!("{} is not a name", String::from_utf8_lossy(bytes)))),
        }
    }

    fn checked(&self, text: Result<impl AsRef<str>, impl Display>) -> Result<CompactString, XmlError> {
        let text = text.map_err(|error| self.malformed(error))?;
        let text = text.as_ref();
        // Only these bytes can start a character that XML forbids, and looking for them is far quicker.
        let is_plain = |byte: u8| (byte >= b' ' && byte != 0xef) | (byte == b'\n');
        if text.bytes().fold(true, |all, byte| all & is_plain(byte)) || text.chars().all(can_carry) {
            Ok(text.into())
        } else {
            Err(self.malformed("it holds a control character"))
        }
    }

    fn malformed(&self, cause: impl Display) -> XmlError {
        XmlError::Malformed { position: self.events.buffer_position(), cause: excerpt(&cause.to_string()) }
    }
}

fn resolve(reference: &BytesRef) -> Result<String, String> {
    if let Ok(Some(character)) = reference.resolve_char_ref() {
        return Ok(character.into());
    }
    let name = String::from_utf8_lossy(reference);
    resolve_xml_entity(&name).map(str::to_owned).ok_or_else(|| format!("&{name}; is not defined"))
}

fn with_line_feeds(text: &[u8]) -> String {
    String::from_utf8_lossy(text).replace("\r\n", "\n").replace('\r', "\n")
}
