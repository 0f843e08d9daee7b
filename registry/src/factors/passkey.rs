//! Passkeys (WebAuthn). The device must check its user, so one is two factors by itself.

use std::time::Duration;

use diesel::prelude::*;
use matric_schema::sha256;
use matric_schema::sql::factors;
use matric_schema::{Identifier, Timestamp, Token, minutes, random_id};
use matric_store::StoreError;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use webauthn_rs::prelude::{
    DiscoverableAuthentication, Passkey, PasskeyRegistration, PublicKeyCredential,
    RegisterPublicKeyCredential, Url, Uuid,
};
use webauthn_rs::{Webauthn, WebauthnBuilder};

use super::{Enrolled, Factor, Kind};
use crate::error::Result;
use crate::{Actor, Client, Person, Registry, RegistryError, Session, Tally};

/// The sign-in page may lie open for a while.
const LIFETIME: Duration = minutes(60);

/// What the page's script sends back.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct PasskeyAnswer {
    /// The challenge, sealed for this browser.
    pub(crate) state: String,
    pub(crate) credential: String,
}

impl PasskeyAnswer {
    pub fn is_given(&self) -> bool {
        !self.credential.is_empty()
    }
}

fn factor_id(credential_id: &[u8]) -> String {
    data_encoding::HEXLOWER.encode(&sha256(credential_id))
}

fn user_handle(person: &Identifier) -> Uuid {
    Uuid::from_slice(&sha256(format!("passkey user {person}").as_bytes())[..16]).unwrap_or_default()
}

fn refused(cause: impl std::fmt::Display) -> RegistryError {
    tracing::info!(cause = ?cause.to_string(), "a passkey was refused");
    RegistryError::WrongCode
}

fn parsed<T: DeserializeOwned>(answer: &PasskeyAnswer) -> Result<T> {
    serde_json::from_str(&answer.credential).map_err(|_| refused("the browser's answer cannot be read"))
}

fn passkeys(factors: &[Factor]) -> impl Iterator<Item = Passkey> {
    factors
        .iter()
        .filter(|factor| factor.kind == Kind::Passkey)
        .filter_map(|factor| serde_json::from_str(&factor.credential).ok())
}

impl Registry {
    /// `None` where the site is reached by an IP address, for which browsers make no passkeys.
    fn relying_party(&self) -> Option<Webauthn> {
        let (site, origin) = (self.site(), Url::parse(self.site().url().as_str()).ok()?);
        WebauthnBuilder::new(origin.domain()?, &origin).ok()?.rp_name(&site.branding().name).build().ok()
    }

    /// What a page hands its script.
    fn ceremony(&self, options: &Value, purpose: &str, state: &impl Serialize, client: &Client) -> Value {
        let sealed = (random_id(), self.now() + LIFETIME, state);
        let state = self.site().keys().seal(&format!("{purpose} {}", client.browser.expose()), &sealed);
        json!({ "options": options.to_string(), "state": state })
    }

    fn state_of<T: DeserializeOwned>(
        &self,
        answer: &PasskeyAnswer,
        purpose: &str,
        client: &Client,
    ) -> Result<(String, T)> {
        let opened: Option<(String, Timestamp, T)> =
            self.site().keys().open(&format!("{purpose} {}", client.browser.expose()), &answer.state);
        let (nonce, _, state) = opened
            .filter(|(_, until, _)| self.now() < *until)
            .ok_or_else(|| refused("its challenge has expired"))?;
        Ok((nonce, state))
    }

    /// Most passkeys keep no counter, so this alone stops a replay.
    fn use_challenge(&self, nonce: &str) -> Result<()> {
        let is_new = self.held().add(&Token::presented(nonce).hash(), &(), self.now() + LIFETIME)?;
        if is_new { Ok(()) } else { Err(refused("its challenge was answered before")) }
    }

    pub(crate) fn offer_new_passkey(
        &self,
        person: &Person,
        hers: &[Factor],
        client: &Client,
    ) -> Option<Value> {
        let known = passkeys(hers).map(|passkey| passkey.cred_id().clone()).collect();
        let started = self.relying_party()?.start_passkey_registration(
            user_handle(&person.id),
            person.email.as_str(),
            &person.name().full(),
            Some(known),
        );
        let (challenge, state) = started.ok()?;
        let mut options = json!(challenge.public_key);
        // Only a passkey that the device can find by itself is offered by autofill.
        options["authenticatorSelection"]["residentKey"] = "preferred".into();
        Some(self.ceremony(&options, &format!("new passkey of {}", person.id), &state, client))
    }

