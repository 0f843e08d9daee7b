//! Names for a person or a session that differ from partner to partner. None is stored: each is
//! derived from a key that is never replaced.

use std::path::Path;

use base64::prelude::*;
use matric_schema::{Attribute, Identifier, KeyRing, files, random_id};
use serde::Deserialize;

use crate::error::Result;
use crate::{IdpError, IdpSettings, Source};

pub(crate) const KEY_FILE: &str = "keys/pairwise";
/// The Shibboleth IdP demands as much.
const MIN_SALT: usize = 16;
const HALF: usize = 32;

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SaltEncoding {
    #[default]
    Base64,
    Base32,
}

/// Persistent IDs as the Shibboleth IdP computes them.
pub(crate) struct Computed {
    pub(crate) source: Source,
    salt: Vec<u8>,
    encoding: SaltEncoding,
}

pub(crate) struct Pseudonyms {
    key: KeyRing,
    pub(crate) computed: Option<Computed>,
}

impl Computed {
    fn load(file: &Path, settings: &IdpSettings) -> Result<Self> {
        let text = files::read_secret(file)
            .map_err(|error| IdpError::in_file(file, format_args!("{error}; check idp.salt_file")))?;
        let salt = match text.strip_prefix("base64:") {
            Some(encoded) => BASE64_STANDARD.decode(encoded.trim()).unwrap_or_default(),
            None => text.into_bytes(),
        };
        if salt.len() < MIN_SALT || (salt.is_ascii() && salt.contains(&b'\n')) {
            return Err(IdpError::in_file(
                file,
                "a salt is one line of 16 bytes or more, or `base64:` and the encoded salt",
            ));
        }
        Ok(Self {
            source: settings.salt_source.clone().unwrap_or(Attribute::Uid.into()),
            salt,
            encoding: settings.salt_encoding,
        })
    }

    pub(crate) fn id(&self, partner: &str, source_value: &str) -> String {
        let digest =
            openssl::sha::sha1(&[format!("{partner}!{source_value}!").as_bytes(), &self.salt].concat());
        match self.encoding {
            SaltEncoding::Base64 => BASE64_STANDARD.encode(digest),
            SaltEncoding::Base32 => data_encoding::BASE32.encode(&digest),
        }
    }
}

impl Pseudonyms {
    pub(crate) fn load(data_dir: &Path, settings: &IdpSettings) -> Result<Self> {
        let path = data_dir.join(KEY_FILE);
        let key = KeyRing::from_file_text(&crate::keys::read(&path)?)
            .map_err(|error| IdpError::in_file(&path, error))?;
        let computed = settings.salt_file.as_ref().map(|file| Computed::load(&data_dir.join(file), settings));
        Ok(Self { key, computed: computed.transpose()? })
    }

    /// In hexadecimal, so that no two differ by letter case alone.
    pub(crate) fn digest(&self, purpose: &str, parts: &[&str], digits: usize) -> String {
        data_encoding::HEXLOWER.encode(&self.key.digest(purpose, parts)[..digits / 2])
    }

    pub(crate) fn pairwise(&self, partner: &str, person: &Identifier) -> String {
        self.digest("pairwise-id", &[partner, person.as_str()], 40)
    }

    /// New each time. Its second half lets us know it again in a request's `Subject`.
    pub(crate) fn transient(&self, partner: &str, person: &Identifier) -> String {
        self.transient_from(&random_id(), partner, person)
    }

    fn transient_from(&self, nonce: &str, partner: &str, person: &Identifier) -> String {
        format!("_{nonce}{}", self.digest("transient", &[nonce, partner, person.as_str()], HALF))
    }

    pub(crate) fn is_transient(&self, value: &str, partner: &str, person: &Identifier) -> bool {
        value.get(1..=HALF).is_some_and(|nonce| self.transient_from(nonce, partner, person) == value)
    }

    /// The session's id, encrypted for this partner. A logout request can then name the session
    /// without a cookie or a database, and two partners cannot tell that they share one.
    pub(crate) fn session_index(&self, partner: &str, session_id: &str) -> String {
        let tag = self.digest("session index", &[partner, session_id], HALF);
        format!("_{tag}{}", self.masked(&tag, session_id).unwrap_or_default())
    }

    pub(crate) fn session_of(&self, partner: &str, index: &str) -> Option<String> {
        let (tag, hidden) = index.strip_prefix('_')?.split_at_checked(HALF)?;
        self.masked(tag, hidden).filter(|id| self.session_index(partner, id) == index)
    }

    /// Its own inverse.
    fn masked(&self, tag: &str, hex: &str) -> Option<String> {
        let number = |hex: &str| u128::from_str_radix(hex, 16).ok();
        Some(format!("{:032x}", number(hex)? ^ number(&self.digest("session mask", &[tag], HALF))?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_session_index_opens_only_whole_and_for_its_partner() {
        let (names, session) = (Pseudonyms { key: KeyRing::generate(), computed: None }, random_id());
        let index = names.session_index("a", &session);
        assert_eq!(names.session_of("a", &index), Some(session.clone()));
        assert!(!index.contains(&session) && index != names.session_index("b", &session));
        for (partner, index) in [("b", &index[..]), ("a", &index[..64]), ("a", "_ø"), ("a", "")] {
            assert_eq!(names.session_of(partner, index), None);
        }
    }
}
