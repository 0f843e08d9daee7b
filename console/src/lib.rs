//! The console at `/admin`. It needs the site, the registry and the identity provider as `app_data`.

mod desk;
mod overview;
mod people;
mod trust;

use actix_web::web::ServiceConfig;
use matric_web::{Bundle, bundle};

pub const PAGES: [Bundle; 4] = [
    bundle!(catalogue: "en.toml", templates: ["admin/layout"]),
    overview::PAGES,
    people::PAGES,
    trust::PAGES,
];

pub fn routes(config: &mut ServiceConfig) {
    config.configure(overview::routes).configure(people::routes).configure(trust::routes);
}
