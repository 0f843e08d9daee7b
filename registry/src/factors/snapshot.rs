//! An account's factors at one time, and going back to them.

use diesel::prelude::*;
use matric_schema::sql::{audit, factors, recovery_codes};
use matric_schema::{Identifier, Timestamp};
use serde::{Deserialize, Serialize};

use super::{Factor, of};
use crate::change::Change;
use crate::error::Result;
use crate::{Person, RegistryError};

diesel::table! {
    #[sql_name = "factors"]
    disputes {
        id -> Text,
        is_disputed -> BigInt,
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Snapshot {
    had_any: bool,
    ids: Vec<String>,
    code_hashes: Vec<String>,
}

impl Change<'_> {
    pub(crate) fn snapshot_factors(&mut self, person: &Identifier) -> Result<Snapshot> {
        let ids: Vec<_> = of(self.connection, person)?.into_iter().map(|factor| factor.id).collect();
        let codes = recovery_codes::table.filter(recovery_codes::person_id.eq(person));
        let code_hashes = codes.select(recovery_codes::hash).load(self.connection)?;
        Ok(Snapshot { had_any: !ids.is_empty(), ids, code_hashes })
    }

    /// For a time of which no snapshot was taken. A factor that was removed or replaced since may have been
    /// there then, and recovery codes have no date, so both are judged on the safe side.
    pub(crate) fn infer_factors(&mut self, person: &Identifier, at: Timestamp) -> Result<Snapshot> {
        let earlier = of(self.connection, person)?.into_iter().filter(|factor| factor.created_at < at);
        let ids: Vec<_> = earlier.map(|factor| factor.id).collect();
        let deeds = audit::table.filter(audit::subject.eq(person).and(audit::action.like("factor.%")));
        let deeds: Vec<(Timestamp, String)> =
            deeds.select((audit::at, audit::action)).load(self.connection)?;
        let is_sign =
            |(time, action): &(Timestamp, String)| *time < at || action.starts_with("factor.remove");
        Ok(Snapshot { had_any: !ids.is_empty() || deeds.iter().any(is_sign), ids, code_hashes: Vec::new() })
    }

    /// Removes the factors and recovery codes that were added since. If the account had factors then and
    /// none of them is left, the newer ones stay, and are disputed. The caller must end the sessions.
    pub(crate) fn restore_factors(&mut self, person: &Person, then: &Snapshot) -> Result<()> {
        let (kept, newer): (Vec<Factor>, Vec<Factor>) =
            of(self.connection, &person.id)?.into_iter().partition(|factor| then.ids.contains(&factor.id));
        let is_disputed = then.had_any && kept.is_empty();
        if is_disputed && newer.is_empty() {
            return Err(RegistryError::FactorNeeded);
        }
        for factor in &newer {
            if is_disputed {
                self.set_disputed(&factor.id, true)?;
                self.audit("factor.dispute", &person.id, Some(factor.kind.name()))?;
            } else {
                diesel::delete(factors::table.find(&factor.id)).execute(self.connection)?;
                self.report(person, "remove", Some(factor))?;
            }
        }
        let codes = recovery_codes::table.filter(recovery_codes::person_id.eq(&person.id));
        diesel::delete(codes.filter(recovery_codes::hash.ne_all(&then.code_hashes)))
            .execute(self.connection)?;
        self.forget_wrong_codes(&person.id)?;
        if is_disputed {
            self.tell(person, "mail/factors_disputed", &())?;
        }
        Ok(())
    }

    /// A disputed passkey signs nobody in by itself, until it has been given together with the password.
    pub(super) fn is_disputed(&mut self, factor: &str) -> Result<bool> {
        Ok(disputes::table.find(factor).select(disputes::is_disputed).first::<i64>(self.connection)? != 0)
    }

    pub(super) fn set_disputed(&mut self, factor: &str, is_disputed: bool) -> Result<()> {
        diesel::update(disputes::table.find(factor))
            .set(disputes::is_disputed.eq(i64::from(is_disputed)))
            .execute(self.connection)?;
        Ok(())
    }
}
