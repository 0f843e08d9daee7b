//! The person registry: accounts, passwords, sessions, throttling and the outbox.
//!
//! Methods of [`Registry`] block unless they are `async`. Only [`pages`] knows of HTTP.
//!
//! ```text
//! let site = Site::new(site_settings, &[matric_registry::PAGES, matric_idp::PAGES])?;
//! let database = Database::open(&database_settings, data_dir, matric_registry::MIGRATIONS)?;
//! let registry = Registry::new(database, site, settings, data_dir)?;
//!
//! tokio::spawn(registry.clone().run_upkeep());                 // on every node that serves pages
//! tokio::spawn(mailer.run(database, keys, clock));
//! tokio::spawn(directory.clone().run_pushes(registry.clone()));
//! App::new().app_data(site).app_data(registry).configure(matric_registry::pages::routes)
//! ```

mod attempts;
mod change;
mod counters;
mod error;
mod in_progress;
mod journal;
pub mod pages;
mod password;
mod person;
mod pushes;
mod registration;
mod registry;
mod revocations;
mod session;
mod settings;
mod tokens;
mod unlock;
mod upkeep;

#[cfg(test)]
mod tests;

pub use attempts::{Attempt, Client};
pub use change::Actor;
pub use error::RegistryError;
pub use in_progress::Admitted;
pub use journal::SignOn;
pub use pages::PAGES;
pub use password::WeakPassword;
pub use person::{NewPerson, Person};
pub use pushes::Push;
pub use registry::{MIGRATIONS, Registry};
pub use session::Session;
pub use settings::{PasswordSettings, RegistrySettings, SessionSettings, Terms};
pub use unlock::UnlockTicket;
