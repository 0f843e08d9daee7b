//! The three ways in which a sign-in can match a contact.

use crate::{Claims, Contact};

/// Both parts of a key fit in an entry of a PostgreSQL index.
pub(super) const MAX_PART_BYTES: usize = 256;

/// The surest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Way {
    Identifier,
    Principal,
    /// It is unique only within one portal.
    Reference,
}

pub(super) struct Key {
    pub(super) way: Way,
    pub(super) exact: String,
    /// Without what people and spreadsheets get wrong: case, punctuation and leading zeros.
    pub(super) loose: String,
}

impl Way {
    /// The columns of a roster. They also start its stored keys.
    pub(super) fn columns(self) -> &'static str {
        match self {
            Self::Identifier => "identifier",
            Self::Principal => "eppn and home_organization",
            Self::Reference => "contact_type and reference_code",
        }
    }

    fn key(self, parts: &[&Option<String>]) -> Option<Key> {
        let (mut exact, mut loose) = (self.columns().to_owned(), self.columns().to_owned());
        for part in parts {
            let part = part.as_deref().filter(|part| (1..=MAX_PART_BYTES).contains(&part.len()))?;
            exact.extend(["\n", part]);
            loose.extend(["\n", &loosened(part)]);
        }
        Some(Key { way: self, exact, loose })
    }
}

pub(super) fn loosened(part: &str) -> String {
    part.to_lowercase().chars().filter(|c| c.is_alphanumeric()).skip_while(|c| *c == '0').collect()
}

fn keys([identifier, eppn, home, contact_type, code]: [&Option<String>; 5]) -> Vec<Key> {
    [
        Way::Identifier.key(&[identifier]),
        Way::Principal.key(&[eppn, home]),
        Way::Reference.key(&[contact_type, code]),
    ]
    .into_iter()
    .flatten()
    .collect()
}

impl Claims {
    pub(super) fn keys(&self) -> Vec<Key> {
        keys([
            &self.identifier,
            &self.eppn,
            &self.home_organization,
            &self.contact_type,
            &self.reference_code,
        ])
    }
}

impl Contact {
    pub(super) fn keys(&self) -> Vec<Key> {
        keys([
            &self.identifier,
            &self.eppn,
            &self.home_organization,
            &self.contact_type,
            &self.reference_code,
        ])
    }
}
