use std::time::Duration;

use actix_web::HttpResponse;
use matric_schema::minutes;
use matric_web::{LocalPath, Visit, redirect};
use serde::{Deserialize, Serialize};

use super::{Browser, Next};
use crate::Person;

const COOKIE: &str = "notice";
const AGE: Duration = minutes(2);

/// A message for the page after a redirect. The partial `flash` shows a page's `notice`.
#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct Notice {
    key: String,
    kind: String,
    /// What the sign-in form should start with.
    pub username: Option<String>,
}

impl Notice {
    pub fn success(key: &str) -> Self {
        Self { key: key.to_owned(), kind: "success".to_owned(), username: None }
    }

    pub fn warning(key: &str) -> Self {
        Self { kind: "warning".to_owned(), ..Self::success(key) }
    }

    /// The message under `key`, or under `KEY_pending` if the directory does not have the change yet.
    pub(super) async fn after_push(browser: &Browser, person: &matric_schema::Identifier, key: &str) -> Self {
        if browser.registry.wait_until_pushed(person).await {
            Self::success(key)
        } else {
            Self::warning(&format!("{key}_pending"))
        }
    }

    pub fn leave(&self, visit: &Visit) {
        visit.set_cookie(COOKIE, self, Some(AGE));
    }

    pub fn take(visit: &Visit) -> Option<Self> {
        visit.cookie(COOKIE).inspect(|_| visit.remove_cookie(COOKIE))
    }
}

/// After she has proved her address and has a new password: on to the sign-in page.
pub(super) async fn on_to_sign_in(
    browser: &Browser,
    person: &Person,
    next: Option<LocalPath>,
    key: &str,
) -> HttpResponse {
    let notice = Notice::after_push(browser, &person.id, key).await;
    Notice { username: Some(person.email.to_string()), ..notice }.leave(browser);
    browser.remember(&person.id, person.generation);
    redirect(Next { next }.via("/login"))
}
