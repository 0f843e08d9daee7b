//! Other headings for the columns that every file of people has.

pub const EMAIL: &[&str] = &["e-mail address", "mail", "mail address", "primary email"];
pub const GIVEN_NAME: &[&str] =
    &["given names", "first name", "first names", "first", "forename", "forenames"];
pub const SURNAME: &[&str] = &["last name", "last", "family name", "sn"];
