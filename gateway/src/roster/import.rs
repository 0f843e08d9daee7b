//! Loading a roster from CSV. The file is read whole, and then saved in one transaction.

use std::collections::HashMap;
use std::io::Read;

use diesel::prelude::*;
use matric_schema::random_id;
use matric_store::Connection;
use matric_store::csv::{BadRow, CsvError, Encoding, Reader};
use serde::Serialize;

use super::keys::loosened;
use super::rows::{self, COLUMNS, KEY_COLUMNS};
use super::sql::contacts;
use super::tree::Tree;
use super::{attachment, contact};
use crate::error::Result;
use crate::rights::{Actor, Right};
use crate::{Account, Contact, Gateway, GatewayError, account};

const MAX_ROWS: usize = 200_000;
const MAX_LISTED: usize = 1000;

#[derive(Clone, Copy, Debug, Default)]
pub struct ImportOptions {
    pub dry_run: bool,
    /// Also removes those whom the file lacks, unless a row is refused.
    pub replace: bool,
    pub encoding: Option<&'static Encoding>,
}

#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ImportReport {
    pub created: usize,
    pub updated: usize,
    pub unchanged: usize,
    pub removed: usize,
    pub refused: usize,
    /// People who had signed in before their record came, and have it now.
    pub attached: usize,
    pub dry_run: bool,
    /// Whether the file was taken for Windows-1252, which other code pages resemble.
    pub guessed_encoding: bool,
    pub unknown_columns: Vec<String>,
    /// The first thousand.
    pub refusals: Vec<BadRow>,
}

type Rows = Vec<Result<(u64, Contact), BadRow>>;

fn read(input: impl Read, options: ImportOptions) -> Result<(Rows, ImportReport)> {
    let no_keys = || {
        GatewayError::Refused(format!(
            "no header names a key; put a row of column names at the top, with {KEY_COLUMNS}"
        ))
    };
    let unreadable = |error| match error {
        CsvError::NoHeader(_) => no_keys(),
        error => GatewayError::refused(error),
    };
    let (mut reader, mut rows) =
        (Reader::open(input, COLUMNS, options.encoding).map_err(unreadable)?, Vec::new());
    for row in &mut reader {
        let row = row.map_err(unreadable)?;
        if row.as_ref().is_ok_and(|row| !rows::has_key_columns(row)) {
            return Err(no_keys());
        }
        if rows.len() == MAX_ROWS {
            return Err(GatewayError::Refused(format!("it has more than {MAX_ROWS} rows; split it")));
        }
        rows.push(row.and_then(|row| {
            rows::read(&row)
                .map(|contact| (row.line, contact))
                .map_err(|cause| BadRow { line: row.line, cause })
        }));
    }
    if options.replace && rows.is_empty() {
        return Err(GatewayError::refused(
            "it has no rows, so it would empty the roster; check that it is the right file",
        ));
    }
    let (unknown_columns, guessed_encoding) = (reader.unknown_columns(), reader.has_guessed_encoding());
    Ok((
        rows,
        ImportReport {
            dry_run: options.dry_run,
            unknown_columns,
            guessed_encoding,
            ..ImportReport::default()
        },
    ))
}

/// The surest name that both have decides. A near miss only corrects the record.
fn names_another(record: &Contact, row: &Contact) -> bool {
    let differ = |field: fn(&Contact) -> &Option<String>, spelling: fn(&str) -> String| {
        Some(spelling(field(record).as_ref()?) != spelling(field(row).as_ref()?))
    };
    // An eppn that someone has signed in with is no near miss: a.lee@ and alee@ are two people.
    let eppn_spelling = if record.account_id.is_some() { str::to_ascii_lowercase } else { loosened };
    differ(|contact| &contact.identifier, loosened)
        .or_else(|| differ(|contact| &contact.eppn, eppn_spelling))
        .or_else(|| differ(|contact| &contact.home_organization, loosened))
        .unwrap_or(false)
}

/// The roster as it is after the rows so far.
struct Roster<'a> {
    portal: &'a str,
    /// Each with the line that named it.
    contacts: Vec<(Contact, Option<u64>)>,
    by_key: HashMap<String, usize>,
}

impl<'a> Roster<'a> {
    fn load(connection: &mut Connection, portal: &'a str) -> Result<Self> {
        let all: Vec<Contact> = contacts::table
            .filter(contacts::portal.eq(portal))
            .select(Contact::as_select())
            .load(connection)?;
        let keys =
            |(at, contact): (usize, &Contact)| contact.keys().into_iter().map(move |key| (key.exact, at));
        let by_key = all.iter().enumerate().flat_map(keys).collect();
        Ok(Self { portal, contacts: all.into_iter().map(|contact| (contact, None)).collect(), by_key })
    }

