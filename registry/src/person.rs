use chrono::NaiveDate;
use diesel::prelude::*;
use matric_schema::sql::{identifiers, people};
use matric_schema::{
    Details, EmailAddress, Identifier, Login, PasswordHash, PersonName, Profile, Status, Ties, Timestamp,
};
use matric_store::{Connection, StoreError};
use secrecy::SecretString;
use serde::{Deserialize, Serialize};

use crate::authority::Authority;
use crate::change::Change;
use crate::error::Result;
use crate::{Actor, Registry, RegistryError, Role, details, pushes};

#[derive(Clone, Debug, Queryable, Selectable)]
#[diesel(table_name = people)]
#[non_exhaustive]
pub struct Person {
    pub id: Identifier,
    pub status: Status,
    pub given_name: Option<String>,
    pub surname: String,
    pub email: EmailAddress,
    /// `YYYY-MM-DD`.
    pub birth_date: Option<String>,
    pub terms_version: Option<String>,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub role: Option<Role>,
    /// In lower case.
    pub recovery_email: Option<EmailAddress>,
    pub details: Details,
    pub ties: Ties,
    pub(crate) password_hash: Option<PasswordHash>,
    pub(crate) language: Option<String>,
    pub(crate) generation: i64,
    pub(crate) version: i64,
    pub(crate) pushed_version: i64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NewPerson {
    pub name: PersonName,
    pub email: EmailAddress,
    pub birth_date: Option<NaiveDate>,
    pub terms_version: Option<String>,
    pub language: Option<String>,
    pub details: Details,
    /// One that another installation issued, in place of a new one.
    #[serde(skip)]
    pub(crate) id: Option<Identifier>,
    /// Her address is then contact data alone, and others may have it too.
    #[serde(skip)]
    pub(crate) signs_in_at_home: bool,
}

impl NewPerson {
    pub fn new(name: PersonName, email: EmailAddress) -> Self {
        Self {
            name,
            email,
            birth_date: None,
            terms_version: None,
            language: None,
            details: Details::default(),
            id: None,
            signs_in_at_home: false,
        }
    }
}

impl Person {
    pub fn name(&self) -> PersonName {
        PersonName { given: self.given_name.clone(), surname: self.surname.clone() }
    }

    pub fn has_password(&self) -> bool {
        self.password_hash.is_some()
    }

    pub fn signs_in_at_home(&self) -> bool {
        self.ties.home().is_some()
    }

    /// A password, or a way to reset one, would outlast her login at home.
    pub(crate) fn check_signs_in_here(&self) -> Result<()> {
        if self.signs_in_at_home() {
            return Err(RegistryError::Conflict(
                "she is a guest who signs in at her home institution, and has no password here; send her there".into(),
            ));
        }
        Ok(())
    }

    /// Whether the directory holds her latest change.
    pub fn is_pushed(&self) -> bool {
        self.pushed_version >= self.version
    }

    /// What the directory holds once her latest change is pushed.
    pub fn profile(&self) -> Profile {
        Profile {
            id: self.id.clone(),
            version: self.version,
            generation: self.generation,
            status: self.status,
            name: self.name(),
            email: self.email.clone(),
            has_password: self.has_password(),
            details: self.details.clone(),
            ties: self.ties.clone(),
        }
    }

    pub(crate) fn by_id(connection: &mut Connection, id: &Identifier) -> Result<Option<Self>> {
        Ok(people::table.find(id).select(Self::as_select()).first(connection).optional()?)
    }

    pub(crate) fn by_email(connection: &mut Connection, email: &EmailAddress) -> Result<Option<Self>> {
        let found = people::table.filter(people::login_email.eq(email.key()));
        Ok(found.select(Self::as_select()).first(connection).optional()?)
    }
}

impl Registry {
    pub fn find(&self, login: &Login) -> Result<Option<Person>> {
        self.read(|connection| match login {
            Login::Identifier(id) => Person::by_id(connection, id),
            Login::Email(email) => Person::by_email(connection, email),
        })
    }

    /// The person into whose account this identifier's was merged, if it was.
    pub fn successor(&self, retired: &Identifier) -> Result<Option<Person>> {
        self.read(|connection| {
            let survivor = identifiers::table.find(retired).select(identifiers::merged_into).first::<Option<
                Identifier,
            >>(
                connection
            );
            survivor.optional()?.flatten().map_or(Ok(None), |id| Person::by_id(connection, &id))
        })
    }

    /// When this identifier's account was merged or deleted, if it was.
    pub fn retired_at(&self, id: &Identifier) -> Result<Option<Timestamp>> {
        let row = identifiers::table.find(id).select(identifiers::retired_at);
        self.read(|connection| Ok(row.first::<Option<Timestamp>>(connection).optional()?.flatten()))
    }

    /// Creates an active account. With no password, she sets one through a reset.
    pub fn add_person(
        &self,
        actor: Actor,
        new: &NewPerson,
        password: Option<&SecretString>,
    ) -> Result<Person> {
        let hash =
            password.map(|password| self.accept_password(password, &new.name, &new.email)).transpose()?;
        self.change_as(&Authority::administering(actor), |change| {
            let person = change.create_person(new, hash.as_ref())?;
            change.audit("person.add", &person.id, None)?;
            Ok(person)
        })
    }
}

impl Change<'_> {
    pub(crate) fn mint_identifier(&mut self, mut wanted: Option<Identifier>) -> Result<Identifier> {
        loop {
            let id = wanted.take().unwrap_or_else(Identifier::random);
            if identifiers::table.find(&id).count().get_result::<i64>(self.connection)? == 0 {
                let row = (identifiers::id.eq(&id), identifiers::issued_at.eq(self.now));
                diesel::insert_into(identifiers::table).values(row).execute(self.connection)?;
                return Ok(id);
            }
        }
    }

    pub(crate) fn create_person(&mut self, new: &NewPerson, hash: Option<&PasswordHash>) -> Result<Person> {
        let details = details::checked(new.details.clone())?;
        let id = self.mint_identifier(new.id.clone())?;
        let row = (
            people::id.eq(&id),
            people::status.eq(Status::Active),
            people::given_name.eq(&new.name.given),
            people::surname.eq(&new.name.surname),
            people::email.eq(&new.email),
            people::login_email.eq((!new.signs_in_at_home).then(|| new.email.key())),
            people::birth_date.eq(new.birth_date.map(|date| date.to_string())),
            people::password_hash.eq(hash),
            people::terms_version.eq(&new.terms_version),
            people::language.eq(&new.language),
            people::generation.eq(1),
            people::version.eq(1),
            people::pushed_version.eq(0),
            people::details.eq(details.to_json()),
            people::ties.eq("{}"),
            people::review_at.eq(details.test.as_ref().map(|test| test.expires_at)),
            people::updated_at.eq(self.now),
            people::created_at.eq(self.now),
        );
        match diesel::insert_into(people::table)
            .values(row)
            .execute(self.connection)
            .map_err(StoreError::from)
        {
            Err(StoreError::Duplicate) => return Err(RegistryError::AddressTaken),
            other => other?,
        };
        hash.map(|hash| self.note_hash_cost(hash)).transpose()?;
        pushes::QUEUE.add(self.connection, id.as_str(), self.now)?;
        let person = Person::by_id(self.connection, &id)?.ok_or(RegistryError::NoSuchPerson)?;
        self.index(&person)?;
        Ok(person)
    }
}
