use std::fmt;
use std::ops::{Add, Sub};
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use chrono::{DateTime, NaiveDateTime, SecondsFormat, Utc};
use diesel::sql_types::BigInt;
use diesel::{deserialize::FromSqlRow, expression::AsExpression};
use serde::{Deserialize, Serialize};

pub const fn minutes(count: u64) -> Duration {
    Duration::from_secs(count.saturating_mul(60))
}

pub const fn hours(count: u64) -> Duration {
    minutes(count.saturating_mul(60))
}

pub const fn days(count: u64) -> Duration {
    hours(count.saturating_mul(24))
}

/// A moment, in milliseconds since 1970. It prints as `2030-01-02T03:04:05.678Z`.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    AsExpression,
    FromSqlRow,
)]
#[diesel(sql_type = BigInt)]
pub struct Timestamp(i64);

crate::sql::stored_as!(Timestamp, i64, BigInt);

impl Timestamp {
    pub const fn from_millis(millis: i64) -> Self {
        Self(millis)
    }

    pub const fn millis(self) -> i64 {
        self.0
    }

    /// Reads an `xs:dateTime`. One without a zone is in UTC, as SAML demands.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        match DateTime::parse_from_rfc3339(text) {
            Ok(time) => Some(time.to_utc().into()),
            Err(_) => Some(text.parse::<NaiveDateTime>().ok()?.and_utc().into()),
        }
    }

    pub fn to_utc(self) -> DateTime<Utc> {
        DateTime::from_timestamp_millis(self.0).unwrap_or(DateTime::<Utc>::MAX_UTC)
    }

    /// The time that has passed since `earlier`, or zero if that is later.
    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_millis(self.0.saturating_sub(earlier.0).try_into().unwrap_or(0))
    }

    /// For people: `2030-01-02 03:04 UTC`.
    pub fn to_minute(self) -> String {
        self.to_utc().format("%Y-%m-%d %H:%M UTC").to_string()
    }
}

impl From<DateTime<Utc>> for Timestamp {
    fn from(time: DateTime<Utc>) -> Self {
        Self(time.timestamp_millis())
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.to_utc().to_rfc3339_opts(SecondsFormat::Millis, true))
    }
}

fn whole_millis(span: Duration) -> i64 {
    span.as_millis().try_into().unwrap_or(i64::MAX)
}

impl Add<Duration> for Timestamp {
    type Output = Self;

    fn add(self, span: Duration) -> Self {
        Self(self.0.saturating_add(whole_millis(span)))
    }
}

impl Sub<Duration> for Timestamp {
    type Output = Self;

    fn sub(self, span: Duration) -> Self {
        Self(self.0.saturating_sub(whole_millis(span)))
    }
}

/// The only source of the time of day, so that tests can move it.
#[derive(Clone, Debug)]
pub struct Clock(Option<Arc<AtomicI64>>);

impl Clock {
    pub fn system() -> Self {
        Self(None)
    }

    /// A clock that stands still until it, or a clone of it, is advanced.
    pub fn stopped_at(time: Timestamp) -> Self {
        Self(Some(Arc::new(AtomicI64::new(time.0))))
    }

    pub fn now(&self) -> Timestamp {
        match &self.0 {
            Some(stopped) => Timestamp(stopped.load(Ordering::SeqCst)),
            #[expect(clippy::disallowed_methods, reason = "the one place that may ask")]
            None => Utc::now().into(),
        }
    }

    /// Moves a stopped clock on. The system's clock ignores this.
    pub fn advance(&self, span: Duration) {
        if let Some(stopped) = &self.0 {
            stopped.fetch_add(whole_millis(span), Ordering::SeqCst);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_in_any_zone_and_written_in_utc_milliseconds() {
        let read = |text| Timestamp::parse(text).map(|time| time.to_string());
        let expected = Some("2030-01-02T08:04:05.123Z".to_owned());
        assert_eq!(read("2030-01-02T03:04:05.123456789-05:00"), expected);
        assert_eq!(read("2030-01-02T08:04:05.123"), expected);
        assert_eq!(read("tomorrow"), None);
    }
}
