use std::collections::BTreeMap;

use serde::Serialize;

/// What is wrong with a form, by field name. A page takes it as `errors`.
#[derive(Clone, Debug, Default, Serialize)]
pub struct FieldErrors(BTreeMap<String, FieldError>);

#[derive(Clone, Debug, Serialize)]
struct FieldError {
    field: String,
    key: String,
    arguments: BTreeMap<String, String>,
    position: usize,
}

impl FieldErrors {
    /// A field keeps its first error. The summary lists errors in the order in which they came.
    pub fn add(&mut self, field: &str, key: &str) {
        self.add_with(field, key, &[]);
    }

    pub fn add_with(&mut self, field: &str, key: &str, arguments: &[(&str, &str)]) {
        let position = self.0.len();
        self.0.entry(field.to_owned()).or_insert_with(|| FieldError {
            field: field.to_owned(),
            key: key.to_owned(),
            arguments: arguments.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect(),
            position,
        });
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
