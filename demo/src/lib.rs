//! Example partner sites, and a page that shows the demo's mail.

mod admissions;
mod candidates;
mod example_site;
mod mailbox;
mod received;
mod scores;

pub use admissions::Admissions;
pub use example_site::Setting;
pub use mailbox::{MAILBOX_PAGES, Mailbox};
pub use scores::Scores;