    /// The record before this row, and after it.
    fn take(&mut self, line: u64, row: &Contact) -> Result<(Option<Contact>, Contact), String> {
        let is_same_person = |at: &usize| match &self.contacts[*at] {
            (_, Some(_)) => false,
            (record, None) => !names_another(record, row),
        };
        let known =
            row.keys().iter().find_map(|key| self.by_key.get(&key.exact).copied()).filter(is_same_person);
        let before = known.map(|at| self.contacts[at].0.clone());
        let blank = || Contact { id: random_id(), portal: self.portal.to_owned(), ..Contact::default() };
        let after = before.clone().unwrap_or_else(blank).updated(row);
        for key in after.keys() {
            let Some(&other) = self.by_key.get(&key.exact).filter(|at| Some(**at) != known) else { continue };
            let columns = key.way.columns();
            return Err(match self.contacts[other].1 {
                Some(earlier) => {
                    format!("line {earlier} has the same {columns}; correct or remove one of them")
                }
                None => format!(
                    "someone else on the roster has this {columns}; correct the row, or remove that record first"
                ),
            });
        }
        for key in before.iter().flat_map(Contact::keys) {
            self.by_key.remove(&key.exact);
        }
        let at = known.unwrap_or(self.contacts.len());
        self.by_key.extend(after.keys().into_iter().map(|key| (key.exact, at)));
        match self.contacts.get_mut(at) {
            Some(place) => *place = (after.clone(), Some(line)),
            None => self.contacts.push((after.clone(), Some(line))),
        }
        Ok((before, after))
    }
}

fn save(connection: &mut Connection, before: Option<&Contact>, after: &Contact) -> Result<()> {
    // A reference code may have attached it to someone whom it now turns out not to name.
    let is_named = |account: &Account| match &after.identifier {
        Some(identifier) => account.identifier == *identifier,
        None => account.eppn == after.eppn,
    };
    let is_renamed = |before: &Contact| {
        before.identifier != after.identifier || after.identifier.is_none() && before.eppn != after.eppn
    };
    if before.is_some_and(is_renamed) {
        attachment::bar_former_holders(connection, after, is_named)?;
        let holder =
            after.account_id.as_deref().map(|id| account::by_id(connection, id)).transpose()?.flatten();
        if holder.is_some_and(|holder| !is_named(&holder)) {
            attachment::release(connection, after)?;
        }
    }
    after.save(connection, before.is_none())
}

fn apply(
    connection: &mut Connection,
    portal: &str,
    rows: Rows,
    options: ImportOptions,
    report: &mut ImportReport,
) -> Result<()> {
    let mut roster = Roster::load(connection, portal)?;
    for row in rows {
        match row.and_then(|(line, row)| roster.take(line, &row).map_err(|cause| BadRow { line, cause })) {
            Ok((Some(before), after)) if before == after => report.unchanged += 1,
            Ok((before, after)) => {
                *(if before.is_some() { &mut report.updated } else { &mut report.created }) += 1;
                if !options.dry_run {
                    save(connection, before.as_ref(), &after)?;
                }
            }
            Err(refusal) => {
                report.refused += 1;
                report.refusals.extend((report.refused <= MAX_LISTED).then_some(refusal));
            }
        }
    }
    // A refused row may be the one that names her.
    let removes = options.replace && report.refused == 0;
    for (absent, _) in roster.contacts.iter().filter(|(_, line)| removes && line.is_none()) {
        report.removed += 1;
        if !options.dry_run {
            absent.delete(connection)?;
        }
    }
    Ok(())
}

impl Gateway {
    /// Adds and updates contacts. An empty cell leaves what she has, and a bad row is left out.
    pub fn import_roster(
        &self,
        portal: &str,
        csv: impl Read,
        options: ImportOptions,
    ) -> Result<ImportReport> {
        self.import_roster_as(&Actor::Operator, portal, csv, options)
    }

    pub(crate) fn import_roster_as(
        &self,
        actor: &Actor,
        portal: &str,
        csv: impl Read,
        options: ImportOptions,
    ) -> Result<ImportReport> {
        let tree = self.read(Tree::load)?;
        let found = tree.require(portal)?;
        let (rows, mut report) = read(csv, options)?;
        if options.dry_run {
            self.read(|connection| apply(connection, portal, rows, options, &mut report))?;
            return Ok(report);
        }
        self.write_as(actor, Right::Roster(portal), |connection| {
            contact::lock_roster(connection, portal)?;
            apply(connection, portal, rows, options, &mut report)
        })?;
        report.attached = self.match_again(&tree, found)?;
        let ImportReport { created, updated, removed, .. } = report;
        tracing::info!(portal, created, updated, removed, "a roster was imported");
        Ok(report)
    }
}
