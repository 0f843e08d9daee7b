//! The identity provider: sign-in, single sign-on, partners and attribute release.
//!
//! ```text
//! matric_idp::keys::create(data_dir, host, 3072, now)?;                    // once
//! let idp = Idp::new(registry, directory, &settings, scope, data_dir)?;
//! tokio::spawn(idp.clone().run_upkeep());
//! App::new().app_data(site).app_data(registry).app_data(idp).configure(matric_idp::routes)
//!
//! let metadata = matric_idp::partners::read_source("https://sp.example/metadata")?;
//! idp.add_partner(&Actor::Operator, &metadata, None, &Replace::Never, |settings| settings.listed = true)?;
//! ```

mod answer;
mod barred;
mod concerns;
mod consent;
mod context;
mod current_entry;
mod error;
mod federations;
mod guests;
mod idp;
mod key_strength;
pub mod keys;
mod logout;
mod metadata;
mod pages;
pub mod partners;
mod password_check;
mod pending;
mod pseudonyms;
mod release;
mod replacement;
mod upkeep;

pub use concerns::Concern;
pub use error::IdpError;
pub use federations::{Federation, Federations};
pub use guests::{Home, HomeOptions, Homes, Institutions};
pub use idp::{Idp, IdpSettings};
pub use key_strength::TrustSettings;
pub use metadata::Addresses;
pub use pages::{PAGES, routes};
pub use partners::{Partner, PartnerSettings};
pub use pseudonyms::SaltEncoding;
pub use release::{Reason, Release, Released, Rules, Signal, Source};
pub use replacement::{Added, Difference, Replace, Replacement};
