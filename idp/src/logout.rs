//! One Single Logout. Her session here has already ended; the browser now visits each partner in
//! turn, and carries the progress in a cookie.

use std::collections::BTreeMap;

use diesel::prelude::*;
use matric_registry::Registry;
use matric_saml::{LogoutOutcome, LogoutSender, NameId};
use matric_schema::minutes;
use matric_schema::sql::sign_ons;
use matric_web::Visit;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::{Idp, Partner};

const COOKIE: &str = "logout";
/// What fits in a cookie.
const MAX_COOKIE_JSON: usize = 2800;
/// Each partner takes two redirects, and browsers give up after twenty.
const MAX_IN_A_ROW: u8 = 7;

/// A partner that got an assertion in the session.
pub(crate) struct Participant {
    /// Its first sign-on's row, which names it in the cookie.
    row: i64,
    pub(crate) entity_id: String,
    /// Every one that it was given, the latest last.
    pub(crate) name_ids: Vec<NameId>,
}

/// The partner that asked for the logout, and waits for the answer.
#[derive(Serialize, Deserialize)]
pub(crate) struct Initiator {
    pub(crate) entity_id: String,
    pub(crate) request_id: String,
    pub(crate) relay_state: Option<String>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Logout {
    pub(crate) session_id: String,
    pub(crate) initiator: Option<Initiator>,
    /// Whether she, or a partner, has asked that the others be told.
    pub(crate) is_passed_on: bool,
    /// A guest's session at her home goes on, and she is told so.
    #[serde(default)]
    pub(crate) is_from_home: bool,
    /// Each participant that was asked, and whether it confirmed.
    asked: Vec<(i64, bool)>,
    /// The ID of the request to the last of them.
    request_id: Option<String>,
    /// How many were asked since she last saw a page.
    in_a_row: u8,
}

pub(crate) fn participants(registry: &Registry, session_id: &str) -> Result<Vec<Participant>> {
    registry.save_journal()?;
    let rows = sign_ons::table.filter(sign_ons::session_id.eq(session_id)).order(sign_ons::id);
    let rows = rows.select((sign_ons::id, sign_ons::partner, sign_ons::name_id));
    let rows: Vec<(i64, String, String)> =
        registry.database().read(|connection| -> Result<_> { Ok(rows.load(connection)?) })?;
    let mut by_partner = BTreeMap::new();
    for (row, entity_id, name_id) in rows {
        let participant = by_partner.entry(entity_id.clone()).or_insert(Participant {
            row,
            entity_id,
            name_ids: Vec::new(),
        });
        participant.name_ids.extend(serde_json::from_str(&name_id).ok());
    }
    let mut all: Vec<_> = by_partner.into_values().collect();
    all.sort_by_key(|participant| participant.row);
    Ok(all)
}

impl Logout {
    pub(crate) fn new(session_id: String, initiator: Option<Initiator>) -> Self {
        Self { session_id, is_passed_on: initiator.is_some(), initiator, ..Self::default() }
    }

    pub(crate) fn in_progress(visit: &Visit) -> Option<Self> {
        visit.cookie(COOKIE)
    }

    pub(crate) fn keep(&self, visit: &Visit) {
        visit.set_cookie(COOKIE, self, Some(minutes(15)));
    }

    pub(crate) fn finish(visit: &Visit) {
        visit.remove_cookie(COOKIE);
    }

    fn is_initiator(&self, participant: &Participant) -> bool {
        self.initiator.as_ref().is_some_and(|initiator| initiator.entity_id == participant.entity_id)
    }

    pub(crate) fn has_signed_out(&self, participant: &Participant) -> bool {
        self.is_initiator(participant) || self.asked.contains(&(participant.row, true))
    }

    /// Counts a partner's signed "Success", if it answers the request that this browser took to it.
    pub(crate) fn confirm(&mut self, sender: &Participant, in_response_to: Option<&str>) {
        if let Some((row, is_confirmed)) = self.asked.last_mut()
            && *row == sender.row
            && self.request_id.as_deref() == in_response_to
        {
            *is_confirmed = true;
        }
    }

    /// Where to send the browser next, if a partner is left that can be asked.
    pub(crate) async fn next_request(&mut self, idp: &Idp, participants: &[Participant]) -> Option<String> {
        for participant in participants {
            if self.is_initiator(participant) || self.asked.iter().any(|(row, _)| *row == participant.row) {
                continue;
            }
            let Ok(partner) = idp.current_partner(&participant.entity_id).await else { continue };
            let index = idp.0.pseudonyms.session_index(&participant.entity_id, &self.session_id);
            let sent = participant
                .name_ids
                .last()
                .and_then(|name_id| idp.send_logout(&partner, |sender| sender.request(name_id, &index)));
            let Some(sent) = sent else { continue };
            if self.in_a_row == MAX_IN_A_ROW {
                // The page's button goes on with the rest.
                (self.in_a_row, self.is_passed_on) = (0, false);
                return None;
            }
            self.in_a_row += 1;
            self.asked.push((participant.row, false));
            self.request_id = Some(sent.id);
            // If the progress cannot be kept, the page must not claim what it will not learn.
            let fits = serde_json::to_vec(self).is_ok_and(|json| json.len() <= MAX_COOKIE_JSON);
            return fits.then_some(sent.url);
        }
        None
    }
}

impl Idp {
    /// `None` if the partner takes no logout messages.
    fn send_logout<T>(
        &self,
        partner: &Partner,
        write: impl FnOnce(LogoutSender) -> Result<T, matric_saml::LogoutError>,
    ) -> Option<T> {
        let (keys, endpoint) = (self.0.keys.now(), partner.role.logout_endpoint()?);
        let sender = LogoutSender {
            issuer: &self.0.entity_id,
            credential: &keys.active,
            endpoint,
            now: self.0.registry.now(),
        };
        write(sender).inspect_err(|error| tracing::error!(%error, "a logout message cannot be written")).ok()
    }

    /// The address that takes our answer to the partner that asked.
    pub(crate) async fn logout_answer(
        &self,
        initiator: &Initiator,
        outcome: LogoutOutcome,
    ) -> Option<String> {
        let partner = self.current_partner(&initiator.entity_id).await.ok()?;
        self.send_logout(&partner, |sender| {
            sender.response(&initiator.request_id, initiator.relay_state.as_deref(), outcome)
        })
    }
}
