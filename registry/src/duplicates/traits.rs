//! What two accounts are compared by, and how much each likeness counts.

use std::collections::BTreeSet;

use chrono::{Datelike, NaiveDate};
use matric_schema::{EmailAddress, PersonName, fold, named_enum};
use strsim::damerau_levenshtein;

use crate::Person;

/// A pair with this score or more goes to review. No one likeness reaches it alone.
pub(super) const LIKELY: i64 = 6;
const DIFFERENT_FIRST_NAMES: i64 = -6;
const DIFFERENT_BIRTH_DATES: i64 = -4;
/// Shorter ones, such as `info` or `ada`, are shared by strangers.
const MIN_MAILBOX_NAME: usize = 7;

named_enum! {
    pub enum Evidence {
        SameName = "same-name",
        SwappedName = "swapped-name",
        SimilarName = "similar-name",
        FormerName = "former-name",
        SameFirstName = "same-first-name",
        SameBirthDate = "same-birth-date",
        SimilarBirthDate = "similar-birth-date",
        SamePhone = "same-phone",
        SameAddress = "same-address",
        SimilarAddress = "similar-address",
    }
}

impl Evidence {
    fn weight(self) -> i64 {
        match self {
            Self::SameName | Self::SwappedName | Self::SameBirthDate | Self::SameAddress => 4,
            Self::SimilarName | Self::FormerName | Self::SamePhone => 3,
            Self::SimilarBirthDate | Self::SimilarAddress => 2,
            Self::SameFirstName => 0,
        }
    }
}

/// The folded words of each part.
struct Name {
    given: Vec<String>,
    surname: Vec<String>,
}

pub(super) struct Traits {
    /// The present one first.
    names: Vec<Name>,
    birth_date: Option<NaiveDate>,
    phones: BTreeSet<String>,
    /// The mailbox's name without dots or a `+tag`, and the domain.
    addresses: BTreeSet<(String, String)>,
}

