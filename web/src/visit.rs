use std::future::{Ready, ready};
use std::net::IpAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use actix_web::dev::Payload;
use actix_web::http::StatusCode;
use actix_web::http::header::{ContentType, HeaderMap, ORIGIN};
use actix_web::{FromRequest, HttpMessage, HttpRequest, HttpResponse};
use matric_schema::{Timestamp, Token, days, random_bytes};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::cookies::Cookies;
use crate::{Problem, Result, Site, client_address};

const BROWSER_COOKIE: &str = "browser";
/// The longest that browsers allow.
const BROWSER_COOKIE_AGE: Duration = days(400);
const MAX_USER_AGENT_CHARACTERS: usize = 512;

/// Which page a request came from, as far as the browser tells.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    /// One of ours, or no header says otherwise.
    Here,
    /// Another origin of the same site, whose requests carry our cookies.
    SameSite,
    CrossSite,
}

impl Source {
    fn of(headers: &HeaderMap, site: &Site) -> Self {
        let origin = headers.get(ORIGIN);
        let foreign = origin.is_some_and(|origin| origin != site.url().as_str());
        // Privacy settings can blank the origin of a request that is known to be our own.
        let blanked = origin.is_some_and(|origin| origin == "null");
        match headers.get("sec-fetch-site").map(|value| value.as_bytes()) {
            None if !foreign => Self::Here,
            Some(b"same-origin" | b"none") if !foreign || blanked => Self::Here,
            Some(b"same-origin" | b"same-site") => Self::SameSite,
            _ => Self::CrossSite,
        }
    }
}

/// One request: who is asking, and the means to answer. Clones share the queued cookies.
#[derive(Clone)]
pub struct Visit(Arc<State>);

struct State {
    site: Site,
    language: String,
    address: IpAddr,
    user_agent: String,
    reference: String,
    source: Source,
    /// A cross-site POST: the browser may hold `SameSite=Lax` cookies that it did not send.
    cookies_withheld: bool,
    cookies: Cookies,
    known_browser: Option<Token>,
    new_browser: OnceLock<Token>,
    browser_used: AtomicBool,
    foreign_forms: AtomicBool,
}

fn is_browser_id(text: &&str) -> bool {
    (32..=64).contains(&text.len())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
}

impl Visit {
    pub(crate) fn begin(site: &Site, request: &HttpRequest) -> Self {
        let headers = request.headers();
        let header =
            |name| String::from_utf8_lossy(headers.get(name).map_or(&[][..], |value| value.as_bytes()));
        let source = Source::of(headers, site);
        let cookies = Cookies::new(&site.0.settings, headers);
        let known_browser = cookies.received(BROWSER_COOKIE).find(is_browser_id).map(Token::presented);
        let [a, b, c, d, e, f] = random_bytes();
        Self(Arc::new(State {
            site: site.clone(),
            language: site.0.catalogue.closest_language(&header("accept-language")).to_owned(),
            address: client_address::of(request, &site.0.settings.trusted_proxies),
            user_agent: header("user-agent")
                .chars()
                .filter(|c| !c.is_control())
                .take(MAX_USER_AGENT_CHARACTERS)
                .collect(),
            reference: format!("{a:02X}{b:02X}-{c:02X}{d:02X}-{e:02X}{f:02X}"),
            source,
            cookies_withheld: source == Source::CrossSite && !request.method().is_safe(),
            cookies,
            known_browser,
            new_browser: OnceLock::new(),
            browser_used: AtomicBool::new(false),
            foreign_forms: AtomicBool::new(false),
        }))
    }

    pub(crate) fn of(request: &HttpRequest) -> Result<Self> {
        request
            .extensions()
            .get()
            .cloned()
            .ok_or_else(|| Problem::internal("matric_web::middleware is not installed"))
    }

    pub fn site(&self) -> &Site {
        &self.0.site
    }

    /// The site's language that best suits the browser, such as `en` or `pt-BR`.
    pub fn language(&self) -> &str {
        &self.0.language
    }

    /// The client's address, from behind any trusted proxies.
    pub fn address(&self) -> IpAddr {
        self.0.address
    }

