//! A SAML service provider for an actix application.
//!
//! ```ignore
//! let site = Site::new(settings, &[matric_gateway::PAGES])?;
//! let gateway = Gateway::new(&site, Idp::from_metadata(xml)?, "https://id.example.org/idp/profile/Logout");
//!
//! App::new()
//!     .app_data(site)
//!     .wrap(from_fn(matric_web::middleware))
//!     .configure(matric_web::routes)
//!     .configure(|config| gateway.configure(config))
//!     .route("/apply", web::get().to(async |who: Identity| format!("Hello {}", who.id())));
//! ```
//!
//! | path | does |
//! |---|---|
//! | `/saml/metadata` | The site's metadata. Its URL is also the entityID |
//! | `/saml/login?to=PATH` | Starts a sign-in that ends at a path of this site |
//! | `/saml/acs` | Takes the IdP's response, once, for the browser that asked |
//! | `/saml/logout` | Asks on GET. On POST, ends the session and goes on to the logout URL |
//!
//! A sign-in may take an hour, and a browser may have eight under way. A session ends after 30 idle
//! minutes, after 12 hours, or when the IdP said that it must. An identity holds up to 2,600 bytes.
//!
//! Used assertions and sign-outs are remembered in memory, so one process serves a site.

mod arrival;
mod expiring;
mod gateway;
mod identity;
mod idp;
mod session;
mod sign_in;
mod sign_out;

pub use gateway::{Gateway, PAGES};
pub use identity::Identity;
pub use idp::{Idp, InvalidIdp};
