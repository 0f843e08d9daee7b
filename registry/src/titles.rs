//! Who may write a job title. Partners take it for the institution's word, unless its owner is a guest.

use diesel::prelude::*;
use matric_schema::{Affiliation, Details, Identifier};
use matric_store::Connection;

use crate::Person;
use crate::change::Change;
use crate::error::Result;

diesel::table! {
    guests (person_id) {
        person_id -> Text,
        has_assigned_title -> BigInt,
    }
}

fn is_member(details: &Details) -> bool {
    details.affiliations.iter().any(|tie| *tie != Affiliation::Affiliate)
}

impl Person {
    /// Anyone with a password can register as a guest. That must not let them overwrite a title that the
    /// institution gave, or give one to a member of the institution.
    pub(crate) fn writes_own_title(&self, connection: &mut Connection) -> Result<bool> {
        if self.signs_in_at_home() {
            return Ok(true);
        }
        if self.role.is_some() || is_member(&self.details) {
            return Ok(false);
        }
        let assigned = guests::table.find(&self.id).select(guests::has_assigned_title);
        Ok(self.details.title.is_none() || assigned.first::<i64>(connection).optional()? == Some(0))
    }
}

impl Change<'_> {
    /// A title that a guest wrote goes when the guest joins the institution, unless the same change sets one.
    pub(crate) fn drop_own_title(&mut self, person: &Person, details: &mut Details) -> Result<()> {
        if is_member(details)
            && details.title.is_some()
            && details.title == person.details.title
            && !person.signs_in_at_home()
            && person.writes_own_title(self.connection)?
        {
            details.title = None;
        }
        Ok(())
    }

    /// Does nothing for someone who is no guest.
    pub(crate) fn note_assigned_title(&mut self, id: &Identifier, is_assigned: bool) -> Result<()> {
        diesel::update(guests::table.find(id))
            .set(guests::has_assigned_title.eq(i64::from(is_assigned)))
            .execute(self.connection)?;
        Ok(())
    }
}
