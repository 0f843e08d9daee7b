use std::fmt;

use diesel::sql_types::Text;
use diesel::{deserialize::FromSqlRow, expression::AsExpression};

use crate::{EmailAddress, Identifier, PersonName};

crate::named_enum! {
    pub enum Status {
        Active = "active",
        Disabled = "disabled",
    }
}

/// All that the identity provider needs to know of a person. The registry pushes it to the
/// directory, and each sign-on reads it back from there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Profile {
    pub id: Identifier,
    /// Grows with every change, so that an older push never replaces a newer one.
    pub version: i64,
    /// Grows whenever all her sessions must end.
    pub generation: i64,
    pub status: Status,
    pub name: PersonName,
    pub email: EmailAddress,
    pub has_password: bool,
}

/// An Argon2 hash in PHC form (`$argon2id$v=19$…`). It does not print.
#[derive(Clone, PartialEq, Eq, AsExpression, FromSqlRow)]
#[diesel(sql_type = Text)]
pub struct PasswordHash(String);

crate::sql::stored_as!(PasswordHash, String, Text);

impl PasswordHash {
    pub fn from_phc(phc: String) -> Self {
        Self(phc)
    }

    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for PasswordHash {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("PasswordHash(..)")
    }
}
