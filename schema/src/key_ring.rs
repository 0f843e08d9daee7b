use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use openssl::cipher::Cipher;
use openssl::cipher_ctx::CipherCtx;
use openssl::error::ErrorStack;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::digest::hmac;
use crate::random_bytes;

const FILE_HEADER: &str = "matric-keys 1";
const SEAL_VERSION: u8 = 1;
const SALT: usize = 16;
const TAG: usize = 16;
/// Each sealed value has a key of its own, so the nonce need not vary.
const NONCE: [u8; 12] = [0; 12];

type Key = [u8; 32];

/// Looked up once, since that costs more than sealing a cookie.
static AES_GCM: LazyLock<Cipher> =
    LazyLock::new(|| Cipher::fetch(None, "AES-256-GCM", None).expect("every OpenSSL has AES-GCM"));

/// Secret keys that seal values (AES-256-GCM). The first seals and all of them open, so that a
/// key can be replaced without loss. Clones share their keys.
#[derive(Clone)]
pub struct KeyRing(Arc<RwLock<Arc<[Key]>>>);

#[derive(Debug, thiserror::Error)]
pub enum InvalidKeyFile {
    #[error("a newer Matric wrote this key file; upgrade Matric")]
    Newer,
    #[error("this is not a whole Matric key file; restore it from a backup")]
    Damaged,
}

fn encrypt(key: &Key, plain: &[u8], tag: &mut [u8; TAG]) -> Result<Vec<u8>, ErrorStack> {
    let (mut context, mut secret) = (CipherCtx::new()?, Vec::new());
    context.encrypt_init(Some(&AES_GCM), Some(key), Some(&NONCE))?;
    context.cipher_update_vec(plain, &mut secret)?;
    context.cipher_final_vec(&mut secret)?;
    context.tag(tag).map(|()| secret)
}

fn decrypt(key: &Key, secret: &[u8], tag: &[u8]) -> Result<Vec<u8>, ErrorStack> {
    let (mut context, mut plain) = (CipherCtx::new()?, Vec::new());
    context.decrypt_init(Some(&AES_GCM), Some(key), Some(&NONCE))?;
    context.cipher_update_vec(secret, &mut plain)?;
    context.set_tag(tag)?;
    context.cipher_final_vec(&mut plain).map(|_| plain)
}

impl KeyRing {
    pub fn generate() -> Self {
        Self::of(Arc::new([random_bytes()]))
    }

    fn of(keys: Arc<[Key]>) -> Self {
        Self(Arc::new(RwLock::new(keys)))
    }

    fn keys(&self) -> Arc<[Key]> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn count(&self) -> usize {
        self.keys().len()
    }

    /// With a new last key, which opens but does not seal yet.
    #[must_use]
    pub fn extended(&self) -> Self {
        Self::of(self.keys().iter().copied().chain([random_bytes()]).collect())
    }

    /// With the last key first.
    #[must_use]
    pub fn switched(&self) -> Self {
        let mut keys = self.keys().to_vec();
        keys.rotate_right(1);
        Self::of(keys.into())
    }

    /// With the first key alone.
    #[must_use]
    pub fn trimmed(&self) -> Self {
        Self::of(self.keys()[..1].into())
    }

    /// Takes another ring's keys, and tells whether they differ.
    pub fn adopt(&self, other: &Self) -> bool {
        let keys = other.keys();
        std::mem::replace(&mut *self.0.write().unwrap_or_else(PoisonError::into_inner), keys.clone()) != keys
    }

    pub fn from_file_text(text: &str) -> Result<Self, InvalidKeyFile> {
        let mut lines = text.trim_start_matches('\u{feff}').lines().map(str::trim);
        match lines.next() {
            Some(FILE_HEADER) => {}
            Some(header) if header.starts_with("matric-keys ") => return Err(InvalidKeyFile::Newer),
            _ => return Err(InvalidKeyFile::Damaged),
        }
        lines
            .filter(|line| !line.is_empty())
            .map(|line| Key::try_from(BASE64.decode(line).ok()?).ok())
            .collect::<Option<Arc<[Key]>>>()
            .filter(|keys| !keys.is_empty())
            .map(Self::of)
            .ok_or(InvalidKeyFile::Damaged)
    }

    pub fn to_file_text(&self) -> String {
        let keys: Vec<String> = self.keys().iter().map(|key| BASE64.encode(key)).collect();
        format!("{FILE_HEADER}\n{}\n", keys.join("\n"))
    }

    /// A keyed digest under the first key. Different purposes give unrelated digests.
    pub fn digest(&self, purpose: &str, parts: &[&str]) -> [u8; 32] {
        let mut all: Vec<&[u8]> = vec![b"digest", purpose.as_bytes()];
        all.extend(parts.iter().map(|part| part.as_bytes()));
        hmac(&self.keys()[0], &all)
    }

    /// Encrypts a value into URL-safe text that opens only for the same purpose.
    pub fn seal(&self, purpose: &str, value: &impl Serialize) -> String {
        let plain = serde_json::to_vec(value).expect("sealed types are plain data");
        let salt: [u8; SALT] = random_bytes();
        let key = hmac(&self.keys()[0], &[b"seal", purpose.as_bytes(), &salt]);
        let mut tag = [0; TAG];
        let secret = encrypt(&key, &plain, &mut tag).expect("the key and the nonce have the right lengths");
        BASE64.encode([&[SEAL_VERSION][..], &salt, &tag, &secret].concat())
    }

    pub fn open<T: DeserializeOwned>(&self, purpose: &str, sealed: &str) -> Option<T> {
        let bytes = BASE64.decode(sealed).ok()?;
        let (salt, rest) = bytes.strip_prefix(&[SEAL_VERSION])?.split_at_checked(SALT)?;
        let (tag, secret) = rest.split_at_checked(TAG)?;
        let plain = self.keys().iter().find_map(|key| {
            let key = hmac(key, &[b"seal", purpose.as_bytes(), salt]);
            decrypt(&key, secret, tag).ok()
        })?;
        serde_json::from_slice(&plain).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sealed_value_opens_only_whole_and_for_its_purpose_and_key() {
        let ring = KeyRing::generate();
        let sealed = ring.seal("session", &42);
        assert_eq!(ring.open("session", &sealed), Some(42));
        assert_eq!(ring.open::<u8>("request", &sealed), None);
        assert_eq!(KeyRing::generate().open::<u8>("session", &sealed), None);
        let bytes = BASE64.decode(&sealed).unwrap();
        for at in 0..bytes.len() {
            let mut edited = bytes.clone();
            edited[at] ^= 1;
            assert_eq!(ring.open::<u8>("session", &BASE64.encode(edited)), None);
            assert_eq!(ring.open::<u8>("session", &BASE64.encode(&bytes[..at])), None);
        }
    }

    #[test]
    fn an_older_key_in_the_file_still_opens() {
        let (old, new) = (KeyRing::generate(), KeyRing::generate());
        let text = new.to_file_text() + &old.to_file_text().replace(FILE_HEADER, "");
        let both = KeyRing::from_file_text(&text).unwrap();
        assert_eq!(both.open("x", &old.seal("x", &1)), Some(1));
        assert_eq!(new.open("x", &both.seal("x", &1)), Some(1));
    }

    #[test]
    fn a_newer_or_empty_key_file_is_refused() {
        let read = KeyRing::from_file_text;
        assert!(matches!(read("matric-keys 2\n"), Err(InvalidKeyFile::Newer)));
        assert!(matches!(read("matric-keys 1\n"), Err(InvalidKeyFile::Damaged)));
    }
}
