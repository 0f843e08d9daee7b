//! How a person is written as an entry, and read back.

use std::str::FromStr;

use ldap3::ldap_escape;
use matric_schema::{
    Assurance, Details, EmailAddress, Guest, PasswordHash, PersonName, Profile, Status, TestAccount, Ties,
    Timestamp,
};
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use crate::entry::Entry;
use crate::error::Result;
use crate::layout::Layout;
use crate::{DirectoryError, guest_mapping};

pub(crate) const CLASSES: &[&str] = &["inetOrgPerson", "eduPerson", "matricPerson"];
pub(crate) const IS_PERSON: &str = "(objectClass=matricPerson)";
pub(crate) const PASSWORD: &str = "userPassword";
pub(crate) const VERSION: &str = "matricVersion";
const GENERATION: &str = "matricGeneration";
pub(crate) const HOME: &str = "matricHome";
const EPPN: &str = "eduPersonPrincipalName";
pub(crate) const STATUS: &str = "matricStatus";
const HAS_PASSWORD: &str = "matricHasPassword";
const OUTSIDE_ID: &str = "matricOutsideId";
const VETTING: &str = "matricVetting";
const RETIRED_ID: &str = "matricRetiredId";
const KNOWN_AS: &str = "matricKnownAs";
const TEST_ACCOUNT: &str = "matricTestAccount";
const AFFILIATION: &str = "eduPersonAffiliation";
const ENTITLEMENT: &str = "eduPersonEntitlement";
pub(crate) const LOCAL_AFFILIATION: &str = "matricLocalAffiliation";
const GROUPS: &str = "isMemberOf";
const FACTOR: &str = "matricSecondFactor";
const ENROLLED: &str = "enrolled";
const REQUIRED: &str = "required";

/// LDAP takes values that differ only in spacing or Unicode form for one, and refuses the pair.
const LOOSELY_COMPARED: &AsciiSet = &CONTROLS.add(b' ').add(b'%');

/// What `to_profile` needs.
pub(crate) const PROFILE_ATTRIBUTES: &[&str] = &[
    "uid",
    "givenName",
    "sn",
    "mail",
    "telephoneNumber",
    "mobile",
    "title",
    AFFILIATION,
    ENTITLEMENT,
    GROUPS,
    VERSION,
    GENERATION,
    STATUS,
    HAS_PASSWORD,
    OUTSIDE_ID,
    VETTING,
    RETIRED_ID,
    KNOWN_AS,
    TEST_ACCOUNT,
    EPPN,
    HOME,
    LOCAL_AFFILIATION,
    FACTOR,
];
/// What `to_entry` writes, and an older version of eduPerson lacks.
pub(crate) const RECENT_ATTRIBUTES: &[&str] = &["eduPersonAssurance", "eduPersonUniqueId"];

pub(crate) fn can_bind(profile: &Profile) -> bool {
    profile.has_password && profile.status == Status::Active
}

pub(crate) fn user_password(hash: &PasswordHash) -> String {
    format!("{{ARGON2}}{}", hash.expose())
}

pub(crate) fn password_hash(entry: &Entry) -> Option<PasswordHash> {
    Some(PasswordHash::from_phc(entry.values(PASSWORD).first()?.strip_prefix("{ARGON2}")?.to_owned()))
}

/// Without a password, an address is only contact data, and several people may share it.
pub(crate) fn signs_in_with(address: &EmailAddress) -> String {
    format!("(&{IS_PERSON}(mail={})({HAS_PASSWORD}=TRUE))", ldap_escape(address.as_str()))
}

/// Her names, contact details and affiliations.
pub(crate) fn with_contact(entry: Entry, scope: &str, profile: &Profile) -> Entry {
    let details = &profile.details;
    let (full_name, affiliations) = (profile.name.full(), details.all_affiliations());
    let eppn = profile
        .ties
        .guest
        .as_ref()
        .map_or_else(|| format!("{}@{scope}", profile.id), |guest| guest.eppn.clone());
    entry
        .with("cn", [&full_name])
        .with("displayName", [&full_name])
        .with("givenName", &profile.name.given)
        .with("sn", [&profile.name.surname])
        .with("mail", [&profile.email])
        .with(EPPN, [eppn])
        .with("telephoneNumber", &details.phone)
        .with("mobile", &details.mobile)
        .with("title", &details.title)
        .with(AFFILIATION, &affiliations)
        .with("eduPersonPrimaryAffiliation", affiliations.first())
        .with("eduPersonScopedAffiliation", affiliations.iter().map(|tie| format!("{tie}@{scope}")))
}

