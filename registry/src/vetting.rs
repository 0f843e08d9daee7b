//! Checks of who she is. Each raises her assurance until it expires or her name changes.

use std::collections::BTreeMap;

use diesel::prelude::*;
use matric_schema::sql::vettings;
use matric_schema::{Assurance, Identifier, Timestamp, days};
use matric_store::Connection;
use unicode_normalization::UnicodeNormalization;

use crate::change::Change;
use crate::error::Result;
use crate::journal::DAY_MILLIS;
use crate::{Administrator, Person, Registry, RegistryError, details};

const MAX_YEARS: u64 = 10;
const OTHER_NAME: &str =
    "the account's name is not the one that was checked; check its present name, and try again";
const OLDER_THAN_NAME: &str = "after this vetting; check the present name, and give the time of that check";

diesel::table! {
    name_changes (person_id) {
        person_id -> Text,
        at -> BigInt,
    }
}

#[derive(Clone, Debug, Queryable, Selectable)]
#[diesel(table_name = vettings)]
#[non_exhaustive]
pub struct Vetting {
    pub id: i64,
    pub level: Assurance,
    /// How, such as "passport seen in person".
    pub method: String,
    /// Who recorded it, as the audit trail names them.
    pub vetted_by: String,
    pub vetted_at: Timestamp,
    pub expires_at: Timestamp,
    pub lapsed_at: Option<Timestamp>,
}

/// A vetting's method as it would be stored, or why it cannot be.
pub fn checked_method(typed: &str) -> Result<String> {
    details::line("the method of vetting", typed)
}

/// Each level that holds now, and when it ends.
pub(crate) fn in_force(
    connection: &mut Connection,
    id: &Identifier,
    now: Timestamp,
) -> Result<BTreeMap<Assurance, Timestamp>> {
    let live = vettings::table
        .filter(vettings::person_id.eq(id))
        .filter(vettings::lapsed_at.is_null().and(vettings::expires_at.gt(now)));
    let live = live.order(vettings::expires_at).select((vettings::level, vettings::expires_at));
    Ok(live.load::<(Assurance, Timestamp)>(connection)?.into_iter().collect())
}

impl Registry {
    /// The latest first, lapsed ones too.
    pub fn vettings(&self, id: &Identifier) -> Result<Vec<Vetting>> {
        let hers = vettings::table.filter(vettings::person_id.eq(id)).order(vettings::id.desc());
        self.read(|connection| Ok(hers.select(Vetting::as_select()).load(connection)?))
    }
}

impl Change<'_> {
    /// The caller must touch the person afterwards.
    pub(crate) fn note_new_name(&mut self, id: &Identifier) -> Result<()> {
        diesel::delete(name_changes::table.find(id)).execute(self.connection)?;
        let row = (name_changes::person_id.eq(id), name_changes::at.eq(self.now));
        diesel::insert_into(name_changes::table).values(row).execute(self.connection)?;
        self.lapse_vettings(id, "the name changed")
    }

    /// The time to record for a vetting that was done at `start`, unless the name is another or a newer one.
    fn vetting_time(
        &mut self,
        person: &Person,
        checked: Option<&str>,
        start: Timestamp,
    ) -> Result<Timestamp> {
        let words =
            |name: &str| name.nfc().collect::<String>().split_whitespace().collect::<Vec<_>>().join(" ");
        if checked.is_some_and(|checked| words(checked) != words(&person.name().full())) {
            return Err(RegistryError::Conflict(OTHER_NAME.into()));
        }
        let changed = name_changes::table.find(&person.id).select(name_changes::at);
        let Some(named_at) = changed.first::<Timestamp>(self.connection).optional()? else {
            return Ok(start);
        };
        // Callers give whole seconds, or a day alone. A day will do if they say which name they checked.
        let step = if checked.is_some() && start.millis() % DAY_MILLIS == 0 { DAY_MILLIS } else { 1000 };
        if start.millis() < named_at.millis() / step * step {
            let time = named_at.to_minute();
            return Err(RegistryError::Conflict(format!(
                "the name was changed at {time}, {OLDER_THAN_NAME}"
            )));
        }
        Ok(start.max(named_at))
    }

    /// The caller must touch her afterwards.
    pub(crate) fn lapse_vettings(&mut self, id: &Identifier, cause: &str) -> Result<()> {
        let live = vettings::person_id
            .eq(id)
            .and(vettings::lapsed_at.is_null())
            .and(vettings::expires_at.gt(self.now));
        if diesel::update(vettings::table.filter(live))
            .set(vettings::lapsed_at.eq(self.now))
            .execute(self.connection)?
            > 0
        {
            self.audit("vetting.lapse", id, Some(cause))?;
        }
        Ok(())
    }
}

impl Administrator {
    /// Records that her present name was checked, by `method`, at the start of `period`. It holds until the end.
    pub fn vet(
        &self,
        id: &Identifier,
        level: Assurance,
        method: &str,
        period: std::ops::Range<Timestamp>,
    ) -> Result<Person> {
        self.vet_name(id, None, level, method, period)
    }

    /// The same, but only if the person's full name is `checked`, where that is given.
    pub fn vet_name(
        &self,
        id: &Identifier,
        checked: Option<&str>,
        level: Assurance,
        method: &str,
        period: std::ops::Range<Timestamp>,
    ) -> Result<Person> {
        let (method, now) = (checked_method(method)?, self.registry.now());
        let faults = [
            (level == Assurance::Low, "a vetting gives the level medium or high".to_owned()),
            (
                period.start > now + days(1),
                "the vetting is dated in the future; give the day on which it was done".to_owned(),
            ),
            (
                period.end <= now.max(period.start),
                "the vetting has ended already; give a later end".to_owned(),
            ),
            (
                period.end > now + days(366 * MAX_YEARS),
                format!("a vetting lasts at most {MAX_YEARS} years; give an earlier end"),
            ),
        ];
        if let Some((_, fault)) = faults.into_iter().find(|(is_found, _)| *is_found) {
            return Err(RegistryError::Invalid(fault));
        }
        self.change_person(id, &method, |change, person| {
            let vetted_at = change.vetting_time(&person, checked, period.start)?;
            let row = (
                vettings::person_id.eq(id),
                vettings::level.eq(level),
                vettings::method.eq(&method),
                vettings::vetted_by.eq(change.actor.to_string()),
                vettings::vetted_at.eq(vetted_at),
                vettings::expires_at.eq(period.end),
            );
            diesel::insert_into(vettings::table).values(row).execute(change.connection)?;
            change.audit("vetting.add", id, Some(&format!("{level} until {}", period.end.to_minute())))?;
            change.touch(id)
        })
    }

    pub fn withdraw_vettings(&self, id: &Identifier, reason: &str) -> Result<Person> {
        self.change_person(id, reason, |change, _| {
            change.lapse_vettings(id, "withdrawn")?;
            change.touch(id)
        })
    }
}
