//! Deleting records that are past their time, in batches that keep no other writer waiting long.

use diesel::prelude::*;
use matric_schema::sql::{audit, sign_ins, sign_ons};
use matric_schema::{Timestamp, days};

use crate::change::Change;
use crate::error::Result;
use crate::journal::DAY_MILLIS;
use crate::{Actor, Registry};

const BATCH: i64 = 5000;
/// Upkeep has other work. What is left waits for its next round.
const MAX_BATCHES: usize = 20;

/// Only the first rows are looked at, since these tables grow in order and have no index by time.
macro_rules! delete_oldest {
    ($table:ident, $change:expr, $before:expr) => {{
        let first = $table::table.order($table::id).limit(BATCH).select($table::id);
        let last = first.load::<i64>($change.connection)?.pop().unwrap_or(0);
        diesel::delete($table::table.filter($table::id.le(last).and($table::at.lt($before))))
            .execute($change.connection)?
    }};
}

impl Change<'_> {
    fn prune_audit(&mut self, before: Timestamp) -> Result<usize> {
        let due = audit::table.filter(audit::at.lt(before)).order(audit::at).limit(BATCH);
        let due: Vec<i64> = due.select(audit::id).load(self.connection)?;
        if due.is_empty() {
            return Ok(0);
        }
        // First, because the table's trigger judges a row's age by the latest row.
        let detail = format!("{} rows from before {}", due.len(), before.to_minute());
        self.audit("audit.prune", "audit", Some(&detail))?;
        Ok(diesel::delete(audit::table.filter(audit::id.eq_any(due))).execute(self.connection)?)
    }
}

impl Registry {
    pub(crate) fn apply_retention(&self) -> Result<()> {
        // Whole days, so that the audit trail notes a pruning once a day.
        let today = Timestamp::from_millis(self.now().millis() / DAY_MILLIS * DAY_MILLIS);
        let kept = &self.0.settings.audit;
        let (audit_from, sign_ins_from) =
            (today - days(kept.retention_days), today - days(kept.sign_in_days));
        for _ in 0..MAX_BATCHES {
            let deleted = self.change(Actor::System, |change| {
                change.connection.lock("retention")?;
                Ok(change.prune_audit(audit_from)?
                    + delete_oldest!(sign_ins, change, sign_ins_from)
                    + delete_oldest!(sign_ons, change, sign_ins_from))
            })?;
            if deleted == 0 {
                break;
            }
        }
        Ok(())
    }
}
