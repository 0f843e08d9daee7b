//! Keys and metadata that will soon stop working, or have stopped.

use std::time::Duration;

use matric_saml::{Certificate, Entity};
use matric_schema::{Timestamp, days};
use matric_trust::Status;

use crate::{Federation, Home, Idp, Partner};

/// For what someone must renew by hand.
const LONG_NOTICE: Duration = days(14);
/// For what is fetched again by itself, and often lasts only days.
const SHORT_NOTICE: Duration = days(2);

#[derive(Clone, Debug)]
pub enum Concern {
    /// Why the last fetch failed.
    Failing(String),
    Expired(Timestamp),
    Expiring(Timestamp),
    NoCopy,
}

impl Concern {
    fn of_end(end: Option<Timestamp>, now: Timestamp, notice: Duration) -> Option<Self> {
        let end = end.filter(|end| *end < now + notice)?;
        Some(if end <= now { Self::Expired(end) } else { Self::Expiring(end) })
    }

    pub fn of_certificate(certificate: &Certificate, now: Timestamp) -> Option<Self> {
        Self::of_end(certificate.not_after(), now, LONG_NOTICE)
    }

    pub fn of_federation(federation: &Federation, status: &Status, now: Timestamp) -> Vec<Self> {
        let no_copy = (status.valid_until.is_none() && !federation.source.mdq).then_some(Self::NoCopy);
        let failing = status.last_error.clone().map(Self::Failing);
        [failing, Self::of_end(status.valid_until, now, SHORT_NOTICE), no_copy]
            .into_iter()
            .flatten()
            .collect()
    }

    /// Only a running server knows of a failed fetch.
    pub fn of_partner(partner: &Partner, idp: &Idp) -> Vec<Self> {
        Self::of_entity(&partner.entity, partner.source_url.as_ref(), partner.federation.is_some(), idp)
    }

    /// Only a running server knows of a failed fetch.
    pub fn of_home(home: &Home, idp: &Idp) -> Vec<Self> {
        Self::of_entity(&home.entity, home.source_url.as_ref(), home.federation.is_some(), idp)
    }

    fn of_entity(entity: &Entity, url: Option<&String>, is_federated: bool, idp: &Idp) -> Vec<Self> {
        let notice = if url.is_some() || is_federated { SHORT_NOTICE } else { LONG_NOTICE };
        let failing = url.and_then(|url| idp.0.failed_fetches.lock().get(url).cloned());
        let ending = Self::of_end(entity.valid_until, idp.0.registry.now(), notice);
        failing.map(Self::Failing).into_iter().chain(ending).collect()
    }
}
