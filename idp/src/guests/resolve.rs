//! Applies the operator's decisions to today's metadata.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::approvals::{Approval, Decision, Decisions, FEDERATION, HOME, SCOPE};
use super::{Home, Homes};
use crate::Idp;
use crate::federations::pins::{Kind, Pin};
use crate::federations::{Listing, first_listing};

const UNREADABLE: &str = "its approval is damaged, or a newer Matric wrote it; upgrade, or decide it again";
const WITHDRAWN: &str = "its guests came under an approval that was withdrawn; if it is the same \
                         institution, approve it with `matric institution add ENTITY_ID`";

/// By entityID. `None` keeps a federation from filling the place.
type Found = BTreeMap<String, Option<Home>>;

impl Homes {
    pub(super) fn new(idp: &Idp, decisions: &Decisions) -> Self {
        let (mut homes, mut found, mut assigned) = (Self::default(), Found::new(), BTreeMap::new());
        for Decision { kind, name, approval } in &decisions.all {
            match approval {
                Some(Approval::Federation) => homes.federations.push(name.clone()),
                Some(Approval::Scope { home }) => drop(assigned.insert(name.as_str(), Some(home.as_str()))),
                Some(Approval::Excluded) => drop(found.insert(name.clone(), None)),
                Some(approval) => {
                    let home = Home::approved(idp, name, approval, decisions.pins.get(name));
                    homes.singly.insert(name.clone(), home.as_ref().err().cloned());
                    if home.is_err() {
                        homes
                            .reserved
                            .extend(approval.scopes().into_iter().map(|scope| (scope, name.clone())));
                    }
                    found.insert(name.clone(), homes.usable(name, home));
                }
                None => {
                    homes.unreadable.push(format!("the {kind} {name:?} is refused: {UNREADABLE}"));
                    if kind == SCOPE {
                        assigned.insert(name.as_str(), None);
                    } else if kind == HOME {
                        homes.singly.insert(name.clone(), Some(UNREADABLE.to_owned()));
                        found.insert(name.clone(), None);
                    }
                }
            }
        }
        homes.warnings.extend(homes.unreadable.clone());
        homes.add_members(idp, decisions, &mut found);
        homes.share_scopes(found.into_values().flatten().collect(), &assigned);
        homes
    }

    fn usable(&mut self, entity_id: &str, home: Result<Home, String>) -> Option<Home> {
        home.map_err(|fault| self.warnings.push(format!("{entity_id:?} is left out: {fault}"))).ok()
    }

    /// A home with no pin comes from the federation that was approved first.
    fn add_members(&mut self, idp: &Idp, decisions: &Decisions, found: &mut Found) {
        for name in &self.federations {
            if decisions.federations.iter().all(|(_, in_force)| in_force != name) {
                self.warnings.push(format!(
                    "the federation {name:?} is gone; add it again with its certificate, or remove its approval"
                ));
            }
        }
        let mut earlier = Vec::new();
        for (approved_at, name) in &decisions.federations {
            let Some(listing) = idp.0.federations.sources(Some(&Pin::To(name.clone()))).pop() else {
                continue;
            };
            let is_readable = decisions.about(FEDERATION, name).is_some_and(|own| own.approval.is_some());
            let members = listing.usable.clone().and_then(|(federation, feed)| {
                let members =
                    feed.entities(|entity| entity.identity_provider.is_some().then(|| entity.clone()));
                Ok((federation, members.map_err(|error| error.to_string())?))
            });
            let members = members.map_err(|cause| {
                self.warnings.push(format!("the federation {name:?} lists nobody: {cause}"))
            });
            if let (true, Ok((federation, members))) = (is_readable, members) {
                for entity in members.into_iter().flatten() {
                    let (id, pin) = (entity.entity_id.clone(), decisions.pins.get(&entity.entity_id));
                    let is_first = || matches!(first_listing(&earlier, Kind::Home, &id), Ok(None));
                    let is_its_source = match pin {
                        None => is_first(),
                        Some(Pin::Inherited) => approved_at.millis() == 0 && is_first(),
                        Some(pin) => *pin == Pin::To(name.clone()),
                    };
                    if is_its_source && !found.contains_key(&id) {
                        let home = Home::new(idp, entity, Some(&federation), false).map(|mut home| {
                            (home.approved_at, home.is_pinned) = (Some(*approved_at), pin.is_some());
                            home
                        });
                        // A federation's home is pinned before it has a guest, so these came from elsewhere.
                        let has_others_guests = pin.is_none() && decisions.in_use.contains_key(&id);
                        let home = if has_others_guests { Err(WITHDRAWN.to_owned()) } else { home };
                        found.insert(id.clone(), self.usable(&id, home));
                    }
                }
            }
            earlier.push(listing);
        }
        for (id, pin) in decisions.pins.iter().filter(|(id, _)| !found.contains_key(*id)) {
            if matches!(first_listing(&earlier, Kind::Home, id), Ok(Some(_))) {
                let remedy = "approve it from another with `matric institution add ENTITY_ID --replace`";
                self.warnings.push(format!("{id:?} is left out: {}; {remedy}", pin.fault()));
            }
            self.reserve_during_outage(decisions, &earlier, id, pin);
        }
    }

