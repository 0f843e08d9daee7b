//! Example partner sites, an example home university, and a page that shows the demo's mail.

mod admissions;
mod candidates;
mod example_site;
mod lakeside;
mod mailbox;
mod received;
mod researchers;
mod scores;

pub use admissions::Admissions;
pub use example_site::Setting;
pub use lakeside::Lakeside;
pub use mailbox::{MAILBOX_PAGES, Mailbox};
pub use scores::Scores;
