use std::time::Duration;

use matric_schema::{EmailAddress, Status, Token, minutes};
use matric_web::LocalPath;
use secrecy::SecretString;
use serde_json::json;

use crate::error::Result;
use crate::tokens::{Continuation, Purpose};
use crate::{Actor, Client, Person, Registry, RegistryError};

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
        self.change(Actor::System, |change| match Person::by_email(change.connection, email)? {
            Some(person) if person.status == Status::Active => {
                let token = change.issue_token(
                    Purpose::Reset,
                    &person.id,
                    &Continuation::new(client, next),
                    LIFETIME,
                )?;
                let link = url.join(&format!("/reset/link?token={}", token.expose()));
                change.mail(&person.email, &client.language, "mail/reset", &json!({ "link": link }))
            }
            Some(person) => change.tell(&person, "mail/reset_disabled", &()),
            None => change.mail(
                email,
                &client.language,
                "mail/reset_unknown",
                &json!({ "link": url.join("/register") }),
            ),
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
            change.connection.lock(owner.id.as_str())?;
            let continuation: Continuation = change.use_token(Purpose::Reset, token)?;
            Ok((change.set_password(&owner.id, &hash, "password.reset")?, continuation.for_client(client)))
        })
    }
}
