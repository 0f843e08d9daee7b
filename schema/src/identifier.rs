use std::fmt;
use std::str::FromStr;

use diesel::sql_types::Text;
use diesel::{deserialize::FromSqlRow, expression::AsExpression};
use serde::{Deserialize, Serialize};

use crate::EmailAddress;
use crate::token::random_below;

/// Nothing that looks like another character, and too few vowels to spell a word. The count is
/// prime, so the check character catches any one wrong character and any two swapped.
const ALPHABET: &[u8; 29] = b"abcdfghjkmnpqrstvwxyz23456789";
const LETTERS: usize = 21;
const LENGTH: usize = 12;

/// A person's lifelong identifier: eleven random characters and a check character.
#[derive(
    Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, AsExpression, FromSqlRow,
)]
#[diesel(sql_type = Text)]
#[serde(try_from = "String")]
pub struct Identifier(String);

crate::sql::stored_as!(Identifier, String, Text);

#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[error("an identifier has 12 letters and digits, and one of these is missing or mistyped")]
pub struct InvalidIdentifier;

fn check_character(positions: &[usize]) -> usize {
    let weighted = positions.iter().zip(2..).map(|(at, weight)| at * weight);
    weighted.sum::<usize>() % ALPHABET.len()
}

impl Identifier {
    pub fn random() -> Self {
        // A leading letter keeps spreadsheets from taking it for a number.
        let mut positions = vec![random_below(LETTERS)];
        positions.resize_with(LENGTH - 1, || random_below(ALPHABET.len()));
        positions.push(check_character(&positions));
        Self(positions.iter().map(|&at| ALPHABET[at] as char).collect())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for Identifier {
    type Err = InvalidIdentifier;

    /// Takes any letter case, and the spaces or hyphens of one written down in groups.
    fn from_str(typed: &str) -> Result<Self, InvalidIdentifier> {
        let text = typed.trim().replace([' ', '-'], "").to_ascii_lowercase();
        let positions: Vec<usize> = text
            .bytes()
            .map(|byte| ALPHABET.iter().position(|&known| known == byte))
            .collect::<Option<_>>()
            .ok_or(InvalidIdentifier)?;
        match positions.split_last() {
            Some((&last, body)) if text.len() == LENGTH && last == check_character(body) => Ok(Self(text)),
            _ => Err(InvalidIdentifier),
        }
    }
}

impl TryFrom<String> for Identifier {
    type Error = InvalidIdentifier;

    fn try_from(text: String) -> Result<Self, InvalidIdentifier> {
        text.parse()
    }
}

impl fmt::Display for Identifier {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// Either of the two things that name a person.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Login {
    Identifier(Identifier),
    Email(EmailAddress),
}

impl FromStr for Login {
    type Err = Box<dyn std::error::Error + Send + Sync>;

    fn from_str(typed: &str) -> Result<Self, Self::Err> {
        Ok(if typed.contains('@') { Self::Email(typed.parse()?) } else { Self::Identifier(typed.parse()?) })
    }
}

impl fmt::Display for Login {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Identifier(id) => id.fmt(f),
            Self::Email(address) => address.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_identifier_is_accepted_in_any_case_and_grouping() {
        let id = Identifier::random();
        let (head, tail) = id.as_str().split_at(4);
        assert_eq!(format!(" {}-{tail} ", head.to_uppercase()).parse(), Ok(id));
    }

    #[test]
    fn every_wrong_character_and_every_swap_is_caught() {
        for _ in 0..20 {
            let right = Identifier::random().0.into_bytes();
            let mut slips = Vec::new();
            for at in 0..LENGTH {
                for &other in ALPHABET {
                    slips.push(right.clone());
                    slips.last_mut().unwrap()[at] = other;
                }
                for other in 0..at {
                    slips.push(right.clone());
                    slips.last_mut().unwrap().swap(at, other);
                }
            }
            for slip in slips.into_iter().filter(|slip| *slip != right) {
                assert!(Identifier::try_from(String::from_utf8(slip).unwrap()).is_err());
            }
        }
    }
}
