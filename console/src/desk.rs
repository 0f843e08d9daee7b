use std::ops::Deref;
use std::pin::Pin;

use actix_web::dev::Payload;
use actix_web::http::StatusCode;
use actix_web::{Error, FromRequest, HttpRequest, HttpResponse};
use matric_registry::Staff;
use matric_registry::pages::{Browser, Notice, SignedIn};
use matric_web::{Problem, Result, redirect};
use serde_json::{Value, json};

/// A member of staff at the console. Every handler takes one, and asks it for the handle that it needs.
pub(crate) struct Desk {
    pub(crate) browser: Browser,
    pub(crate) staff: Staff,
    name: String,
}

impl Desk {
    /// A page inside `admin/layout`. A form with errors is answered as refused.
    pub(crate) fn page(&self, template: &str, mut data: Value) -> Result<HttpResponse> {
        let is_refused = data["errors"].as_object().is_some_and(|errors| !errors.is_empty());
        data["notice"] = json!(Notice::take(&self.browser));
        data["desk"] = json!({
            "name": self.name,
            "role": self.staff.role(),
            "may_help": self.staff.help_desk().is_ok(),
            "may_audit": self.staff.auditor().is_ok(),
            "may_administer": self.staff.administrator().is_ok(),
        });
        let status = if is_refused { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::OK };
        self.browser.page_with_status(status, template, &data)
    }

    /// Leads on to a page that shows the catalogue's text under `key`.
    pub(crate) fn done(&self, key: &str, path: &str) -> Result<HttpResponse> {
        Notice::success(key).leave(&self.browser);
        Ok(redirect(path))
    }

    /// Like `done`, but with a warning in its place if the directory does not have the change yet.
    pub(crate) fn done_if_pushed(&self, is_pushed: bool, key: &str, path: &str) -> Result<HttpResponse> {
        if is_pushed {
            return self.done(key, path);
        }
        Notice::warning("admin.pending").leave(&self.browser);
        Ok(redirect(path))
    }
}

impl Deref for Desk {
    type Target = Staff;

    fn deref(&self) -> &Staff {
        &self.staff
    }
}

impl FromRequest for Desk {
    type Error = Error;
    type Future = Pin<Box<dyn Future<Output = Result<Self, Error>>>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let (signed_in, request) = (SignedIn::from_request(request, payload), request.clone());
        Box::pin(async move {
            let her = signed_in.await?;
            let staff = her.staff().map_err(Problem::from)?;
            her.require_factor(&request)?;
            let SignedIn { browser, person, .. } = her;
            Ok(Self { browser, staff, name: person.name().full() })
        })
    }
}
