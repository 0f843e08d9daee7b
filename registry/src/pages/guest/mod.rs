//! A guest's pages, from the moment that it is known who she is. The identity provider has those before.

mod details;
mod form;
mod register;
mod sponsor;

use actix_web::HttpResponse;
use actix_web::web::{ServiceConfig, get, post, resource};
use matric_schema::Timestamp;
use matric_web::{Bundle, bundle, redirect};
use serde::{Deserialize, Serialize};

pub use self::form::GuestForm;
use super::{Browser, Next, Notice};
use crate::home_removal::TIME_TO_REGISTER;
use crate::{HomeSignIn, Person};

const START: &str = "/guest";
const REGISTER: &str = "/guest/register";
const CONFIRM: &str = "/guest/register/confirm";
const DETAILS: &str = "/guest/details";
const CONFIRM_DETAILS: &str = "/guest/details/confirm";
const NEWCOMER_COOKIE: &str = "newcomer";

pub(super) const PAGES: Bundle = bundle!(
    catalogue: "guest/en.toml",
    templates: [
        "guest/details",
        "guest/fields",
        "guest/names",
        "guest/register",
        "guest/sponsor",
        "guest/sponsorships",
        "mail/guest_active",
        "mail/guest_sponsored",
        "mail/sponsor_reminder",
    ],
);

pub(super) fn routes(config: &mut ServiceConfig) {
    config
        .service(resource(REGISTER).route(get().to(register::show)).route(post().to(register::submit)))
        .service(
            resource(CONFIRM).route(get().to(register::show_code)).route(post().to(register::submit_code)),
        )
        .service(resource(DETAILS).route(get().to(details::show)).route(post().to(details::submit)))
        .service(
            resource(CONFIRM_DETAILS)
                .route(get().to(details::show_code))
                .route(post().to(details::submit_code)),
        )
        .service(resource(sponsor::PATH).route(get().to(sponsor::show)).route(post().to(sponsor::submit)));
}

/// Someone whom her home has signed in, and who has not registered yet.
#[derive(Serialize, Deserialize)]
pub struct Newcomer {
    pub sign_in: HomeSignIn,
    pub eppn: String,
    pub home_name: String,
    /// What her form starts with.
    pub suggested: GuestForm,
}

/// What the cookie holds.
#[derive(Serialize, Deserialize)]
struct Arrival {
    #[serde(flatten)]
    newcomer: Newcomer,
    #[serde(default)]
    arrived_at: Timestamp,
}

impl Newcomer {
    /// Sends her to the form, and after it to `next`.
    pub fn invite(mut self, browser: &Browser, next: &Next) -> HttpResponse {
        self.suggested.drop_oversized();
        let arrival = Arrival { newcomer: self, arrived_at: browser.registry.now() };
        browser.set_cookie(NEWCOMER_COOKIE, &arrival, Some(TIME_TO_REGISTER));
        redirect(next.via(REGISTER))
    }

    fn of(browser: &Browser) -> Option<Self> {
        browser.cookie(NEWCOMER_COOKIE).map(|arrival: Arrival| arrival.newcomer)
    }

    fn arrived_at(browser: &Browser) -> Timestamp {
        browser.cookie(NEWCOMER_COOKIE).map(|arrival: Arrival| arrival.arrived_at).unwrap_or_default()
    }

    /// The next person at this computer must not register with her login.
    pub(super) fn forget(browser: &Browser) {
        if Self::of(browser).is_some() {
            browser.remove_cookie(NEWCOMER_COOKIE);
        }
    }
}

/// On to her application, or else to her details with the message under `key`.
async fn go_on(browser: &Browser, person: &Person, next: &Next, key: &str) -> HttpResponse {
    let notice = Notice::after_push(browser, &person.id, key).await;
    match &next.next {
        Some(next) => redirect(next),
        None => {
            notice.leave(browser);
            redirect(DETAILS)
        }
    }
}
