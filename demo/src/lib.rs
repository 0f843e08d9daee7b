//! Example partner sites, and a page that shows the demo's mail.

mod admissions;
mod mailbox;
mod received;

pub use admissions::{Admissions, InvalidDemo};
pub use mailbox::{MAILBOX_PAGES, Mailbox};
