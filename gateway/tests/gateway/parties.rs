use std::collections::BTreeMap;
use std::sync::LazyLock;

use actix_web::middleware::from_fn;
use actix_web::test::{self, TestRequest};
use actix_web::{App, web};
use matric_gateway::{Gateway, Identity, Idp, PAGES};
use matric_saml::{
    Assertion, Credential, Entity, IdpMetadata, NameId, ReceivedRequest, Reply, SamlAttribute, uri,
};
use matric_schema::{Attribute, Clock, KeyRing, Timestamp};
use matric_web::{Branding, Site, SiteSettings};

pub(crate) const START: Timestamp = Timestamp::from_millis(1_900_000_000_000);
pub(crate) const IDP: &str = "https://id.example.org/idp/metadata";
pub(crate) const SIGN_ON: &str = "https://id.example.org/sso";
pub(crate) const LOGOUT: &str = "https://id.example.org/logout";
pub(crate) const ADA: &str = "K7M2@example.org";

static KEY: LazyLock<Credential> = LazyLock::new(new_key);

pub(crate) fn new_key() -> Credential {
    Credential::generate("id.example.org", 2048, START).unwrap()
}

pub(crate) fn idp_metadata() -> IdpMetadata {
    IdpMetadata {
        entity_id: IDP.into(),
        scope: "example.org".into(),
        display_name: "Example".into(),
        sso_redirect: SIGN_ON.into(),
        sso_post: SIGN_ON.into(),
        certificates: vec![KEY.certificate().clone()],
        ..IdpMetadata::default()
    }
}

/// What the IdP is about to say. A test may spoil any part.
pub(crate) struct Statement {
    pub(crate) issuer: String,
    pub(crate) audience: String,
    pub(crate) destination: String,
    pub(crate) request_id: Option<String>,
    pub(crate) now: Timestamp,
    pub(crate) session_end: Option<Timestamp>,
    pub(crate) attributes: Vec<SamlAttribute>,
    pub(crate) key: Option<Credential>,
}

impl Statement {
    pub(crate) fn signed(&self) -> String {
        let reply = Reply {
            issuer: &self.issuer,
            destination: &self.destination,
            in_response_to: self.request_id.as_deref(),
            now: self.now,
        };
        let assertion = Assertion {
            audience: &self.audience,
            name_id: &NameId::transient(),
            authn_instant: self.now,
            session_index: "_1",
            session_not_on_or_after: self.session_end,
            context: uri::PASSWORD_PROTECTED_TRANSPORT,
            attributes: &self.attributes,
        };
        reply.success(&assertion, self.key.as_ref().unwrap_or(&KEY), &Default::default()).unwrap().to_base64()
    }
}

#[derive(Debug)]
pub(crate) struct Answer {
    pub(crate) status: u16,
    pub(crate) location: String,
    pub(crate) body: String,
}

/// A clone is another browser with copies of the cookies, at the same site.
#[derive(Clone)]
pub(crate) struct Browser {
    site: Site,
    gateway: Gateway,
    pub(crate) cookies: BTreeMap<String, String>,
}

impl Browser {
    pub(crate) fn new() -> Self {
        Self::at_site_that_trusts(&idp_metadata().to_xml())
    }

    pub(crate) fn at_site_that_trusts(metadata: &str) -> Self {
        let settings = SiteSettings {
            url: "https://apply.example.net".parse().unwrap(),
            branding: Branding::default(),
            keys: KeyRing::generate(),
            clock: Clock::stopped_at(START),
            trusted_proxies: Vec::new(),
            cookie_prefix: "apply",
            folder: None,
        };
        let site = Site::new(settings, &[PAGES]).unwrap();
        let gateway = Gateway::new(&site, Idp::from_metadata(metadata).unwrap(), LOGOUT);
        Self { site, gateway, cookies: BTreeMap::new() }
    }

    pub(crate) fn clock(&self) -> &Clock {
        self.site.clock()
    }

    async fn send(&mut self, request: TestRequest) -> Answer {
        let show = async |who: Identity| {
            format!("{} {} {:?}", who.id(), who.idp(), Vec::from_iter(who.attributes()))
        };
        let app = App::new()
            .app_data(self.site.clone())
            .wrap(from_fn(matric_web::middleware))
            .configure(|config| self.gateway.configure(config))
            .route("/private", web::to(show));
        let response = test::call_service(&test::init_service(app).await, request.to_request()).await;
        for cookie in response.response().cookies() {
            self.cookies.insert(cookie.name().to_owned(), cookie.value().to_owned());
        }
        let status = response.status().as_u16();
        let location = response.headers().get("location").map_or("", |to| to.to_str().unwrap()).to_owned();
        Answer { status, location, body: String::from_utf8(test::read_body(response).await.into()).unwrap() }
    }

    pub(crate) async fn open(&mut self, request: TestRequest) -> Answer {
        let cookies: Vec<String> =
            self.cookies.iter().map(|(name, value)| format!("{name}={value}")).collect();
        self.send(request.insert_header(("cookie", cookies.join("; ")))).await
    }

    pub(crate) async fn get(&mut self, path: &str) -> Answer {
        self.open(TestRequest::get().uri(path)).await
    }

    /// Follows a sign-in link to the IdP, which checks the request against the site's metadata.
    pub(crate) async fn ask(&mut self, link: &str) -> Statement {
        let partner = Entity::parse(self.get("/saml/metadata").await.body.as_bytes()).unwrap();
        let location = self.get(link).await.location;
        let query = location.strip_prefix(&format!("{SIGN_ON}?")).unwrap();
        let now = self.clock().now();
        let request = ReceivedRequest::from_redirect(query).unwrap();
        let request = request.verify(&partner.service_provider.unwrap(), SIGN_ON, now).unwrap();
        Statement {
            issuer: IDP.into(),
            audience: request.issuer,
            destination: request.consumer_url,
            request_id: request.id,
            now,
            session_end: None,
            attributes: vec![SamlAttribute::new(Attribute::SubjectId, [ADA])],
            key: None,
        }
    }

    /// The cross-site POST, which leaves the cookies behind.
    pub(crate) async fn post(&mut self, response: &str) -> Answer {
        let request = TestRequest::post().uri("/saml/acs").insert_header(("sec-fetch-site", "cross-site"));
        self.send(request.set_form([("SAMLResponse", response)])).await
    }

    pub(crate) async fn deliver(&mut self, response: &str) -> Answer {
        let posted = self.post(response).await;
        if posted.status == 303 { self.get(&posted.location).await } else { posted }
    }

    pub(crate) async fn sign_in(&mut self) {
        let statement = self.ask("/saml/login").await;
        assert_eq!(self.deliver(&statement.signed()).await.location, "/");
    }

    pub(crate) async fn is_signed_in(&mut self) -> bool {
        self.get("/private").await.status == 200
    }

    pub(crate) async fn is_refused(&mut self, response: &str, words: &str) {
        let answer = self.deliver(response).await;
        assert!(answer.status == 403 && answer.body.contains(words), "{words}? {answer:?}");
        assert!(!self.is_signed_in().await);
    }
}
