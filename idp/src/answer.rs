//! From a trusted request to the page that answers it.

use std::sync::Arc;

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use matric_registry::pages::{Browser, with_next};
use matric_registry::{Session, SignOn};
use matric_saml::{Assertion, AuthnRequest, Failure, Reply, SignedResponse, uri};
use matric_schema::{Login, Profile};
use matric_web::{Problem, Result, redirect};

use crate::pages::paths;
use crate::partners::Bar;
use crate::pending::Pending;
use crate::{Idp, Partner, Release, Released, context};

/// A request, its partner, and the browser that carries the answer.
pub(crate) struct Exchange<'a> {
    pub(crate) idp: &'a Idp,
    pub(crate) browser: &'a Browser,
    pub(crate) pending: &'a Pending,
    pub(crate) partner: Arc<Partner>,
}

/// All that an assertion needs, but for her consent.
pub(crate) struct Ready {
    pub(crate) session: Session,
    pub(crate) release: Release,
    context: &'static str,
}

pub(crate) enum Step {
    Ready(Box<Ready>),
    /// A page that she must see first, or the partner's refusal.
    Page(HttpResponse),
}

impl Idp {
    pub(crate) async fn partner_or_problem(&self, entity_id: &str) -> Result<Arc<Partner>> {
        let partner = self.current_partner(entity_id).await;
        partner
            .map_err(|cause| Problem::new(StatusCode::BAD_REQUEST, "sign_on.unknown_partner").because(cause))
    }

    /// The session and her entry, if the one still suits the other.
    async fn signed_in(&self, browser: &Browser) -> Result<Option<(Session, Profile)>> {
        let Some(session) = browser.session() else { return Ok(None) };
        let login = Login::Identifier(session.person.clone());
        let entry = self.0.directory.find(&login).await.map_err(Problem::unavailable)?;
        Ok(entry.filter(|profile| session.suits(profile)).map(|profile| (session, profile)))
    }

    /// Sends her on to the partner, or first to a page of ours.
    pub(crate) async fn answer(&self, browser: &Browser, pending: &Pending) -> Result<HttpResponse> {
        let exchange = Exchange::new(self, browser, pending).await?;
        match exchange.prepare().await? {
            Step::Page(page) => Ok(page),
            Step::Ready(ready) if exchange.has_consent(&ready).await => exchange.assert(&ready),
            Step::Ready(_) => exchange.ask_first(pending.path(paths::CONSENT, browser)),
        }
    }
}

impl<'a> Exchange<'a> {
    pub(crate) async fn new(idp: &'a Idp, browser: &'a Browser, pending: &'a Pending) -> Result<Self> {
        // The partner may have been changed or removed while she signed in.
        let partner = idp.partner_or_problem(&pending.request.issuer).await?;
        if !partner.role.consumers.iter().any(|endpoint| endpoint.url == pending.request.consumer_url) {
            return Err(Problem::new(StatusCode::BAD_REQUEST, "sign_on.expired")
                .because("the request's endpoint is no longer in the partner's metadata"));
        }
        Ok(Self { idp, browser, pending, partner })
    }

