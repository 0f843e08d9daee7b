//! Towards a guest's home institution, Matric is a service provider.

mod approvals;
mod homes;
mod sign_in;

pub use approvals::Institutions;
pub use homes::{Home, Homes};
pub(crate) use sign_in::{Demands, Outcome};
