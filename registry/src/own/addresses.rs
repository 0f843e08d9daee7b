use diesel::prelude::*;
use matric_schema::sql::people;
use matric_schema::{EmailAddress, Timestamp, Token, minutes};
use serde_json::json;

use crate::change::Change;
use crate::error::Result;
use crate::tokens::{Continuation, Purpose, UNDO_LIFETIME};
use crate::{Actor, Draft, Person, Registry, RegistryError, Session};

impl Change<'_> {
    /// Gives her another sign-in address, and forgets the recovery address, which may be an intruder's.
    pub(crate) fn move_to(&mut self, person: Person, email: EmailAddress) -> Result<Person> {
        let person = self.set_recovery_address(person, None)?;
        let draft = Draft { email, ..person.draft() };
        self.save(person, draft)
    }

    pub(crate) fn set_recovery_address(
        &mut self,
        mut person: Person,
        address: Option<&EmailAddress>,
    ) -> Result<Person> {
        let key = address.map(EmailAddress::key);
        diesel::update(people::table.find(&person.id))
            .set(people::recovery_email.eq(&key))
            .execute(self.connection)?;
        person.recovery_email = key.and_then(|key| key.parse().ok());
        self.index(&person).map(|()| person)
    }
}

impl Registry {
    /// She must have confirmed the address. The old one gets a link that undoes this.
    pub(crate) fn change_address(&self, session: &Session, email: EmailAddress) -> Result<Person> {
        self.change_guarded(session, |change, mut person| {
            if email.key() != person.email.key() {
                change.void_tokens_but_undo(&person.id, change.now)?;
                let token = change.issue_token(
                    Purpose::UndoAddress,
                    &person.id,
                    &(&person.email, change.now),
                    UNDO_LIFETIME,
                )?;
                let link = self.site().url().join(&format!("/account/email/undo?token={}", token.expose()));
                let until = (change.now + UNDO_LIFETIME).to_minute();
                change.tell(
                    &person,
                    "mail/address_changed",
                    &json!({ "email": email, "link": link, "until": until }),
                )?;
            }
            if person.recovery_email.as_ref().is_some_and(|recovery| recovery.key() == email.key()) {
                person = change.set_recovery_address(person, None)?;
            }
            let draft = Draft { email, ..person.draft() };
            change.save(person, draft)
        })
    }

    /// She must have confirmed the address. `None` removes hers.
    pub(crate) fn change_recovery_address(
        &self,
        session: &Session,
        address: Option<&EmailAddress>,
    ) -> Result<Person> {
        self.change_guarded(session, |change, person| {
            change.void_tokens_but_undo(&person.id, change.now)?;
            change.audit("person.edit", &person.id, Some("recovery_email"))?;
            change.tell_everywhere(&person, "mail/recovery_changed", &json!({ "email": address }))?;
            change.set_recovery_address(person, address)
        })
    }

    /// Brings the old address back. Whoever changed it had her password, so that goes too: the
    /// token that this returns lets her choose another.
    pub(crate) fn undo_address_change(&self, token: &Token) -> Result<Token> {
        let id = self.token_owner(Purpose::UndoAddress, token)?.id;
        self.change(Actor::Person(id.clone()), |change| {
            let person = change.locked(&id)?;
            let (email, changed_at): (EmailAddress, Timestamp) =
                change.use_token(Purpose::UndoAddress, token)?;
            if person.status != matric_schema::Status::Active {
                return Err(RegistryError::Expired);
            }
            change.move_to(person, email)?;
            change.void_tokens_but_undo(&id, changed_at)?;
            change.drop_password(&id)?;
            change.audit("person.undo-address", &id, None)?;
            change.issue_token(Purpose::Reset, &id, &Continuation::default(), minutes(60))
        })
    }
}
