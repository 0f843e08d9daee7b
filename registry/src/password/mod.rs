mod assisted;
mod change;
mod hashing;
mod policy;
mod read_out;
mod reset;
mod workspace;

pub use hashing::verify;
pub(crate) use hashing::{HIGHEST_COST, is_affordable};
pub use policy::WeakPassword;
pub(crate) use read_out::Choice;
pub use read_out::ReadOutCode;
pub(crate) use workspace::release_unused;
