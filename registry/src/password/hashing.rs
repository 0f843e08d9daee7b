//! Argon2id, a few hashes at a time.

use argon2::password_hash::{self, Output, Salt, SaltString};
use argon2::{Algorithm, Argon2, Params, Version};
use matric_schema::{PasswordHash, random_bytes};
use secrecy::{ExposeSecret, SecretString};
use unicode_normalization::UnicodeNormalization;

use super::workspace::with_blocks;
use crate::error::Result;
use crate::{Registry, RegistryError};

pub(super) const MEMORY_KIB: u32 = 19 * 1024;
pub(super) const PASSES: u32 = 2;
/// Of a hash that another system made. Each try of her password costs as much, whoever makes it.
pub(crate) const HIGHEST_COST: [u32; 3] = [128 * 1024, 10, 8];

pub(crate) fn is_affordable(cost: &Params) -> bool {
    [cost.m_cost(), cost.t_cost(), cost.p_cost()]
        .into_iter()
        .zip(HIGHEST_COST)
        .all(|(asked, most)| asked <= most)
}

fn normalised(password: &SecretString) -> SecretString {
    password.expose_secret().nfc().collect::<String>().into()
}

fn derive(
    argon2: &Argon2,
    password: &SecretString,
    salt: &[u8],
    length: usize,
) -> password_hash::Result<Output> {
    let password = normalised(password);
    Output::init_with(length, |output| {
        with_blocks(argon2.params().block_count(), |blocks| {
            Ok(argon2.hash_password_into_with_memory(
                password.expose_secret().as_bytes(),
                salt,
                output,
                blocks,
            )?)
        })
    })
}

pub(super) fn hash(password: &SecretString) -> Result<PasswordHash> {
    let (params, salt) =
        (Params::new(MEMORY_KIB, PASSES, 1, None).map_err(RegistryError::internal)?, random_bytes::<16>());
    let argon2 = Argon2::new(Algorithm::Argon2id, Version::V0x13, params);
    let output =
        derive(&argon2, password, &salt, Params::DEFAULT_OUTPUT_LEN).map_err(RegistryError::internal)?;
    let salt = SaltString::encode_b64(&salt).map_err(RegistryError::internal)?;
    Ok(PasswordHash::from_phc(format!("$argon2id$v=19$m={MEMORY_KIB},t={PASSES},p=1${salt}${output}")))
}

/// This blocks. Hold a [`Registry::hashing_turn`] meanwhile.
pub fn verify(password: &SecretString, hash: &PasswordHash) -> bool {
    let matches = || {
        let hash = argon2::PasswordHash::new(hash.expose()).ok()?;
        let params = Params::try_from(&hash).ok().filter(is_affordable)?;
        let argon2 = Argon2::new(hash.algorithm.try_into().ok()?, hash.version?.try_into().ok()?, params);
        let (mut salt, expected) = ([0; Salt::MAX_LENGTH], hash.hash?);
        // Outputs are compared in constant time.
        Some(
            derive(&argon2, password, hash.salt?.decode_b64(&mut salt).ok()?, expected.len()).ok()?
                == expected,
        )
    };
    matches().unwrap_or(false)
}

impl Registry {
    /// Fails if a turn would be refused, so that no work is spent on getting that far.
    pub fn check_hashing_room(&self) -> Result<()> {
        if self.0.hashing.is_full() { Err(RegistryError::Busy) } else { Ok(()) }
    }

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
