//! The identity provider: sign-in, single sign-on, partners and attribute release.
//!
//! ```text
//! matric_idp::create_keys(data_dir, host, 3072, now)?;                     // once
//! let idp = Idp::new(registry, directory, &settings, scope, data_dir)?;
//! tokio::spawn(idp.clone().run_upkeep());
//! App::new().app_data(site).app_data(registry).app_data(idp).configure(matric_idp::routes)
//!
//! let metadata = matric_idp::partners::read_source("https://sp.example/metadata")?;
//! matric_idp::partners::add(&registry, &Actor::Operator, &metadata, &PartnerSettings::default())?;
//! ```

mod answer;
mod context;
mod error;
mod idp;
mod keys;
mod pages;
pub mod partners;
mod password_check;
mod pending;
mod release;

pub use error::IdpError;
pub use idp::{Idp, IdpSettings};
pub use keys::create_keys;
pub use pages::{PAGES, routes};
pub use partners::{Partner, PartnerSettings};
