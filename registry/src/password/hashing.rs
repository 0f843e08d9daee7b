//! Argon2id, and the queue that bounds how many hashes run at once.

use std::sync::Arc;

use argon2::password_hash::{PasswordHasher, PasswordVerifier, SaltString};
use argon2::{Algorithm, Argon2, Params, Version};
use matric_schema::{PasswordHash, random_bytes};
use secrecy::{ExposeSecret, SecretString};
use tokio::sync::Semaphore;
use unicode_normalization::UnicodeNormalization;

use crate::error::Result;
use crate::{Registry, RegistryError};

const MEMORY_KIB: u32 = 19 * 1024;
const PASSES: u32 = 2;
/// Two, so that a core has work while the other turn waits for the database.
const TURNS_PER_CORE: usize = 2;
/// A few seconds' worth.
const WAITING_PER_CORE: usize = 64;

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

pub(crate) struct HashingGate {
    turns: Arc<Semaphore>,
    waiting_room: Semaphore,
}

impl Default for HashingGate {
    fn default() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            turns: Arc::new(Semaphore::new(cores * TURNS_PER_CORE)),
            waiting_room: Semaphore::new(cores * WAITING_PER_CORE),
        }
    }
}

impl Registry {
    /// Hold this while a password is hashed, here or by a bind. When too many wait it fails at once.
    pub async fn hashing_turn(&self) -> Result<impl Send + use<>> {
        let gate = &self.0.hashing;
        let _place = gate.waiting_room.try_acquire().map_err(|_| RegistryError::Busy)?;
        Arc::clone(&gate.turns).acquire_owned().await.map_err(RegistryError::internal)
    }

    /// Like [`Self::call`], for work that hashes a password.
    pub(crate) async fn call_hashing<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let turn = self.hashing_turn().await?;
        self.call(move |registry| {
            let _turn = turn;
            work(registry)
        })
        .await
    }
}
