use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// A phone number in the ITU's form, E.164: a plus and 7 to 15 digits.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Phone(String);

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("this is not a phone number with its country code; write it like +1 202 555 0143")]
pub struct InvalidPhone;

impl Phone {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for Phone {
    type Err = InvalidPhone;

    /// Takes `00` for the plus, a `(0)` after the country code, and the usual separators.
    fn from_str(typed: &str) -> Result<Self, InvalidPhone> {
        let is_separator = |c: char| {
            c.is_whitespace()
                || "-./()".contains(c)
                || matches!(c, '\u{2010}'..='\u{2015}' | '\u{202a}'..='\u{202e}')
        };
        let compact = typed.replace("(0)", "").replace(is_separator, "");
        let digits = compact.strip_prefix('+').or_else(|| compact.strip_prefix("00")).ok_or(InvalidPhone)?;
        let is_number = (7..=15).contains(&digits.len())
            && !digits.starts_with('0')
            && digits.bytes().all(|byte| byte.is_ascii_digit());
        is_number.then(|| Self(format!("+{digits}"))).ok_or(InvalidPhone)
    }
}

impl TryFrom<String> for Phone {
    type Error = InvalidPhone;

    fn try_from(text: String) -> Result<Self, InvalidPhone> {
        text.parse()
    }
}

impl fmt::Display for Phone {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_spellings_give_one_number() {
        for typed in ["+44 20 7946 0018", "0044 (0)20 7946-0018", "(+44) 20.7946.0018"] {
            assert_eq!(typed.parse::<Phone>().unwrap().as_str(), "+442079460018");
        }
        for typed in ["020 7946 0018", "+44", "+0 20 7946 0018", "+44 20 7946 0018 x1", "+4420794600180000"] {
            assert_eq!(typed.parse::<Phone>(), Err(InvalidPhone), "{typed}");
        }
    }
}
