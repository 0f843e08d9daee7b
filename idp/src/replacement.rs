//! Tells an ordinary update from metadata that would hand a partner, a home or a federation to someone else.

use std::collections::BTreeSet;
use std::fmt;

use matric_saml::metadata::Endpoint;
use matric_saml::{Certificate, IdentityProvider, ServiceProvider};
use serde::Serialize;
use url::Url;

use crate::IdpError;
use crate::error::Result;

/// Whether what is added may take the place of what exists.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Replace {
    #[default]
    Never,
    Always,
    /// Only if the differences are those that were shown, by their [`Replacement::digest`].
    AsShown(String),
}

/// What adding did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Added {
    New,
    Updated,
    Replaced,
}

/// What would change, if the operator agreed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Replacement {
    /// The entityID, or the federation's name.
    pub subject: String,
    pub differences: Vec<Difference>,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// `source`, `endpoints`, `keys` or `scopes`.
    pub aspect: &'static str,
    pub before: BTreeSet<String>,
    pub after: BTreeSet<String>,
}

/// Where metadata comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    File,
    Url(String),
    Federation(String),
    /// It cannot be read, or its federation is gone.
    Unknown,
}

/// The parts of metadata that decide who is believed, and who is told about people.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Snapshot {
    origin: Origin,
    endpoints: BTreeSet<String>,
    keys: BTreeSet<String>,
    scopes: BTreeSet<String>,
}

impl Replace {
    pub fn when(is_allowed: bool) -> Self {
        if is_allowed { Self::Always } else { Self::Never }
    }

    /// What adding `new` comes to. It fails if that needs an agreement which was not given.
    pub(crate) fn judge(
        &self,
        subject: &str,
        (known, new): (Option<&Snapshot>, &Snapshot),
        is_ordinary: fn(&Snapshot, &Snapshot) -> bool,
    ) -> Result<Added> {
        let Some(known) = known else { return Ok(Added::New) };
        if is_ordinary(known, new) {
            return Ok(Added::Updated);
        }
        let replacement = Replacement { subject: subject.to_owned(), differences: known.differences(new) };
        match self {
            Self::Always => Ok(Added::Replaced),
            Self::AsShown(digest) if *digest == replacement.digest() => Ok(Added::Replaced),
            _ => Err(IdpError::WouldReplace(replacement)),
        }
    }
}

impl Replacement {
    pub fn digest(&self) -> String {
        let json = serde_json::to_vec(self).unwrap_or_default();
        data_encoding::HEXLOWER.encode(&matric_schema::sha256(&json))
    }
}

/// Quoted, since the values are someone else's text.
fn listed(values: &BTreeSet<String>) -> String {
    let quoted: Vec<_> = values.iter().map(|value| format!("{value:?}")).collect();
    if quoted.is_empty() { "none".to_owned() } else { quoted.join(", ") }
}

impl fmt::Display for Replacement {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:?} exists already, and this would change", self.subject)?;
        for (at, Difference { aspect, before, after }) in self.differences.iter().enumerate() {
            let [before, after] = [before, after].map(listed);
            write!(f, "{} its {aspect} from {before} to {after}", if at == 0 { "" } else { ", and" })?;
        }
        f.write_str("; if its operator confirms the change, add it with --replace")
    }
}

impl Origin {
    pub(crate) fn direct(url: Option<&str>) -> Self {
        url.map_or(Self::File, |url| Self::Url(url.to_owned()))
    }

    fn shown(&self) -> BTreeSet<String> {
        BTreeSet::from_iter(match self {
            Self::File => Some("a file".to_owned()),
            Self::Url(url) => Some(url.clone()),
            Self::Federation(name) => Some(format!("the federation {name}")),
            Self::Unknown => None,
        })
    }
}

/// The scheme, host and port of each URL.
fn hosts<'a>(urls: impl IntoIterator<Item = &'a String>) -> BTreeSet<String> {
    let host = |url: &String| Url::parse(url).map_or(url.clone(), |url| url.origin().ascii_serialization());
    urls.into_iter().map(host).collect()
}

