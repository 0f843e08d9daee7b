//! Saving planned rows in short transactions, between which a running server gets its turn.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use matric_schema::{Identifier, Status};
use matric_store::Connection;

use super::entry::Entry;
use super::plan::Plan;
use crate::change::Change;
use crate::error::Result;
use crate::{Administrator, Draft, NewPerson, Tie};

const MAX_ROWS: usize = 1000;
const LONGEST_TURN: Duration = Duration::from_millis(400);
/// Another process that waits for SQLite tries again every 100 ms.
const PAUSE: Duration = Duration::from_millis(110);

#[derive(Default)]
pub(super) struct Batch {
    plans: VecDeque<Plan>,
    resumes_at: Option<Instant>,
}

impl Batch {
    pub(super) fn add(&mut self, plan: Plan) {
        self.plans.push_back(plan);
    }

    pub(super) fn is_full(&self) -> bool {
        self.plans.len() >= MAX_ROWS
    }

    pub(super) fn is_empty(&self) -> bool {
        self.plans.is_empty()
    }

    /// One transaction, of at least one row.
    pub(super) fn save_some(&mut self, administrator: &Administrator, reason: &str) -> Result<()> {
        if let Some(time) = self.resumes_at {
            std::thread::sleep(time.saturating_duration_since(Instant::now()));
        }
        let has_one_writer = administrator.change(reason, |change| {
            let (started, mut groups) = (Instant::now(), BTreeMap::new());
            while let Some(plan) = self.plans.pop_front() {
                // Groups are locked before their members, as everywhere.
                for (key, name) in &plan.entry.groups {
                    if !groups.contains_key(key) {
                        groups.insert(key.clone(), change.touch_or_create_group(name)?);
                    }
                }
                let id = save(administrator, change, &plan)?;
                for group in plan.entry.groups.keys().filter_map(|key| groups.get(key)) {
                    change.set_tie(group, &id, Tie::Member, true)?;
                }
                if started.elapsed() > LONGEST_TURN {
                    break;
                }
            }
            Ok(matches!(change.connection, Connection::Sqlite(_)))
        })?;
        self.resumes_at = has_one_writer.then(|| Instant::now() + PAUSE);
        Ok(())
    }
}

fn save(administrator: &Administrator, change: &mut Change, plan: &Plan) -> Result<Identifier> {
    let id = match &plan.person {
        Some(id) => update(administrator, change, id, &plan.entry).map(|()| id.clone())?,
        None => create(change, &plan.entry)?,
    };
    if plan.invites {
        let person = change.locked(&id)?;
        change.invite(&person)?;
    }
    Ok(id)
}

fn update(administrator: &Administrator, change: &mut Change, id: &Identifier, entry: &Entry) -> Result<()> {
    // She may have chosen a password since the row was planned.
    if let Some(hash) = &entry.hash
        && administrator.target(change, id)?.awaits_first_password()
    {
        change.set_password(id, hash, "password.import")?;
    }
    let apply = |draft: &mut Draft| {
        entry.apply(draft);
        Ok(())
    };
    administrator.edit_within(change, id, apply).map(drop)
}

fn create(change: &mut Change, entry: &Entry) -> Result<Identifier> {
    let Draft { name, email, birth_date, details, status } = entry.draft();
    let new = NewPerson { birth_date, details, id: entry.id.clone(), ..NewPerson::new(name, email) };
    let person = change.create_person(&new, entry.hash.as_ref())?;
    change.audit("person.add", &person.id, Some("imported"))?;
    Ok(if status == Status::Active { person.id } else { change.save(person, entry.draft())?.id })
}
