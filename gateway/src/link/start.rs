//! The ways into linking. Each leads to a fresh sign-in at the IdP.

use std::time::Duration;

use actix_web::http::StatusCode;
use actix_web::http::header::COOKIE;
use actix_web::{HttpRequest, HttpResponse};
use matric_schema::{Timestamp, Token, TokenHash, hours, minutes};
use matric_web::{LocalPath, Problem, Query, Result, Visit};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{ACCOUNT_PATH, LINK, LINK_PATH, Remote};
use crate::way_back::WayBack;
use crate::{Gateway, Portal, SignIn};

pub(super) const HANDOVER_PATH: &str = "/saml/link/local";
const HANDOVER_LIFE: Duration = minutes(2);
/// How long a local password or sign-in vouches for her.
const PROOF_LIFE: Duration = minutes(15);

/// How far she has come. It is sealed for one browser, and travels with its tab.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Trip {
    pub(super) back: WayBack,
    /// The local login that she has shown to be hers.
    pub(super) login: Option<String>,
    /// Once she has seen both accounts: the local user's id, and who she was at the IdP.
    pub(super) shown: Option<(String, Remote)>,
    until: Timestamp,
}

fn purpose(visit: &Visit) -> String {
    format!("link 1 {}", visit.browser().expose())
}

pub(super) fn expired(cause: &str) -> Problem {
    Problem::new(StatusCode::FORBIDDEN, "gateway.link.expired").because(cause)
}

impl Trip {
    fn new(back: WayBack, now: Timestamp) -> Self {
        Self { back, login: None, shown: None, until: now + hours(1) }
    }

    pub(super) fn proven(self, login: &str, now: Timestamp) -> Self {
        Self { login: Some(login.to_owned()), until: now + PROOF_LIFE, ..self }
    }

    pub(super) fn seal(&self, visit: &Visit) -> String {
        visit.site().keys().seal(&purpose(visit), self)
    }

    pub(super) fn open(visit: &Visit, sealed: &str) -> Result<Self> {
        let trip = visit.site().keys().open::<Self>(&purpose(visit), sealed);
        trip.filter(|trip| visit.site().clock().now() < trip.until)
            .ok_or_else(|| expired("the linking began in another browser, or too long ago"))
    }
}

#[derive(Deserialize)]
pub(super) struct Start {
    #[serde(rename = "return")]
    back: Option<String>,
    portal: Option<String>,
    /// From the page on which she chose a portal.
    trip: Option<String>,
}

fn handover_key(token: &Token) -> TokenHash {
    token.hash_with(&Token::presented("link-handover"))
}

impl Gateway {
    pub(super) fn way_back_from_link(&self, wanted: Option<&str>) -> Result<WayBack> {
        self.way_back(wanted.unwrap_or("/"), &self.link_settings()?.return_sites)
    }

    async fn set_out(&self, visit: &Visit, trip: &Trip, slug: Option<&str>) -> Result<HttpResponse> {
        let (columns, trip) = (&self.link_settings()?.columns, trip.seal(visit));
        let mut portals = self.call(Self::portals).await?;
        let all = portals.clone();
        let is_top = |portal: &Portal| {
            !all.iter().any(|above| portal.parent.as_ref() == Some(&above.slug) && above.idp == portal.idp)
        };
        portals.retain(|portal| {
            columns.contains_key(&portal.idp) && slug.map_or(is_top(portal), |slug| slug == portal.slug)
        });
        match &portals[..] {
            [] => Err(Problem::not_found().because("no such portal has an IdP that is in [links.columns]")),
            [portal] => {
                let to = LocalPath::parse(&format!("{ACCOUNT_PATH}?trip={trip}"));
                self.sign_in(visit, SignIn { to, purpose: Some(LINK), ..SignIn::at(portal.clone()) }).await
            }
            several => {
                let choice = |portal: &Portal| json!({ "name": portal.name, "url": format!("{LINK_PATH}?portal={}&trip={trip}", portal.slug) });
                visit.page(
                    "gateway/discovery",
                    &json!({ "choices": Vec::from_iter(several.iter().map(choice)) }),
                )
            }
        }
    }

    /// Starts linking for someone whom the application has signed in itself, so she gives no password.
    /// She comes back to `back`, a path or an allowed URL.
    pub async fn link_local_user(&self, visit: &Visit, login: &str, back: &str) -> Result<HttpResponse> {
        let trip = Trip::new(self.way_back_from_link(Some(back))?, self.now());
        self.set_out(visit, &trip.proven(login, self.now()), None).await
    }

    fn handover_cookie(&self) -> (&'static str, &'static str) {
        if self.site().url().is_https() {
            ("__Host-link-handover", "; Secure")
        } else {
            ("link-handover", "")
        }
    }

    /// The same for an application behind the proxy: where it must send her, and a `Set-Cookie` line.
    /// A link alone could be passed to someone else, who would then link to this local user.
    pub(crate) fn hand_over_local_user(&self, login: &str, back: &str) -> Result<(String, String)> {
        self.way_back_from_link(Some(back))?;
        self.links_of(login).map_err(|error| match error {
            crate::GatewayError::Refused(cause) => Problem::not_found().because(cause),
            other => other.into(),
        })?;
        let (token, (name, secure)) = (Token::random(), self.handover_cookie());
        self.held().add(&handover_key(&token), &(login, back), self.now() + HANDOVER_LIFE)?;
        let (value, age) = (token.expose(), HANDOVER_LIFE.as_secs());
        let cookie = format!("{name}={value}; Path=/; HttpOnly; SameSite=Lax; Max-Age={age}{secure}");
        Ok((self.site().url().join(HANDOVER_PATH), cookie))
    }
}

pub(super) async fn from_link(visit: Visit, gateway: Gateway, start: Query<Start>) -> Result<HttpResponse> {
    let trip = match &start.trip {
        Some(sealed) => Trip::open(&visit, sealed)?,
        None => Trip::new(gateway.way_back_from_link(start.back.as_deref())?, gateway.now()),
    };
    gateway.set_out(&visit, &trip, start.portal.as_deref()).await
}

pub(super) async fn from_application(
    visit: Visit,
    gateway: Gateway,
    request: HttpRequest,
) -> Result<HttpResponse> {
    let (name, _) = gateway.handover_cookie();
    let mut pairs =
        request.headers().get_all(COOKIE).flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    let token =
        pairs.find_map(|pair| str::from_utf8(pair.trim_ascii()).ok()?.strip_prefix(name)?.strip_prefix('='));
    let key = handover_key(&Token::presented(token.unwrap_or_default()));
    let handed = gateway.call(move |gateway| gateway.held().take::<(String, String)>(&key)).await?;
    let (login, back) =
        handed.ok_or_else(|| expired("the application's cookie is missing, used or expired"))?;
    gateway.link_local_user(&visit, &login, &back).await
}
