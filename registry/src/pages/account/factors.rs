//! Her second factors, and her recovery codes.

use actix_web::HttpResponse;
use matric_schema::Token;
use matric_web::{CheckedForm, Result, redirect};
use serde::Deserialize;
use serde_json::json;

use super::{Confirmed, Notice, SignedIn};
use crate::RegistryError;
use crate::factors::{Factor, Kind, checked_name};

pub(super) const PATH: &str = "/account/factors";

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct ChangeForm {
    factor: String,
    name: String,
    remove: Option<String>,
    codes: Option<String>,
}

pub(super) fn in_fours(text: &str) -> String {
    let characters: Vec<char> = text.chars().collect();
    characters.chunks(4).map(String::from_iter).collect::<Vec<_>>().join(" ")
}

/// They are in this answer alone, so that no cookie or address holds them.
pub(super) fn show_codes(
    her: &SignedIn,
    codes: &[Token],
    onward: &str,
    notice: Option<Notice>,
) -> Result<HttpResponse> {
    let codes: Vec<_> = codes.iter().map(|code| in_fours(code.expose())).collect();
    her.form("account/codes", json!({ "codes": codes, "onward": onward, "notice": notice })).show()
}

pub(super) async fn show(Confirmed(her): Confirmed) -> Result<HttpResponse> {
    let (id, registry) = (her.person.id.clone(), &her.browser.registry);
    let found = registry.call(move |registry| {
        Ok::<_, RegistryError>((registry.factors(&id)?, registry.recovery_codes_left(&id)?))
    });
    let (factors, codes_left) = found.await?;
    let data = json!({
        "factors": factors.iter().map(Factor::to_json).collect::<Vec<_>>(),
        "has_app": factors.iter().any(|factor| factor.kind == Kind::App),
        "passkeys_work": her.browser.ask_for_any_passkey().is_some(),
        "codes_left": codes_left,
        "notice": Notice::take(&her.browser),
    });
    her.form("account/factors", data).show_unless_from_home()
}

pub(super) async fn change(
    Confirmed(her): Confirmed,
    CheckedForm(form): CheckedForm<ChangeForm>,
) -> Result<HttpResponse> {
    let (session, registry) = (her.session.clone(), &her.browser.registry);
    if form.codes.is_some() {
        return show_codes(
            &her,
            &registry.call(move |registry| registry.renew_recovery_codes(&session)).await?,
            PATH,
            None,
        );
    }
    let changed = if form.remove.is_some() {
        let removed = registry.call(move |registry| registry.remove_factor(&session, &form.factor)).await;
        removed.map(|session| her.browser.continue_session(&her.session, &session))
    } else if let Some(name) = checked_name(&form.name) {
        registry.call(move |registry| registry.rename_factor(&session, &form.factor, name)).await
    } else {
        Err(RegistryError::Invalid(String::new()))
    };
    match changed {
        Ok(()) => Notice::after_push(&her.browser, &her.person.id, "notice.saved").await,
        Err(RegistryError::Invalid(_)) => Notice::warning("factor.bad_name"),
        Err(RegistryError::Expired) => Notice::warning("factor.gone"),
        Err(other) => return Err(other.into()),
    }
    .leave(&her.browser);
    Ok(redirect(PATH))
}
