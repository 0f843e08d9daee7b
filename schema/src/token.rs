use std::fmt;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use diesel::sql_types::Text;
use diesel::{deserialize::FromSqlRow, expression::AsExpression};

use crate::sha256;

pub fn random_bytes<const COUNT: usize>() -> [u8; COUNT] {
    let mut bytes = [0; COUNT];
    getrandom::fill(&mut bytes).expect("nothing is safe without the system's randomness");
    bytes
}

/// 128 random bits in hexadecimal, for things that need a name but not secrecy.
pub fn random_id() -> String {
    format!("{:032x}", u128::from_be_bytes(random_bytes()))
}

pub(crate) fn random_below(limit: usize) -> usize {
    // With 128 bits to draw from, the remainder's bias is far too small to observe.
    (u128::from_be_bytes(random_bytes()) % limit as u128) as usize
}

/// A secret that proves something to us: a mailed link or code, an API token, a browser's id.
/// It neither prints nor can be stored; its [`TokenHash`] can.
#[derive(Clone)]
pub struct Token(String);

impl Token {
    pub fn random() -> Self {
        Self(BASE64_URL_SAFE_NO_PAD.encode(random_bytes::<24>()))
    }

    pub fn random_digits(count: usize) -> Self {
        Self((0..count).map(|_| random_below(10).to_string()).collect())
    }

    /// A token as it came back, less the white space that people type into codes.
    pub fn presented(text: &str) -> Self {
        Self(text.split_whitespace().collect())
    }

    pub fn expose(&self) -> &str {
        &self.0
    }

    pub fn hash(&self) -> TokenHash {
        TokenHash::of(self.0.as_bytes())
    }

    /// The hash of a short code. Alone it could be found by trying every code; joined to a long
    /// token that is not stored, it cannot.
    pub fn hash_with(&self, long: &Token) -> TokenHash {
        TokenHash::of(format!("{}\n{}", long.0, self.0).as_bytes())
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Token(..)")
    }
}

#[derive(Clone, PartialEq, Eq, AsExpression, FromSqlRow)]
#[diesel(sql_type = Text)]
pub struct TokenHash(String);

crate::sql::stored_as!(TokenHash, String, Text);

impl TokenHash {
    fn of(bytes: &[u8]) -> Self {
        Self(BASE64_URL_SAFE_NO_PAD.encode(sha256(bytes)))
    }

    /// For storing inside another value.
    pub fn to_text(&self) -> String {
        self.0.clone()
    }
}

impl fmt::Debug for TokenHash {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("TokenHash(..)")
    }
}
