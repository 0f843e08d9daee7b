use matric_schema::Attribute;
use serde::{Deserialize, Serialize};

use crate::uri;
use crate::xml::{Element, Ns, Writer};

/// An attribute and its values, as they travel.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SamlAttribute {
    pub name: String,
    pub name_format: Option<String>,
    pub friendly_name: Option<String>,
    /// A control character that XML cannot carry goes out as U+FFFD.
    pub values: Vec<String>,
}

impl SamlAttribute {
    /// Under its standard name, in the `uri` name format.
    pub fn new(attribute: Attribute, values: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let friendly_name = Some(attribute.name().to_owned());
        let name_format = Some(uri::ATTRIBUTE_FORMAT_URI.to_owned());
        Self { friendly_name, name_format, ..Self::named(attribute.uri(), values) }
    }

    /// Under any name, with no name format.
    pub fn named(name: impl Into<String>, values: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let values = values.into_iter().map(Into::into).collect();
        Self { name: name.into(), name_format: None, friendly_name: None, values }
    }

    /// Which of our attributes this is, whether its `Name` is the URI, the short name or the old
    /// `urn:mace` one. `FriendlyName` never counts.
    pub fn known(&self) -> Option<Attribute> {
        let short = self.name.strip_prefix("urn:mace:dir:attribute-def:").unwrap_or(&self.name);
        Attribute::from_uri(&self.name).or_else(|| short.parse().ok())
    }

    /// `value_of` reads one `AttributeValue`, or leaves it out.
    pub(crate) fn read(element: &Element, value_of: impl Fn(&Element) -> Option<String>) -> Option<Self> {
        Some(Self {
            name: element.owned_attribute("Name")?,
            name_format: element.owned_attribute("NameFormat"),
            friendly_name: element.owned_attribute("FriendlyName"),
            values: element.children(Ns::Assertion, "AttributeValue").filter_map(value_of).collect(),
        })
    }

    pub(crate) fn write(&self, writer: &mut Writer) {
        let attributes = [
            ("Name", self.name.as_str()),
            ("NameFormat", self.name_format.as_deref().unwrap_or_default()),
            ("FriendlyName", self.friendly_name.as_deref().unwrap_or_default()),
        ];
        writer.element(Ns::Assertion, "Attribute", attributes, |writer| {
            for value in &self.values {
                writer.text(Ns::Assertion, "AttributeValue", [], value);
            }
        });
    }
}
