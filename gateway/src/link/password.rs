//! Checks her old password against the partner's hash.

use argon2::{Argon2, Params, PasswordHash, PasswordVerifier};

use super::users::{Row, Users};
use crate::error::Result;

const MAX_MEMORY_KIB: u32 = 256 * 1024;
const MAX_PASSES: u32 = 16;
const MAX_BCRYPT_COST: u32 = 16;
/// As OpenLDAP, Spring and Django write them.
const PREFIXES: [&str; 5] = ["{ARGON2}", "{argon2}", "{bcrypt}", "argon2", "bcrypt$"];

enum Hash<'a> {
    Argon2(Box<PasswordHash<'a>>),
    Bcrypt(&'a str),
}

impl<'a> Hash<'a> {
    fn parse(stored: &'a str) -> Option<Self> {
        let bare = PREFIXES.iter().find_map(|prefix| stored.strip_prefix(prefix)).unwrap_or(stored).trim();
        if bare.starts_with("$argon2") {
            let hash = PasswordHash::new(bare).ok()?;
            // The crate's own arithmetic overflows on a huge count of lanes.
            hash.params.get_decimal("p").filter(|&lanes| lanes <= Params::MAX_P_COST)?;
            let cost = Params::try_from(&hash).ok()?;
            return (cost.m_cost() <= MAX_MEMORY_KIB && cost.t_cost() <= MAX_PASSES)
                .then(|| Self::Argon2(hash.into()));
        }
        let parts: bcrypt::HashParts = Some(bare).filter(|bare| bare.is_ascii())?.parse().ok()?;
        (parts.get_cost() <= MAX_BCRYPT_COST).then_some(Self::Bcrypt(bare))
    }

    fn matches(&self, password: &str) -> bool {
        match self {
            Self::Argon2(hash) => Argon2::default().verify_password(password.as_bytes(), hash).is_ok(),
            Self::Bcrypt(hash) => bcrypt::verify(password, hash).unwrap_or(false),
        }
    }
}

/// Her row, if this is her password. Where there is no hash to try, another user's is tried and the
/// answer thrown away, so that the time taken does not tell who has an account.
pub(super) fn check(users: &Users, login: &str, password: &str) -> Result<Option<Row>> {
    let (row, samples) = (users.by_login(login)?, users.sample_hashes()?);
    let own = row.as_ref().and_then(|row| Hash::parse(row.hash.as_deref()?));
    let is_own = own.is_some();
    if let Some(row) = row.as_ref().filter(|row| !is_own && row.has_password()) {
        tracing::warn!(user = ?row.user.id, "her hash is neither Argon2 nor bcrypt, or costs too much");
    }
    let tried = own.or_else(|| samples.iter().find_map(|hash| Hash::parse(hash)));
    let is_right = tried.is_some_and(|hash| hash.matches(password));
    Ok(row.filter(|_| is_right && is_own))
}
