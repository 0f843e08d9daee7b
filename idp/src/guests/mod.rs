//! Towards a guest's home institution, Matric is a service provider.

mod add;
mod approvals;
mod home;
mod homes;
mod institutions;
mod refresh;
mod resolve;
mod sign_in;

pub use add::HomeOptions;
pub(crate) use approvals::HOME;
pub use home::Home;
pub use homes::Homes;
pub use institutions::Institutions;
pub(crate) use institutions::end_sessions_through;
pub(crate) use sign_in::{Demands, Outcome};
