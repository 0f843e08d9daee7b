//! Towards a guest's home institution, Matric is a service provider.

mod approvals;
mod home;
mod homes;
mod sign_in;

pub use approvals::Institutions;
pub use home::Home;
pub use homes::Homes;
pub(crate) use sign_in::{Demands, Outcome};
