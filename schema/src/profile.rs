use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use diesel::sql_types::Text;
use diesel::{deserialize::FromSqlRow, expression::AsExpression};

use serde::{Deserialize, Serialize};

use crate::{Assurance, EmailAddress, Guest, GuestEntries, Identifier, PersonName, Phone, Timestamp};

crate::named_enum! {
    pub enum Status {
        Active = "active",
        Disabled = "disabled",
    }
}

crate::named_enum! {
    /// The vocabulary of `eduPersonAffiliation`. The first that she has is her primary one.
    pub enum Affiliation {
        Faculty = "faculty",
        Staff = "staff",
        Student = "student",
        Employee = "employee",
        Member = "member",
        Alum = "alum",
        Affiliate = "affiliate",
        WalkIn = "library-walk-in",
    }
}

/// The optional parts of her own record.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, FromSqlRow)]
#[serde(default)]
pub struct Details {
    pub phone: Option<Phone>,
    pub mobile: Option<Phone>,
    pub title: Option<String>,
    /// With none, she is an affiliate.
    pub affiliations: BTreeSet<Affiliation>,
    pub entitlements: BTreeSet<String>,
    /// Case-exact, by the label of the institution that gave each out.
    pub outside_ids: BTreeMap<String, String>,
    pub test: Option<TestAccount>,
}
crate::sql::stored_as_json!(Details);

/// Marks an account that was made for a vendor's trials.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TestAccount {
    pub expires_at: Timestamp,
    /// The only partner that it may sign in to.
    pub partner: String,
}

/// What other records say of her. The registry works it out again at each change.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, FromSqlRow)]
#[serde(default)]
pub struct Ties {
    pub groups: BTreeSet<String>,
    /// Each level that she was vetted for, and when that ends.
    pub vetted: BTreeMap<Assurance, Timestamp>,
    /// The identifiers of accounts that were merged into hers.
    pub retired: BTreeSet<Identifier>,
    /// Partners that knew her only by a retired identifier, and which.
    pub known_as: BTreeMap<String, Identifier>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guest: Option<Guest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guest_entries: Option<GuestEntries>,
    /// Whether she has a second factor, so that her password alone must not sign her in.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_factor: bool,
    /// Whether one of her groups requires a second factor at every partner.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub needs_factor: bool,
}
crate::sql::stored_as_json!(Ties);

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
    pub details: Details,
    pub ties: Ties,
}

impl Details {
    /// With those that the vocabulary says they imply, the primary one first.
    pub fn all_affiliations(&self) -> BTreeSet<Affiliation> {
        let mut all = self.affiliations.clone();
        match all.first() {
            None => all.extend([Affiliation::Affiliate]),
            Some(primary) if *primary < Affiliation::Member => all.extend([Affiliation::Member]),
            Some(_) => {}
        }
        all
    }
}

impl Ties {
    /// The identity provider at which she signs in, if it is not this one.
    pub fn home(&self) -> Option<&str> {
        self.guest.as_ref()?.home.as_deref()
    }
}

impl Profile {
    pub fn assurance(&self, now: Timestamp) -> Assurance {
        self.ties.vetted.iter().rfind(|(_, until)| now < **until).map_or(Assurance::Low, |(level, _)| *level)
    }

    /// Whether she may be signed in.
    pub fn is_usable(&self, now: Timestamp) -> bool {
        self.status == Status::Active && self.details.test.as_ref().is_none_or(|test| now < test.expires_at)
    }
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