/// A host that moves from http to https is the same host.
fn covers(known: &BTreeSet<String>, new: &BTreeSet<String>) -> bool {
    new.iter().all(|host| known.contains(host) || known.contains(&host.replacen("https:", "http:", 1)))
}

fn urls<'a>(endpoints: impl Iterator<Item = &'a Endpoint>) -> BTreeSet<String> {
    endpoints.flat_map(|endpoint| endpoint.response_url.iter().chain([&endpoint.url])).cloned().collect()
}

impl Snapshot {
    /// For one whose metadata is not at hand. Nothing is an ordinary update of it.
    pub(crate) fn unknown() -> Self {
        let none = BTreeSet::new;
        Self { origin: Origin::Unknown, endpoints: none(), keys: none(), scopes: none() }
    }

    pub(crate) fn of_partner(role: &ServiceProvider, origin: Origin) -> Self {
        let keys = role.signing_certificates.iter().chain(&role.encryption_certificates);
        Self {
            origin,
            endpoints: urls(role.consumers.iter().chain(&role.logout_endpoints)),
            keys: keys.map(Certificate::fingerprint).collect(),
            scopes: BTreeSet::new(),
        }
    }

    pub(crate) fn of_home(role: &IdentityProvider, origin: Origin) -> Self {
        Self {
            origin,
            endpoints: urls(role.sign_on_endpoints.iter()),
            keys: role.signing_certificates.iter().map(Certificate::fingerprint).collect(),
            scopes: role.scopes.iter().map(|scope| scope.to_ascii_lowercase()).collect(),
        }
    }

    pub(crate) fn of_federation(source: &matric_trust::Source) -> Self {
        let keys = [source.certificate.fingerprint()].into();
        Self { origin: Origin::Url(source.location.clone()), keys, ..Self::unknown() }
    }

    /// A partner is told about people at its endpoints, so those hosts are what it is.
    pub(crate) fn updates_partner(known: &Self, new: &Self) -> bool {
        let is_own_source = match (&known.origin, &new.origin) {
            (Origin::File | Origin::Url(_), Origin::File) => true,
            (Origin::File, Origin::Url(after)) => covers(&hosts(&known.endpoints), &hosts([after])),
            (Origin::Url(before), Origin::Url(after)) => {
                covers(&hosts(known.endpoints.iter().chain([before])), &hosts([after]))
            }
            _ => false,
        };
        is_own_source && known.has_hosts_of(new)
    }

    /// Whoever holds a home's key can sign in as any of its guests, so only its own source may bring a new one.
    pub(crate) fn updates_home(known: &Self, new: &Self) -> bool {
        match (&known.origin, &new.origin) {
            (Origin::Federation(before), Origin::Federation(after)) => before == after,
            (Origin::Url(before), Origin::Url(after)) => before == after && known.has_hosts_of(new),
            (Origin::File, Origin::File) => known.has_hosts_of(new) && new.keys.is_subset(&known.keys),
            _ => false,
        }
    }

    /// The same, but a file may bring a new key.
    pub(crate) fn updates_home_or_its_key(known: &Self, new: &Self) -> bool {
        Self::updates_home(known, &Self { keys: known.keys.clone(), ..new.clone() })
    }

    /// A federation's metadata is signed, so its key is what it is.
    pub(crate) fn updates_federation(known: &Self, new: &Self) -> bool {
        known.keys == new.keys
    }

    pub(crate) fn has_scopes_of(&self, other: &Self) -> bool {
        other.scopes.is_subset(&self.scopes)
    }

    pub(crate) fn has_hosts_of(&self, other: &Self) -> bool {
        covers(&hosts(&self.endpoints), &hosts(&other.endpoints))
    }

