//! SCIM at `/scim/v2` and the rest at `/api/v1`. They need the registry and the identity provider as
//! `app_data`, and `matric_web::middleware`.

mod call;
mod dispatch;
mod error;
mod events;
mod routes;
mod scim;
pub mod tokens;
mod vettings;
mod view;

pub use dispatch::routes;
