//! Authenticator apps (RFC 6238): SHA-1, six digits and steps of 30 s, which all of them support.

use diesel::prelude::*;
use matric_schema::sql::factors;
use matric_schema::{Identifier, Token, random_bytes, random_id};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::{Deserialize, Serialize};

use super::{Enrolled, Factor, Kind};
use crate::error::Result;
use crate::{Registry, RegistryError, Session};

pub(super) const DIGITS: usize = 6;
/// So that the link fits a QR code that a phone can read.
const MAX_LABEL: usize = 40;

/// It does not print.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct AppKey([u8; 20]);

fn purpose(person: &Identifier) -> String {
    format!("authenticator app {person}")
}

impl AppKey {
    pub(crate) fn random() -> Self {
        Self(random_bytes())
    }

    pub(crate) fn to_text(&self) -> String {
        data_encoding::BASE32_NOPAD.encode(&self.0)
    }

    pub(crate) fn to_link(&self, issuer: &str, account: &str) -> String {
        // A colon parts the two in the label, so neither may hold one.
        let [issuer, account] = [issuer, account].map(|text| {
            let label: String = text.chars().filter(|&c| c != ':').take(MAX_LABEL).collect();
            utf8_percent_encode(&label, NON_ALPHANUMERIC).to_string()
        });
        format!("otpauth://totp/{issuer}:{account}?secret={}&issuer={issuer}", self.to_text())
    }
}

impl Registry {
    /// The time step whose code this is, if it is within one of the present.
    fn step_of(&self, key: &AppKey, code: &Token) -> Result<i64> {
        let app = totp_rs::Builder::new()
            .with_secret(key.0)
            .with_skew(1)
            .build()
            .map_err(RegistryError::internal)?;
        let step = app.check(code.expose(), self.now().millis().unsigned_abs() / 1000);
        step.and_then(|step| step.try_into().ok()).ok_or(RegistryError::WrongCode)
    }

    pub(crate) fn enrol_app(&self, session: &Session, key: &AppKey, code: &Token) -> Result<Enrolled> {
        let factor = Factor {
            id: random_id(),
            person_id: session.person.clone(),
            kind: Kind::App,
            name: String::new(),
            credential: self.lasting_key()?.seal(&purpose(&session.person), key),
            last_step: self.step_of(key, code)?,
            created_at: self.now(),
            used_at: None,
        };
        self.enrol(session, factor)
    }

    /// Of two who give one code at once, on any nodes, one fails.
    pub(super) fn use_app_code(&self, person: &Identifier, code: &Token) -> Result<()> {
        let app = self
            .factors(person)?
            .into_iter()
            .find(|factor| factor.kind == Kind::App)
            .ok_or(RegistryError::WrongCode)?;
        let key = self.lasting_key()?.open(&purpose(person), &app.credential);
        let step = self.step_of(
            &key.ok_or_else(|| {
                RegistryError::internal("keys/pairwise is not the one that sealed her app's key")
            })?,
            code,
        )?;
        let unused = diesel::update(factors::table.find(&app.id).filter(factors::last_step.lt(step)));
        match self.write(|connection| {
            Ok(unused
                .set((factors::last_step.eq(step), factors::used_at.eq(self.now())))
                .execute(connection)?)
        })? {
            0 => Err(RegistryError::Expired),
            _ => Ok(()),
        }
    }
}
