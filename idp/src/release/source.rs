use std::fmt;
use std::str::FromStr;

use matric_schema::Attribute;
use serde::{Deserialize, Serialize};

const OUTSIDE: &str = "outside:";
const ALL_IDENTIFIERS: &str = "allIdentifiers";
/// Under the arc of Matric's LDAP schema.
pub(super) const ALL_IDENTIFIERS_URI: &str = "urn:oid:2.25.65149485494033540204079755326091669748.3.1";

/// Something about her that a partner can be told.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum Source {
    Standard(Attribute),
    /// Her outside identifier under this label.
    Outside(String),
    /// After a merge, each `subject-id` or `pairwise-id` that she has had, the surviving one first.
    AllIdentifiers,
}

impl Source {
    pub fn attribute(&self) -> Option<Attribute> {
        if let Self::Standard(attribute) = self { Some(*attribute) } else { None }
    }

    /// Whether it is the identifier or the assurance, which go out unasked.
    pub(crate) fn is_basic(&self) -> bool {
        use Attribute::{Assurance, PairwiseId, SubjectId};
        matches!(self, Self::Standard(SubjectId | PairwiseId | Assurance) | Self::AllIdentifiers)
    }

    /// The catalogue's key for what to call it.
    pub(crate) fn text_key(&self) -> String {
        if let Self::Outside(_) = self { "attribute.outside".to_owned() } else { format!("attribute.{self}") }
    }
}

impl From<Attribute> for Source {
    fn from(attribute: Attribute) -> Self {
        Self::Standard(attribute)
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Standard(attribute) => attribute.fmt(f),
            Self::Outside(label) => write!(f, "{OUTSIDE}{label}"),
            Self::AllIdentifiers => f.write_str(ALL_IDENTIFIERS),
        }
    }
}

impl FromStr for Source {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().strip_prefix(OUTSIDE) {
            Some(label) => {
                matric_registry::outside_label(label).map(Self::Outside).map_err(|fault| fault.to_string())
            }
            None if text == ALL_IDENTIFIERS => Ok(Self::AllIdentifiers),
            None => text.parse().map(Self::Standard).map_err(|fault| format!("{fault}, {OUTSIDE}LABEL")),
        }
    }
}

impl TryFrom<String> for Source {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Source> for String {
    fn from(source: Source) -> Self {
        source.to_string()
    }
}
