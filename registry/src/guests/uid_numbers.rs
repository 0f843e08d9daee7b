//! POSIX user numbers. None is given out twice, since files outlive their owners.
//!
//! A backup cannot know which numbers were given out after it, or by another restore of it. So a
//! restore goes by the clock: it skips one number for each second since a fixed day, and from then on
//! no more than one is given out for each second. A later restore therefore starts above them all.

use std::time::Duration;

use diesel::dsl::max;
use diesel::prelude::*;
use matric_schema::sql::{guests, uid_numbers};
use matric_schema::{Identifier, Timestamp};
use matric_store::Connection;

use crate::change::Change;
use crate::error::Result;
use crate::{Actor, Registry};

/// 2025-01-01, which keeps the numbers below 2^31 until 2093. It must never change.
const EPOCH: Timestamp = Timestamp::from_millis(1_735_689_600_000);
const LOCK: &str = "uid numbers";
const ALLOCATION_BATCH: i64 = 5000;

diesel::table! {
    uid_number_skips (number) {
        number -> BigInt,
        skipped_at -> BigInt,
    }
}

/// How often the clock's second has changed.
fn seconds_between(earlier: Timestamp, later: Timestamp) -> i64 {
    later.millis() / 1000 - earlier.millis() / 1000
}

fn highest(connection: &mut Connection) -> Result<i64> {
    Ok(uid_numbers::table.select(max(uid_numbers::number)).first::<Option<i64>>(connection)?.unwrap_or(0))
}

fn mark_used(connection: &mut Connection, number: i64) -> Result<()> {
    diesel::insert_into(uid_numbers::table).values(uid_numbers::number.eq(number)).execute(connection)?;
    Ok(())
}

/// How many seconds too early it is for this number. A clock that was set back holds nothing up.
fn seconds_early(connection: &mut Connection, number: i64, first: i64, now: Timestamp) -> Result<i64> {
    let skip: Option<(i64, Timestamp)> = uid_number_skips::table.first(connection).optional()?;
    let skip = skip.filter(|&(skipped_to, at)| at <= now && first <= skipped_to);
    Ok(skip.map_or(0, |(skipped_to, at)| number - skipped_to - seconds_between(at, now)))
}

impl Registry {
    /// After a restore, passes over every number that may have been given out since the backup, or
    /// over those below `next` if the operator knows better. Returns the next number.
    pub fn skip_uid_numbers(&self, backed_up_at: Timestamp, next: Option<u32>) -> Result<i64> {
        let first = i64::from(self.0.settings.guests.first_uid);
        self.change(Actor::Operator, |change| {
            let (connection, now) = (&mut *change.connection, change.now);
            connection.lock(LOCK)?;
            diesel::delete(uid_number_skips::table).execute(connection)?;
            let known = highest(connection)?;
            let by_clock =
                (first + seconds_between(EPOCH, now)).max(known + seconds_between(backed_up_at, now));
            let last = next.map_or(by_clock, |next| i64::from(next) - 1).max(known);
            if last > known {
                mark_used(connection, last)?;
            }
            if next.is_none() {
                let skip = (uid_number_skips::number.eq(last), uid_number_skips::skipped_at.eq(now));
                diesel::insert_into(uid_number_skips::table).values(skip).execute(connection)?;
            }
            Ok(first.max(last + 1))
        })
    }

    /// For those who registered before `guests.posix` was turned on.
    pub(crate) fn allocate_missing_numbers(&self) -> Result<()> {
        if !self.0.settings.guests.posix {
            return Ok(());
        }
        let lacking = guests::table.filter(guests::uid_number.is_null()).select(guests::person_id);
        for id in
            self.read(|connection| Ok(lacking.limit(ALLOCATION_BATCH).load::<Identifier>(connection)?))?
        {
            let person = self.change(Actor::System, |change| change.touch(&id))?;
            if person.ties.guest_entries.is_some_and(|entries| entries.posix.is_none()) {
                break;
            }
        }
        Ok(())
    }
}

impl Change<'_> {
    /// `None` while numbers are short, just after a restore. A new guest waits up to a second instead.
    pub(super) fn allocate_number(&mut self, id: &Identifier, is_new: bool) -> Result<Option<i64>> {
        let first = i64::from(self.registry.0.settings.guests.first_uid);
        self.connection.lock(LOCK)?;
        let (number, now) = (first.max(highest(self.connection)? + 1), self.registry.now());
        match seconds_early(self.connection, number, first, now)? {
            ..=0 => {}
            1 if is_new => {
                std::thread::sleep(Duration::from_millis(1000 - now.millis().unsigned_abs() % 1000))
            }
            _ => return Ok(None),
        }
        mark_used(self.connection, number)?;
        diesel::update(guests::table.find(id)).set(guests::uid_number.eq(number)).execute(self.connection)?;
        Ok(Some(number))
    }
}

#[cfg(test)]
mod tests {
    use matric_schema::days;
    use matric_store::on_both_databases;
    use matric_store::testing::Engine;

    use super::*;
    use crate::tests::World;

    on_both_databases!(restores_of_one_backup_share_no_number, an_operator_may_name_the_next_number);

    /// As many as can be had at this moment, up to ten.
    fn allocate(world: &World) -> Vec<i64> {
        let one =
            || world.change(Actor::System, |change| change.allocate_number(&Identifier::random(), false));
        std::iter::from_fn(|| one().unwrap()).take(10).collect()
    }

    fn restores_of_one_backup_share_no_number(engine: Engine) {
        let [original, first, second] = [(); 3].map(|()| World::new(engine));
        let (backed_up_at, pause) = (original.now(), Duration::from_secs(3));
        assert_eq!(allocate(&original), Vec::from_iter(200_000..200_010));

        let next = first.skip_uid_numbers(backed_up_at, None).unwrap();
        first.clock.advance(pause);
        assert!(next > 200_010);
        assert_eq!(allocate(&first), [next, next + 1, next + 2]);

        second.clock.advance(pause);
        second.skip_uid_numbers(backed_up_at, None).unwrap();
        second.clock.advance(days(1));
        assert_eq!(allocate(&second), Vec::from_iter(next + 3..next + 13));
    }

    fn an_operator_may_name_the_next_number(engine: Engine) {
        let world = World::new(engine);
        assert_eq!(world.skip_uid_numbers(world.now(), Some(300_000)).unwrap(), 300_000);
        assert_eq!(allocate(&world), Vec::from_iter(300_000..300_010));
        assert_eq!(world.skip_uid_numbers(world.now(), Some(300_005)).unwrap(), 300_010);
    }
}
