//! Takes settings out of a TOML document, and notes every fault where serde would stop at the first.

use serde::de::DeserializeOwned;
use toml::{Table, Value};

pub(super) struct Reader {
    unread: Table,
    known: Vec<&'static str>,
    pub(super) faults: Vec<String>,
}

fn convert<T: DeserializeOwned>(value: impl Into<Value>) -> Result<T, String> {
    value.into().try_into().map_err(|error: toml::de::Error| {
        let message = error.message().trim();
        message.replace("unknown field", "unknown key").replace("missing field", "missing key")
    })
}

impl Reader {
    /// A newer version is the only fault named, since its keys may be unknown here.
    pub(super) fn of_version(text: &str, known: u32) -> Result<Self, Vec<String>> {
        let mut reader = Self::new(text).map_err(|fault| vec![fault])?;
        match reader.required::<u32>("version", &known.to_string()) {
            Some(newer) if newer > known => {
                return Err(vec![format!(
                    "version {newer} is for a newer Matric, and this one reads {known}; upgrade Matric"
                )]);
            }
            Some(0) => reader.faults.push(format!("version: set it to {known}")),
            _ => {}
        }
        Ok(reader)
    }

    fn new(text: &str) -> Result<Self, String> {
        let unread = text.parse().map_err(|error: toml::de::Error| {
            // The line itself is not quoted, since someone may have put a password in it.
            let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or_default();
            format!("line {} is not valid TOML: {}", before.matches('\n').count() + 1, error.message().trim())
        })?;
        Ok(Self { unread, known: Vec::new(), faults: Vec::new() })
    }

    fn take(&mut self, name: &'static str) -> Option<Value> {
        self.known.push(name);
        self.unread.remove(name)
    }

    /// `None` only after a fault was noted.
    pub(super) fn required<T: DeserializeOwned>(&mut self, name: &'static str, example: &str) -> Option<T> {
        let value = self.take(name).ok_or_else(|| format!("missing; add `{name} = {example}` at the top"));
        value.and_then(convert).map_err(|fault| self.faults.push(format!("{name}: {fault}"))).ok()
    }

    /// The defaults stand in for a table that is absent or faulty.
    pub(super) fn table<T: DeserializeOwned + Default>(&mut self, name: &'static str) -> T {
        self.optional_table(name).unwrap_or_default()
    }

    pub(super) fn optional_table<T: DeserializeOwned>(&mut self, name: &'static str) -> Option<T> {
        let Value::Table(table) = self.take(name)? else {
            self.faults
                .push(format!("{name}: this must be a table; write [{name}] on a line above its keys"));
            return None;
        };
        let first_fault = match convert(table.clone()) {
            Ok(settings) => return Some(settings),
            Err(fault) => fault,
        };
        let fault_alone = |(key, value): (String, Value)| {
            let fault = convert::<T>(Table::from_iter([(key.clone(), value)])).err()?;
            (!fault.starts_with("missing key")).then(|| format!("{name}.{key}: {fault}"))
        };
        let faults: Vec<_> = table.into_iter().filter_map(fault_alone).collect();
        if faults.is_empty() {
            self.faults.push(format!("{name}: {first_fault}"));
        }
        self.faults.extend(faults);
        None
    }

    pub(super) fn finish(mut self) -> Vec<String> {
        let known = self.known.join(", ");
        self.faults
            .extend(self.unread.keys().map(|key| format!("{key}: unknown key, expected one of {known}")));
        self.faults
    }
}
