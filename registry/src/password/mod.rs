mod assisted;
mod change;
mod hashing;
mod policy;
mod read_out;
mod reset;

pub(crate) use hashing::verify;
pub use policy::WeakPassword;
pub(crate) use read_out::Choice;
pub use read_out::ReadOutCode;