    pub(crate) fn enrol_passkey(
        &self,
        session: &Session,
        name: String,
        answer: &PasskeyAnswer,
        client: &Client,
    ) -> Result<Enrolled> {
        let (nonce, state): (_, PasskeyRegistration) =
            self.state_of(answer, &format!("new passkey of {}", session.person), client)?;
        let party = self.relying_party().ok_or(RegistryError::WrongCode)?;
        let passkey = party
            .finish_passkey_registration(&parsed::<RegisterPublicKeyCredential>(answer)?, &state)
            .map_err(refused)?;
        self.use_challenge(&nonce)?;
        let factor = Factor {
            id: factor_id(passkey.cred_id()),
            person_id: session.person.clone(),
            kind: Kind::Passkey,
            name,
            credential: json!(passkey).to_string(),
            last_step: 0,
            created_at: self.now(),
            used_at: None,
        };
        match self.enrol(session, factor) {
            Err(RegistryError::Store(StoreError::Duplicate)) => Err(refused("it is enrolled already")),
            other => other,
        }
    }

    /// With no factors, the device offers whichever passkey it has. This does not block.
    pub(crate) fn ask_for_passkey(&self, among: &[Factor], client: &Client) -> Option<Value> {
        let (challenge, state) = self.relying_party()?.start_discoverable_authentication().ok()?;
        let mut options = json!(challenge.public_key);
        options["allowCredentials"] =
            passkeys(among).map(|passkey| json!({ "type": "public-key", "id": passkey.cred_id() })).collect();
        Some(self.ceremony(&options, "passkey", &state, client))
    }

    /// Whose passkey answered. `claimant` is whoever has given a password, or is signed in.
    pub(crate) fn use_passkey(
        &self,
        answer: &PasskeyAnswer,
        claimant: Option<&Identifier>,
        client: &Client,
    ) -> Result<Person> {
        self.verify_passkey(answer, claimant, client).inspect_err(|_| self.count(Tally::Failures))
    }

    fn verify_passkey(
        &self,
        answer: &PasskeyAnswer,
        claimant: Option<&Identifier>,
        client: &Client,
    ) -> Result<Person> {
        let (nonce, state): (_, DiscoverableAuthentication) = self.state_of(answer, "passkey", client)?;
        let (party, credential) =
            (self.relying_party().ok_or(RegistryError::WrongCode)?, parsed::<PublicKeyCredential>(answer)?);
        let id = factor_id(credential.get_credential_id());
        let owner = self.read(|connection| {
            Ok(factors::table
                .find(&id)
                .select(factors::person_id)
                .first::<Identifier>(connection)
                .optional()?)
        })?;
        let is_hers = |owner: &Identifier| {
            credential
                .get_user_unique_id()
                .is_none_or(|handle| handle.is_empty() || handle == user_handle(owner).as_bytes())
        };
        let owner = owner.filter(is_hers).ok_or_else(|| refused("it is not enrolled here"))?;
        let person = self.change(Actor::System, |change| {
            let person = change.locked(&owner)?;
            let stored = change.her_factor(&person, &id).map_err(|_| refused("it was removed"))?;
            let mut passkey: Passkey = serde_json::from_str(&stored.credential).map_err(refused)?;
            let result = party
                .finish_discoverable_authentication(&credential, state, &[(&passkey).into()])
                .map_err(refused)?;
            match claimant {
                Some(claimant) if *claimant != owner => return Err(refused("it is someone else's")),
                Some(_) => change.set_disputed(&id, false)?,
                None if change.is_disputed(&id)? => return Err(refused("it needs the password too")),
                None => {}
            }
            passkey.update_credential(&result);
            let news = (factors::credential.eq(json!(passkey).to_string()), factors::used_at.eq(change.now));
            diesel::update(factors::table.find(&id)).set(news).execute(change.connection)?;
            Ok(person)
        })?;
        self.use_challenge(&nonce).map(|()| person)
    }
}
