use diesel::prelude::*;
use matric_schema::fold;
use matric_store::Connection;
use serde::Serialize;

use super::attachment;
use super::sql::{contact_keys, contacts};
use super::tree::Tree;
use crate::Gateway;
use crate::error::Result;
use crate::rights::{Actor, Right};

/// Of what is searched. It fits in an entry of a PostgreSQL index.
const MAX_WORDS_CHARACTERS: usize = 600;
const MAX_SEARCH_WORDS: usize = 8;

/// One person on a portal's roster.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Queryable, Selectable, Insertable, AsChangeset)]
#[diesel(table_name = contacts, treat_none_as_default_value = false)]
#[non_exhaustive]
pub struct Contact {
    /// This site's own name for the record.
    pub id: String,
    pub portal: String,
    pub identifier: Option<String>,
    pub contact_type: Option<String>,
    pub reference_code: Option<String>,
    pub eppn: Option<String>,
    pub home_organization: Option<String>,
    pub given_name: Option<String>,
    pub surname: Option<String>,
    pub email: Option<String>,
    /// The account that it is attached to.
    #[diesel(skip_update)]
    pub account_id: Option<String>,
    #[serde(skip)]
    pub(super) words: String,
}

impl Contact {
    /// This record, with each field that `newer` has.
    pub(super) fn updated(&self, newer: &Self) -> Self {
        let pick =
            |field: fn(&Self) -> &Option<String>| field(newer).as_ref().or(field(self).as_ref()).cloned();
        let mut contact = Self {
            identifier: pick(|contact| &contact.identifier),
            contact_type: pick(|contact| &contact.contact_type),
            reference_code: pick(|contact| &contact.reference_code),
            eppn: pick(|contact| &contact.eppn),
            home_organization: pick(|contact| &contact.home_organization),
            given_name: pick(|contact| &contact.given_name),
            surname: pick(|contact| &contact.surname),
            email: pick(|contact| &contact.email),
            ..self.clone()
        };
        let Self { surname, given_name, email, identifier, reference_code, eppn, .. } = &contact;
        let fields = [surname, given_name, email, identifier, reference_code, eppn];
        let words: Vec<_> = fields.into_iter().flatten().map(|field| fold(field)).collect();
        contact.words = words.join(" ").chars().take(MAX_WORDS_CHARACTERS).collect();
        contact
    }

    pub(super) fn save(&self, connection: &mut Connection, is_new: bool) -> Result<()> {
        if is_new {
            diesel::insert_into(contacts::table).values(self).execute(connection)?;
        } else {
            diesel::update(contacts::table.find(&self.id)).set(self).execute(connection)?;
            diesel::delete(contact_keys::table.filter(contact_keys::contact_id.eq(&self.id)))
                .execute(connection)?;
        }
        for key in self.keys() {
            let row = (
                contact_keys::portal.eq(&self.portal),
                contact_keys::exact.eq(key.exact),
                contact_keys::loose.eq(key.loose),
                contact_keys::contact_id.eq(&self.id),
            );
            diesel::insert_into(contact_keys::table).values(row).execute(connection)?;
        }
        Ok(())
    }

    pub(super) fn delete(&self, connection: &mut Connection) -> Result<()> {
        attachment::release(connection, self)?;
        attachment::bar_former_holders(connection, self, |_| false)?;
        diesel::delete(contacts::table.find(&self.id)).execute(connection)?;
        Ok(())
    }
}

pub(crate) fn by_id(connection: &mut Connection, id: &str) -> Result<Option<Contact>> {
    Ok(contacts::table
        .find(id.replace('\0', " "))
        .select(Contact::as_select())
        .first(connection)
        .optional()?)
}

/// At most one for each portal.
pub(crate) fn of_account(connection: &mut Connection, account_id: &str) -> Result<Vec<Contact>> {
    let hers = contacts::table.filter(contacts::account_id.eq(account_id));
    Ok(hers.select(Contact::as_select()).order(contacts::portal).load(connection)?)
}

pub(crate) fn count(connection: &mut Connection, portal: &str) -> Result<i64> {
    Ok(contacts::table.filter(contacts::portal.eq(portal)).count().get_result(connection)?)
}

pub(super) fn lock_roster(connection: &mut Connection, portal: &str) -> Result<()> {
    Ok(connection.lock(&format!("roster {}", portal.replace('\0', " ")))?)
}

impl Gateway {
    /// Part of a portal's roster, by surname: those who have each word of `search`.
    pub fn roster(&self, portal: &str, search: &str, offset: i64, limit: i64) -> Result<Vec<Contact>> {
        let mut found = contacts::table
            .filter(contacts::portal.eq(portal))
            .select(Contact::as_select())
            .order((contacts::words, contacts::id))
            .limit(limit)
            .offset(offset)
            .into_boxed();
        for word in fold(search).replace(['%', '\\', '\0'], " ").split_whitespace().take(MAX_SEARCH_WORDS) {
            found = found.filter(contacts::words.like(format!("%{word}%")));
        }
        self.read(|connection| {
            Tree::load(connection)?.require(portal)?;
            Ok(found.load(connection)?)
        })
    }

    /// Whether the portal had that contact. Her sessions at the portal end.
    pub(crate) fn remove_contact(&self, actor: &Actor, portal: &str, id: &str) -> Result<bool> {
        self.write_as(actor, Right::Roster(portal), |connection| {
            lock_roster(connection, portal)?;
            let contact = by_id(connection, id)?.filter(|contact| contact.portal == portal);
            contact.map_or(Ok(false), |contact| contact.delete(connection).map(|()| true))
        })
    }
}
