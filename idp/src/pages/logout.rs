use actix_web::http::StatusCode;
use actix_web::{HttpRequest, HttpResponse};
use matric_registry::pages::Browser;
use matric_saml::{LogoutMessage, LogoutOutcome, LogoutRequest, ReceivedLogout};
use matric_web::{CheckedForm, Problem, Result, check_signature, redirect};
use serde::de::IgnoredAny;
use serde_json::json;

use super::paths;
use crate::logout::{Initiator, Logout, Participant, participants};
use crate::release::is_between;
use crate::{Idp, Partner};

const MAX_SESSION_INDEXES: usize = 16;

fn refused(cause: impl std::fmt::Display) -> Problem {
    Problem::new(StatusCode::BAD_REQUEST, "logout.refused")
        .link(paths::LOGOUT, "common.sign_out")
        .because(cause)
}

/// `None` while the database is down.
async fn participants_in(browser: &Browser, session_id: &str) -> Option<Vec<Participant>> {
    let session_id = session_id.to_owned();
    let found = browser.registry.call(move |registry| participants(registry, &session_id)).await;
    found.inspect_err(|error| tracing::warn!(%error, "a logout cannot be passed on")).ok()
}

async fn end(browser: &Browser, session_id: &str) -> Result<()> {
    if let Some(session) = browser.session().filter(|session| session.id == session_id) {
        tracing::info!(person = %session.person, "signed out");
        browser.drop_session();
    }
    let session_id = session_id.to_owned();
    browser
        .registry
        .call(move |registry| {
            registry.end_session_by_id(&session_id);
            Ok(())
        })
        .await
}

/// Sends the browser to the next partner. After the last, it answers the one that asked, or shows how it went.
async fn go_on(idp: &Idp, browser: &Browser, mut logout: Logout) -> Result<HttpResponse> {
    let participants = participants_in(browser, &logout.session_id).await;
    let known = participants.as_deref().unwrap_or_default();
    if logout.is_passed_on
        && let Some(url) = logout.next_request(idp, known).await
    {
        logout.keep(browser);
        return Ok(redirect(url));
    }

    let (mut sites, mut can_pass_on) = (Vec::new(), false);
    for participant in known {
        let partner = idp.current_partner(&participant.entity_id).await;
        can_pass_on |=
            !logout.is_passed_on && partner.is_ok_and(|partner| partner.role.logout_endpoint().is_some());
        let name = idp.partner_name(&participant.entity_id, browser.language()).await;
        sites.push(json!({ "name": name, "is_signed_out": logout.has_signed_out(participant) }));
    }
    let is_complete =
        participants.is_some() && known.iter().all(|participant| logout.has_signed_out(participant));
    let answer = match logout.initiator.as_ref().filter(|_| logout.is_passed_on) {
        Some(initiator) => {
            idp.logout_answer(
                initiator,
                if is_complete { LogoutOutcome::Complete } else { LogoutOutcome::Partial },
            )
            .await
        }
        None => None,
    };
    // Kept no longer than it is needed: it would show the next person here which sites she used.
    if can_pass_on {
        logout.keep(browser)
    } else {
        Logout::finish(browser)
    }
    if let Some(url) = answer.as_ref().filter(|_| is_complete) {
        return Ok(redirect(url));
    }
    if can_pass_on {
        browser.allow_foreign_forms();
    }
    let data = json!({ "sites": sites, "is_complete": is_complete, "was_passed_on": logout.is_passed_on, "can_pass_on": can_pass_on, "answer": answer, "from_home": logout.is_from_home });
    browser.page("signed_out", &data)
}

fn nothing_known(browser: &Browser) -> Result<HttpResponse> {
    let data = json!({ "sites": [], "is_complete": false, "was_passed_on": false, "can_pass_on": false, "answer": null, "from_home": false });
    browser.page("signed_out", &data)
}

/// A GET, as with the Shibboleth IdP, since partners link to it. It also takes up a logout that a
/// partner did not send her back from.
pub(super) async fn sign_out(idp: Idp, browser: Browser) -> Result<HttpResponse> {
    if let Some(session) = browser.session() {
        end(&browser, &session.id).await?;
        browser.drop_session();
        let mut logout = Logout::new(session.id, None);
        logout.is_from_home = session.home.is_some();
        return go_on(&idp, &browser, logout).await;
    }
    browser.drop_session();
    match Logout::in_progress(&browser) {
        Some(logout) => go_on(&idp, &browser, logout).await,
        None => nothing_known(&browser),
    }
}

