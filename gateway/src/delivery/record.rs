use matric_schema::is_control;
use serde::{Deserialize, Serialize};

const MAX_FIELDS: usize = 200;
const MAX_BYTES: usize = 32 * 1024;

/// What is delivered. She sees its title and every field before she agrees.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Record {
    /// Such as `scores`. A sender's later record of a kind replaces its earlier one.
    pub kind: String,
    pub title: String,
    pub fields: Vec<Field>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Field {
    pub name: String,
    pub value: String,
}

impl Record {
    pub fn new(kind: &str, title: &str) -> Self {
        Self { kind: kind.to_owned(), title: title.to_owned(), fields: Vec::new() }
    }

    #[must_use]
    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.fields.push(Field { name: name.to_owned(), value: value.to_string() });
        self
    }

    pub(super) fn check(&self) -> Result<(), String> {
        let fields = self.fields.iter().flat_map(|field| [&field.name, &field.value]);
        let mut texts = fields.chain([&self.kind, &self.title]);
        if !(1..=40).contains(&self.kind.len()) || self.title.trim().is_empty() {
            Err("a record needs a kind of 1 to 40 bytes, and a title".to_owned())
        } else if !(1..=MAX_FIELDS).contains(&self.fields.len())
            || texts.clone().map(String::len).sum::<usize>() > MAX_BYTES
        {
            Err(format!(
                "a record has 1 to {MAX_FIELDS} fields, and at most {} KiB of text",
                MAX_BYTES / 1024
            ))
        } else if texts.any(|text| text.contains(is_control)) {
            Err("each text of a record is one line, with no control characters".to_owned())
        } else {
            Ok(())
        }
    }
}
