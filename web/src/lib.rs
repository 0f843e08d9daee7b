//! What all of Matric's pages share: layout, translations, forms, cookies, headers and error pages.
//!
//! ```ignore
//! const PAGES: Bundle = bundle!(catalogue: "en.toml", templates: ["hello", "mail/welcome"]);
//!
//! App::new()
//!     .app_data(Site::new(settings, &[PAGES])?)
//!     .wrap(from_fn(matric_web::middleware))
//!     .configure(matric_web::routes)
//!     .route("/hello", web::post().to(hello))
//!     .default_service(web::to(matric_web::not_found));
//!
//! async fn hello(visit: Visit, CheckedForm(form): CheckedForm<Hello>) -> Result<HttpResponse> {
//!     let mut errors = FieldErrors::default();
//!     errors.add("email", "hello.email_missing");
//!     visit.page("hello", &json!({ "values": form, "errors": errors }))
//! }
//! ```
//!
//! ```handlebars
//! {{#> layout title=(t "hello.title")}}
//!   {{> error_summary}}
//!   {{#> form action="/hello"}}
//!     {{> field name="email" type="email" label=(t "hello.email") autocomplete="email"}}
//!     <button class="button primary">{{t "hello.send"}}</button>
//!   {{/form}}
//! {{/layout}}
//! ```
//!
//! A mail is a list of parts, from which its subject, text and HTML are made:
//!
//! ```handlebars
//! {{subject (t "welcome.subject")}}
//! {{paragraph (t "welcome.text" name=name)}}
//! {{code code}}
//! {{button (t "welcome.open") link}}
//! {{note (t "welcome.not_you")}}
//! ```
//!
//! `docs/branding.md` lists the partials, helpers and CSS classes.

mod assets;
mod branding;
mod bundle;
mod catalogue;
mod client_address;
mod colour;
mod cookies;
mod escape;
mod field_errors;
mod form;
mod hashing_gate;
mod language;
mod mail;
mod middleware;
mod overrides;
mod post_form;
mod problem;
mod redirect;
mod signature_queue;
mod site;
mod templates;
mod upload;
mod visit;

pub use assets::routes;
pub use branding::Branding;
pub use bundle::Bundle;
pub use client_address::network_of;
pub use colour::{Colour, InvalidColour};
pub use field_errors::FieldErrors;
pub use form::{CheckedForm, Query};
pub use hashing_gate::HashingGate;
pub use mail::RenderedMail;
pub use middleware::middleware;
pub use problem::{Problem, Result, blocking, not_found};
pub use redirect::{LocalPath, redirect};
pub use signature_queue::check_signature;
pub use site::{InvalidSite, Site, SiteSettings};
pub use upload::Upload;
pub use visit::Visit;
