//! Guests. One signs in at her home institution, or here with a password; her key is her home and her eppn.

mod registration;
pub(crate) mod sponsors;
mod uid_numbers;

use diesel::prelude::*;
use matric_schema::sql::guests;
use matric_schema::{Guest, GuestEntries, Identifier, Login, Timestamp};

pub(crate) use self::registration::Contact;
use crate::change::Change;
use crate::error::Result;
use crate::{Group, HelpDesk, Person, Registry, RegistryError, details, group_key};

const GROUP: &str = "Registered Guests";

#[derive(Queryable, Selectable, Insertable)]
#[diesel(table_name = guests, treat_none_as_default_value = false)]
struct Row {
    person_id: Identifier,
    home: Option<String>,
    eppn: String,
    eppn_key: String,
    person_guid: String,
    account_id: Identifier,
    account_guid: String,
    category: String,
    uid_number: Option<i64>,
    note: Option<String>,
    created_at: Timestamp,
}

pub(crate) fn is_guests_group(group: &Group) -> bool {
    group_key(&group.name) == group_key(GROUP)
}

fn eppn_key(eppn: &str) -> String {
    eppn.trim().replace('\0', " ").to_ascii_lowercase()
}

impl Registry {
    /// The guest who registered with this login.
    pub fn guest_at(&self, home: &str, eppn: &str) -> Result<Option<Person>> {
        let hers = guests::table.filter(guests::eppn_key.eq(eppn_key(eppn)).and(guests::home.eq(home)));
        self.read(|connection| match hers.select(guests::person_id).first(connection).optional()? {
            Some(id) => Person::by_id(connection, &id),
            None => Ok(None),
        })
    }

    /// The guest who has this eppn. After a scope has changed hands two may, and then it names nobody.
    fn guest_named(&self, eppn: &str) -> Result<Option<Person>> {
        let named =
            guests::table.filter(guests::eppn_key.eq(eppn_key(eppn))).select(guests::person_id).limit(2);
        self.read(|connection| match &named.load(connection)?[..] {
            [id] => Person::by_id(connection, id),
            _ => Ok(None),
        })
    }

    /// For staff, who may also name someone by the address that she signs in with.
    pub fn member_named(&self, typed: &str) -> Result<Option<Person>> {
        let by_login = typed.parse().map_or(Ok(None), |login| self.find(&login))?;
        match (by_login, self.guest_named(typed)?) {
            (Some(one), Some(other)) if one.id != other.id => Err(RegistryError::Conflict(format!(
                "{typed} is the address of {} and the eppn of {}; give the identifier",
                one.id, other.id
            ))),
            (one, other) => Ok(one.or(other)),
        }
    }

    /// By her eppn or her identifier, which is what others may know her by. An e-mail address would show
    /// who has an account.
    pub(crate) fn account_named(&self, typed: &str) -> Result<Option<Person>> {
        let (id, scope) = typed.trim().split_once('@').unwrap_or((typed, &self.0.settings.scope));
        match id.parse::<Identifier>() {
            Ok(id) if scope.eq_ignore_ascii_case(&self.0.settings.scope) => {
                Ok(self.successor(&id)?.or(self.find(&Login::Identifier(id))?))
            }
            _ => self.guest_named(typed),
        }
    }

    /// What to give staff or a group's owner, so that they find her.
    pub fn account_name(id: &Identifier, guest: Option<&Guest>) -> String {
        guest.map_or_else(|| id.to_string(), |guest| guest.eppn.clone())
    }
}

impl Change<'_> {
    /// She must be locked. This gives her a user number if one is due.
    pub(crate) fn guest_ties(&mut self, id: &Identifier) -> Result<Option<(Guest, GuestEntries)>> {
        let row = guests::table.find(id).select(Row::as_select()).first(self.connection).optional()?;
        let Some(row) = row else { return Ok(None) };
        let settings = &self.registry.0.settings.guests;
        let number = match row.uid_number {
            None if settings.posix => self.allocate_number(id, row.created_at == self.now)?,
            allocated => allocated,
        };
        let Row { home, eppn, person_guid, account_id, account_guid, category, note, created_at, .. } = row;
        let posix = number.map(|user| (user, settings.gid.into()));
        Ok(Some((
            Guest { home, eppn },
            GuestEntries { person_guid, account_id, account_guid, category, note, created_at, posix },
        )))
    }
}

impl HelpDesk {
    /// An empty note removes hers.
    pub fn set_guest_note(&self, id: &Identifier, note: &str, reason: &str) -> Result<Person> {
        let note = (!note.trim().is_empty()).then(|| details::line("a note", note)).transpose()?;
        self.change_person(id, reason, |change, _| {
            if diesel::update(guests::table.find(id)).set(guests::note.eq(note)).execute(change.connection)?
                == 0
            {
                return Err(RegistryError::Invalid("only a guest has a note; leave it out".into()));
            }
            change.audit("person.edit", id, Some("note"))?;
            change.touch(id)
        })
    }
}
