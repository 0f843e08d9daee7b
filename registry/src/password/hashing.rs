//! Argon2id, a few hashes at a time.

use argon2::password_hash::{PasswordHasher, PasswordVerifier, SaltString};
use argon2::{Algorithm, Argon2, Params, Version};
use matric_schema::{PasswordHash, random_bytes};
use secrecy::{ExposeSecret, SecretString};
use unicode_normalization::UnicodeNormalization;

use crate::error::Result;
use crate::{Registry, RegistryError};

const MEMORY_KIB: u32 = 19 * 1024;
const PASSES: u32 = 2;

fn normalised(password: &SecretString) -> SecretString {
    password.expose_secret().nfc().collect::<String>().into()
}

pub(super) fn hash(password: &SecretString) -> Result<PasswordHash> {
    let params = Params::new(MEMORY_KIB, PASSES, 1, None).map_err(RegistryError::internal)?;
    let salt = SaltString::encode_b64(&random_bytes::<16>()).map_err(RegistryError::internal)?;
    Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
        .hash_password(normalised(password).expose_secret().as_bytes(), &salt)
        .map(|hash| PasswordHash::from_phc(hash.to_string()))
        .map_err(RegistryError::internal)
}

pub(crate) fn verify(password: &SecretString, hash: &PasswordHash) -> bool {
    argon2::PasswordHash::new(hash.expose()).is_ok_and(|hash| {
        Argon2::default().verify_password(normalised(password).expose_secret().as_bytes(), &hash).is_ok()
    })
}

impl Registry {
    /// Hold this while a password is checked for a sign-in. When too many wait it fails at once.
    pub async fn hashing_turn(&self) -> Result<impl Send + use<>> {
        self.0.hashing.turn().await.ok_or(RegistryError::Busy)
    }

    /// Like [`Self::call`], for work that hashes a password.
    pub(crate) async fn call_hashing<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let turn = self.0.changing.turn().await.ok_or(RegistryError::Busy)?;
        self.call(move |registry| {
            let _turn = turn;
            work(registry)
        })
        .await
    }
}
