//! The people who can sign in at Lakeside University, and what it says of them.

use matric_saml::SamlAttribute;
use matric_schema::Attribute;
use serde::Serialize;

pub(crate) const SCOPE: &str = "lakeside.example";
pub(crate) const PASSWORD: &str = "lakeside password";
pub(crate) const RESEARCHERS: &[Researcher] = &[
    Researcher { login: "maya", given_name: "Maya", surname: "Lindqvist" },
    Researcher { login: "omar", given_name: "Omar", surname: "Haddad" },
    Researcher { login: "zoe", given_name: "Zoë", surname: "Nguyễn" },
];

#[derive(Serialize)]
pub(crate) struct Researcher {
    pub(crate) login: &'static str,
    given_name: &'static str,
    surname: &'static str,
}

impl Researcher {
    pub(crate) fn find(login: &str) -> Option<&'static Self> {
        RESEARCHERS.iter().find(|researcher| researcher.login.eq_ignore_ascii_case(login.trim()))
    }

    pub(crate) fn eppn(&self) -> String {
        format!("{}@{SCOPE}", self.login)
    }

    pub(crate) fn attributes(&self) -> [SamlAttribute; 4] {
        [
            SamlAttribute::new(Attribute::PrincipalName, [self.eppn()]),
            SamlAttribute::new(Attribute::GivenName, [self.given_name]),
            SamlAttribute::new(Attribute::Surname, [self.surname]),
            SamlAttribute::new(Attribute::Mail, [format!("{}@mail.{SCOPE}", self.login)]),
        ]
    }
}
