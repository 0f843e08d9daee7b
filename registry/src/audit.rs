//! Reading the audit trail. [`Actor::record`](crate::Actor::record) writes it.

use std::collections::BTreeMap;

use diesel::prelude::*;
use matric_schema::sql::{audit, identifiers, people};
use matric_schema::{Identifier, Timestamp};

use crate::error::Result;
use crate::{Auditor, Person, Registry, Staff};

const EXPORT_BATCH: i64 = 1000;

#[derive(Clone, Debug, Queryable, Selectable)]
#[diesel(table_name = audit)]
#[non_exhaustive]
pub struct AuditRow {
    pub id: i64,
    pub at: Timestamp,
    pub actor: String,
    pub action: String,
    pub subject: Option<String>,
    pub detail: Option<String>,
    pub reason: Option<String>,
}

/// A row must fit every part that is set.
#[derive(Clone, Debug, Default)]
pub struct AuditFilter {
    pub actor: Option<String>,
    /// A person's identifier also finds the accounts that were merged into hers.
    pub subject: Option<String>,
    /// One action, such as `person.merge`, or a family, such as `person`.
    pub action: Option<String>,
    pub from: Option<Timestamp>,
    /// The first moment that is left out.
    pub until: Option<Timestamp>,
    /// The last row of the page before.
    pub before_id: Option<i64>,
}

/// An export that the audit trail knows of.
pub struct AuditExport {
    registry: Registry,
    rest: AuditFilter,
}

impl AuditFilter {
    fn rows(&self, registry: &Registry, limit: i64) -> Result<Vec<AuditRow>> {
        registry.read(|connection| {
            let mut rows = audit::table.into_boxed();
            if let Some(actor) = &self.actor {
                rows = rows.filter(audit::actor.eq(actor));
            }
            if let Some(subject) = &self.subject {
                let merged = identifiers::table.filter(identifiers::merged_into.eq(subject));
                let mut subjects: Vec<String> = merged.select(identifiers::id).load(connection)?;
                subjects.push(subject.clone());
                rows = rows.filter(audit::subject.eq_any(subjects));
            }
            if let Some(action) = &self.action {
                let family = format!("{}.%", action.replace(['%', '_', '\\'], " "));
                rows = rows.filter(audit::action.eq(action).or(audit::action.like(family)));
            }
            if let Some(from) = self.from {
                rows = rows.filter(audit::at.ge(from));
            }
            if let Some(until) = self.until {
                rows = rows.filter(audit::at.lt(until));
            }
            let rows = rows.filter(audit::id.lt(self.before_id.unwrap_or(i64::MAX)));
            Ok(rows.order(audit::id.desc()).limit(limit).select(AuditRow::as_select()).load(connection)?)
        })
    }

    /// Typed text may be anyone's name, so only identifiers and times are spelled out.
    fn summary(&self) -> String {
        let typed = [("actor", &self.actor), ("subject", &self.subject), ("action", &self.action)];
        let typed = typed.into_iter().filter_map(|(name, text)| {
            Some(match text.as_ref()?.parse::<Identifier>() {
                Ok(id) => format!("by {name} {id}"),
                Err(_) => format!("by {name}"),
            })
        });
        let times = [("from", self.from), ("until", self.until)];
        let times = times.into_iter().filter_map(|(name, at)| Some(format!("{name} {}", at?.to_minute())));
        let parts: Vec<_> = typed.chain(times).collect();
        if parts.is_empty() { "everything".to_owned() } else { parts.join(", ") }
    }
}

impl Staff {
    /// What was done to one account, the latest first.
    pub fn history(&self, id: &Identifier, limit: i64) -> Result<Vec<AuditRow>> {
        AuditFilter { subject: Some(id.to_string()), ..AuditFilter::default() }.rows(&self.registry, limit)
    }

    /// The present names of those actors and subjects that are people's identifiers.
    pub fn names<'a>(&self, named: impl Iterator<Item = &'a String>) -> Result<BTreeMap<String, String>> {
        let found = people::table.filter(people::id.eq_any(named.collect::<Vec<_>>()));
        let found: Vec<Person> =
            self.registry.read(|connection| Ok(found.select(Person::as_select()).load(connection)?))?;
        Ok(found.iter().map(|person| (person.id.to_string(), person.name().full())).collect())
    }
}

impl Auditor {
    /// The latest first.
    pub fn trail(&self, filter: &AuditFilter, limit: i64) -> Result<Vec<AuditRow>> {
        filter.rows(&self.registry, limit)
    }

    /// Records the export before any row is read.
    pub fn export(&self, filter: AuditFilter) -> Result<AuditExport> {
        let summary = filter.summary();
        self.transact(|change| change.audit("audit.export", "audit", Some(&summary)))?;
        Ok(AuditExport { registry: self.registry.clone(), rest: filter })
    }
}

impl AuditExport {
    /// The next rows, the latest first. There are none at the end.
    pub fn next_batch(&mut self) -> Result<Vec<AuditRow>> {
        let rows = self.rest.rows(&self.registry, EXPORT_BATCH)?;
        self.rest.before_id = Some(rows.last().map_or(0, |row| row.id));
        Ok(rows)
    }
}
