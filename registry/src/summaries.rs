//! What the console shows of many people at once.

use std::collections::BTreeMap;

use diesel::prelude::*;
use matric_schema::Timestamp;
use matric_schema::sql::{daily_counts, people};

use crate::error::Result;
use crate::journal::DAY_MILLIS;
use crate::{Person, Staff, Tally};

impl Staff {
    /// The start of each of the last `days` days in UTC, today last, with its count.
    pub fn daily_counts(&self, tally: Tally, days: u16) -> Result<Vec<(Timestamp, i64)>> {
        self.registry.save_journal()?;
        let today = self.registry.now().millis() / DAY_MILLIS;
        let first = today + 1 - i64::from(days);
        let recent =
            daily_counts::table.filter(daily_counts::kind.eq(tally).and(daily_counts::day.ge(first)));
        let recent = recent.select((daily_counts::day, daily_counts::count));
        let counts =
            BTreeMap::from_iter(self.registry.read(|connection| Ok(recent.load::<(i64, i64)>(connection)?))?);
        let of_day = |day| (Timestamp::from_millis(day * DAY_MILLIS), counts.get(&day).copied().unwrap_or(0));
        Ok((first..=today).map(of_day).collect())
    }

    /// A partner's test accounts that have not expired, the first to expire first.
    pub fn test_accounts(&self, partner: &str) -> Result<Vec<Person>> {
        let ending = people::table.filter(people::review_at.gt(self.registry.now())).order(people::review_at);
        // Vetted people have a date of review too, and may be many.
        let marked = ending.filter(people::details.like(r#"%"test":{%"#)).select(Person::as_select());
        let mut found = self.registry.read(|connection| Ok(marked.load(connection)?))?;
        found.retain(|person| person.details.test.as_ref().is_some_and(|test| test.partner == partner));
        Ok(found)
    }
}
