use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

/// What the subject-id profile allows after the `@`.
const MAX_LENGTH: usize = 127;
const MAX_LABEL: usize = 63;

/// The domain that follows the `@` in identifiers, in lower case.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Scope(String);

impl Scope {
    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}

fn is_label(text: &str) -> bool {
    (1..=MAX_LABEL).contains(&text.len())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
        && text.trim_matches('-') == text
}

impl FromStr for Scope {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        if text.len() <= MAX_LENGTH && text.split('.').all(is_label) {
            Ok(Self(text.to_ascii_lowercase()))
        } else {
            Err("write a domain like example.org, in ASCII and of 127 characters at most")
        }
    }
}

impl TryFrom<String> for Scope {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_domain_is_a_scope() {
        assert_eq!(" Example.ORG".parse::<Scope>().unwrap().as_str(), "example.org");
        for text in ["", "@example.org", "example.org.", "a b.org", "-a.org", "ø.no", &"a.".repeat(64)] {
            assert!(text.parse::<Scope>().is_err(), "{text}");
        }
    }
}
