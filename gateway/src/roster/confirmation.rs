//! The page that takes the code for a typed address. The user is signed in, and may leave it for later.

use actix_web::HttpResponse;
use matric_schema::Token;
use matric_web::{CheckedForm, FieldErrors, LocalPath, Query, Result, Visit, redirect};
use serde::Deserialize;
use serde_json::json;
use url::form_urlencoded;

use super::profile;
use crate::{Account, Gateway, Identity, flash};

pub(super) const PATH: &str = "/saml/profile/confirm";

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Fields {
    to: String,
    code: String,
}

impl Fields {
    /// Where the user was going.
    fn destination(&self) -> String {
        LocalPath::parse(&self.to).map_or(profile::PATH.to_owned(), |path| path.as_str().to_owned())
    }
}

/// Mails a code, and leads to the page that takes it.
pub(crate) async fn start(
    gateway: &Gateway,
    visit: &Visit,
    account: Account,
    to: &str,
) -> Result<HttpResponse> {
    let (from, language) = (visit.address(), visit.language().to_owned());
    let is_sent = gateway.call(move |gateway| gateway.send_code(&account, from, &language)).await?;
    let query = form_urlencoded::Serializer::new(String::new()).append_pair("to", to).finish();
    let news = if is_sent { "gateway.confirm.sent" } else { "gateway.confirm.too_many" };
    Ok(flash::done(visit, news, &format!("{PATH}?{query}")))
}

fn page(visit: &Visit, who: &Identity, fields: &Fields, errors: &FieldErrors) -> Result<HttpResponse> {
    // The page that the user was going to may lead on to another site.
    visit.allow_foreign_forms();
    let (email, to) = (&who.account().email, fields.destination());
    let data = json!({ "email": email, "to": to, "news": flash::take(visit), "errors": errors });
    visit.page("gateway/roster/confirm", &data)
}

pub(super) async fn ask(
    visit: Visit,
    gateway: Gateway,
    who: Identity,
    fields: Query<Fields>,
) -> Result<HttpResponse> {
    if !gateway.can_confirm(who.account()) {
        return Ok(redirect(fields.destination()));
    }
    page(&visit, &who, &fields, &FieldErrors::default())
}

pub(super) async fn send_again(
    visit: Visit,
    gateway: Gateway,
    who: Identity,
    fields: CheckedForm<Fields>,
) -> Result<HttpResponse> {
    if !gateway.can_confirm(who.account()) {
        return Ok(redirect(fields.destination()));
    }
    start(&gateway, &visit, who.account, &fields.destination()).await
}

pub(super) async fn check(
    visit: Visit,
    gateway: Gateway,
    who: Identity,
    fields: CheckedForm<Fields>,
) -> Result<HttpResponse> {
    let (account, code) = (who.account().clone(), Token::presented(&fields.code));
    if !gateway.can_confirm(&account)
        || gateway.call(move |gateway| gateway.check_code(&account, &code)).await?
    {
        return Ok(redirect(fields.destination()));
    }
    let mut errors = FieldErrors::default();
    errors.add("code", "gateway.confirm.wrong");
    page(&visit, &who, &fields, &errors)
}
