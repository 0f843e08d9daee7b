//! Hashes that another system made. They take more or less time to check than ours, which would show who has
//! an account. So failures are padded to the slowest, and each is replaced when its password is next given.

use diesel::prelude::*;
use matric_schema::sql::people;
use matric_schema::{Identifier, PasswordHash};
use parking_lot::Mutex;
use secrecy::SecretString;

use super::hashing::{self, HIGHEST_COST, MEMORY_KIB, PASSES};
use crate::change::Change;
use crate::error::Result;
use crate::{Actor, Person, Registry};

diesel::table! {
    hash_costs (cost) {
        cost -> Text,
    }
}

const OWN_WORK: u64 = MEMORY_KIB as u64 * PASSES as u64;
const MOST_WORK: u64 = HIGHEST_COST[0] as u64 * HIGHEST_COST[1] as u64;

/// The work of the costliest imported hash, as last read. Until then it is the most that can be imported.
pub(crate) struct HighestWork(Mutex<Option<u64>>);

impl Default for HighestWork {
    fn default() -> Self {
        Self(Mutex::new(Some(MOST_WORK)))
    }
}

/// The hash up to its salt, unless it has our own parameters.
fn foreign_cost(hash: &PasswordHash) -> Option<&str> {
    let cost = hash.expose().split_at_checked(hash.expose().match_indices('$').nth(3)?.0 + 1)?.0;
    (cost != format!("$argon2id$v=19$m={MEMORY_KIB},t={PASSES},p=1$")).then_some(cost)
}

/// Memory times passes, which the time follows.
fn work(cost: &str) -> u64 {
    let number = |name| cost.split(['$', ',']).find_map(|part| part.strip_prefix(name)?.parse::<u64>().ok());
    number("m=")
        .zip(number("t="))
        .map_or(MOST_WORK, |(memory, passes)| memory.saturating_mul(passes).min(MOST_WORK))
}

impl Change<'_> {
    pub(crate) fn note_hash_cost(&mut self, hash: &PasswordHash) -> Result<()> {
        let Some(cost) = foreign_cost(hash) else { return Ok(()) };
        self.connection.lock("hash costs")?;
        if hash_costs::table.find(cost).count().get_result::<i64>(self.connection)? == 0 {
            diesel::insert_into(hash_costs::table)
                .values(hash_costs::cost.eq(cost))
                .execute(self.connection)?;
        }
        Ok(())
    }
}

impl Registry {
    fn highest_cost(&self) -> Result<Option<String>> {
        let costs: Vec<String> =
            self.read(|connection| Ok(hash_costs::table.select(hash_costs::cost).load(connection)?))?;
        let highest = costs.into_iter().max_by_key(|cost| work(cost));
        *self.0.highest_work.0.lock() = highest.as_deref().map(work);
        Ok(highest)
    }

    /// How many times as long as one of Matric's own the slowest hash takes to check. `None` if all are its own.
    /// With the database down, the last answer stands.
    pub fn slowest_hash_ratio(&self) -> Option<f64> {
        let _ = self.highest_cost();
        self.0.highest_work.0.lock().map(|work| work.max(OWN_WORK) as f64 / OWN_WORK as f64)
    }

    /// Forgets the costliest kinds of hash once nobody has them, so that failures become quick again.
    pub(crate) fn prune_hash_costs(&self) -> Result<()> {
        while let Some(cost) = self.highest_cost()? {
            let is_used = |connection: &mut _| -> Result<bool> {
                let users = people::table.filter(people::password_hash.like(format!("{cost}%")));
                Ok(users.select(people::id).first::<Identifier>(connection).optional()?.is_some())
            };
            let forget = |connection: &mut matric_store::Connection| {
                connection.lock("hash costs")?;
                Ok(!is_used(connection)?
                    && diesel::delete(hash_costs::table.find(&cost)).execute(connection)? > 0)
            };
            // It reads first, so that the usual scan holds up no writer.
            if self.read(is_used)? || !self.write(forget)? {
                break;
            }
        }
        Ok(())
    }

    /// After a right password, replaces an imported hash by one of Matric's own. Sessions go on.
    pub async fn replace_imported_hash(&self, id: Identifier, password: SecretString) -> Result<()> {
        let find = move |registry: &Self| registry.read(|connection| Person::by_id(connection, &id));
        let Some(Person { id, password_hash: Some(old), .. }) = self.call(find).await? else { return Ok(()) };
        if foreign_cost(&old).is_none() {
            return Ok(());
        }
        self.call_hashing(move |registry| registry.replace_hash(&id, &old, &password)).await
    }

    pub(crate) fn replace_hash(
        &self,
        id: &Identifier,
        old: &PasswordHash,
        password: &SecretString,
    ) -> Result<()> {
        if !hashing::verify(password, old) {
            return Ok(());
        }
        let new = hashing::hash(password)?;
        self.change(Actor::System, |change| {
            if change.locked(id)?.password_hash.as_ref() != Some(old) {
                return Ok(());
            }
            diesel::update(people::table.find(id))
                .set(people::password_hash.eq(new))
                .execute(change.connection)?;
            change.audit("password.rehash", id, None)?;
            change.touch(id).map(drop)
        })
    }
}
