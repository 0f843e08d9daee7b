//! The name and address that she types, where her IdP and the roster give none.

use matric_schema::{EmailAddress, PersonName};
use matric_store::Connection;
use matric_web::FieldErrors;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::{Account, Claims, Contact, account};

/// It has no field that a sign-in is matched on, so a form can never supply one.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Details {
    pub(crate) given_name: Option<String>,
    pub(crate) surname: Option<String>,
    pub(crate) email: Option<String>,
}

impl Details {
    pub(crate) fn of(account: &Account) -> Self {
        Self {
            given_name: account.given_name.clone(),
            surname: account.surname.clone(),
            email: account.email.clone(),
        }
    }

    /// What the assertion says, and otherwise the roster.
    pub(crate) fn vouched(claims: &Claims, contact: Option<&Contact>) -> Self {
        let Claims { given_name, surname, email, .. } = claims.clone();
        let sent = Self { given_name, surname, email };
        let Contact { given_name, surname, email, .. } = contact.cloned().unwrap_or_default();
        sent.or(Self { given_name, surname, email })
    }

    pub(crate) fn or(self, other: Self) -> Self {
        let pick = |own: Option<String>, other| own.filter(|own| !own.is_empty()).or(other);
        Self {
            given_name: pick(self.given_name, other.given_name),
            surname: pick(self.surname, other.surname),
            email: pick(self.email, other.email),
        }
    }

    pub(crate) fn lacking(&self) -> Vec<&'static str> {
        let fields = [("given_name", &self.given_name), ("surname", &self.surname), ("email", &self.email)];
        fields.into_iter().filter(|(_, value)| value.is_none()).map(|(name, _)| name).collect()
    }

    /// Only the fields that were asked for. Someone with a single name gives no given name.
    pub(super) fn checked(&self, asked: &[&str]) -> Result<Self, FieldErrors> {
        let mut errors = FieldErrors::default();
        let mut name = |field: &str, typed: &Option<String>| {
            asked.contains(&field).then_some(())?;
            let part = PersonName::part(typed.as_deref().unwrap_or_default());
            let limit = PersonName::MAX_LENGTH.to_string();
            part.inspect_err(|_| errors.add_with(field, "gateway.details.bad_name", &[("limit", &limit)]))
                .ok()?
        };
        let (given_name, surname) = (name("given_name", &self.given_name), name("surname", &self.surname));
        if asked.contains(&"surname") && surname.is_none() {
            errors.add("surname", "gateway.details.no_surname");
        }
        let email = asked
            .contains(&"email")
            .then(|| self.email.as_deref().unwrap_or_default().parse::<EmailAddress>());
        let email = email
            .and_then(|email| email.inspect_err(|_| errors.add("email", "gateway.details.bad_email")).ok());
        if errors.is_empty() {
            Ok(Self { given_name, surname, email: email.map(|email| email.to_string()) })
        } else {
            Err(errors)
        }
    }

    /// Saves these typed details, apart from those that are `vouched` for.
    pub(super) fn save(
        self,
        connection: &mut Connection,
        account: &Account,
        vouched: Self,
    ) -> Result<Account> {
        let (mut account, is_vouched) = (account::for_update(connection, account)?, vouched.email.is_some());
        let Self { given_name, surname, email } = vouched.or(self);
        (account.given_name, account.surname) = (given_name, surname);
        account.set_email(email, is_vouched);
        account.save_details(connection).map(|()| account)
    }
}
