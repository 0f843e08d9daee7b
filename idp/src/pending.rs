//! A request that waits for her to sign in travels in its tab's address, sealed.

use std::time::Duration;

use actix_web::http::StatusCode;
use matric_registry::pages::Next;
use matric_saml::AuthnRequest;
use matric_schema::{Timestamp, hours, minutes};
use matric_web::{Problem, Result, Visit};
use serde::{Deserialize, Serialize};

use crate::pages::paths;

/// Long enough to create an account on the way.
const LIFETIME: Duration = hours(2);
const ARRIVAL_LIFETIME: Duration = minutes(2);
const ARRIVAL: &str = "arriving request";

#[derive(Serialize, Deserialize)]
pub(crate) struct Pending {
    pub(crate) request: AuthnRequest,
    pub(crate) received_at: Timestamp,
}

fn bound_to(visit: &Visit) -> String {
    format!("pending request {}", visit.browser().expose())
}

impl Pending {
    /// Where this browser, and no other, goes on with the request.
    pub(crate) fn path(&self, page: &str, visit: &Visit) -> String {
        format!("{page}?request={}", visit.site().keys().seal(&bound_to(visit), self))
    }

    /// A POST from another site comes without cookies. The GET to this path brings them.
    pub(crate) fn arrival_path(&self, visit: &Visit) -> String {
        format!("{}?request={}", paths::ARRIVE, visit.site().keys().seal(ARRIVAL, self))
    }

    pub(crate) fn resumed(visit: &Visit, sealed: &str) -> Result<Self> {
        Self::open(visit, &bound_to(visit), sealed, LIFETIME)
    }

    pub(crate) fn arrived(visit: &Visit, sealed: &str) -> Result<Self> {
        Self::open(visit, ARRIVAL, sealed, ARRIVAL_LIFETIME)
    }

    /// The request that a page's `next` leads back to, if any.
    pub(crate) fn behind(visit: &Visit, next: &Next) -> Option<Self> {
        let sealed = next.next.as_ref()?.as_str().strip_prefix(paths::RESUME)?.strip_prefix("?request=")?;
        Self::resumed(visit, sealed).ok()
    }

    fn open(visit: &Visit, purpose: &str, sealed: &str, lifetime: Duration) -> Result<Self> {
        let site = visit.site();
        let is_live = |pending: &Self| site.clock().now() < pending.received_at + lifetime;
        site.keys().open(purpose, sealed).filter(is_live).ok_or_else(|| {
            Problem::new(StatusCode::BAD_REQUEST, "sign_on.expired")
                .because("the pending request has expired, or belongs to another browser")
        })
    }
}
