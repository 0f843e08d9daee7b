//! Becoming a guest, and keeping her details up to date.

use diesel::prelude::*;
use matric_schema::sql::guests;
use matric_schema::{Details, EmailAddress, PersonName, Phone, Profile, Timestamp, random_bytes};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{GROUP, Row, eppn_key};
use crate::change::Change;
use crate::error::Result;
use crate::{Actor, Draft, NewPerson, Person, Registry, RegistryError, Session, Tally, Tie};

/// What she says of herself.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Contact {
    pub(crate) name: PersonName,
    pub(crate) email: EmailAddress,
    pub(crate) phone: Option<Phone>,
    pub(crate) mobile: Option<Phone>,
    pub(crate) title: Option<String>,
}

/// A version 4 UUID.
fn guid() -> String {
    let bits = u128::from_be_bytes(random_bytes()) & !(0xf << 76 | 0x3 << 62) | 0x4 << 76 | 0x2 << 62;
    let hex = format!("{bits:032x}");
    [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-")
}

impl Registry {
    /// Her home must have asserted the eppn, and she must have confirmed the address.
    pub(crate) fn register_guest(
        &self,
        (home, eppn): (&str, &str),
        arrived_at: Timestamp,
        contact: Contact,
        language: String,
    ) -> Result<Person> {
        let Contact { name, email, phone, mobile, title } = contact;
        let new = NewPerson {
            details: Details { phone, mobile, title, ..Details::default() },
            terms_version: self.0.settings.terms.as_ref().map(|terms| terms.version.clone()),
            language: Some(language),
            signs_in_at_home: true,
            ..NewPerson::new(name, email)
        };
        let person = self.change(Actor::System, |change| {
            change.check_home_stands(home, arrived_at)?;
            let key = eppn_key(eppn);
            change.connection.lock(&key)?;
            let known = guests::table.filter(guests::eppn_key.eq(key).and(guests::home.eq(home)));
            if known.count().get_result::<i64>(change.connection)? > 0 {
                return Err(RegistryError::Conflict("this login is registered already".into()));
            }
            let person = change.create_person(&new, None)?;
            change.actor = Actor::Person(person.id.clone());
            change.enrol_guest(&person, Some(home), eppn)
        })?;
        self.count(Tally::Registrations);
        Ok(person)
    }

    /// She must have confirmed a new address. Someone with a password becomes a guest by this, and keeps
    /// her name and address, which only her password changes.
    pub(crate) fn save_guest(&self, session: &Session, contact: Contact) -> Result<Person> {
        self.change_own(session, |change, person| {
            let Contact { name, email, phone, mobile, title } = contact;
            let is_own = person.writes_own_title(change.connection)?;
            let title = if is_own { title } else { person.details.title.clone() };
            let mut draft = Draft {
                details: Details { phone, mobile, title, ..person.details.clone() },
                ..person.draft()
            };
            if person.signs_in_at_home() {
                (draft.name, draft.email) = (name, email);
            }
            let person = change.save(person, draft)?;
            if person.ties.guest.is_some() {
                return Ok(person);
            }
            let guest =
                change.enrol_guest(&person, None, &format!("{}@{}", person.id, self.0.settings.scope))?;
            change.note_assigned_title(&guest.id, !is_own && guest.details.title.is_some())?;
            Ok(guest)
        })
    }
}

impl Change<'_> {
    fn enrol_guest(&mut self, person: &Person, home: Option<&str>, eppn: &str) -> Result<Person> {
        let row = Row {
            person_id: person.id.clone(),
            home: home.map(str::to_owned),
            eppn: eppn.to_owned(),
            eppn_key: eppn_key(eppn),
            person_guid: guid(),
            account_id: self.mint_identifier(None)?,
            account_guid: guid(),
            category: self.registry.0.settings.guests.category.trim().to_owned(),
            uid_number: None,
            note: None,
            created_at: self.now,
        };
        diesel::insert_into(guests::table).values(row).execute(self.connection)?;
        self.audit("guest.register", &person.id, home)?;
        let group = self.touch_or_create_group(GROUP)?;
        self.set_tie(&group, &person.id, Tie::Member, true)?;
        let guest = self.touch(&person.id)?;
        self.index(&guest).map(|()| guest)
    }

    /// Tells a guest that her account is active, the first time that the directory holds it.
    pub(crate) fn welcome_once(&mut self, pushed: &Profile) -> Result<()> {
        let Some(guest) = &pushed.ties.guest else { return Ok(()) };
        let untold = guests::table.find(&pushed.id).filter(guests::welcomed_at.is_null());
        if diesel::update(untold).set(guests::welcomed_at.eq(self.now)).execute(self.connection)? > 0
            && let Some(person) = Person::by_id(self.connection, &pushed.id)?
        {
            let link = self.registry.site().url().join("/guest");
            self.tell(&person, "mail/guest_active", &json!({ "eppn": guest.eppn, "link": link }))?;
        }
        Ok(())
    }
}
