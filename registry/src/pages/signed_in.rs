use std::pin::Pin;

use actix_web::dev::Payload;
use actix_web::error::InternalError;
use actix_web::{Error, FromRequest, HttpRequest};
use matric_web::{Problem, redirect};

use super::{Browser, with_next};
use crate::{Person, RegistryError, Session};

/// Someone whose session her current record still allows. Anyone else is sent to sign in.
#[non_exhaustive]
pub struct SignedIn {
    pub browser: Browser,
    pub session: Session,
    pub person: Person,
}

impl FromRequest for SignedIn {
    type Error = Error;
    type Future = Pin<Box<dyn Future<Output = Result<Self, Error>>>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let browser = Browser::from_request(request, payload).into_inner();
        // The address of a form's target may have no page.
        let here = request.uri().path_and_query().filter(|_| request.method().is_safe());
        let sign_in = with_next("/login", here.map(|here| here.as_str()));
        let elsewhere = move || InternalError::from_response("not signed in", redirect(&sign_in)).into();
        Box::pin(async move {
            let browser = browser?;
            let Some(session) = browser.session() else { return Err(elsewhere()) };
            let asked = session.clone();
            match browser.registry.call(move |registry| registry.person_of(&asked)).await {
                Ok(person) => Ok(Self { browser, session, person }),
                Err(RegistryError::SessionEnded) => Err(elsewhere()),
                Err(other) => Err(Problem::from(other).into()),
            }
        })
    }
}
