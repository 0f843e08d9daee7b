mod assisted;
mod change;
mod hashing;
mod policy;
mod reset;

pub(crate) use hashing::{HashingGate, verify};
pub use policy::WeakPassword;
