use std::collections::BTreeMap;
use std::future::{Ready, ready};

use actix_web::dev::Payload;
use actix_web::error::InternalError;
use actix_web::web::Data;
use actix_web::{Error, FromRequest, HttpRequest};
use matric_saml::VerifiedAssertion;
use matric_schema::Attribute;
use matric_web::{Problem, Result, Visit, redirect};
use serde::{Deserialize, Serialize};

use crate::arrival::refusal;
use crate::gateway::State;
use crate::session::Session;
use crate::sign_in;

/// What the session's cookie has room for, as JSON.
const MAX_IDENTITY_BYTES: usize = 2600;
const IDENTIFIERS: [Attribute; 2] = [Attribute::SubjectId, Attribute::PairwiseId];

/// Who is signed in. A handler that takes it sends anyone else to sign in and come back; one that
/// takes `Option<Identity>` serves everyone.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Identity {
    id: String,
    idp: String,
    attributes: BTreeMap<String, Vec<String>>,
}

impl Identity {
    /// Her `subject-id`, or else her `pairwise-id`. Key an account on this together with [`Self::idp`].
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The entityID of the IdP that vouched for her.
    pub fn idp(&self) -> &str {
        &self.idp
    }

    /// Each attribute's SAML name, such as `urn:oid:2.5.4.42`, and its values.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, &[String])> {
        self.attributes.iter().map(|(name, values)| (name.as_str(), values.as_slice()))
    }

    pub(crate) fn asserted(assertion: &VerifiedAssertion) -> Result<Self> {
        let mut attributes = BTreeMap::<_, Vec<_>>::new();
        for attribute in &assertion.attributes {
            let name = attribute.known().map_or(attribute.name.as_str(), |known| known.uri());
            attributes.entry(name.to_owned()).or_default().extend(attribute.values.iter().cloned());
        }
        let id = match IDENTIFIERS.iter().find_map(|name| attributes.get(name.uri())).map(Vec::as_slice) {
            Some([id]) => id.clone(),
            _ => {
                let cause =
                    "the IdP must send one subject-id or pairwise-id, in a scope that its metadata lists";
                return Err(refusal("gateway.no_identifier", cause));
            }
        };
        let identity = Self { id, idp: assertion.issuer.clone(), attributes };
        let size = serde_json::to_vec(&identity).map_err(Problem::internal)?.len();
        if size > MAX_IDENTITY_BYTES {
            let cause =
                format!("the attributes take {size} bytes of {MAX_IDENTITY_BYTES}; have the IdP send fewer");
            return Err(refusal("gateway.too_much", cause));
        }
        Ok(identity)
    }

    fn of(request: &HttpRequest) -> Result<Self, Error> {
        let visit = Visit::extract(request).into_inner()?;
        let gateway = request.app_data::<Data<State>>();
        let gateway = gateway.ok_or_else(|| Problem::internal("Gateway::configure was not called"))?;
        Session::resume(&visit, gateway).map(|session| session.identity).ok_or_else(|| {
            // A form cannot be sent again after the sign-in, and its path may not answer a GET.
            let here = request.uri().path_and_query().filter(|_| request.method().is_safe());
            let link = sign_in::link_to(here.map_or("/", |here| here.as_str()));
            InternalError::from_response("not signed in", redirect(link)).into()
        })
    }
}

impl FromRequest for Identity {
    type Error = Error;
    type Future = Ready<Result<Self, Error>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(Self::of(request))
    }
}
