//! Lakeside University: another institution's IdP, at which the demo's guests sign in.

use std::io;
use std::net::TcpListener;
use std::path::Path;

use actix_web::dev::Server;
use actix_web::http::StatusCode;
use actix_web::web::{self, Data, ServiceConfig};
use actix_web::{HttpRequest, HttpResponse};
use anyhow::Context;
use matric_saml::{
    Assertion, AuthnRequest, Credential, Entity, Failure, IdpMetadata, NameId, Protection, ReceivedRequest,
    Reply, ServiceProvider, Signed, uri,
};
use matric_schema::{BaseUrl, Clock, Timestamp, random_id};
use matric_web::{CheckedForm, FieldErrors, Problem, Result, Site, Visit, bundle, check_signature, redirect};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::example_site::{self, ExampleSite};
use crate::researchers::{PASSWORD, RESEARCHERS, Researcher, SCOPE};

const LAKESIDE: ExampleSite = ExampleSite {
    slug: "lakeside",
    name: "Lakeside University",
    colour: "#5b3a9b",
    pages: bundle!(catalogue: "en.toml", templates: ["lakeside/home", "lakeside/sign_in"]),
};
/// Registered guests are keyed on it, so it must not change with the port.
const ENTITY_ID: &str = "https://idp.lakeside.example/saml";
const SIGN_ON: &str = "/sign-on";
const SESSION_COOKIE: &str = "session";

/// The example home university.
pub struct Lakeside {
    site: Site,
    credential: Credential,
    /// Its only partner.
    matric: ServiceProvider,
}

#[derive(Serialize, Deserialize)]
struct Session {
    login: String,
    signed_in_at: Timestamp,
}

#[derive(Deserialize)]
struct Typed {
    username: String,
    password: String,
}

impl Session {
    fn of(visit: &Visit) -> Option<(&'static Researcher, Timestamp)> {
        let session: Self = visit.cookie(SESSION_COOKIE)?;
        Some((Researcher::find(&session.login)?, session.signed_in_at))
    }
}

impl Lakeside {
    /// `sp_metadata` describes Matric as a service provider. Its files go into a folder of its own
    /// under `folder`.
    pub fn new(url: &BaseUrl, sp_metadata: &str, clock: &Clock, folder: &Path) -> anyhow::Result<Self> {
        let matric = Entity::parse(sp_metadata.as_bytes())?.service_provider;
        Ok(Self {
            site: LAKESIDE.site(url, clock, &[], &folder.join(LAKESIDE.slug))?,
            credential: LAKESIDE.credential(clock)?,
            matric: matric.context("the metadata for Lakeside University describes no service provider")?,
        })
    }

    /// What Matric needs in order to approve this university.
    pub fn metadata(&self) -> String {
        IdpMetadata {
            entity_id: ENTITY_ID.to_owned(),
            scope: SCOPE.to_owned(),
            display_name: LAKESIDE.name.to_owned(),
            certificates: vec![self.credential.certificate().clone()],
            sso_redirect: self.site.url().join(SIGN_ON),
            ..Default::default()
        }
        .to_xml()
    }

    /// The server runs while it is awaited. It ignores signals: stop it through its handle.
    pub fn serve(self, listener: TcpListener) -> io::Result<Server> {
        let (site, lakeside) = (self.site.clone(), Data::new(self));
        let routes = move |config: &mut ServiceConfig| {
            config
                .app_data(lakeside.clone())
                .route("/", web::get().to(home))
                .route("/sign-out", web::post().to(sign_out))
                .service(web::resource(SIGN_ON).get(sign_on).post(sign_in));
        };
        example_site::serve(site, routes, listener)
    }

    /// The form posts back to the address that it was shown at, so no request has to be stored.
    async fn request_in(&self, http: &HttpRequest) -> Result<AuthnRequest> {
        let (endpoint, now) = (self.site.url().join(SIGN_ON), self.site.clock().now());
        let (query, matric) = (http.query_string().to_owned(), self.matric.clone());
        check_signature(move || ReceivedRequest::from_redirect(&query)?.verify(&matric, &endpoint, now))
            .await?
            .map_err(|error| Problem::new(StatusCode::BAD_REQUEST, "lakeside.refused").because(error))
    }

    /// With nobody signed in, the answer is that she would have to see a page.
    fn answer(
        &self,
        visit: &Visit,
        request: &AuthnRequest,
        session: Option<(&Researcher, Timestamp)>,
    ) -> Result<HttpResponse> {
        let reply = Reply {
            issuer: ENTITY_ID,
            destination: &request.consumer_url,
            in_response_to: request.id.as_deref(),
            now: self.site.clock().now(),
        };
        let response = match session {
            Some((researcher, authn_instant)) => {
                let assertion = Assertion {
                    audience: &request.issuer,
                    name_id: &NameId::transient(),
                    authn_instant,
                    session_index: &random_id(),
                    session_not_on_or_after: None,
                    context: uri::PASSWORD_PROTECTED_TRANSPORT,
                    authority: None,
                    attributes: &researcher.attributes(),
                };
                let protection = Protection { signed: Signed::Both, encryption: None };
                reply.success(&assertion, &self.credential, &protection)
            }
            None => reply.failure(Failure::NoPassive, &self.credential),
        };
        let response = response.map_err(Problem::internal)?.to_base64();
        let mut fields = vec![("SAMLResponse", response.as_str())];
        fields.extend(request.relay_state.as_deref().map(|state| ("RelayState", state)));
        visit.post_form(&request.consumer_url, &fields, "Matric")
    }
}

fn sign_in_page(visit: &Visit, username: &str, errors: &FieldErrors) -> Result<HttpResponse> {
    let data = json!({
        "researchers": RESEARCHERS,
        "password": PASSWORD,
        "values": { "username": username },
        "errors": errors,
    });
    visit.page("lakeside/sign_in", &data)
}

async fn sign_on(visit: Visit, lakeside: Data<Lakeside>, http: HttpRequest) -> Result<HttpResponse> {
    let request = lakeside.request_in(&http).await?;
    match Session::of(&visit).filter(|_| !request.force_authn) {
        None if !request.is_passive => sign_in_page(&visit, "", &FieldErrors::default()),
        session => lakeside.answer(&visit, &request, session),
    }
}

async fn sign_in(
    visit: Visit,
    lakeside: Data<Lakeside>,
    http: HttpRequest,
    CheckedForm(typed): CheckedForm<Typed>,
) -> Result<HttpResponse> {
    let request = lakeside.request_in(&http).await?;
    // The page shows the password, so there is nothing to hash or to throttle.
    let Some(researcher) = Researcher::find(&typed.username).filter(|_| typed.password == PASSWORD) else {
        let mut errors = FieldErrors::default();
        errors.add("username", "lakeside.sign_in.wrong");
        return sign_in_page(&visit, &typed.username, &errors);
    };
    let signed_in_at = visit.site().clock().now();
    visit.set_cookie(SESSION_COOKIE, &Session { login: researcher.login.to_owned(), signed_in_at }, None);
    lakeside.answer(&visit, &request, Some((researcher, signed_in_at)))
}

async fn home(visit: Visit) -> Result<HttpResponse> {
    let eppn = Session::of(&visit).map(|(researcher, _)| researcher.eppn());
    visit.page("lakeside/home", &json!({ "eppn": eppn }))
}

async fn sign_out(visit: Visit, _: CheckedForm<()>) -> HttpResponse {
    visit.remove_cookie(SESSION_COOKIE);
    redirect("/")
}
