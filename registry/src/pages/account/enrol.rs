//! Setting up an authenticator app, or a passkey.

use actix_web::HttpResponse;
use matric_schema::{Token, hours};
use matric_web::{CheckedForm, Problem, Query, Result, redirect};
use qrcode::QrCode;
use qrcode::render::svg;
use secrecy::SecretString;
use serde::Deserialize;
use serde_json::{Value, json};

use super::factors::{PATH, in_fours, show_codes};
use super::{Confirmed, Form, Notice, RECENT, SignedIn, device, fields};
use crate::factors::app::AppKey;
use crate::factors::{Enrolled, MAX_FACTORS, checked_name};
use crate::pages::{FACTOR_PATH, Next, PasskeyAnswer};
use crate::{Client, Registry, RegistryError, Session};

/// A phone may reload the page while she is in the app, and must show the same key again.
const KEY_COOKIE: &str = "app";

#[derive(Deserialize)]
pub(super) struct AppForm {
    code: String,
    #[serde(default)]
    current_password: SecretString,
}

#[derive(Deserialize)]
pub(super) struct PasskeyForm {
    name: String,
    state: String,
    credential: String,
    #[serde(default)]
    current_password: SecretString,
}

/// Whoever finds her session open must not be able to lock her out with a factor of his own.
fn needs_password(her: &SignedIn) -> bool {
    !her.person.ties.has_factor && her.browser.registry.now() >= her.session.authenticated_at + RECENT
}

fn form<'a>(her: &'a SignedIn, template: &'static str, next: &Next, mut data: Value) -> Form<'a> {
    data["needs_password"] = needs_password(her).into();
    data["back"] = if next.next.is_some() { next.via(FACTOR_PATH) } else { PATH.to_owned() }.into();
    her.form(template, data)
}

/// `refusal` is the field and the text for a factor that does not work.
async fn enrol(
    form: Form<'_>,
    (password, next, refusal): (SecretString, &Next, (&str, &str)),
    work: impl FnOnce(&Registry, &Session, &Client) -> Result<Enrolled, RegistryError> + Send + 'static,
) -> Result<HttpResponse> {
    let her = form.her;
    let outcome = if needs_password(her) {
        let asking = Form { data: form.data.clone(), ..form };
        match asking
            .with_password(password, |registry, session, client| Ok(work(registry, session, client)))
            .await?
        {
            Ok(outcome) => outcome,
            Err(page) => return Ok(page),
        }
    } else {
        let (session, client) = (her.session.clone(), her.browser.client());
        her.browser.registry.call(move |registry| work(registry, &session, &client)).await
    };
    let Enrolled { session, recovery_codes } = match outcome {
        Err(RegistryError::WrongCode) => return form.refuse(&fields::one_error(refusal.0, refusal.1)),
        Err(RegistryError::Conflict(_)) => {
            return form.refuse(&fields::one_error(refusal.0, "factor.too_many"));
        }
        other => other?,
    };
    her.browser.keep_session(&session);
    her.browser.remove_cookie(KEY_COOKIE);
    let notice = Notice::after_push(&her.browser, &session.person, "factor.added").await;
    let onward = next.next.as_ref().map(|next| next.as_str());
    if recovery_codes.is_empty() {
        notice.leave(&her.browser);
        return Ok(redirect(onward.unwrap_or(PATH)));
    }
    show_codes(her, &recovery_codes, onward.unwrap_or("/account"), Some(notice))
}

fn app_key(her: &SignedIn) -> AppKey {
    let kept =
        her.browser.cookie::<(String, AppKey)>(KEY_COOKIE).filter(|(session, _)| *session == her.session.id);
    kept.map(|(_, key)| key).unwrap_or_else(|| {
        let key = AppKey::random();
        her.browser.set_cookie(KEY_COOKIE, &(&her.session.id, &key), Some(hours(1)));
        key
    })
}

fn app_form<'a>(her: &'a SignedIn, next: &Next, key: &AppKey) -> Result<Form<'a>> {
    let link = key.to_link(&her.browser.site().branding().name, her.person.email.as_str());
    let picture = QrCode::new(&link).map_err(Problem::internal)?.render::<svg::Color>().build();
    let picture = format!("data:image/svg+xml;base64,{}", data_encoding::BASE64.encode(picture.as_bytes()));
    Ok(form(
        her,
        "account/totp",
        next,
        json!({ "link": link, "picture": picture, "key": in_fours(&key.to_text()) }),
    ))
}

pub(super) async fn show_app(Confirmed(her): Confirmed, next: Query<Next>) -> Result<HttpResponse> {
    app_form(&her, &next, &app_key(&her))?.show_unless_from_home()
}

pub(super) async fn submit_app(
    Confirmed(her): Confirmed,
    next: Query<Next>,
    CheckedForm(typed): CheckedForm<AppForm>,
) -> Result<HttpResponse> {
    let (key, code) = (app_key(&her), Token::presented(&typed.code));
    let form = app_form(&her, &next, &key)?;
    let given = (typed.current_password, &*next, ("code", "totp.wrong"));
    enrol(form, given, move |registry, session, _| registry.enrol_app(session, &key, &code)).await
}

async fn passkey_form<'a>(her: &'a SignedIn, next: &Next, name: &str) -> Result<Form<'a>> {
    let (id, registry) = (her.person.id.clone(), &her.browser.registry);
    let factors = registry.call(move |registry| registry.factors(&id)).await?;
    let passkey = registry.offer_new_passkey(&her.person, &factors, &her.browser.client());
    let data =
        json!({ "passkey": passkey, "is_full": factors.len() >= MAX_FACTORS, "values": { "name": name } });
    Ok(form(her, "account/passkey", next, data))
}

pub(super) async fn show_passkey(Confirmed(her): Confirmed, next: Query<Next>) -> Result<HttpResponse> {
    passkey_form(&her, &next, &device(her.browser.user_agent())).await?.show_unless_from_home()
}

pub(super) async fn submit_passkey(
    Confirmed(her): Confirmed,
    next: Query<Next>,
    CheckedForm(typed): CheckedForm<PasskeyForm>,
) -> Result<HttpResponse> {
    let PasskeyForm { name, state, credential, current_password } = typed;
    let form = passkey_form(&her, &next, &name).await?;
    let Some(name) = checked_name(&name).or_else(|| name.trim().is_empty().then(String::new)) else {
        return form.refuse(&fields::one_error("name", "factor.bad_name"));
    };
    let (answer, given) =
        (PasskeyAnswer { state, credential }, (current_password, &*next, ("name", "passkey.not_created")));
    enrol(form, given, move |registry, session, client| {
        registry.enrol_passkey(session, name, &answer, client)
    })
    .await
}
