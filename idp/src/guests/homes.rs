//! The approved homes as they stand: the operator's decisions, applied to today's metadata.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use matric_schema::{Timestamp, fold};

use super::approvals::{Approval, Decisions};
use super::home::Home;
use crate::Idp;
use crate::error::Result;

/// Metadata expires, and a query service changes its answers, with nothing to tell us so.
const REBUILD_MILLIS: i64 = 5 * 60 * 1000;

#[derive(Default)]
pub struct Homes {
    /// In the order of their entityIDs.
    all: Vec<Arc<Home>>,
    by_scope: BTreeMap<String, Arc<Home>>,
    /// Those that are approved whole.
    pub federations: Vec<String>,
    pub warnings: Vec<String>,
    /// What this was made from.
    edition: Vec<String>,
}

impl Homes {
    pub(super) fn new(idp: &Idp, decisions: &Decisions) -> Self {
        let (mut homes, mut assigned) = (Self::default(), BTreeMap::new());
        // `None` keeps a federation from filling the place.
        let mut found = BTreeMap::new();
        for (name, approval) in decisions {
            match approval {
                Approval::Federation => homes.federations.push(name.clone()),
                Approval::Scope { home } => drop(assigned.insert(name.as_str(), home.as_str())),
                Approval::Excluded => drop(found.insert(name.clone(), None)),
                _ => {
                    drop(found.insert(name.clone(), homes.usable(name, Home::approved(idp, name, approval))))
                }
            }
        }
        homes.federations.sort();
        homes.add_members(idp, &mut found);
        homes.share_scopes(found.into_values().flatten().collect(), &assigned);
        homes
    }

    fn usable(&mut self, entity_id: &str, home: Result<Home, String>) -> Option<Home> {
        home.map_err(|fault| self.warnings.push(format!("{entity_id:?} is left out: {fault}"))).ok()
    }

    fn add_members(&mut self, idp: &Idp, found: &mut BTreeMap<String, Option<Home>>) {
        let feeds = idp.0.federations.feeds();
        for name in self.federations.clone() {
            let Some((federation, feed)) = feeds.iter().find(|(federation, _)| federation.name == name)
            else {
                self.warnings
                    .push(format!("the federation {name:?} is gone; add it again, or remove its approval"));
                continue;
            };
            let members = feed.entities(|entity| entity.identity_provider.is_some().then(|| entity.clone()));
            let members = members.map_err(|error| {
                self.warnings.push(format!("the federation {name:?} lists nobody: {error}"))
            });
            for entity in members.into_iter().flatten().flatten() {
                let id = entity.entity_id.clone();
                found
                    .entry(id.clone())
                    .or_insert_with(|| self.usable(&id, Home::new(idp, entity, Some(federation), false)));
            }
        }
    }

    /// A scope is one home's or nobody's. Approving a home by itself was a choice for it too.
    fn share_scopes(&mut self, homes: Vec<Home>, assigned: &BTreeMap<&str, &str>) {
        let mut claims = BTreeMap::<&String, Vec<&Home>>::new();
        for home in &homes {
            home.listed_scopes.iter().for_each(|scope| claims.entry(scope).or_default().push(home));
        }
        let mut holders = BTreeMap::new();
        for (scope, mut rivals) in claims {
            match assigned.get(scope.as_str()) {
                Some(chosen) => {
                    rivals.retain(|home| home.entity_id() == *chosen);
                    if rivals.is_empty() {
                        self.warnings.push(format!("the scope {scope} is assigned to {chosen:?}, which is not approved or does not list it; approve that home, or assign the scope again"));
                    }
                }
                None if rivals.len() > 1 => {
                    let names: Vec<_> = rivals.iter().map(|home| home.entity_id()).collect();
                    self.warnings.push(format!("{names:?} all list the scope {scope}; choose one with `matric institution assign {scope} ENTITY_ID`"));
                    rivals.retain(|home| home.approved_scopes.contains(scope));
                }
                None => {}
            }
            if let [only] = rivals[..] {
                holders.insert(scope.clone(), only.entity_id().to_owned());
            }
        }
        for mut home in homes {
            let is_held = |scope: &&String| holders.get(*scope) == Some(&home.entity.entity_id);
            home.role.scopes = home.listed_scopes.iter().filter(is_held).cloned().collect();
            let home = Arc::new(home);
            self.by_scope.extend(home.role.scopes.iter().map(|scope| (scope.clone(), home.clone())));
            self.all.push(home);
        }
    }

    pub fn all(&self) -> &[Arc<Home>] {
        &self.all
    }

    pub(super) fn find(&self, entity_id: &str) -> Option<&Arc<Home>> {
        self.all.binary_search_by(|home| home.entity_id().cmp(entity_id)).ok().map(|at| &self.all[at])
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
        let mut edition = self.approval_revisions()?;
        edition.extend(self.0.federations.edition());
        edition.push((self.0.registry.now().millis() / REBUILD_MILLIS).to_string());
        if let Some(known) = self.0.homes.read().as_ref().filter(|known| known.edition == edition) {
            return Ok(known.clone());
        }
        let homes = Arc::new(Homes { edition, ..Homes::new(self, &self.decisions()?) });
        *self.0.homes.write() = Some(homes.clone());
        Ok(homes)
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
