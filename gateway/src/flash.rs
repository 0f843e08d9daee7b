//! A message for the page after a redirect. The partial `gateway/flash` shows a page's `flash`.

use actix_web::HttpResponse;
use matric_schema::minutes;
use matric_web::{Visit, redirect};

const COOKIE: &str = "flash";

/// `key` is in the catalogue.
pub(crate) fn done(visit: &Visit, key: &str, path: &str) -> HttpResponse {
    visit.set_cookie(COOKIE, &key, Some(minutes(1)));
    redirect(path)
}

pub(crate) fn take(visit: &Visit) -> Option<String> {
    visit.cookie(COOKIE).inspect(|_| visit.remove_cookie(COOKIE))
}
