//! Where she goes after linking or a delivery, and how that site learns the result.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use matric_schema::BaseUrl;
use matric_web::{LocalPath, Problem, redirect};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::Gateway;
use crate::portal::site_of;

/// It travels, sealed, in the cookie that remembers a sign-in.
const MAX_BYTES: usize = 800;

/// An address at an allowed site.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct WayBack(Url);

impl WayBack {
    pub(crate) fn as_str(&self) -> &str {
        self.0.as_str()
    }

    /// Replaces any result that the address had.
    pub(crate) fn url_with(&self, name: &str, result: &str) -> String {
        let mut url = self.0.clone();
        let others = self.0.query_pairs().filter(|(other, _)| other != name);
        url.query_pairs_mut().clear().extend_pairs(others).append_pair(name, result);
        url.into()
    }

    pub(crate) fn with(&self, name: &str, result: &str) -> HttpResponse {
        redirect(self.url_with(name, result))
    }
}

impl Gateway {
    /// Takes a path or URL of this site, or a URL of one of `others`.
    pub(crate) fn way_back(&self, wanted: &str, others: &[BaseUrl]) -> Result<WayBack, Problem> {
        let own = self.site().url();
        let full = LocalPath::parse(wanted).map_or(wanted.to_owned(), |path| own.join(path.as_str()));
        let is_allowed = site_of(&full).is_some_and(|site| site == *own || others.contains(&site));
        let is_plain = |url: &Url| {
            url.username().is_empty() && url.password().is_none() && url.as_str().len() <= MAX_BYTES
        };
        Url::parse(&full).ok().filter(|url| is_allowed && is_plain(url)).map(WayBack).ok_or_else(|| {
            Problem::new(StatusCode::BAD_REQUEST, "gateway.bad_return").because(format_args!(
                "`return` must be an address of at most {MAX_BYTES} bytes at this site, at one of links.return_sites \
                 after linking, or at the other site of a delivery"
            ))
        })
    }
}