fn words(text: &str) -> Vec<String> {
    let folded = fold(text).replace(['\'', '’', '.'], "");
    folded.split([' ', '-', ',']).filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// A bit for each letter that occurs. Some letters share one.
fn letters(text: &str) -> u64 {
    text.chars().fold(0, |bits, letter| bits | 1 << (u32::from(letter) % u64::BITS))
}

/// 0 if two parts of names are alike; 1 if one has a typing error, or a word more.
fn distance(a: &[String], b: &[String]) -> Option<usize> {
    let (joined_a, joined_b) = (a.concat(), b.concat());
    let allowed = match joined_a.chars().count().max(joined_b.chars().count()) {
        ..=3 => 0,
        4..=8 => 1,
        _ => 2,
    };
    let is_within =
        |short: &[String], long: &[String]| !short.is_empty() && short.iter().all(|word| long.contains(word));
    if joined_a == joined_b {
        return Some(0);
    }
    // Each typing error adds or removes two letters at most, and those are far quicker to compare.
    let is_near = (letters(&joined_a) ^ letters(&joined_b)).count_ones() as usize <= 2 * allowed
        && damerau_levenshtein(&joined_a, &joined_b) <= allowed;
    (is_near || is_within(a, b) || is_within(b, a)).then_some(1)
}

impl Name {
    fn new(name: &PersonName) -> Self {
        Self { given: words(name.given.as_deref().unwrap_or_default()), surname: words(&name.surname) }
    }

    fn sorted_words(&self) -> Vec<&str> {
        let mut all: Vec<_> = self.given.iter().chain(&self.surname).map(String::as_str).collect();
        all.sort_unstable();
        all
    }

    fn likeness(&self, other: &Self) -> Option<Evidence> {
        let both = |given: &[String], surname: &[String]| {
            Some(distance(&self.given, given)? + distance(&self.surname, surname)?)
        };
        match (both(&other.given, &other.surname), both(&other.surname, &other.given)) {
            (Some(0), _) => Some(Evidence::SameName),
            _ if self.sorted_words() == other.sorted_words() => Some(Evidence::SwappedName),
            (Some(_), _) | (_, Some(_)) => Some(Evidence::SimilarName),
            _ => None,
        }
    }
}

/// The day and the month are swapped, or one digit differs.
fn is_slip(a: NaiveDate, b: NaiveDate) -> bool {
    let is_swapped = (a.year(), a.month(), a.day()) == (b.year(), b.day(), b.month());
    is_swapped || damerau_levenshtein(&a.to_string(), &b.to_string()) == 1
}

impl Traits {
    pub(super) fn new(
        person: &Person,
        (former_names, former_addresses): (Vec<PersonName>, Vec<EmailAddress>),
    ) -> Self {
        let mailbox = |address: &EmailAddress| {
            let key = address.key();
            let (name, domain) = key.rsplit_once('@')?;
            Some((name.split('+').next()?.replace('.', ""), domain.to_owned()))
        };
        Self {
            names: [person.name()].iter().chain(&former_names).map(Name::new).collect(),
            birth_date: person.draft().birth_date,
            phones: person
                .details
                .phone
                .iter()
                .chain(&person.details.mobile)
                .map(ToString::to_string)
                .collect(),
            addresses: [&person.email]
                .into_iter()
                .chain(&person.recovery_email)
                .chain(&former_addresses)
                .filter_map(mailbox)
                .collect(),
        }
    }

    fn mailbox_names(&self) -> BTreeSet<&String> {
        self.addresses.iter().map(|(name, _)| name).filter(|name| name.len() >= MIN_MAILBOX_NAME).collect()
    }

    /// Two accounts are compared only if they share one of these, so that the work stays small.
    pub(super) fn keys(&self) -> BTreeSet<String> {
        let mut keys: BTreeSet<_> = self.phones.iter().chain(self.mailbox_names()).cloned().collect();
        keys.extend(self.addresses.iter().map(|(name, domain)| format!("{name}@{domain}")));
        for name in &self.names {
            keys.insert(format!(" {}", name.sorted_words().join(" ")));
            // A typing error seldom spoils the start of both parts.
            let starts =
                [&name.given, &name.surname].map(|part| part.concat().chars().take(3).collect::<String>());
            keys.extend(
                self.birth_date
                    .iter()
                    .flat_map(|date| starts.iter().map(move |start| format!("{date} {start}"))),
            );
        }
        keys
    }

    fn name_likeness(&self, other: &Self) -> Option<Evidence> {
        let (ours, theirs) = (self.names.first()?, other.names.first()?);
        let any_former =
            || self.names.iter().any(|name| other.names.iter().any(|their| name.likeness(their).is_some()));
        let has_first_name = !ours.given.is_empty() && distance(&ours.given, &theirs.given).is_some();
        ours.likeness(theirs)
            .or_else(|| any_former().then_some(Evidence::FormerName))
            .or(has_first_name.then_some(Evidence::SameFirstName))
    }

    pub(super) fn compare(&self, other: &Self) -> (i64, Vec<Evidence>) {
        let name = self.name_likeness(other);
        let dates = self.birth_date.zip(other.birth_date);
        let date = dates.and_then(|(a, b)| {
            if a == b {
                Some(Evidence::SameBirthDate)
            } else {
                is_slip(a, b).then_some(Evidence::SimilarBirthDate)
            }
        });
        let phone = (!self.phones.is_disjoint(&other.phones)).then_some(Evidence::SamePhone);
        let address = if self.addresses.is_disjoint(&other.addresses) {
            (!self.mailbox_names().is_disjoint(&other.mailbox_names())).then_some(Evidence::SimilarAddress)
        } else {
            Some(Evidence::SameAddress)
        };
        let evidence: Vec<_> = [name, date, phone, address].into_iter().flatten().collect();

        // Twins share all but a first name, and namesakes nothing but a name.
        let against = i64::from(name.is_none()) * DIFFERENT_FIRST_NAMES
            + i64::from(dates.is_some() && date.is_none()) * DIFFERENT_BIRTH_DATES;
        (evidence.iter().map(|found| found.weight()).sum::<i64>() + against, evidence)
    }
}
