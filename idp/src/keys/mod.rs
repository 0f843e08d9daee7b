//! The signing keys, and their rollover. All of one kind are in one file, so that each step is whole or
//! not at all.

mod loaded;

use std::fs::File;
use std::path::{Path, PathBuf};

use matric_saml::{Certificate, Credential, CredentialError};
use matric_schema::{KeyRing, Timestamp, days, files, named_enum};
use serde::{Deserialize, Serialize};

pub(crate) use self::loaded::Keys;
use crate::error::Result;
use crate::{IdpError, pseudonyms};

const VERSION: u32 = 1;

named_enum! {
    /// Every key is in the metadata. Only the active one signs.
    pub enum KeyState {
        Active = "active",
        Next = "next",
        Previous = "previous",
    }
}

named_enum! {
    pub enum KeyKind {
        Rsa = "rsa",
        /// Optional, and only for partners that declare it.
        Ecdsa = "ecdsa",
    }
}

impl KeyKind {
    /// What `matric key` needs to act on this kind.
    pub fn flag(self) -> &'static str {
        if self == Self::Ecdsa { " --ecdsa" } else { "" }
    }
}

/// An installation's keys of one kind.
pub struct KeyFile {
    path: PathBuf,
    kind: KeyKind,
}

#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct SigningKey {
    pub state: KeyState,
    /// When it came into that state.
    pub since: Timestamp,
    pub certificate: Certificate,
    private_key: String,
}

#[derive(Serialize, Deserialize)]
struct Stored<Keys = Vec<SigningKey>> {
    version: u32,
    keys: Keys,
}

pub(crate) fn read(path: &Path) -> Result<String> {
    std::fs::read_to_string(path).map_err(|error| {
        IdpError::in_file(path, format_args!("{error}; check its owner, or restore it from a backup"))
    })
}

fn parse(path: &Path, text: &str) -> Result<Vec<SigningKey>> {
    // The parser's own message could quote a key.
    let damaged = |_| IdpError::in_file(path, "this file is damaged; restore it from a backup");
    if serde_json::from_str::<Stored<serde::de::IgnoredAny>>(text).map_err(damaged)?.version != VERSION {
        return Err(IdpError::in_file(path, "a newer Matric wrote this file; upgrade Matric"));
    }
    Ok(serde_json::from_str::<Stored>(text).map_err(damaged)?.keys)
}

fn write(path: &Path, mut keys: Vec<SigningKey>) -> Result<()> {
    // Some partners read only the first certificate in the metadata.
    keys.sort_by_key(|key| key.state);
    let text = serde_json::to_string_pretty(&Stored { version: VERSION, keys }).map_err(IdpError::refused)?;
    files::write_private(path, text).map_err(|error| IdpError::in_file(path, error))
}

impl SigningKey {
    fn new(state: KeyState, credential: &Credential, since: Timestamp) -> Result<Self> {
        let private_key = credential.key_pem().map_err(IdpError::refused)?;
        Ok(Self { state, since, certificate: credential.certificate().clone(), private_key })
    }
}

/// Makes the keys of a new installation.
pub fn create(data_dir: &Path, host: &str, bits: u32, now: Timestamp) -> Result<()> {
    let (signing, pairwise) =
        (KeyFile::new(data_dir, KeyKind::Rsa).path, data_dir.join(pseudonyms::KEY_FILE));
    if let Some(path) = [&signing, &pairwise].into_iter().find(|path| path.exists()) {
        return Err(IdpError::in_file(path, "this key exists, and is never overwritten"));
    }
    let credential = Credential::generate(host, bits, now).map_err(IdpError::refused)?;
    write(&signing, vec![SigningKey::new(KeyState::Active, &credential, now)?])?;
    files::write_private(&pairwise, KeyRing::generate().to_file_text())
        .map_err(|error| IdpError::in_file(&pairwise, error))
}

impl KeyFile {
    pub fn new(data_dir: &Path, kind: KeyKind) -> Self {
        let name = match kind {
            KeyKind::Rsa => "keys/signing.json",
            KeyKind::Ecdsa => "keys/signing-ecdsa.json",
        };
        Self { path: data_dir.join(name), kind }
    }

    fn text(&self) -> Result<Option<String>> {
        (self.kind == KeyKind::Rsa || self.path.exists()).then(|| read(&self.path)).transpose()
    }

    pub fn credential(
        &self,
        key_pem: &str,
        certificate: &Certificate,
    ) -> Result<Credential, CredentialError> {
        match self.kind {
            KeyKind::Rsa => Credential::from_pem(key_pem, &certificate.to_pem()),
            KeyKind::Ecdsa => Credential::p256_from_pem(key_pem, &certificate.to_pem()),
        }
    }

    fn edit(&self, change: impl FnOnce(&mut Vec<SigningKey>) -> Result<()>) -> Result<()> {
        let path = &self.path;
        let folder = File::open(path.with_file_name("")).and_then(|folder| folder.lock().map(|()| folder));
        let _locked = folder.map_err(|error| IdpError::in_file(path, error))?;
        let mut keys = self.list()?;
        change(&mut keys)?;
        write(path, keys)
    }

    pub fn list(&self) -> Result<Vec<SigningKey>> {
        self.text()?.map_or(Ok(Vec::new()), |text| parse(&self.path, &text))
    }

    /// Adds the next key to the metadata. It signs nothing yet.
    pub fn publish(&self, credential: &Credential, now: Timestamp) -> Result<()> {
        let flag = self.kind.flag();
        self.edit(|keys| {
        if keys.iter().any(|key| key.certificate == *credential.certificate()) {
            return Err(IdpError::refused("this key is here already; `matric key list` shows it"));
        }
        if keys.iter().any(|key| key.state == KeyState::Next) {
            return Err(IdpError::Refused(format!("there is a next key already; use it with `matric key switch{flag}`, or drop it with `matric key retire{flag} --next`")));
        }
        keys.push(SigningKey::new(KeyState::Next, credential, now)?);
        Ok(())
    })
    }

    /// Signs with the next key from now on. Unless `at_once`, partners must have had a day to load it.
    pub fn switch(&self, at_once: bool, now: Timestamp) -> Result<()> {
        let flag = self.kind.flag();
        self.edit(|keys| {
        let next = keys.iter().find(|key| key.state == KeyState::Next);
        let next =
            next.ok_or_else(|| IdpError::Refused(format!("there is no next key; publish one with `matric key add{flag}`")))?;
        if !at_once && now < next.since + days(1) {
            return Err(IdpError::Refused(format!(
                "partners may not have the next key yet; wait until {}, or add --now if all of them have it",
                (next.since + days(1)).to_minute()
            )));
        }
        for key in keys.iter_mut().filter(|key| key.state != KeyState::Previous) {
            key.state = if key.state == KeyState::Next { KeyState::Active } else { KeyState::Previous };
            key.since = now;
        }
        Ok(())
    })
    }

    /// Deletes the previous keys, or the next one.
    pub fn retire(&self, state: KeyState) -> Result<()> {
        self.edit(|keys| {
            let before = keys.len();
            keys.retain(|key| key.state != state || state == KeyState::Active);
            if keys.len() == before {
                return Err(IdpError::Refused(format!(
                    "there is no {state} key to retire; `matric key list` shows the keys"
                )));
            }
            Ok(())
        })
    }
}
