//! Which headers pass between a visitor and the application.

use actix_web::http::header::{
    CONNECTION, COOKIE, HOST, HeaderMap, HeaderName, HeaderValue, SET_COOKIE, X_FORWARDED_FOR,
    X_FORWARDED_HOST, X_FORWARDED_PROTO,
};
use matric_web::Visit;

use super::COOKIE_PREFIX;
use super::identity_headers::PREFIX;

/// They describe one connection, or how a body is framed on it.
const HOP_BY_HOP: [&str; 11] = [
    "connection",
    "content-length",
    "expect",
    "keep-alive",
    "proxy-authenticate",
    "proxy-authorization",
    "proxy-connection",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
];
/// Applications take these as their proxy's word. Some route by the last two, in place of the path.
const PROXYS_WORD: [&str; 6] = ["forwarded", "host", "proxy", "x-real-ip", "x-original-url", "x-rewrite-url"];

/// CGI and PHP read `X_Auth.Id` as they read `X-Auth-Id`.
fn as_applications_read(name: &HeaderName) -> String {
    name.as_str().replace(|c: char| !c.is_ascii_alphanumeric(), "-")
}

pub(super) fn claims_identity(name: &HeaderName) -> bool {
    as_applications_read(name).starts_with(PREFIX)
}

fn end_to_end(headers: &HeaderMap) -> impl Iterator<Item = (&HeaderName, &HeaderValue)> {
    let listed: Vec<_> =
        headers.get_all(CONNECTION).flat_map(|line| line.as_bytes().split(|byte| *byte == b',')).collect();
    headers.iter().filter(move |(name, _)| {
        !HOP_BY_HOP.contains(&as_applications_read(name).as_str())
            && !listed.iter().any(|one| one.trim_ascii().eq_ignore_ascii_case(name.as_ref()))
    })
}

/// A cookie with no name is sent back as its bare value, so `=NAME=VALUE` would set one of ours too.
fn is_our_cookie(pair: &[u8]) -> bool {
    let pair = pair.trim_ascii();
    let pair = pair.strip_prefix(b"=").unwrap_or(pair).trim_ascii();
    pair.strip_prefix(b"__Host-").unwrap_or(pair).starts_with(COOKIE_PREFIX.as_bytes())
}

/// The visitor's cookies without the gateway's.
pub(super) fn application_cookies(headers: &HeaderMap) -> Option<HeaderValue> {
    let pairs = headers.get_all(COOKIE).flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    let kept: Vec<_> =
        pairs.map(<[u8]>::trim_ascii).filter(|pair| !pair.is_empty() && !is_our_cookie(pair)).collect();
    HeaderValue::from_bytes(&kept.join(&b"; "[..])).ok().filter(|line| !line.is_empty())
}

pub(super) fn for_application(sent: &HeaderMap, visit: &Visit) -> HeaderMap {
    let mut headers = HeaderMap::new();
    for (name, value) in end_to_end(sent) {
        let plain = as_applications_read(name);
        let is_ours_to_say = claims_identity(name)
            || plain.starts_with("x-forwarded-")
            || PROXYS_WORD.contains(&plain.as_str());
        if !is_ours_to_say && name != COOKIE {
            headers.append(name.clone(), value.clone());
        }
    }
    let (scheme, host) = visit.site().url().as_str().split_once("://").unwrap_or_default();
    let address = visit.address().to_string();
    let own =
        [(HOST, host), (X_FORWARDED_HOST, host), (X_FORWARDED_PROTO, scheme), (X_FORWARDED_FOR, &address)];
    let own = own.map(|(name, value)| (name, HeaderValue::from_str(value).ok()));
    for (name, value) in own.into_iter().chain([(COOKIE, application_cookies(sent))]) {
        if let Some(value) = value {
            headers.insert(name, value);
        }
    }
    headers
}

pub(super) fn for_visitor(answered: &HeaderMap) -> HeaderMap {
    let mut headers = HeaderMap::new();
    for (name, value) in end_to_end(answered) {
        if name != SET_COOKIE || !is_our_cookie(value.as_bytes()) {
            headers.append(name.clone(), value.clone());
        }
    }
    headers
}
