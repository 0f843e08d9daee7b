//! `/account`.

mod addresses;
mod enrol;
mod factors;
mod groups;
mod record;
mod sessions;

use actix_web::HttpResponse;
use actix_web::web::{ServiceConfig, get, post, resource};
use matric_web::{Bundle, FieldErrors, Result, bundle, redirect};
use secrecy::SecretString;
use serde_json::{Value, json};

pub use self::sessions::device;
use super::signed_in::Confirmed;
use super::{Notice, SignedIn, fields, with_next};
use crate::{Client, Registry, RegistryError, Session, Tie};

const RECENT: std::time::Duration = matric_schema::minutes(10);

pub(super) const PAGES: Bundle = bundle!(
    catalogue: "account/en.toml",
    templates: [
        "account/address",
        "account/address_code",
        "account/address_undo",
        "account/data",
        "account/delete",
        "account/deleted",
        "account/codes",
        "account/factors",
        "account/passkey",
        "account/totp",
        "account/group",
        "account/groups",
        "account/home",
        "account/name",
        "account/password",
        "account/proof",
        "account/sessions",
        "mail/added_after_move",
        "mail/address_changed",
        "mail/address_code",
        "mail/address_taken",
        "mail/factor",
        "mail/factors_disputed",
        "mail/recovery_changed",
        "mail/reset_by_code",
        "mail/reset_paused",
        "passkey_form",
        "recover",
        "recover_choose",
    ],
);

pub(super) fn routes(config: &mut ServiceConfig) {
    config
        .service(resource("/account").route(get().to(home)))
        .service(
            resource("/account/name")
                .route(get().to(record::show_name))
                .route(post().to(record::submit_name)),
        )
        .service(
            resource("/account/password")
                .route(get().to(record::show_password))
                .route(post().to(record::submit_password)),
        )
        .service(
            resource("/account/data").route(get().to(record::show_data)).route(post().to(record::download)),
        )
        .service(
            resource("/account/delete").route(get().to(record::show_delete)).route(post().to(record::delete)),
        )
        .service(
            resource("/account/sessions").route(get().to(sessions::show)).route(post().to(sessions::end)),
        )
        .service(
            resource("/account/factors").route(get().to(factors::show)).route(post().to(factors::change)),
        )
        .service(
            resource("/account/totp").route(get().to(enrol::show_app)).route(post().to(enrol::submit_app)),
        )
        .service(
            resource("/account/passkey")
                .route(get().to(enrol::show_passkey))
                .route(post().to(enrol::submit_passkey)),
        )
        .service(resource("/account/groups").route(get().to(groups::list)))
        .service(
            resource("/account/groups/{id}").route(get().to(groups::show)).route(post().to(groups::change)),
        )
        .service(
            resource("/account/email/undo")
                .route(get().to(addresses::show_undo))
                .route(post().to(addresses::undo)),
        )
        .service(
            resource("/account/{kind:email|recovery}")
                .route(get().to(addresses::show))
                .route(post().to(addresses::submit)),
        )
        .service(
            resource("/account/{kind:email|recovery}/confirm")
                .route(get().to(addresses::show_code))
                .route(post().to(addresses::submit_code)),
        );
}

async fn home(her: SignedIn) -> Result<HttpResponse> {
    let SignedIn { browser, person, .. } = her;
    let id = person.id.clone();
    let owned = browser.registry.call(move |registry| registry.groups_of(&id, Tie::Owner)).await?;
    let data = json!({
        "notice": Notice::take(&browser),
        "full_name": person.name().full(),
        "email": person.email,
        "recovery_email": person.recovery_email,
        "id": person.id,
        "assurance": person.profile().assurance(browser.registry.now()),
        "has_groups": !owned.is_empty() || !person.ties.groups.is_empty(),
        "is_staff": person.role.is_some(),
        "has_factor": person.ties.has_factor,
        "is_guest": person.ties.guest.is_some(),
        "from_home": person.signs_in_at_home(),
        "may_sponsor": person.may_sponsor(),
    });
    browser.page("account/home", &data)
}

/// One of her forms: its template, and what that shows.
struct Form<'a> {
    her: &'a SignedIn,
    template: &'static str,
    data: Value,
}

impl SignedIn {
    fn form(&self, template: &'static str, mut data: Value) -> Form<'_> {
        data["email"] = json!(self.person.email);
        data["from_home"] = json!(self.person.signs_in_at_home());
        if self.person.signs_in_at_home() {
            self.browser.allow_foreign_forms();
        }
        Form { her: self, template, data }
    }

    /// Back to her account, with the message under `key`.
    async fn saved(&self, key: &str) -> HttpResponse {
        Notice::after_push(&self.browser, &self.person.id, key).await.leave(&self.browser);
        redirect("/account")
    }
}

impl Form<'_> {
    fn show(self) -> Result<HttpResponse> {
        self.her.browser.page(self.template, &self.data)
    }

    /// For a form that needs her password. A guest from elsewhere has none, and one page for her details.
    fn show_unless_from_home(self) -> Result<HttpResponse> {
        if self.her.person.signs_in_at_home() { Ok(redirect("/guest/details")) } else { self.show() }
    }

    fn refuse(mut self, errors: &FieldErrors) -> Result<HttpResponse> {
        self.data["errors"] = json!(errors);
        self.her.browser.refuse(self.template, &self.data)
    }

    /// For what a guest from elsewhere may do too. Her proof is a recent sign-in at home, so she may be
    /// sent there, and then back to `path`.
    async fn with_proof<T: Send + 'static>(
        self,
        password: SecretString,
        path: &str,
        work: impl FnOnce(&Registry, &Session, &Client) -> Result<T, RegistryError> + Send + 'static,
    ) -> Result<Result<T, HttpResponse>> {
        let SignedIn { browser, session, .. } = self.her;
        match &session.home {
            None => self.with_password(password, work).await,
            Some(home) if browser.registry.now() < home.authn_instant + RECENT => {
                let (session, client) = (session.clone(), browser.client());
                Ok(Ok(browser.registry.call(move |registry| work(registry, &session, &client)).await?))
            }
            Some(_) => Ok(Err(redirect(with_next("/guest/again", Some(path))))),
        }
    }

    /// Does something sensitive, if she has given her password again. The inner error is the form to show her.
    async fn with_password<T: Send + 'static>(
        self,
        password: SecretString,
        work: impl FnOnce(&Registry, &Session, &Client) -> Result<T, RegistryError> + Send + 'static,
    ) -> Result<Result<T, HttpResponse>> {
        let SignedIn { browser, session, person } = self.her;
        let (session, person, client) = (session.clone(), person.clone(), browser.client());
        let outcome = browser.registry.call_hashing(move |registry| {
            registry.confirm_password(&session, &person, &password, &client)?;
            work(registry, &session, &client)
        });
        let mut errors = FieldErrors::default();
        match outcome.await {
            Ok(done) => return Ok(Ok(done)),
            Err(RegistryError::WrongPassword) => errors.add("current_password", "account.password_wrong"),
            Err(RegistryError::WeakPassword(fault)) => fields::weak_password(&mut errors, fault),
            Err(RegistryError::Throttled(wait)) => {
                return browser.hold_back(self.template, self.data, "current_password", wait).map(Err);
            }
            Err(other) => return Err(other.into()),
        }
        self.refuse(&errors).map(Err)
    }
}