    /// What the partner is told at once, since no sign-in would help.
    fn check_demands(&self) -> Result<&'static str, Failure> {
        let request = &self.pending.request;
        if request.wants_other_binding {
            return Err(Failure::UnsupportedBinding);
        }
        self.partner.name_id_format_for(request)?;
        context::choose(request.requested_context.as_ref(), uri::PASSWORD_PROTECTED_TRANSPORT)
            .ok_or(Failure::NoAuthnContext)
    }

    pub(crate) async fn prepare(&self) -> Result<Step> {
        let Pending { request, received_at } = self.pending;
        let context = match self.check_demands() {
            Ok(context) => context,
            Err(failure) => return self.fail(failure).map(Step::Page),
        };
        let sign_in = || {
            let resume = self.pending.path(paths::RESUME, self.browser);
            self.ask_first(with_next(paths::LOGIN, Some(&resume))).map(Step::Page)
        };
        let Some((session, profile)) = self.idp.signed_in(self.browser).await? else { return sign_in() };
        if let Err(bar) = self.partner.admits(&profile, self.idp.0.registry.now()) {
            return if request.is_passive {
                self.fail(Failure::RequestDenied).map(Step::Page)
            } else {
                Err(self.barred(&bar))
            };
        }
        let is_fresh = session.authenticated_at >= *received_at;
        match self.idp.release(&self.partner, request, &profile) {
            _ if request.force_authn && !is_fresh => sign_in(),
            // The one whom the partner wants may be at this computer too.
            Err(Failure::UnknownPrincipal) if !is_fresh => sign_in(),
            Err(failure) => self.fail(failure).map(Step::Page),
            Ok(release) => Ok(Step::Ready(Box::new(Ready { session, release, context }))),
        }
    }

    fn barred(&self, bar: &Bar) -> Problem {
        let problem = match bar {
            Bar::Assurance(_) => Problem::new(StatusCode::FORBIDDEN, "barred.assurance"),
            Bar::Group(group) => Problem::new(StatusCode::FORBIDDEN, "barred.group").with("group", group),
            Bar::TestAccount => Problem::new(StatusCode::FORBIDDEN, "barred.test"),
        };
        let name = self.partner.entity.display_name(self.browser.language());
        problem
            .with("partner", name)
            .link(paths::LOGOUT, "common.sign_out")
            .because(format_args!("{:?}: {bar}", self.partner.entity_id()))
    }

    pub(crate) fn ask_first(&self, path: String) -> Result<HttpResponse> {
        if self.pending.request.is_passive { self.fail(Failure::NoPassive) } else { Ok(redirect(path)) }
    }

    pub(crate) fn fail(&self, failure: Failure) -> Result<HttpResponse> {
        let AuthnRequest { issuer, name_id_policy, requested_context, .. } = &self.pending.request;
        match failure {
            Failure::InvalidNameIdPolicy => tracing::warn!(
                partner = ?issuer, policy = ?name_id_policy,
                "the NameID that was asked for cannot be given; see `matric partner preview`, and --release or --name-id-format"
            ),
            Failure::NoAuthnContext => {
                tracing::warn!(partner = ?issuer, asked = ?requested_context, "no context that was asked for is met")
            }
            Failure::UnsupportedBinding => {
                tracing::warn!(partner = ?issuer, "set the partner to ask for its response over HTTP-POST")
            }
            _ => tracing::info!(partner = ?issuer, ?failure, "declined"),
        }
        self.post(&self.reply().failure(failure, &self.idp.0.keys.now().active).map_err(Problem::internal)?)
    }

    pub(crate) fn assert(&self, ready: &Ready) -> Result<HttpResponse> {
        let (Ready { session, release, context }, idp, audience) =
            (ready, &self.idp.0, self.partner.entity_id());
        let protection = match self.partner.protection() {
            Ok(protection) => protection,
            Err(error) => {
                tracing::error!(partner = ?audience, %error, "no assertion can be sent");
                return self.fail(Failure::RequestDenied);
            }
        };
        let attributes: Vec<_> =
            release.attributes.iter().map(|released| released.attribute.clone()).collect();
        let assertion = Assertion {
            audience,
            name_id: &release.name_id,
            authn_instant: session.authenticated_at,
            session_index: &idp.pseudonyms.session_index(audience, &session.id),
            session_not_on_or_after: Some(session.expires_at),
            context,
            attributes: &attributes,
        };
        let response = self
            .reply()
            .success(&assertion, &idp.keys.now().active, &protection)
            .map_err(Problem::internal)?;

        let mut sent: Vec<_> = release
            .attributes
            .iter()
            .filter(|released| released.source.is_some())
            .map(Released::label)
            .collect();
        sent.extend(release.name_id_source_alone().map(ToString::to_string));
        idp.registry.note_sign_on(SignOn {
            at: idp.registry.now(),
            person: session.person.clone(),
            session_id: session.id.clone(),
            partner: audience.to_owned(),
            name_id: serde_json::to_string(&release.name_id).map_err(Problem::internal)?,
            attributes: sent.join(" "),
        });
        tracing::info!(person = %session.person, partner = ?audience, "signed on");
        self.post(&response)
    }

    fn reply(&self) -> Reply<'_> {
        let request = &self.pending.request;
        Reply {
            issuer: &self.idp.0.entity_id,
            destination: &request.consumer_url,
            in_response_to: request.id.as_deref(),
            now: self.idp.0.registry.now(),
        }
    }

    fn post(&self, response: &SignedResponse) -> Result<HttpResponse> {
        let (request, encoded) = (&self.pending.request, response.to_base64());
        let mut fields = vec![("SAMLResponse", encoded.as_str())];
        fields.extend(request.relay_state.as_deref().map(|state| ("RelayState", state)));
        let name = self.partner.entity.display_name(self.browser.language());
        self.browser.post_form(&request.consumer_url, &fields, &name)
    }
}
