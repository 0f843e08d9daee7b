//! Records of sign-ins and sign-ons. They wait in memory and are saved in batches, so that neither
//! waits for the database, or fails with it.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use diesel::prelude::*;
use matric_schema::sql::{daily_counts, partner_uses, people, sign_ins, sign_ons};
use matric_schema::{Identifier, Timestamp, named_enum};
use matric_store::Connection;
use parking_lot::Mutex;

use crate::change::Change;
use crate::error::Result;
use crate::first_uses::FirstUse;
use crate::{Actor, Registry};

const MAX_WAITING: usize = 100_000;
const BATCH: usize = 1000;
pub(crate) const DAY_MILLIS: i64 = 24 * 60 * 60 * 1000;

/// One assertion that went out.
#[derive(Clone, Debug)]
pub struct SignOn {
    pub at: Timestamp,
    pub person: Identifier,
    pub session_id: String,
    pub partner: String,
    /// In a form that the identity provider can read back.
    pub name_id: String,
    /// The names of what was sent, with spaces between them.
    pub attributes: String,
}

/// One time that she gave her password.
#[derive(Clone, Debug, Queryable, Selectable, Insertable)]
#[diesel(table_name = sign_ins, treat_none_as_default_value = false)]
#[non_exhaustive]
pub struct SignIn {
    pub at: Timestamp,
    pub person_id: Identifier,
    pub session_id: String,
    pub(crate) generation: i64,
    pub address: String,
    pub user_agent: String,
}

named_enum! {
    /// What is counted day by day.
    pub enum Tally {
        Registrations = "registrations",
        SignIns = "sign-ins",
        SignOns = "sign-ons",
        Failures = "failures",
    }
}

#[derive(Clone)]
enum Record {
    SignOn(SignOn),
    SignIn(SignIn),
}

#[derive(Default)]
pub(crate) struct Journal {
    waiting: Mutex<VecDeque<Record>>,
    /// By day.
    counts: Mutex<BTreeMap<(i64, Tally), i64>>,
    /// Since this process began.
    totals: Mutex<BTreeMap<Tally, u64>>,
    /// Held while a batch is on its way, so that whoever saves next can count on it.
    saving: Mutex<()>,
}

impl Record {
    fn person(&self) -> &Identifier {
        match self {
            Self::SignOn(sign_on) => &sign_on.person,
            Self::SignIn(sign_in) => &sign_in.person_id,
        }
    }
}

fn present(connection: &mut Connection, batch: &[Record]) -> Result<BTreeSet<Identifier>> {
    let named: BTreeSet<_> = batch.iter().map(Record::person).collect();
    let present = people::table.filter(people::id.eq_any(named)).select(people::id);
    Ok(BTreeSet::from_iter(present.load::<Identifier>(connection)?))
}

fn save(connection: &mut Connection, batch: &[Record]) -> Result<()> {
    // Someone who was deleted meanwhile must leave no record.
    let present = present(connection, batch)?;
    // In one order for every node, so that two cannot deadlock.
    let mut latest = BTreeMap::new();
    for record in batch.iter().filter(|record| present.contains(record.person())) {
        let sign_on = match record {
            Record::SignOn(sign_on) => sign_on,
            Record::SignIn(sign_in) => {
                diesel::insert_into(sign_ins::table).values(sign_in).execute(connection)?;
                continue;
            }
        };
        let row = (
            sign_ons::at.eq(sign_on.at),
            sign_ons::person_id.eq(&sign_on.person),
            sign_ons::session_id.eq(&sign_on.session_id),
            sign_ons::partner.eq(&sign_on.partner),
            sign_ons::name_id.eq(&sign_on.name_id),
        );
        diesel::insert_into(sign_ons::table).values(row).execute(connection)?;
        latest.insert((&sign_on.person, &sign_on.partner), sign_on);
    }
    for ((person, partner), sign_on) in latest {
        let news = (partner_uses::attributes.eq(&sign_on.attributes), partner_uses::last_at.eq(sign_on.at));
        if diesel::update(partner_uses::table.find((person, partner))).set(news).execute(connection)? == 0 {
            let key = (partner_uses::person_id.eq(person), partner_uses::partner.eq(partner));
            diesel::insert_into(partner_uses::table).values((key, news)).execute(connection)?;
        }
    }
    Ok(())
}

