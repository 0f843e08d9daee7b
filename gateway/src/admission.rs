//! From an arrival to an account and a session.

use actix_web::HttpResponse;
use matric_web::{Result, Visit, redirect};

use crate::error::refusal;
use crate::{Arrival, Gateway, account};

impl Arrival {
    /// The identifier that her account is keyed on.
    pub(crate) fn identifier(&self) -> Result<&str> {
        self.claims.identifier.as_deref().ok_or_else(|| {
            let (sent, dropped) = (self.attributes.keys(), self.out_of_scope.keys());
            let cause = format!(
                "the assertion has no single lasting identifier; it has {sent:?}, and {dropped:?} outside the IdP's scopes. \
                 Have the IdP send subject-id, or set the portal's identifier attribute"
            );
            refusal("gateway.no_identifier", cause)
        })
    }
}

pub(crate) async fn admit(gateway: &Gateway, visit: &Visit, arrival: Arrival) -> Result<HttpResponse> {
    let (identifier, seen) = (arrival.identifier()?.to_owned(), arrival.clone());
    let account = gateway.call(move |gateway| {
        gateway.write(|connection| account::sign_in(connection, &seen, &identifier, gateway.now()))
    });
    gateway.start_session(visit, &account.await?, &arrival).await?;
    Ok(redirect(arrival.destination()))
}
