//! From a trusted request to the page that answers it.

use std::sync::Arc;

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use matric_registry::Session;
use matric_registry::pages::{Browser, with_next};
use matric_saml::{Assertion, AuthnRequest, Failure, NameId, Reply, SignedResponse, uri};
use matric_schema::{Login, Profile};
use matric_web::{Problem, Result, redirect};

use crate::pages::paths;
use crate::pending::Pending;
use crate::{Idp, Partner};

impl Idp {
    pub(crate) fn partner(&self, entity_id: &str) -> Result<Arc<Partner>> {
        self.0
            .trusted
            .get(entity_id, self.0.registry.now())
            .map_err(|cause| Problem::new(StatusCode::BAD_REQUEST, "sign_on.unknown_partner").because(cause))
    }

    /// The session and her entry, if the one still suits the other.
    async fn signed_in(&self, browser: &Browser) -> Result<Option<(Session, Profile)>> {
        let Some(session) = browser.session() else { return Ok(None) };
        let login = Login::Identifier(session.person.clone());
        let entry = self.0.directory.find(&login).await.map_err(Problem::unavailable)?;
        Ok(entry.filter(|profile| session.suits(profile)).map(|profile| (session, profile)))
    }

    /// Sends her on to the partner, or first to the sign-in page.
    pub(crate) async fn answer(&self, browser: &Browser, pending: &Pending) -> Result<HttpResponse> {
        let request = &pending.request;
        // The partner may have been changed or removed while she signed in.
        let partner = self.partner(&request.issuer)?;
        if !partner.role.consumers.iter().any(|endpoint| endpoint.url == request.consumer_url) {
            return Err(Problem::new(StatusCode::BAD_REQUEST, "sign_on.expired")
                .because("the request's endpoint is no longer in the partner's metadata"));
        }
        let is_fresh =
            |session: &Session| !request.force_authn || session.authenticated_at >= pending.received_at;
        let context =
            crate::context::choose(request.requested_context.as_ref(), uri::PASSWORD_PROTECTED_TRANSPORT);
        let response =
            match (context, self.signed_in(browser).await?.filter(|(session, _)| is_fresh(session))) {
                (None, _) => self
                    .reply(request)
                    .failure(Failure::NoAuthnContext, &self.0.keys.signing)
                    .map_err(Problem::internal)?,
                (Some(context), Some((session, profile))) => {
                    self.assert(request, &partner, &session, &profile, context)?
                }
                (_, None) if request.is_passive => self
                    .reply(request)
                    .failure(Failure::NoPassive, &self.0.keys.signing)
                    .map_err(Problem::internal)?,
                (_, None) => {
                    return Ok(redirect(with_next(paths::LOGIN, Some(&pending.resume_path(browser)))));
                }
            };
        let encoded = response.to_base64();
        let mut fields = vec![("SAMLResponse", encoded.as_str())];
        fields.extend(request.relay_state.as_deref().map(|state| ("RelayState", state)));
        browser.post_form(&request.consumer_url, &fields, &partner.entity.display_name(browser.language()))
    }

    fn reply<'a>(&'a self, request: &'a AuthnRequest) -> Reply<'a> {
        Reply {
            issuer: &self.0.entity_id,
            destination: &request.consumer_url,
            in_response_to: Some(&request.id),
            now: self.0.registry.now(),
        }
    }

    fn assert(
        &self,
        request: &AuthnRequest,
        partner: &Partner,
        session: &Session,
        profile: &Profile,
        context: &str,
    ) -> Result<SignedResponse> {
        let assertion = Assertion {
            audience: &request.issuer,
            name_id: &NameId::transient(),
            authn_instant: session.authenticated_at,
            // Not the session's own id, by which two partners could tell that she is one person.
            session_index: &format!("_{}", matric_schema::random_id()),
            session_not_on_or_after: Some(session.expires_at),
            context,
            attributes: &self.attributes(profile, partner),
        };
        let signed = self.reply(request).success(
            &assertion,
            &self.0.keys.signing,
            partner.role.wants_assertions_signed,
        );
        tracing::info!(person = %profile.id, partner = ?request.issuer, "signed on");
        signed.map_err(Problem::internal)
    }
}
