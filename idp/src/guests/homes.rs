//! The approved homes as they stand.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use matric_registry::Actor;
use matric_schema::{Timestamp, fold};

use super::approvals::Decisions;
use super::home::Home;
use crate::Idp;
use crate::error::Result;
use crate::federations::pins::{Kind, Pin};

/// Metadata expires, and a query service changes its answers, with nothing to tell us so.
const REBUILD_MILLIS: i64 = 5 * 60 * 1000;

#[derive(Default)]
pub struct Homes {
    /// In the order of their entityIDs.
    pub(super) all: Vec<Arc<Home>>,
    pub(super) by_scope: BTreeMap<String, Arc<Home>>,
    /// The entityIDs of those that are approved by themselves, and why any is left out.
    pub(super) singly: BTreeMap<String, Option<String>>,
    /// The scopes of those that are left out, each with its home. No other home gets them meanwhile.
    pub(super) reserved: BTreeMap<String, String>,
    pub(super) unreadable: Vec<String>,
    /// Those that are approved whole.
    pub federations: Vec<String>,
    pub warnings: Vec<String>,
    /// What this was made from.
    edition: Vec<String>,
}

impl Homes {
    pub fn all(&self) -> &[Arc<Home>] {
        &self.all
    }

    /// The entityID of each home that is approved by itself, with the home or why it is left out.
    pub fn singly_approved(&self) -> impl Iterator<Item = (&str, Result<&Home, &str>)> {
        self.singly.iter().map(|(entity_id, fault)| {
            let home = self.find(entity_id).map(Arc::as_ref);
            (entity_id.as_str(), home.ok_or(fault.as_deref().unwrap_or_default()))
        })
    }

    /// A sentence for each decision that cannot be read. These are among the warnings too.
    pub fn unreadable(&self) -> &[String] {
        &self.unreadable
    }

    pub(super) fn find(&self, entity_id: &str) -> Option<&Arc<Home>> {
        self.all.binary_search_by(|home| home.entity_id().cmp(entity_id)).ok().map(|at| &self.all[at])
    }

    /// The entityIDs of the approved homes that list a scope.
    pub(super) fn claimants(&self, scope: &str) -> impl Iterator<Item = &str> {
        let usable = self.all.iter().filter(move |home| home.listed_scopes.contains(scope));
        usable.map(|home| home.entity_id()).chain(self.reserved.get(scope).map(String::as_str))
    }

    /// By its entityID or by one of its scopes, if its metadata still holds.
    pub(crate) fn named(&self, hint: &str, now: Timestamp) -> Option<Arc<Home>> {
        let home = self.find(hint.trim()).or_else(|| self.by_scope.get(&hint.trim().to_ascii_lowercase()));
        home.filter(|home| !home.entity.is_expired(now)).cloned()
    }

    pub(crate) fn scopes(&self) -> Vec<String> {
        self.by_scope.keys().cloned().collect()
    }

    /// Those with every word of `typed` in a name or a domain. An e-mail address stands for its domain.
    pub(crate) fn search(&self, typed: &str) -> impl Iterator<Item = &Home> {
        let typed = fold(typed.rsplit('@').next().unwrap_or_default());
        let words: BTreeSet<_> = typed.split_whitespace().take(8).map(str::to_owned).collect();
        self.all.iter().map(Arc::as_ref).filter(move |home| home.is_found_by(&words))
    }
}

impl Idp {
    /// Takes up any change now. This blocks.
    pub(crate) fn sync_homes(&self) -> Result<Arc<Homes>> {
        let mut edition = self.0.registry.database().read(Decisions::edition)?;
        edition.extend(self.0.federations.edition());
        edition.push((self.0.registry.now().millis() / REBUILD_MILLIS).to_string());
        if let Some(known) = self.0.homes.read().as_ref().filter(|known| known.edition == edition) {
            return Ok(known.clone());
        }
        let homes = Arc::new(Homes { edition, ..Homes::new(self, &self.decisions()?) });
        let before = self.0.homes.write().replace(homes.clone());
        let gone = before
            .iter()
            .flat_map(|before| &before.all)
            .filter(|home| homes.find(home.entity_id()).is_none());
        self.0.departed_homes.lock().extend(gone.filter(|home| home.is_pinned).cloned());
        Ok(homes)
    }

    /// Signs out the guests of each home that its federation has stopped listing. This blocks.
    pub(crate) fn end_sessions_of_delisted_homes(&self) -> Result<()> {
        let departed = self.0.departed_homes.lock().clone();
        for home in &departed {
            let sources = self.0.federations.sources(home.federation.clone().map(Pin::To).as_ref());
            // An outage of the federation is no removal.
            if sources.iter().any(|source| matches!(source.find(Kind::Home, home.entity_id()), Ok(None))) {
                self.0.registry.end_sessions_of_home(Actor::System, home.entity_id())?;
            }
        }
        self.0.departed_homes.lock().drain(..departed.len());
        Ok(())
    }

    /// It fails only if the database has been down since the start.
    pub(crate) async fn homes(&self) -> Result<Arc<Homes>> {
        let (known, idp) = (self.0.homes.read().clone(), self.clone());
        match known {
            Some(homes) => Ok(homes),
            None => self.0.registry.call(move |_| idp.sync_homes()).await,
        }
    }

    pub(crate) async fn home(&self, hint: &str) -> Result<Option<Arc<Home>>> {
        Ok(self.homes().await?.named(hint, self.0.registry.now()))
    }
}
