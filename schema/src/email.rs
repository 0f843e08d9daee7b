use std::fmt;
use std::str::FromStr;

use diesel::sql_types::Text;
use diesel::{deserialize::FromSqlRow, expression::AsExpression};
use serde::{Deserialize, Serialize};

const MAX_LENGTH: usize = 254;
const MAX_LOCAL_PART: usize = 64;

/// An e-mail address in ASCII, as LDAP's `mail` needs it, and otherwise as she spelt it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, AsExpression, FromSqlRow)]
#[diesel(sql_type = Text)]
#[serde(try_from = "String")]
pub struct EmailAddress(String);

crate::sql::stored_as!(EmailAddress, String, Text);

#[derive(Clone, Copy, Debug, thiserror::Error, PartialEq, Eq)]
pub enum InvalidEmail {
    #[error("the e-mail address is missing")]
    Missing,
    #[error("this is not an e-mail address; write it like name@example.org")]
    Malformed,
    #[error("the part before the @ can hold only unaccented letters (ASCII); use another address")]
    NotAscii,
    #[error("an e-mail address has at most 254 characters, and 64 before the @")]
    TooLong,
}

impl EmailAddress {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// What two spellings of one address have in common.
    pub fn key(&self) -> String {
        self.0.to_ascii_lowercase()
    }

    /// The key without any `+tag`, for limits on mail. It does not tell whose address this is.
    pub fn mailbox(&self) -> String {
        let key = self.key();
        let (local, domain) = key.rsplit_once('@').unwrap_or_default();
        format!("{}@{domain}", local.split('+').next().unwrap_or_default())
    }
}

fn is_local_part(text: &str) -> bool {
    let allowed = |c: char| c.is_ascii_alphanumeric() || "!#$%&'*+-/=?^_`{|}~".contains(c);
    text.split('.').all(|atom| !atom.is_empty() && atom.chars().all(allowed))
}

impl FromStr for EmailAddress {
    type Err = InvalidEmail;

    fn from_str(typed: &str) -> Result<Self, InvalidEmail> {
        let typed = typed.trim();
        if typed.is_empty() {
            return Err(InvalidEmail::Missing);
        }
        let (local, domain) = typed.rsplit_once('@').ok_or(InvalidEmail::Malformed)?;
        if !local.is_ascii() {
            return Err(InvalidEmail::NotAscii);
        }
        if local.len() > MAX_LOCAL_PART || typed.chars().count() > MAX_LENGTH {
            return Err(InvalidEmail::TooLong);
        }
        let punycode = idna::domain_to_ascii_strict(domain).map_err(|_| InvalidEmail::Malformed)?;
        if !is_local_part(local) || !punycode.contains('.') || punycode.ends_with('.') {
            return Err(InvalidEmail::Malformed);
        }
        let address = format!("{local}@{}", if domain.is_ascii() { domain } else { &punycode });
        if address.len() > MAX_LENGTH {
            return Err(InvalidEmail::TooLong);
        }
        Ok(Self(address))
    }
}

impl TryFrom<String> for EmailAddress {
    type Error = InvalidEmail;

    fn try_from(text: String) -> Result<Self, InvalidEmail> {
        text.parse()
    }
}

impl fmt::Display for EmailAddress {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<String, InvalidEmail> {
        text.parse().map(|address: EmailAddress| address.0)
    }

    #[test]
    fn her_spelling_is_kept_and_a_foreign_domain_becomes_punycode() {
        assert_eq!(read(" Ada+apply@Example.org ").unwrap(), "Ada+apply@Example.org");
        assert_eq!(read("ada@bücher.example").unwrap(), "ada@xn--bcher-kva.example");
    }

    #[test]
    fn what_mail_or_ldap_cannot_carry_is_refused_with_its_reason() {
        assert_eq!(read("zoë@example.org"), Err(InvalidEmail::NotAscii));
        assert_eq!(read(&format!("{}@example.org", "a".repeat(65))), Err(InvalidEmail::TooLong));
        for text in [
            "ada",
            "ada@org",
            "a..b@example.org",
            "a@b@example.org",
            "a\r\nBcc:b@example.org",
            "a@exa mple.org",
        ] {
            assert_eq!(read(text), Err(InvalidEmail::Malformed), "{text:?}");
        }
    }
}