    /// While its federation cannot vouch for a home, no other's member may assert its guests' eppns.
    fn reserve_during_outage(
        &mut self,
        decisions: &Decisions,
        approved: &[Arc<Listing>],
        id: &str,
        pin: &Pin,
    ) {
        let Some(scopes) = decisions.in_use.get(id) else { return };
        let is_its_source = |listing: &&Arc<Listing>| match pin {
            Pin::To(name) => listing.name() == name,
            Pin::Inherited => true,
            Pin::Removed(_) => false,
        };
        if approved.iter().filter(is_its_source).any(|source| source.find(Kind::Home, id).is_err()) {
            for scope in scopes {
                self.reserved.entry(scope.clone()).or_insert_with(|| id.to_owned());
            }
        }
    }

    /// A scope is one home's or nobody's. Approving a home by itself was a choice for it too, and so was
    /// approving its federation before another.
    fn share_scopes(&mut self, homes: Vec<Home>, assigned: &BTreeMap<&str, Option<&str>>) {
        let mut claims = BTreeMap::<&String, Vec<&Home>>::new();
        for home in &homes {
            home.listed_scopes.iter().for_each(|scope| claims.entry(scope).or_default().push(home));
        }
        let mut holders = BTreeMap::new();
        for (scope, mut rivals) in claims {
            let remedy = format!("choose one with `matric institution assign {scope} ENTITY_ID`");
            match assigned.get(scope.as_str()) {
                Some(None) => rivals.clear(),
                Some(Some(chosen)) => {
                    rivals.retain(|home| home.entity_id() == *chosen);
                    if rivals.is_empty() {
                        self.warnings.push(format!(
                            "the scope {scope} is assigned to {chosen:?}, which is not approved or does not \
                             list it; approve that home, or assign the scope again"
                        ));
                    }
                }
                None if rivals.len() > 1 || self.reserved.contains_key(scope) => {
                    let absent = self.reserved.get(scope).map(String::as_str);
                    let names: Vec<_> = rivals.iter().map(|home| home.entity_id()).chain(absent).collect();
                    self.warnings.push(format!("{names:?} all list the scope {scope}; {remedy}"));
                    if absent.is_some() || rivals.iter().any(|home| home.approved_scopes.contains(scope)) {
                        rivals.retain(|home| home.approved_scopes.contains(scope));
                    } else {
                        let first = rivals.iter().map(|home| home.approved_at).min().flatten();
                        rivals.retain(|home| first.is_some() && home.approved_at == first);
                    }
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
}
