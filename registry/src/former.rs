//! Names and addresses that she has had. Searches and the hunt for duplicates use them.

use diesel::prelude::*;
use matric_schema::sql::former_details;
use matric_schema::{EmailAddress, Identifier, PersonName};
use matric_store::Connection;

use crate::change::Change;
use crate::error::Result;
use crate::{Registry, RegistryError};

const NAME: &str = "name";
const ADDRESS: &str = "email";
/// Of each kind. Someone who goes on changing hers must not fill the table.
const MAX_KEPT: usize = 20;

pub(crate) fn of(
    connection: &mut Connection,
    id: &Identifier,
) -> Result<(Vec<PersonName>, Vec<EmailAddress>)> {
    let rows = former_details::table.filter(former_details::person_id.eq(id)).order(former_details::value);
    let rows: Vec<(String, String)> =
        rows.select((former_details::kind, former_details::value)).load(connection)?;
    let of_kind = |wanted| rows.iter().filter(move |(kind, _)| kind == wanted).map(|(_, value)| value);
    Ok((
        of_kind(NAME).filter_map(|json| serde_json::from_str(json).ok()).collect(),
        of_kind(ADDRESS).filter_map(|address| address.parse().ok()).collect(),
    ))
}

impl Registry {
    pub fn former_details(&self, id: &Identifier) -> Result<(Vec<PersonName>, Vec<EmailAddress>)> {
        self.read(|connection| of(connection, id))
    }
}

impl Change<'_> {
    pub(crate) fn keep_former_name(&mut self, id: &Identifier, name: &PersonName) -> Result<()> {
        self.keep_former(id, NAME, serde_json::to_string(name).map_err(RegistryError::internal)?)
    }

    pub(crate) fn keep_former_address(&mut self, id: &Identifier, address: &EmailAddress) -> Result<()> {
        self.keep_former(id, ADDRESS, address.key())
    }

    fn keep_former(&mut self, id: &Identifier, kind: &str, value: String) -> Result<()> {
        let hers = former_details::person_id.eq(id).and(former_details::kind.eq(kind));
        let kept: Vec<String> =
            former_details::table.filter(hers).select(former_details::value).load(self.connection)?;
        if kept.len() < MAX_KEPT && !kept.contains(&value) {
            let row = (
                former_details::person_id.eq(id),
                former_details::kind.eq(kind),
                former_details::value.eq(value),
            );
            diesel::insert_into(former_details::table).values(row).execute(self.connection)?;
        }
        Ok(())
    }
}