impl Change<'_> {
    /// For a record whose account has been merged or deleted meanwhile.
    fn follow_retirement(&mut self, record: &mut Record) -> Result<()> {
        if let Record::SignOn(sign_on) = record
            && let Some(survivor) = self.save_first_use(&FirstUse::of(sign_on))?
        {
            sign_on.person = survivor;
        }
        Ok(())
    }
}

fn add_counts(connection: &mut Connection, counts: &BTreeMap<(i64, Tally), i64>) -> Result<()> {
    connection.lock("daily counts")?;
    for (&(day, kind), more) in counts {
        let known = diesel::update(daily_counts::table.find((day, kind)))
            .set(daily_counts::count.eq(daily_counts::count + more));
        if known.execute(connection)? == 0 {
            let row = (daily_counts::day.eq(day), daily_counts::kind.eq(kind), daily_counts::count.eq(more));
            diesel::insert_into(daily_counts::table).values(row).execute(connection)?;
        }
    }
    Ok(())
}

impl Registry {
    /// This does not block, so a crash may lose the record. [`Self::record_sign_on`] loses no first use.
    pub fn note_sign_on(&self, sign_on: SignOn) {
        self.note(Record::SignOn(sign_on), Tally::SignOns);
    }

    pub(crate) fn note_sign_in(&self, sign_in: SignIn) {
        self.note(Record::SignIn(sign_in), Tally::SignIns);
    }

    fn note(&self, record: Record, tally: Tally) {
        self.count(tally);
        let mut waiting = self.0.journal.waiting.lock();
        if waiting.len() < MAX_WAITING {
            waiting.push_back(record);
        } else {
            tracing::error!("this is recorded in the log alone: too many records wait for the database");
        }
    }

    /// How many this process has counted.
    pub fn total(&self, tally: Tally) -> u64 {
        self.0.journal.totals.lock().get(&tally).copied().unwrap_or_default()
    }

    pub(crate) fn count(&self, tally: Tally) {
        *self.0.journal.totals.lock().entry(tally).or_default() += 1;
        *self.0.journal.counts.lock().entry((self.now().millis() / DAY_MILLIS, tally)).or_default() += 1;
    }

    /// Her latest sign-ins, the latest first.
    pub fn sign_ins(&self, person: &Identifier, limit: i64) -> Result<Vec<SignIn>> {
        self.save_journal()?;
        let hers =
            sign_ins::table.filter(sign_ins::person_id.eq(person)).order(sign_ins::id.desc()).limit(limit);
        self.read(|connection| Ok(hers.select(SignIn::as_select()).load(connection)?))
    }

    /// Saves all that this node had noted. A batch that fails waits for the next try.
    pub fn save_journal(&self) -> Result<()> {
        let journal = &self.0.journal;
        let _saving = journal.saving.lock();
        self.save_waiting_first_uses()?;
        let batches = journal.waiting.lock().len().div_ceil(BATCH);
        for _ in 0..batches {
            let mut batch: Vec<_> = journal.waiting.lock().iter().take(BATCH).cloned().collect();
            self.change(Actor::System, |change| {
                let present = present(change.connection, &batch)?;
                for record in batch.iter_mut().filter(|record| !present.contains(record.person())) {
                    change.follow_retirement(record)?;
                }
                save(change.connection, &batch)
            })?;
            journal.waiting.lock().drain(..batch.len());
        }
        let counts = journal.counts.lock().clone();
        if !counts.is_empty() {
            self.write(|connection| add_counts(connection, &counts))?;
            journal.counts.lock().retain(|key, count| {
                *count -= counts.get(key).unwrap_or(&0);
                *count > 0
            });
        }
        Ok(())
    }
}
