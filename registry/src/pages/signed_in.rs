use std::pin::Pin;

use actix_web::dev::Payload;
use actix_web::error::InternalError;
use actix_web::{Error, FromRequest, HttpRequest};
use matric_web::{Problem, redirect};

use super::{Browser, FACTOR_PATH, with_next};
use crate::{Person, RegistryError, Session, Staff};

/// Someone whose session her current record still allows. Anyone else is sent to sign in.
#[non_exhaustive]
pub struct SignedIn {
    pub browser: Browser,
    pub session: Session,
    pub person: Person,
}

/// Someone who has also just given her second factor, if she has one.
pub(super) struct Confirmed(pub(super) SignedIn);

pub(super) type Extraction<T> = Pin<Box<dyn Future<Output = Result<T, Error>>>>;

/// By way of the page at `path`. The address of a form's target may have no page to come back to.
fn detour(request: &HttpRequest, path: &str, has_page: bool) -> Error {
    let here = request.uri().path_and_query().filter(|_| has_page || request.method().is_safe());
    InternalError::from_response("a detour", redirect(with_next(path, here.map(|here| here.as_str())))).into()
}

impl SignedIn {
    /// The user's rights as a member of staff. They end with this session.
    pub fn staff(&self) -> Result<Staff, RegistryError> {
        let mut staff = self.browser.registry.staff(&self.person)?;
        staff.authority.session_id = Some(self.session.id.clone());
        Ok(staff)
    }

    /// Sends her to give a second factor, or to enrol one, unless her session has one.
    pub fn require_factor(&self, request: &HttpRequest) -> Result<(), Error> {
        if self.session.has_factor() { Ok(()) } else { Err(detour(request, FACTOR_PATH, false)) }
    }
}

impl FromRequest for SignedIn {
    type Error = Error;
    type Future = Extraction<Self>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let (browser, request) = (Browser::from_request(request, payload).into_inner(), request.clone());
        Box::pin(async move {
            let browser = browser?;
            let Some(session) = browser.session() else { return Err(detour(&request, "/login", false)) };
            let asked = session.clone();
            match browser.registry.call(move |registry| registry.person_of(&asked)).await {
                Ok(person) => Ok(Self { browser, session, person }),
                Err(RegistryError::SessionEnded) => Err(detour(&request, "/login", false)),
                Err(RegistryError::FactorNeeded) => Err(detour(&request, FACTOR_PATH, false)),
                Err(other) => Err(Problem::from(other).into()),
            }
        })
    }
}

impl FromRequest for Confirmed {
    type Error = Error;
    type Future = Extraction<Self>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let (her, request) = (SignedIn::from_request(request, payload), request.clone());
        Box::pin(async move {
            let her = her.await?;
            let is_confirmed = her.session.is_confirmed(&her.person, her.browser.registry.now());
            if is_confirmed { Ok(Self(her)) } else { Err(detour(&request, FACTOR_PATH, true)) }
        })
    }
}
