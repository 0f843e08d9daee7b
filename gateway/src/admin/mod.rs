//! Pages for administrators, and the rosters and the queue for managers of portals.

mod accounts;
mod form;
mod idp_fields;
mod portal_form;
mod portals;
mod queue;
mod rights;
mod rosters;

use actix_web::web::{ServiceConfig, resource};
use matric_web::{Bundle, bundle};

pub(crate) const QUEUE_PATH: &str = "/saml/admin/queue";
const PORTALS_PATH: &str = "/saml/admin";

pub(crate) const PAGES: Bundle = bundle!(
    catalogue: "admin/en.toml",
    templates: [
        "gateway/admin/account",
        "gateway/admin/accounts",
        "gateway/admin/close",
        "gateway/admin/keys",
        "gateway/admin/layout",
        "gateway/admin/pager",
        "gateway/admin/portal",
        "gateway/admin/portal_tabs",
        "gateway/admin/portals",
        "gateway/admin/queue",
        "gateway/admin/remove",
        "gateway/admin/roster",
        "gateway/admin/test",
    ],
);

pub(crate) fn routes(config: &mut ServiceConfig) {
    config
        .service(resource([PORTALS_PATH, "/saml/admin/"]).get(portals::list))
        .service(resource("/saml/admin/add").get(portal_form::blank).post(portal_form::add))
        .service(resource("/saml/admin/portals/{slug}").get(portal_form::show).post(portal_form::change))
        .service(resource("/saml/admin/portals/{slug}/test").get(portals::test))
        .service(resource("/saml/admin/portals/{slug}/test/start").get(portals::start_test))
        .service(resource("/saml/admin/portals/{slug}/roster").get(rosters::show).post(rosters::upload))
        .service(
            resource("/saml/admin/portals/{slug}/roster/{id}")
                .get(rosters::confirm_removal)
                .post(rosters::remove),
        )
        .service(resource(QUEUE_PATH).get(queue::list).post(queue::dismiss))
        .service(resource("/saml/admin/accounts").get(accounts::list))
        .service(resource("/saml/admin/accounts/{id}").get(accounts::show))
        .service(resource("/saml/admin/accounts/{id}/roles").post(accounts::set_role))
        .service(resource("/saml/admin/accounts/{id}/contacts").post(accounts::set_contact));
}
