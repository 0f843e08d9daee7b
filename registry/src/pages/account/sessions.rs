use actix_web::HttpResponse;
use matric_web::{CheckedForm, Result, redirect};
use serde::Deserialize;
use serde_json::json;

use super::{Notice, SignedIn};

/// Each list is in the order in which to look, since browsers name each other.
const BROWSERS: [(&str, &str); 8] = [
    ("Edg", "Edge"),
    ("OPR/", "Opera"),
    ("SamsungBrowser", "Samsung Internet"),
    ("Firefox", "Firefox"),
    ("FxiOS", "Firefox"),
    ("Chrome", "Chrome"),
    ("CriOS", "Chrome"),
    ("Safari", "Safari"),
];
const SYSTEMS: [(&str, &str); 7] = [
    ("iPhone", "iPhone"),
    ("iPad", "iPad"),
    ("Android", "Android"),
    ("CrOS", "Chromebook"),
    ("Windows", "Windows"),
    ("Macintosh", "Mac"),
    ("Linux", "Linux"),
];

#[derive(Deserialize)]
pub(super) struct EndForm {
    /// With none, all but this one.
    session: Option<String>,
}

/// Such as "Firefox, Android". Empty if neither is known.
pub fn device(user_agent: &str) -> String {
    let first = |names: &[(&str, &'static str)]| {
        names.iter().find(|(mark, _)| user_agent.contains(mark)).map(|(_, name)| *name)
    };
    [first(&BROWSERS), first(&SYSTEMS)].into_iter().flatten().collect::<Vec<_>>().join(", ")
}

pub(super) async fn show(her: SignedIn) -> Result<HttpResponse> {
    let SignedIn { browser, session, person } = her;
    let mut all = browser.registry.call(move |registry| registry.sessions(&person)).await?;
    all.sort_by_key(|sign_in| sign_in.session_id != session.id);
    let sessions = all.iter().map(|sign_in| {
        json!({
            "id": sign_in.session_id,
            "device": device(&sign_in.user_agent),
            "address": sign_in.address,
            "at": sign_in.at.to_minute(),
            "is_this": sign_in.session_id == session.id,
        })
    });
    browser.page(
        "account/sessions",
        &json!({ "sessions": sessions.collect::<Vec<_>>(), "notice": Notice::take(&browser) }),
    )
}

pub(super) async fn end(her: SignedIn, CheckedForm(form): CheckedForm<EndForm>) -> Result<HttpResponse> {
    let SignedIn { browser, session, person } = her;
    match form.session {
        Some(id) => browser.registry.call(move |registry| registry.end_own_session(&person, &id)).await?,
        None => {
            let earlier = session.clone();
            let kept = browser.registry.call(move |registry| registry.end_other_sessions(&session)).await?;
            browser.continue_session(&earlier, &kept);
            browser.registry.wait_until_pushed(&person.id).await;
        }
    }
    Notice::success("sessions.ended").leave(&browser);
    Ok(redirect("/account/sessions"))
}
