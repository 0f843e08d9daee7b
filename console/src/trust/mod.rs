use actix_web::web::ServiceConfig;
use matric_web::{Bundle, bundle};

pub(crate) const PAGES: Bundle = bundle!(catalogue: "trust/en.toml", templates: []);

pub(crate) fn routes(_: &mut ServiceConfig) {}
