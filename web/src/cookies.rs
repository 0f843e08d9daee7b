use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use actix_web::http::header::{COOKIE, HeaderMap, HeaderValue, SET_COOKIE};

use crate::SiteSettings;

/// Browsers drop a cookie whose name and value are longer, without a word.
const MAX_COOKIE_BYTES: usize = 4096;
/// Each one that is tried costs a decryption. A browser sends one, or a few if paths or domains differ.
const MAX_WITH_ONE_NAME: usize = 8;

/// The site's own cookies in one request and its response. Names are given without the prefix.
pub(crate) struct Cookies {
    prefix: String,
    secure: bool,
    received: Vec<(String, String)>,
    queued: Mutex<BTreeMap<String, HeaderValue>>,
}

impl Cookies {
    /// Reads pair by pair, so that another application's malformed cookie cannot hide ours.
    pub(crate) fn new(settings: &SiteSettings, headers: &HeaderMap) -> Self {
        let secure = settings.url.is_https();
        let prefix = format!("{}{}_", if secure { "__Host-" } else { "" }, settings.cookie_prefix);
        let received = headers
            .get_all(COOKIE)
            .flat_map(|line| line.as_bytes().split(|byte| *byte == b';'))
            .filter_map(|pair| str::from_utf8(pair.trim_ascii()).ok()?.strip_prefix(&prefix)?.split_once('='))
            .map(|(name, value)| (name.to_owned(), value.to_owned()))
            .collect();
        Self { prefix, secure, received, queued: Mutex::default() }
    }

    /// What a cookie is sealed for, so that its value opens under no other name.
    pub(crate) fn purpose(&self, name: &str) -> String {
        format!("cookie {}{name}", self.prefix)
    }

    pub(crate) fn received(&self, name: &str) -> impl Iterator<Item = &str> {
        let named = self.received.iter().filter(move |(sent, _)| sent == name);
        named.take(MAX_WITH_ONE_NAME).map(|(_, value)| value.as_str())
    }

    pub(crate) fn queue(&self, name: &str, value: &str, max_age: Option<Duration>) {
        let pair = format!("{}{name}={value}", self.prefix);
        let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte));
        let secure = if self.secure { "; Secure" } else { "" };
        let max_age = max_age.map(|age| format!("; Max-Age={}", age.as_secs())).unwrap_or_default();
        match HeaderValue::try_from(format!("{pair}; Path=/; HttpOnly; SameSite=Lax{secure}{max_age}")) {
            Ok(line) if is_plain && pair.len() <= MAX_COOKIE_BYTES => {
                drop(self.queued().insert(name.to_owned(), line))
            }
            _ => tracing::error!(
                name,
                bytes = pair.len(),
                "a cookie is too long or badly named, and was not set"
            ),
        }
    }

    pub(crate) fn write(&self, headers: &mut HeaderMap) {
        for line in std::mem::take(&mut *self.queued()).into_values() {
            headers.append(SET_COOKIE, line);
        }
    }

    fn queued(&self) -> MutexGuard<'_, BTreeMap<String, HeaderValue>> {
        self.queued.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
