//! The registry's pages, and the parts of them that the identity provider's pages share.

mod account;
mod browser;
mod claimant;
mod confirm;
pub mod fields;
mod guest;
mod notice;
mod problems;
mod recover;
mod register;
mod reset;
mod signed_in;

use actix_web::web::{ServiceConfig, get, post, resource};
use matric_web::{Bundle, bundle};

pub use crate::factors::passkey::PasskeyAnswer;
pub use account::device;
pub use browser::Browser;
pub use claimant::Claimant;
pub use fields::{Next, with_next};
pub use guest::{GuestForm, Newcomer};
pub use notice::Notice;
pub use signed_in::SignedIn;

/// Asks for a second factor, or offers to enrol one. The identity provider serves it.
pub const FACTOR_PATH: &str = "/login/factor";

pub const PAGES: [Bundle; 3] = [COMMON, account::PAGES, guest::PAGES];

const COMMON: Bundle = bundle!(
    catalogue: "en.toml",
    templates: [
        "flash",
        "mail/already_registered",
        "mail/address_corrected",
        "mail/confirm",
        "mail/deleted",
        "mail/invitation",
        "mail/merged",
        "mail/reset_by_staff",
        "mail/role",
        "mail/password_changed",
        "mail/reset",
        "mail/reset_disabled",
        "mail/reset_unknown",
        "mail/unlock",
        "register",
        "register_code",
        "register_link",
        "reset",
        "reset_link",
        "reset_sent",
        "terms",
    ],
);

pub fn routes(config: &mut ServiceConfig) {
    config
        .service(resource("/register").route(get().to(register::show)).route(post().to(register::submit)))
        .service(
            resource("/register/confirm")
                .route(get().to(confirm::show_code))
                .route(post().to(confirm::submit_code)),
        )
        .service(
            resource("/register/link")
                .route(get().to(confirm::show_link))
                .route(post().to(confirm::submit_link)),
        )
        .service(resource("/reset").route(get().to(reset::show)).route(post().to(reset::submit)))
        .service(
            resource("/reset/link").route(get().to(reset::show_link)).route(post().to(reset::submit_link)),
        )
        .configure(account::routes)
        .configure(guest::routes)
        .configure(recover::routes);
}
