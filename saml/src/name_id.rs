use matric_schema::random_id;
use serde::{Deserialize, Serialize};

use crate::uri;
use crate::xml::{Element, Ns, Writer};

/// How a message names a person.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NameId {
    pub value: String,
    /// One of the `NAME_ID_…` constants in [`uri`], or another URI.
    pub format: String,
    pub name_qualifier: Option<String>,
    pub sp_name_qualifier: Option<String>,
}

/// A fresh XML ID. It starts with `_` because an ID may not start with a digit.
pub(crate) fn new_id() -> String {
    format!("_{}", random_id())
}

impl NameId {
    pub fn new(format: impl Into<String>, value: impl Into<String>) -> Self {
        Self { value: value.into(), format: format.into(), name_qualifier: None, sp_name_qualifier: None }
    }

    /// A random name that says nothing about her.
    pub fn transient() -> Self {
        Self::new(uri::NAME_ID_TRANSIENT, new_id())
    }

    /// The `NameID` in `parent`. An empty one names nobody.
    pub(crate) fn within(parent: &Element) -> Option<Self> {
        let element = parent.child(Ns::Assertion, "NameID")?;
        Some(Self {
            value: element.trimmed_text()?.to_owned(),
            format: element.attribute("Format").unwrap_or(uri::NAME_ID_UNSPECIFIED).to_owned(),
            name_qualifier: element.owned_attribute("NameQualifier"),
            sp_name_qualifier: element.owned_attribute("SPNameQualifier"),
        })
    }

    pub(crate) fn write(&self, writer: &mut Writer) {
        let attributes = [
            ("Format", self.format.as_str()),
            ("NameQualifier", self.name_qualifier.as_deref().unwrap_or_default()),
            ("SPNameQualifier", self.sp_name_qualifier.as_deref().unwrap_or_default()),
        ];
        writer.text(Ns::Assertion, "NameID", attributes, &self.value);
    }
}
