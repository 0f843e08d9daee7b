mod assisted;
mod change;
mod famous;
mod hashing;
mod imported;
mod policy;
mod read_out;
mod reset;
mod strength;
mod workspace;

pub use hashing::verify;
pub(crate) use hashing::{HIGHEST_COST, is_affordable};
pub(crate) use imported::HighestWork;
pub use policy::WeakPassword;
pub(crate) use read_out::Choice;
pub use read_out::ReadOutCode;
pub(crate) use workspace::release_unused;
