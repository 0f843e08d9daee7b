//! Codes that she types: the throttle on them, and recovery codes.

use diesel::prelude::*;
use matric_schema::sql::recovery_codes;
use matric_schema::{Identifier, Token};

use super::app;
use crate::change::Change;
use crate::error::Result;
use crate::{Actor, Attempt, Client, Person, Registry, RegistryError, Session};

const COUNT: usize = 10;
const DIGITS: usize = 16;

/// Apart from her password's count, which a right password and a mailed reset both clear. And apart
/// from each other, so that a recovery code still works when guesses have locked the app's.
fn throttled_as(person: &Identifier) -> [String; 2] {
    ["app", "recovery"].map(|kind| format!("{kind} codes of {person}"))
}

impl Registry {
    /// Keyed, so that a copy of the database does not allow guessing.
    fn recovery_hash(&self, person: &Identifier, code: &Token) -> Result<String> {
        Ok(data_encoding::HEXLOWER
            .encode(&self.lasting_key()?.digest("recovery code", &[person.as_str(), code.expose()])))
    }

    pub(crate) fn recovery_codes_left(&self, person: &Identifier) -> Result<i64> {
        let hers = recovery_codes::table.filter(recovery_codes::person_id.eq(person));
        self.read(|connection| Ok(hers.count().get_result(connection)?))
    }

    pub(crate) fn renew_recovery_codes(&self, session: &Session) -> Result<Vec<Token>> {
        self.change_guarded(session, |change, person| {
            if !person.ties.has_factor {
                return Err(RegistryError::Forbidden);
            }
            change.report(&person, "new-codes", None)?;
            change.tell_former_addresses(&person)?;
            change.replace_recovery_codes(&person.id)
        })
    }

    fn use_recovery_code(&self, id: &Identifier, code: &Token) -> Result<()> {
        let hash = self.recovery_hash(id, code)?;
        self.change(Actor::Person(id.clone()), |change| {
            let person = change.locked(id)?;
            if diesel::delete(recovery_codes::table.find((id, hash))).execute(change.connection)? == 0 {
                return Err(RegistryError::WrongCode);
            }
            change.forget_wrong_codes(id)?;
            change.report(&person, "use-code", None)
        })
    }

    /// Takes an app's code or a recovery code. `Expired` means that the app's was used before.
    pub(crate) fn use_code(&self, person: &Person, typed: &str, client: &Client) -> Result<()> {
        let (is_known, person) = (client.knows(&person.id, person.generation), &person.id);
        let code = Token::presented(&typed.replace('-', ""));
        let (is_from_app, [app, recovery]) = (code.expose().len() <= app::DIGITS, throttled_as(person));
        let attempt = Attempt::at_code(if is_from_app { &app } else { &recovery }, client, is_known);
        let _admitted = self.admit(&attempt)?;
        let outcome = if is_from_app {
            self.use_app_code(person, &code)
        } else {
            self.use_recovery_code(person, &code)
        };
        // A right code is counted too if it could not be recorded, so that an outage gives no free guesses.
        self.settle(&attempt, outcome.is_ok());
        outcome
    }
}

impl Change<'_> {
    pub(super) fn replace_recovery_codes(&mut self, person: &Identifier) -> Result<Vec<Token>> {
        diesel::delete(recovery_codes::table.filter(recovery_codes::person_id.eq(person)))
            .execute(self.connection)?;
        let codes: Vec<_> = (0..COUNT).map(|_| Token::random_digits(DIGITS)).collect();
        for code in &codes {
            let row = (
                recovery_codes::person_id.eq(person),
                recovery_codes::hash.eq(self.registry.recovery_hash(person, code)?),
            );
            diesel::insert_into(recovery_codes::table).values(row).execute(self.connection)?;
        }
        Ok(codes)
    }

    pub(crate) fn forget_wrong_codes(&mut self, person: &Identifier) -> Result<()> {
        throttled_as(person).iter().try_for_each(|account| self.forget_failures(account))
    }
}
