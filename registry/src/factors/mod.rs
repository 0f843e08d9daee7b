//! Second factors: having them, and losing them. The modules here each check one kind.

pub(crate) mod app;
mod codes;
pub(crate) mod passkey;
mod snapshot;

use diesel::prelude::*;
use matric_schema::sql::{factors, recovery_codes};
use matric_schema::{Identifier, KeyRing, Timestamp, Token, named_enum};
use matric_store::Connection;
use serde_json::{Value, json};

pub(crate) use self::snapshot::Snapshot;
use crate::change::Change;
use crate::error::Result;
use crate::{HelpDesk, Person, Registry, RegistryError, Session, details};

pub(crate) const MAX_FACTORS: usize = 20;
pub(crate) const MAX_NAME: usize = 60;
/// Unlike the cookie key, it is never replaced.
const LASTING_KEY: &str = "keys/pairwise";

named_enum! {
    pub(crate) enum Kind {
        Passkey = "passkey",
        App = "app",
    }
}

#[derive(Clone, Queryable, Selectable, Insertable)]
#[diesel(table_name = factors, treat_none_as_default_value = false)]
pub(crate) struct Factor {
    pub(crate) id: String,
    person_id: Identifier,
    pub(crate) kind: Kind,
    name: String,
    credential: String,
    last_step: i64,
    created_at: Timestamp,
    used_at: Option<Timestamp>,
}

pub(crate) struct Enrolled {
    /// It takes the place of hers.
    pub(crate) session: Session,
    /// She gets them with her first factor.
    pub(crate) recovery_codes: Vec<Token>,
}

impl Factor {
    /// With nothing secret.
    pub(crate) fn to_json(&self) -> Value {
        let day = |at: Timestamp| at.to_utc().date_naive().to_string();
        json!({ "id": self.id, "kind": self.kind, "name": self.name, "added": day(self.created_at), "used": self.used_at.map(day) })
    }
}

pub(crate) fn of(connection: &mut Connection, person: &Identifier) -> Result<Vec<Factor>> {
    let hers = factors::table.filter(factors::person_id.eq(person)).order(factors::created_at);
    Ok(hers.select(Factor::as_select()).load(connection)?)
}

pub(crate) fn checked_name(typed: &str) -> Option<String> {
    details::line("", typed).ok().filter(|name| name.chars().count() <= MAX_NAME)
}

impl Registry {
    /// Each one's `kind`, `name`, and the days on which it was `added` and last `used`.
    pub fn describe_factors(&self, person: &Identifier) -> Result<Vec<Value>> {
        Ok(self.factors(person)?.iter().map(Factor::to_json).collect())
    }

    pub(crate) fn factors(&self, person: &Identifier) -> Result<Vec<Factor>> {
        self.read(|connection| of(connection, person))
    }

    fn lasting_key(&self) -> Result<KeyRing> {
        let path = self.0.data_dir.join(LASTING_KEY);
        let fault = |cause: &dyn std::fmt::Display| {
            RegistryError::Misconfigured(format!("{}: {cause}", path.display()))
        };
        KeyRing::from_file_text(&std::fs::read_to_string(&path).map_err(|error| fault(&error))?)
            .map_err(|error| fault(&error))
    }

    /// She must have shown that it works. A new app takes the place of her old one.
    fn enrol(&self, session: &Session, factor: Factor) -> Result<Enrolled> {
        self.change_guarded(session, |change, person| {
            person.check_signs_in_here()?;
            if factor.kind == Kind::App {
                let old =
                    factors::table.filter(factors::person_id.eq(&person.id).and(factors::kind.eq(Kind::App)));
                diesel::delete(old).execute(change.connection)?;
            }
            if of(change.connection, &person.id)?.len() >= MAX_FACTORS {
                return Err(RegistryError::Conflict("she has too many factors".into()));
            }
            diesel::insert_into(factors::table).values(&factor).execute(change.connection)?;
            let mut recovery_codes = Vec::new();
            if !person.ties.has_factor {
                recovery_codes = change.replace_recovery_codes(&person.id)?;
                change.end_password_alone(&person)?;
            }
            change.touch(&person.id)?;
            change.report(&person, "add", Some(&factor))?;
            change.tell_former_addresses(&person)?;
            let factor_at = session.factor_at.or(Some(change.now));
            Ok(Enrolled { session: Session { factor_at, ..session.clone() }, recovery_codes })
        })
    }

    pub(crate) fn rename_factor(&self, session: &Session, id: &str, name: String) -> Result<()> {
        self.change_guarded(session, |change, person| {
            let factor = Factor { name, ..change.her_factor(&person, id)? };
            diesel::update(factors::table.find(id))
                .set(factors::name.eq(&factor.name))
                .execute(change.connection)?;
            change.report(&person, "rename", Some(&factor))
        })
    }

    /// Whoever has the device may be signed in, so her other sessions end. Returns this one's successor.
    pub(crate) fn remove_factor(&self, session: &Session, id: &str) -> Result<Session> {
        self.change_guarded(session, |change, person| {
            let factor = change.her_factor(&person, id)?;
            diesel::delete(factors::table.find(id)).execute(change.connection)?;
            change.report(&person, "remove", Some(&factor))?;
            let after = change.after_removal(&person.id)?;
            let factor_at = session.factor_at.filter(|_| after.ties.has_factor);
            Ok(Session { generation: after.generation, factor_at, ..session.clone() })
        })
    }
}

impl Change<'_> {
    fn her_factor(&mut self, person: &Person, id: &str) -> Result<Factor> {
        of(self.connection, &person.id)?
            .into_iter()
            .find(|factor| factor.id == id)
            .ok_or(RegistryError::Expired)
    }

    fn after_removal(&mut self, id: &Identifier) -> Result<Person> {
        let person = self.end_sessions(id)?;
        if !person.ties.has_factor {
            diesel::delete(recovery_codes::table.filter(recovery_codes::person_id.eq(id)))
                .execute(self.connection)?;
            self.forget_wrong_codes(id)?;
        }
        Ok(person)
    }

    /// Audits a change, and tells her of it.
    fn report(&mut self, person: &Person, deed: &str, factor: Option<&Factor>) -> Result<()> {
        self.audit(&format!("factor.{deed}"), &person.id, factor.map(|factor| factor.kind.name()))?;
        let link = self.registry.site().url().join("/account/factors");
        let data = json!({ "deed": deed, "factor": factor.map(Factor::to_json), "time": self.now.to_minute(), "link": link });
        self.tell_everywhere(person, "mail/factor", &data)
    }
}

impl HelpDesk {
    /// For someone who has lost them all. Her password stays, and her sessions end.
    pub fn remove_factors(&self, id: &Identifier, reason: &str) -> Result<Person> {
        self.change_person(id, reason, |change, person| {
            if diesel::delete(factors::table.filter(factors::person_id.eq(id))).execute(change.connection)?
                == 0
            {
                return Err(RegistryError::Conflict(
                    "she has no second factor, so nothing was changed".into(),
                ));
            }
            change.report(&person, "remove-all", None)?;
            change.after_removal(id)
        })
    }
}
