//! How a person is written as an entry, and read back.

use std::str::FromStr;

use ldap3::ldap_escape;
use matric_schema::{Assurance, EmailAddress, PasswordHash, PersonName, Profile, Status};

use crate::DirectoryError;
use crate::entry::Entry;
use crate::error::Result;

pub(crate) const CLASSES: &[&str] = &["inetOrgPerson", "eduPerson", "matricPerson"];
pub(crate) const IS_PERSON: &str = "(objectClass=matricPerson)";
pub(crate) const PASSWORD: &str = "userPassword";
pub(crate) const VERSION: &str = "matricVersion";
const GENERATION: &str = "matricGeneration";
const STATUS: &str = "matricStatus";
const HAS_PASSWORD: &str = "matricHasPassword";

/// What `to_profile` needs.
pub(crate) const PROFILE_ATTRIBUTES: &[&str] =
    &["uid", "givenName", "sn", "mail", VERSION, GENERATION, STATUS, HAS_PASSWORD];

/// What `to_entry` writes, and an older version of eduPerson lacks.
pub(crate) const RECENT_ATTRIBUTES: &[&str] = &["eduPersonAssurance", "eduPersonUniqueId"];

pub(crate) fn can_bind(profile: &Profile) -> bool {
    profile.has_password && profile.status == Status::Active
}

pub(crate) fn user_password(hash: &PasswordHash) -> String {
    format!("{{ARGON2}}{}", hash.expose())
}

/// Without a password, an address is only contact data, and several people may share it.
pub(crate) fn signs_in_with(address: &EmailAddress) -> String {
    format!("(&(mail={})({HAS_PASSWORD}=TRUE))", ldap_escape(address.as_str()))
}

pub(crate) fn to_entry(dn: &str, scope: &str, profile: &Profile, hash: Option<&PasswordHash>) -> Entry {
    let scoped_id = format!("{}@{scope}", profile.id);
    let full_name = profile.name.full();
    Entry::new(dn, CLASSES)
        .with("uid", [&profile.id])
        .with("cn", [&full_name])
        .with("displayName", [&full_name])
        .with("givenName", &profile.name.given)
        .with("sn", [&profile.name.surname])
        .with("mail", [&profile.email])
        .with("eduPersonPrincipalName", [&scoped_id])
        .with("eduPersonUniqueId", [&scoped_id])
        .with("eduPersonAssurance", Assurance::Low.values())
        .with("eduPersonAffiliation", ["affiliate"])
        .with("eduPersonPrimaryAffiliation", ["affiliate"])
        .with("eduPersonScopedAffiliation", [format!("affiliate@{scope}")])
        .with(VERSION, [profile.version])
        .with(GENERATION, [profile.generation])
        .with(STATUS, [profile.status])
        .with(HAS_PASSWORD, [if profile.has_password && hash.is_some() { "TRUE" } else { "FALSE" }])
        .with(PASSWORD, hash.filter(|_| can_bind(profile)).map(user_password))
}

/// The one value of an attribute.
pub(crate) fn single<T: FromStr>(entry: &Entry, name: &str) -> Result<T> {
    let fault = |problem: &str| DirectoryError::rejected(&entry.dn, format!("its {name} {problem}"));
    match entry.values(name) {
        [value] => value.parse().map_err(|_| fault("is not one that Matric writes")),
        [] => Err(fault("is missing")),
        _ => Err(fault("has several values")),
    }
}

pub(crate) fn to_profile(entry: &Entry) -> Result<Profile> {
    let given = if entry.values("givenName").is_empty() { None } else { Some(single(entry, "givenName")?) };
    Ok(Profile {
        id: single(entry, "uid")?,
        version: single(entry, VERSION)?,
        generation: single(entry, GENERATION)?,
        status: single(entry, STATUS)?,
        name: PersonName { given, surname: single(entry, "sn")? },
        email: single(entry, "mail")?,
        has_password: single::<String>(entry, HAS_PASSWORD)? == "TRUE",
    })
}
