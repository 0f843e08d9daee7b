//! People in bulk, from CSV and to it.
//!
//! Each row is first planned, which only reads, and a dry run stops there. So the two count alike.

mod batch;
mod columns;
mod entry;
mod export;
mod hash;
mod phone;
mod plan;

use matric_store::csv::{BadRow, DateOrder, Row, Seen};
use serde::Serialize;

use self::batch::Batch;
pub use self::columns::COLUMNS;
use self::entry::Entry;
use self::plan::Plan;
use crate::error::Result;
use crate::{Administrator, RegistryError};

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub is_dry_run: bool,
    /// Whether people who have never had a password or an invitation are mailed one.
    pub invites: bool,
    pub date_order: Option<DateOrder>,
    /// For phone numbers that have none.
    pub country_code: Option<u16>,
    pub reason: String,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Counts {
    pub created: u64,
    pub updated: u64,
    pub unchanged: u64,
    pub refused: u64,
    pub invited: u64,
    pub groups_created: u64,
    /// Hashes that were not taken, since she has or has had another password.
    pub hashes_ignored: u64,
}

/// An import under way. Give it every row, then finish it.
pub struct Import<'a> {
    administrator: &'a Administrator,
    options: Options,
    counts: Counts,
    seen: Seen,
    batch: Batch,
}

impl Administrator {
    pub fn import(&self, options: Options) -> Result<Import<'_>> {
        self.change(&options.reason, |_| Ok(()))?;
        Ok(Import {
            administrator: self,
            options,
            counts: Counts::default(),
            seen: Seen::new()?,
            batch: Batch::default(),
        })
    }
}

impl Import<'_> {
    /// Returns why the row is refused, if it is. An error ends the import; earlier batches stay.
    pub fn take(&mut self, row: Result<Row, BadRow>) -> Result<Option<BadRow>> {
        let refusal = match row {
            Err(bad) => bad,
            Ok(row) => match Entry::read(&row, &self.options).and_then(|entry| self.plan(entry, row.line)) {
                Ok(plan) => return self.follow(plan).map(|()| None),
                Err(fault @ (RegistryError::Invalid(_) | RegistryError::Forbidden)) => {
                    BadRow { line: row.line, cause: fault.to_string() }
                }
                Err(error) => return Err(error),
            },
        };
        self.counts.refused += 1;
        Ok(Some(refusal))
    }

    fn follow(&mut self, plan: Plan) -> Result<()> {
        *match (&plan.person, plan.differs) {
            (None, _) => &mut self.counts.created,
            (Some(_), true) => &mut self.counts.updated,
            (Some(_), false) => &mut self.counts.unchanged,
        } += 1;
        self.counts.invited += u64::from(plan.invites);
        if !self.options.is_dry_run && (plan.differs || plan.invites) {
            self.batch.add(plan);
        }
        while self.batch.is_full() {
            self.batch.save_some(self.administrator, &self.options.reason)?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Counts> {
        while !self.batch.is_empty() {
            self.batch.save_some(self.administrator, &self.options.reason)?;
        }
        Ok(self.counts)
    }
}
