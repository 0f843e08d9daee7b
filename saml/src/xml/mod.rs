//! XML as SAML needs it: a strict reader with limits, and a writer of canonical form.

mod canonical;
mod element;
mod encoding;
mod reader;
mod witness;
mod writer;

pub(crate) use canonical::{Canonical, Form, Piece, TooLong};
pub(crate) use element::Element;
pub(crate) use reader::{Reader, parse};
pub(crate) use witness::{DigestError, Digester, Recording, Witness};
pub(crate) use writer::Writer;

/// The namespaces that we know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ns {
    Protocol,
    Assertion,
    Metadata,
    Dsig,
    Ui,
    Shibboleth,
    EntityAttributes,
    Encryption,
    Algorithms,
}

impl Ns {
    const ALL: [Self; 9] = [
        Self::Protocol,
        Self::Assertion,
        Self::Metadata,
        Self::Dsig,
        Self::Ui,
        Self::Shibboleth,
        Self::EntityAttributes,
        Self::Encryption,
        Self::Algorithms,
    ];

    pub(crate) fn uri(self) -> &'static str {
        match self {
            Self::Protocol => "urn:oasis:names:tc:SAML:2.0:protocol",
            Self::Assertion => "urn:oasis:names:tc:SAML:2.0:assertion",
            Self::Metadata => "urn:oasis:names:tc:SAML:2.0:metadata",
            Self::Dsig => "http://www.w3.org/2000/09/xmldsig#",
            Self::Encryption => "http://www.w3.org/2001/04/xmlenc#",
            Self::Algorithms => "urn:oasis:names:tc:SAML:metadata:algsupport",
            Self::Ui => "urn:oasis:names:tc:SAML:metadata:ui",
            Self::Shibboleth => "urn:mace:shibboleth:metadata:1.0",
            Self::EntityAttributes => "urn:oasis:names:tc:SAML:metadata:attribute",
        }
    }

    fn prefix(self) -> &'static str {
        match self {
            Self::Protocol => "samlp",
            Self::Assertion => "saml",
            Self::Metadata => "md",
            Self::Dsig => "ds",
            Self::Encryption => "xenc",
            Self::Algorithms => "alg",
            Self::Ui => "mdui",
            Self::Shibboleth => "shibmd",
            Self::EntityAttributes => "mdattr",
        }
    }

    fn from_uri(uri: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|known| known.uri() == uri)
    }
}

/// Why a document could not be read as XML.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum XmlError {
    #[error("this is not well-formed XML near byte {position} ({cause:?}); get a whole, unedited copy")]
    Malformed { position: u64, cause: String },
    #[error("the XML has a DOCTYPE, which SAML does not allow; if it is a web page, check the address")]
    Doctype,
    #[error("the XML could not be read ({0:?}); check that it is whole, and saved as UTF-8")]
    Unreadable(String),
    #[error("the XML has {0}; ask its sender for a plainer document")]
    OverLimit(&'static str),
}

/// As much of a sender's text as belongs in an error. Print it with `{:?}`, which escapes it.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(300) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

fn can_carry(character: char) -> bool {
    !matches!(character, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}')
}

/// A name's prefix and the rest. On text this short, `split_once` is several times slower.
fn split_name(name: &str) -> Option<(&str, &str)> {
    name.bytes().position(|byte| byte == b':').map(|colon| (&name[..colon], &name[colon + 1..]))
}