    /// Empty if the client sent none.
    pub fn user_agent(&self) -> &str {
        &self.0.user_agent
    }

    /// Names this request in the log and on an error page.
    pub fn reference(&self) -> &str {
        &self.0.reference
    }

    /// A secret that stays with this browser. A cross-site POST comes without cookies and gets an id
    /// that is never stored; redirect such a request to a GET before binding anything to the browser.
    pub fn browser(&self) -> &Token {
        self.0.browser_used.store(true, Ordering::Relaxed);
        self.browser_id()
    }

    fn browser_id(&self) -> &Token {
        self.0.known_browser.as_ref().unwrap_or_else(|| self.0.new_browser.get_or_init(Token::random))
    }

    /// Renders a template. Its data gains `site`, `csrf`, `lang` and `dir`.
    pub fn page(&self, template: &str, data: &impl Serialize) -> Result<HttpResponse> {
        self.page_with_status(StatusCode::OK, template, data)
    }

    pub fn page_with_status(
        &self,
        status: StatusCode,
        template: &str,
        data: &impl Serialize,
    ) -> Result<HttpResponse> {
        let site = &self.0.site;
        let csrf = site.keys().seal(&self.csrf_purpose(), &());
        let mut context = site.0.context(self.language(), data)?;
        context.data_mut()["csrf"] = csrf.as_str().into();
        let html = site.0.render(template, &context)?;
        // A page without a form needs no cookie.
        self.0.browser_used.fetch_or(html.contains(&csrf), Ordering::Relaxed);
        Ok(HttpResponse::build(status).content_type(ContentType::html()).body(html))
    }

    /// The sealed cookie that came with the request, unless it is forged or past its age.
    pub fn cookie<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        let (site, cookies) = (&self.0.site, &self.0.cookies);
        cookies.received(name).find_map(|sealed| {
            let (expiry, value): (Option<Timestamp>, T) = site.keys().open(&cookies.purpose(name), sealed)?;
            expiry.is_none_or(|expiry| site.clock().now() < expiry).then_some(value)
        })
    }

    /// Seals a value of up to about 2,900 bytes of JSON into a cookie on the response, even if that
    /// is an error page. With no age it lasts until the browser closes. The name `browser` is taken.
    pub fn set_cookie(&self, name: &str, value: &impl Serialize, max_age: Option<Duration>) {
        let (site, cookies) = (&self.0.site, &self.0.cookies);
        let expiry = max_age.map(|age| site.clock().now() + age);
        cookies.queue(name, &site.keys().seal(&cookies.purpose(name), &(expiry, value)), max_age);
    }

    pub fn remove_cookie(&self, name: &str) {
        self.0.cookies.queue(name, "", Some(Duration::ZERO));
    }

    /// Lets this page's forms end at another site. Chromium holds even the redirects that follow a
    /// POST to the page's `form-action`.
    pub fn allow_foreign_forms(&self) {
        self.0.foreign_forms.store(true, Ordering::Relaxed);
    }

    pub(crate) fn allows_foreign_forms(&self) -> bool {
        self.0.foreign_forms.load(Ordering::Relaxed)
    }

    pub(crate) fn source(&self) -> Source {
        self.0.source
    }

    pub(crate) fn is_new_browser(&self) -> bool {
        self.0.known_browser.is_none()
    }

    fn csrf_purpose(&self) -> String {
        format!("csrf {}", self.browser_id().expose())
    }

    /// The token is an empty value sealed for this browser: any key of the ring opens it, and the
    /// cipher compares its tag in constant time.
    pub(crate) fn issued_csrf(&self, token: &str) -> bool {
        self.0.site.keys().open::<()>(&self.csrf_purpose(), token).is_some()
    }

    pub(crate) fn write_cookies(&self, headers: &mut HeaderMap) {
        if self.is_new_browser() && self.0.browser_used.load(Ordering::Relaxed) && !self.0.cookies_withheld {
            self.0.cookies.queue(BROWSER_COOKIE, self.browser_id().expose(), Some(BROWSER_COOKIE_AGE));
        }
        self.0.cookies.write(headers);
    }
}

impl FromRequest for Visit {
    type Error = Problem;
    type Future = Ready<Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(Self::of(request))
    }
}