pub(super) async fn pass_on(idp: Idp, browser: Browser, _: CheckedForm<IgnoredAny>) -> Result<HttpResponse> {
    match Logout::in_progress(&browser).filter(|_| browser.session().is_none()) {
        Some(mut logout) => {
            logout.is_passed_on = true;
            go_on(&idp, &browser, logout).await
        }
        None => Ok(redirect(paths::LOGOUT)),
    }
}

/// The sessions that a partner's request names, and in which it was given that NameID.
async fn sessions_named(
    idp: &Idp,
    browser: &Browser,
    partner: &Partner,
    request: &LogoutRequest,
) -> Vec<String> {
    if !is_between(&request.name_id, idp.entity_id(), partner.entity_id()) {
        return Vec::new();
    }
    let indexes = request.session_indexes.iter().take(MAX_SESSION_INDEXES);
    let mut candidates: Vec<_> =
        indexes.filter_map(|index| idp.0.pseudonyms.session_of(partner.entity_id(), index)).collect();
    let is_by_index = !request.session_indexes.is_empty();
    if !is_by_index {
        candidates.extend(browser.session().map(|session| session.id));
    }
    let mut named = Vec::new();
    for session_id in candidates {
        let participants = participants_in(browser, &session_id).await.unwrap_or_default();
        // Without a record, as with the database down, the index is proof enough: only we can make one.
        let is_named = participants
            .iter()
            .find(|known| known.entity_id == partner.entity_id())
            .map_or(is_by_index, |known| {
                known.name_ids.iter().any(|given| given.value == request.name_id.value)
            });
        named.extend(is_named.then_some(session_id));
    }
    named
}

async fn on_request(
    idp: &Idp,
    browser: &Browser,
    partner: &Partner,
    request: LogoutRequest,
) -> Result<HttpResponse> {
    let mut sessions = sessions_named(idp, browser, partner, &request).await;
    let initiator = Initiator {
        entity_id: partner.entity_id().to_owned(),
        request_id: request.id,
        relay_state: request.relay_state,
    };
    for session_id in &sessions {
        end(browser, session_id).await?;
    }
    if let Some(session_id) = sessions.pop() {
        return go_on(idp, browser, Logout::new(session_id, Some(initiator))).await;
    }
    let cause = format!("a logout request from {:?} names no session that it was given", initiator.entity_id);
    tracing::warn!("{cause}");
    idp.logout_answer(&initiator, LogoutOutcome::UnknownSession)
        .await
        .map(redirect)
        .ok_or_else(|| refused(cause))
}

pub(super) async fn by_redirect(idp: Idp, browser: Browser, request: HttpRequest) -> Result<HttpResponse> {
    let query = request.query_string().to_owned();
    let received = check_signature(move || ReceivedLogout::from_redirect(&query)).await?.map_err(refused)?;
    let partner = idp.current_partner(received.issuer()).await.map_err(refused)?;
    let (endpoint, now) = (browser.site().url().join(paths::SLO_REDIRECT), browser.registry.now());
    let (sender, is_response) = (partner.clone(), received.is_response());
    let message = check_signature(move || received.verify(&sender.role, &endpoint, now))
        .await?
        .map_err(|error| format!("a logout message from {:?}: {error}", partner.entity_id()));
    let progress = Logout::in_progress(&browser).filter(|_| is_response && browser.session().is_none());
    match (message, progress) {
        (Ok(LogoutMessage::Request(request)), _) => on_request(&idp, &browser, &partner, request).await,
        (Ok(LogoutMessage::Response { in_response_to, is_signed_out }), Some(mut logout)) => {
            let participants = participants_in(&browser, &logout.session_id).await.unwrap_or_default();
            if let Some(sender) =
                participants.iter().find(|known| is_signed_out && known.entity_id == partner.entity_id())
            {
                logout.confirm(sender, in_response_to.as_deref());
            }
            go_on(&idp, &browser, logout).await
        }
        // It confirms nothing, but the other partners are still to be asked.
        (Err(cause), Some(logout)) => {
            tracing::warn!("{cause}");
            go_on(&idp, &browser, logout).await
        }
        (Ok(_), None) => Err(refused("a logout response came to a browser that is not signing out")),
        (Err(cause), None) => Err(refused(cause)),
    }
}
