//! Accounts that may belong to one person. They are found in the background, so that no page, and
//! no page's timing, tells a registrant of anyone else. Staff decide.

mod traits;

use std::collections::BTreeSet;
use std::time::Duration;

use diesel::prelude::*;
use matric_schema::Identifier;
use matric_schema::sql::{duplicates, former_details, match_keys, people};
use matric_store::Connection;
use matric_store::jobs::Queue;
pub use traits::Evidence;
use traits::{LIKELY, Traits};

use crate::error::Result;
use crate::{HelpDesk, Person, Registry, Staff, former};

pub(crate) const CHECKS: Queue = Queue { kind: "match", lease: Duration::from_secs(60) };
const BATCH: i64 = 100;
/// Of the people who share one key, such as a common name.
const MAX_CANDIDATES: i64 = 40;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Duplicate {
    /// The older account.
    pub first: Person,
    pub second: Person,
    pub score: i64,
    pub reasons: Vec<Evidence>,
}

/// Leaves out those who are gone, and test accounts.
fn traits_of(connection: &mut Connection, ids: &BTreeSet<Identifier>) -> Result<Vec<(Identifier, Traits)>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    let found = people::table.filter(people::id.eq_any(ids)).select(Person::as_select()).load(connection)?;
    let with_past = former_details::table.filter(former_details::person_id.eq_any(ids));
    let with_past: Vec<Identifier> = with_past.select(former_details::person_id).load(connection)?;
    let describe = |person: Person| {
        let past = with_past.contains(&person.id).then(|| former::of(connection, &person.id)).transpose()?;
        Ok((person.id.clone(), Traits::new(&person, past.unwrap_or_default())))
    };
    found.into_iter().filter(|person| person.details.test.is_none()).map(describe).collect()
}

/// Replaces her keys, and gives those who share any.
fn candidates(connection: &mut Connection, id: &Identifier, traits: &Traits) -> Result<BTreeSet<Identifier>> {
    diesel::delete(match_keys::table.filter(match_keys::person_id.eq(id))).execute(connection)?;
    let number = |key: &String| {
        matric_schema::sha256(key.as_bytes())
            .iter()
            .take(8)
            .fold(0, |number, &byte| number << 8 | i64::from(byte))
    };
    let mut found = BTreeSet::new();
    for key in traits.keys().iter().map(number).collect::<BTreeSet<_>>() {
        let sharing = match_keys::table
            .filter(match_keys::key.eq(key))
            .select(match_keys::person_id)
            .limit(MAX_CANDIDATES);
        found.extend(sharing.load::<Identifier>(connection)?);
        diesel::insert_into(match_keys::table)
            .values((match_keys::key.eq(key), match_keys::person_id.eq(id)))
            .execute(connection)?;
    }
    Ok(found)
}

fn check(connection: &mut Connection, id: &Identifier, traits: &Traits) -> Result<()> {
    let hers = duplicates::first_id.eq(id).or(duplicates::second_id.eq(id));
    let open = diesel::delete(duplicates::table.filter(hers.and(duplicates::dismissed_at.is_null())));
    let earlier: Vec<(Identifier, Identifier)> =
        open.returning((duplicates::first_id, duplicates::second_id)).get_results(connection)?;
    let mut others = candidates(connection, id, traits)?;
    others.extend(earlier.into_iter().map(|(first, second)| if first == *id { second } else { first }));

    for (other, theirs) in &traits_of(connection, &others)? {
        let ((score, evidence), pair) = (traits.compare(theirs), (id.min(other), id.max(other)));
        if score >= LIKELY && duplicates::table.find(pair).count().get_result::<i64>(connection)? == 0 {
            let evidence = evidence.iter().map(|found| found.name()).collect::<Vec<_>>().join(" ");
            let row = (
                duplicates::first_id.eq(pair.0),
                duplicates::second_id.eq(pair.1),
                duplicates::score.eq(score),
                duplicates::evidence.eq(evidence),
            );
            diesel::insert_into(duplicates::table).values(row).execute(connection)?;
        }
    }
    Ok(())
}

impl Registry {
    /// Compares some of the people who are new or changed. Returns how many.
    pub(crate) fn check_for_duplicates(&self) -> Result<usize> {
        let jobs = CHECKS.claim(self.database(), BATCH, self.now())?;
        if jobs.is_empty() {
            return Ok(0);
        }
        self.write(|connection| {
            // Two nodes that each took one of a pair would not see the other.
            connection.lock(CHECKS.kind)?;
            let ids = jobs.iter().filter_map(|job| job.payload.parse().ok()).collect();
            for (id, traits) in traits_of(connection, &ids)? {
                check(connection, &id, &traits)?;
            }
            CHECKS.finish_all(connection, &Vec::from_iter(&jobs))?;
            Ok(jobs.len())
        })
    }

    /// Looks for duplicates as people are added and changed, for as long as it is polled.
    pub async fn run_matching(self) {
        loop {
            let checked = self.call(Self::check_for_duplicates).await;
            let checked =
                checked.inspect_err(|error| tracing::debug!(%error, "the search for duplicates waits"));
            // Even with more to do, other writers get their turn.
            let pause = if checked.is_ok_and(|count| count > 0) { 20 } else { 500 };
            tokio::time::sleep(Duration::from_millis(pause)).await;
        }
    }
}

impl Staff {
    pub fn duplicate_count(&self) -> Result<i64> {
        let open = duplicates::table.filter(duplicates::dismissed_at.is_null());
        self.registry.read(|connection| Ok(open.count().get_result(connection)?))
    }
}

impl HelpDesk {
    /// The likeliest first.
    pub fn duplicates(&self, limit: i64) -> Result<Vec<Duplicate>> {
        let open = duplicates::table
            .filter(duplicates::dismissed_at.is_null())
            .order(duplicates::score.desc())
            .limit(limit);
        let open = open.select((
            duplicates::first_id,
            duplicates::second_id,
            duplicates::score,
            duplicates::evidence,
        ));
        self.registry.read(|connection| {
            let mut pairs = Vec::new();
            for (a, b, score, evidence) in open.load::<(Identifier, Identifier, i64, String)>(connection)? {
                if let Some((a, b)) = Person::by_id(connection, &a)?.zip(Person::by_id(connection, &b)?) {
                    let (first, second) = if a.created_at <= b.created_at { (a, b) } else { (b, a) };
                    pairs.push(Duplicate {
                        first,
                        second,
                        score,
                        reasons: evidence.split(' ').filter_map(|name| name.parse().ok()).collect(),
                    });
                }
            }
            Ok(pairs)
        })
    }

    /// Says that these are two people.
    pub fn dismiss_duplicate(&self, a: &Identifier, b: &Identifier) -> Result<()> {
        self.transact(|change| {
            change.connection.lock(CHECKS.kind)?;
            let open =
                duplicates::table.find((a.min(b), a.max(b))).filter(duplicates::dismissed_at.is_null());
            if diesel::update(open).set(duplicates::dismissed_at.eq(change.now)).execute(change.connection)?
                > 0
            {
                change.audit("duplicate.dismiss", a, Some(b.as_str()))?;
            }
            Ok(())
        })
    }
}
