//! Kinds of value that several commands' flags take.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::str::FromStr;

/// Values with commas between them. It may be empty.
#[derive(Clone)]
pub(crate) struct List<T>(pub(crate) Vec<T>);

/// A value that an empty one removes.
#[derive(Clone)]
pub(crate) struct Optional<T>(pub(crate) Option<T>);

/// `NAME=VALUE`.
#[derive(Clone)]
pub(crate) struct Pair<T> {
    pub(crate) name: T,
    pub(crate) value: String,
}

fn parsed<T: FromStr<Err: Display>>(text: &str) -> Result<T, String> {
    text.trim().parse().map_err(|fault: T::Err| fault.to_string())
}

impl<T: FromStr<Err: Display>> FromStr for List<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.split(',').filter(|item| !item.trim().is_empty()).map(parsed).collect::<Result<_, _>>().map(Self)
    }
}

impl<T: FromStr<Err: Display>> FromStr for Optional<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        (!text.trim().is_empty()).then(|| parsed(text)).transpose().map(Self)
    }
}

impl<T: FromStr<Err: Display>> FromStr for Pair<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, value) =
            text.split_once('=').ok_or("write it as NAME=VALUE, or as NAME= to remove one")?;
        Ok(Self { name: parsed(name)?, value: value.trim().to_owned() })
    }
}

impl<T: Ord> Pair<T> {
    /// An empty value removes the entry.
    pub(crate) fn apply(self, entries: &mut BTreeMap<T, String>) {
        if self.value.is_empty() {
            entries.remove(&self.name);
        } else {
            entries.insert(self.name, self.value);
        }
    }
}