pub(crate) fn to_entry(
    layout: &Layout,
    scope: &str,
    profile: &Profile,
    hash: Option<&PasswordHash>,
) -> Entry {
    let Profile { details, ties, .. } = profile;
    // The registry pushes her again when a vetting ends.
    let assurance = ties.vetted.keys().last().unwrap_or(&Assurance::Low);
    let entry = with_contact(Entry::new(&layout.person(&profile.id), CLASSES), scope, profile);
    guest_mapping::extend_person(entry, layout, profile)
        .with("uid", [&profile.id])
        .with("eduPersonUniqueId", [format!("{}@{scope}", profile.id)])
        .with("eduPersonAssurance", assurance.values())
        .with(ENTITLEMENT, &details.entitlements)
        .with(GROUPS, &ties.groups)
        .with(
            FACTOR,
            ties.has_factor.then_some(ENROLLED).into_iter().chain(ties.needs_factor.then_some(REQUIRED)),
        )
        .with(OUTSIDE_ID, details.outside_ids.iter().map(|(label, value)| format!("{label} {value}")))
        .with(VETTING, ties.vetted.iter().map(|(level, until)| format!("{level} {until}")))
        .with(RETIRED_ID, &ties.retired)
        .with(
            KNOWN_AS,
            ties.known_as
                .iter()
                .map(|(partner, id)| format!("{} {id}", utf8_percent_encode(partner, LOOSELY_COMPARED))),
        )
        .with(TEST_ACCOUNT, details.test.iter().map(|test| format!("{} {}", test.partner, test.expires_at)))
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

fn optional<T: FromStr>(entry: &Entry, name: &str) -> Result<Option<T>> {
    (!entry.values(name).is_empty()).then(|| single(entry, name)).transpose()
}

fn each<T, All: FromIterator<T>>(entry: &Entry, name: &str, read: impl Fn(&str) -> Option<T>) -> Result<All> {
    let all: Option<All> = entry.values(name).iter().map(|value| read(value)).collect();
    all.ok_or_else(|| {
        DirectoryError::rejected(&entry.dn, format!("its {name} is not one that Matric writes"))
    })
}

fn timed<T: FromStr>(value: &str) -> Option<(T, Timestamp)> {
    let (what, time) = value.rsplit_once(' ')?;
    Some((what.parse().ok()?, Timestamp::parse(time)?))
}

fn to_details(entry: &Entry) -> Result<Details> {
    let test: Vec<_> = each(entry, TEST_ACCOUNT, timed)?;
    Ok(Details {
        phone: optional(entry, "telephoneNumber")?,
        mobile: optional(entry, "mobile")?,
        title: optional(entry, "title")?,
        affiliations: each(entry, AFFILIATION, |value| value.parse().ok())?,
        entitlements: entry.values(ENTITLEMENT).iter().cloned().collect(),
        outside_ids: each(entry, OUTSIDE_ID, |value| {
            value.split_once(' ').map(|(label, id)| (label.into(), id.into()))
        })?,
        test: test.into_iter().next().map(|(partner, expires_at)| TestAccount { expires_at, partner }),
    })
}

fn to_ties(entry: &Entry) -> Result<Ties> {
    let guest =
        || Ok::<_, DirectoryError>(Guest { home: optional(entry, HOME)?, eppn: single(entry, EPPN)? });
    let is_guest = [HOME, LOCAL_AFFILIATION].iter().any(|mark| !entry.values(mark).is_empty());
    Ok(Ties {
        guest: is_guest.then(guest).transpose()?,
        guest_entries: None,
        has_factor: entry.values(FACTOR).iter().any(|value| value != REQUIRED),
        needs_factor: entry.values(FACTOR).iter().any(|value| value == REQUIRED),
        groups: entry.values(GROUPS).iter().cloned().collect(),
        vetted: each(entry, VETTING, timed)?,
        retired: each(entry, RETIRED_ID, |value| value.parse().ok())?,
        known_as: each(entry, KNOWN_AS, |value| {
            let (partner, id) = value.rsplit_once(' ')?;
            Some((percent_decode_str(partner).decode_utf8().ok()?.into_owned(), id.parse().ok()?))
        })?,
    })
}

pub(crate) fn to_profile(entry: &Entry) -> Result<Profile> {
    Ok(Profile {
        id: single(entry, "uid")?,
        version: single(entry, VERSION)?,
        generation: single(entry, GENERATION)?,
        status: single(entry, STATUS)?,
        name: PersonName { given: optional(entry, "givenName")?, surname: single(entry, "sn")? },
        email: single(entry, "mail")?,
        has_password: single::<String>(entry, HAS_PASSWORD)? == "TRUE",
        details: to_details(entry)?,
        ties: to_ties(entry)?,
    })
}
