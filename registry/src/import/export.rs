use std::io::Write;

use diesel::prelude::*;
use matric_schema::sql::{outside_ids, people};
use matric_store::csv::{Writer, join_list};

use super::columns::OUTSIDE;
use crate::error::Result;
use crate::{Administrator, Person, RegistryError};

const PAGE: i64 = 1000;

type Cell = fn(&Person) -> String;

const CELLS: [(&str, Cell); 12] = [
    ("id", |person| person.id.to_string()),
    ("email", |person| person.email.to_string()),
    ("given_name", |person| or_empty(person.given_name.as_ref())),
    ("surname", |person| person.surname.clone()),
    ("status", |person| person.status.to_string()),
    ("birth_date", |person| or_empty(person.birth_date.as_ref())),
    ("phone", |person| or_empty(person.details.phone.as_ref())),
    ("mobile", |person| or_empty(person.details.mobile.as_ref())),
    ("title", |person| or_empty(person.details.title.as_ref())),
    ("affiliations", |person| join_list(&person.details.affiliations)),
    ("entitlements", |person| join_list(&person.details.entitlements)),
    ("groups", |person| join_list(&person.ties.groups)),
];

fn or_empty(value: Option<&impl ToString>) -> String {
    value.map(ToString::to_string).unwrap_or_default()
}

impl Administrator {
    /// Writes everyone as CSV, and returns how many. Test accounts and guests who sign in at home are
    /// left out, since an import would make ordinary accounts of them.
    pub fn export<E: From<RegistryError> + From<std::io::Error>>(
        &self,
        output: impl Write,
    ) -> Result<u64, E> {
        let labels = outside_ids::table.select(outside_ids::label).distinct();
        let mut labels: Vec<String> = self.registry.read(|connection| Ok(labels.load(connection)?))?;
        labels.sort();
        self.transact(|change| change.audit("person.export", "everyone", None))?;

        let (mut writer, mut after, mut count) = (Writer::new(output), String::new(), 0);
        let headings = CELLS.iter().map(|(name, _)| name.to_string());
        writer.row(headings.chain(labels.iter().map(|label| format!("{OUTSIDE}{label}"))))?;
        loop {
            let page = people::table.filter(people::id.gt(&after)).order(people::id).limit(PAGE);
            let page =
                self.registry.read(|connection| Ok(page.select(Person::as_select()).load(connection)?))?;
            let Some(last) = page.last() else { break };
            after = last.id.to_string();
            for person in
                page.iter().filter(|person| person.details.test.is_none() && !person.signs_in_at_home())
            {
                let outside = labels.iter().map(|label| or_empty(person.details.outside_ids.get(label)));
                writer.row(CELLS.iter().map(|(_, cell)| cell(person)).chain(outside))?;
                count += 1;
            }
        }
        writer.finish()?;
        Ok(count)
    }
}
