use std::time::Duration;

use matric_schema::{Timestamp, hours, minutes, random_id};
use matric_web::Visit;
use serde::{Deserialize, Serialize};

use crate::Identity;
use crate::gateway::State;

/// The number is the version of the content.
const COOKIE: &str = "session1";
const MAX_IDLE: Duration = minutes(30);
const MAX_AGE: Duration = hours(12);

/// Lives in a sealed cookie, until the browser closes at the latest.
#[derive(Deserialize, Serialize)]
pub(crate) struct Session {
    id: String,
    last_seen: Timestamp,
    ends: Timestamp,
    pub(crate) identity: Identity,
}

impl Session {
    pub(crate) fn new(identity: Identity, now: Timestamp, idp_limit: Option<Timestamp>) -> Self {
        let ends = idp_limit.map_or(now + MAX_AGE, |limit| limit.min(now + MAX_AGE));
        Self { id: random_id(), last_seen: now, ends, identity }
    }

    pub(crate) fn is_live(&self, now: Timestamp) -> bool {
        now < self.ends && now < self.last_seen + MAX_IDLE
    }

    pub(crate) fn keep(&self, visit: &Visit) {
        visit.set_cookie(COOKIE, self, None);
    }

    /// The browser's live session. Its idle time starts again.
    pub(crate) fn resume(visit: &Visit, gateway: &State) -> Option<Self> {
        let now = visit.site().clock().now();
        let mut session = visit.cookie::<Self>(COOKIE)?;
        if !session.is_live(now) || gateway.ended_sessions.contains(&session.id) {
            return None;
        }
        session.last_seen = now;
        session.keep(visit);
        Some(session)
    }

    /// Ends copies of the cookie too.
    pub(crate) fn end(visit: &Visit, gateway: &State) {
        if let Some(session) = visit.cookie::<Self>(COOKIE) {
            gateway.ended_sessions.add(&session.id, (), session.ends);
        }
        visit.remove_cookie(COOKIE);
    }
}
