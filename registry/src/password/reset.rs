use std::time::Duration;

use diesel::prelude::*;
use matric_schema::sql::people;
use matric_schema::{EmailAddress, Status, Token, minutes};
use matric_web::LocalPath;
use secrecy::SecretString;
use serde_json::json;

use crate::error::Result;
use crate::tokens::{Continuation, Purpose};
use crate::{Actor, Client, Person, Registry, RegistryError};

/// Those that one recovery address is mailed about. A parent's may serve several.
const MAX_ACCOUNTS: i64 = 8;
const LIFETIME: Duration = minutes(60);

impl Registry {
    /// Mails the address whether or not it has an account, so that both cases take as long. Earlier
    /// links stay good, so that a stranger's request cannot spoil hers.
    pub(crate) fn request_reset(
        &self,
        email: &EmailAddress,
        client: &Client,
        next: Option<&LocalPath>,
    ) -> Result<()> {
        self.allow_mail("reset", email, client)?;
        let url = self.site().url();
        self.change(Actor::System, |change| {
let by_recovery = people::table.filter(people::recovery_email.eq(email.key())).limit(MAX_ACCOUNTS);
let mut owners: Vec<Person> = by_recovery.select(Person::as_select()).load(change.connection)?;
owners.extend(Person::by_email(change.connection, email)?);
if owners.is_empty() {
return change.mail(email, &client.language, "mail/reset_unknown", &json!({ "link": url.join("/register") }));
}
owners.sort_by(|a, b| a.id.cmp(&b.id));
for found in owners {
// A link must not go to an address that she is giving up at this moment.
let person = change.locked(&found.id)?;
if (&person.email, &person.recovery_email) != (&found.email, &found.recovery_email) {
continue;
}
if person.status != Status::Active {
change.mail(email, &client.language, "mail/reset_disabled", &())?;
continue;
}
let token = change.issue_token(Purpose::Reset, &person.id, &Continuation::new(client, next), LIFETIME)?;
let data = json!({ "link": url.join(&format!("/reset/link?token={}", token.expose())), "account": person.email });
// She may well type the address that she signs in with, though its mailbox has closed.
let own = Some(&person.email).filter(|own| own.key() == email.key());
for address in own.into_iter().chain(&person.recovery_email) {
change.mail(address, &client.language, "mail/reset", &data)?;
}
}
Ok(())
})
    }

    /// Whose link this is. Looking does not use it up.
    pub(crate) fn reset_owner(&self, token: &Token) -> Result<Person> {
        let owner = self.token_owner(Purpose::Reset, token)?;
        if owner.status == Status::Active { Ok(owner) } else { Err(RegistryError::Expired) }
    }

    pub(crate) fn reset_password(
        &self,
        token: &Token,
        password: &SecretString,
        client: &Client,
    ) -> Result<(Person, Option<LocalPath>)> {
        let owner = self.reset_owner(token)?;
        let hash = self.accept_password(password, &owner.name(), &owner.email)?;
        self.change(Actor::Person(owner.id.clone()), |change| {
            change.locked(&owner.id)?;
            let continuation: Continuation = change.use_token(Purpose::Reset, token)?;
            Ok((change.set_password(&owner.id, &hash, "password.reset")?, continuation.for_client(client)))
        })
    }
}
