use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

/// A name in any script. Someone with a single name has it as her surname.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PersonName {
    pub given: Option<String>,
    pub surname: String,
}

#[derive(Clone, Copy, Debug, thiserror::Error, PartialEq, Eq)]
pub enum InvalidName {
    #[error("the name is missing; give a surname, or the single name")]
    Missing,
    #[error("a name has at most {} characters", PersonName::MAX_LENGTH)]
    TooLong,
    #[error("a name cannot hold a line break or an invisible control character; remove it")]
    ControlCharacter,
}

/// Characters that XML cannot carry, or that break or reorder the text around a name.
pub fn is_control(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

impl PersonName {
    pub const MAX_LENGTH: usize = 120;

    pub fn new(given: &str, surname: &str) -> Result<Self, InvalidName> {
        match (Self::part(given)?, Self::part(surname)?) {
            (given, Some(surname)) => Ok(Self { given, surname }),
            (Some(surname), None) => Ok(Self { given: None, surname }),
            (None, None) => Err(InvalidName::Missing),
        }
    }

    /// One part of a name, trimmed and in NFC, or `None` if it is blank.
    pub fn part(typed: &str) -> Result<Option<String>, InvalidName> {
        let invisible = |c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}');
        let text: String = typed.trim_matches(invisible).nfc().collect();
        if text.chars().count() > Self::MAX_LENGTH {
            Err(InvalidName::TooLong)
        } else if text.chars().any(is_control) {
            Err(InvalidName::ControlCharacter)
        } else {
            Ok(Some(text).filter(|text| !text.is_empty()))
        }
    }

    pub fn full(&self) -> String {
        match &self.given {
            Some(given) => format!("{given} {}", self.surname),
            None => self.surname.clone(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_single_name_in_either_field_is_the_surname() {
        let expected = Ok(PersonName { given: None, surname: "Sukarno".into() });
        assert_eq!(PersonName::new("Sukarno", " "), expected);
        assert_eq!(PersonName::new("", "Sukarno"), expected);
        assert_eq!(PersonName::new(" ", "\u{200b}"), Err(InvalidName::Missing));
    }

    #[test]
    fn any_script_is_kept_in_composed_form() {
        assert_eq!(PersonName::new("Zoe\u{308}", "李").unwrap().full(), "Zoë 李");
        assert_eq!(PersonName::new("a\nb", "c"), Err(InvalidName::ControlCharacter));
        assert_eq!(PersonName::new("a", &"ø".repeat(121)), Err(InvalidName::TooLong));
    }
}