    fn differences(&self, new: &Self) -> Vec<Difference> {
        let all = [
            ("source", self.origin.shown(), new.origin.shown()),
            ("endpoints", self.endpoints.clone(), new.endpoints.clone()),
            ("keys", self.keys.clone(), new.keys.clone()),
            ("scopes", self.scopes.clone(), new.scopes.clone()),
        ];
        let changed = all.into_iter().filter(|(_, before, after)| before != after);
        changed.map(|(aspect, before, after)| Difference { aspect, before, after }).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OWN: &str = "https://own.example/acs";

    fn snapshot(origin: &Origin, endpoints: &[&str], keys: &[&str]) -> Snapshot {
        let set = |texts: &[&str]| texts.iter().map(ToString::to_string).collect();
        Snapshot { origin: origin.clone(), endpoints: set(endpoints), keys: set(keys), scopes: set(&[]) }
    }

    fn url(text: &str) -> Origin {
        Origin::Url(text.to_owned())
    }

    #[test]
    fn a_partner_may_move_only_within_its_hosts() {
        let known = snapshot(&Origin::File, &[OWN, "http://old.example/acs"], &["a"]);
        for (endpoint, is_ordinary) in [
            ("https://OWN.example:443/other", true),
            ("https://old.example/acs", true),
            ("http://own.example/acs", false),
            ("https://own.example:8443/acs", false),
            ("https://own.example.else.example/acs", false),
            ("https://own.example@else.example/acs", false),
        ] {
            let new = snapshot(&Origin::File, &[OWN, endpoint], &["b"]);
            assert_eq!(Snapshot::updates_partner(&known, &new), is_ordinary, "{endpoint}");
        }
    }

    #[test]
    fn another_source_is_a_replacement() {
        let (own, other) = (url("https://own.example/metadata"), url("https://else.example/metadata"));
        let federation = |name: &str| Origin::Federation(name.to_owned());
        for (before, after, for_partner, for_home) in [
            (&Origin::File, &Origin::File, true, true),
            (&own, &Origin::File, true, false),
            (&other, &other, true, true),
            (&Origin::File, &own, true, false),
            (&Origin::File, &other, false, false),
            (&own, &other, false, false),
            (&federation("a"), &Origin::File, false, false),
            (&federation("a"), &federation("b"), false, false),
            (&Origin::File, &federation("a"), false, false),
            (&Origin::Unknown, &Origin::File, false, false),
        ] {
            let (known, new) = (snapshot(before, &[OWN], &["a"]), snapshot(after, &[OWN], &["a"]));
            let found = (Snapshot::updates_partner(&known, &new), Snapshot::updates_home(&known, &new));
            assert_eq!(found, (for_partner, for_home), "{before:?} to {after:?}");
        }
    }

    #[test]
    fn only_its_own_url_brings_a_home_a_new_key() {
        let is_ordinary = |origin: &Origin, keys: &[&str]| {
            Snapshot::updates_home(&snapshot(origin, &[OWN], &["a", "b"]), &snapshot(origin, &[OWN], keys))
        };
        assert!(is_ordinary(&Origin::File, &["b"]));
        assert!(!is_ordinary(&Origin::File, &["a", "b", "c"]));
        assert!(is_ordinary(&url("https://own.example/metadata"), &["c"]));
    }

    #[test]
    fn an_agreement_covers_only_what_was_shown() {
        let at = |endpoint| snapshot(&Origin::File, &[endpoint], &[]);
        let judge = |replace: &Replace, endpoint| {
            replace.judge("urn:sp", (Some(&at(OWN)), &at(endpoint)), Snapshot::updates_partner)
        };
        let Err(IdpError::WouldReplace(shown)) = judge(&Replace::Never, "https://a.example/") else {
            panic!("it was not refused")
        };
        let agreed = Replace::AsShown(shown.digest());
        assert_eq!(judge(&agreed, "https://a.example/").unwrap(), Added::Replaced);
        assert!(judge(&agreed, "https://b.example/").is_err());
        assert_eq!(judge(&Replace::Always, OWN).unwrap(), Added::Updated);
    }
}
