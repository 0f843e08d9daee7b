//! From the registry's side: entries that are missing or different.

use std::collections::HashMap;

use ldap3::controls::{Assertion, MakeCritical};
use ldap3::{Ldap, Scope, ldap_escape};
use matric_registry::PersonState;
use matric_schema::Identifier;

use super::{Check, Difference, Result};
use crate::connections::Purpose;
use crate::entry::{Entry, read, search};
use crate::error::code;
use crate::layout::naming_value;
use crate::mapping::{self, VERSION};
use crate::ownership::EntryKind;
use crate::{Directory, DirectoryError, group_mapping, guest_mapping};

/// Below the 500 results that a server gives by default.
const PAGE: i64 = 200;

fn agrees(wanted: &Entry, stored: Option<&Entry>) -> bool {
    stored.is_some_and(|stored| wanted.differences(stored).is_empty())
}

impl Directory {
    /// The entries of these people, by identifier, with these attributes.
    async fn stored_people(&self, people: &[PersonState], names: &[&str]) -> Result<HashMap<String, Entry>> {
        let terms: String = people.iter().map(|person| format!("(uid={})", person.profile.id)).collect();
        let filter = &format!("(|{terms})");
        let look = |mut ldap| async move {
            search(&mut ldap, &self.layout.people, Scope::OneLevel, filter, names).await
        };
        let found = self.connections.run(Purpose::Write, look).await?.unwrap_or_default();
        Ok(found
            .into_iter()
            .filter_map(|entry| Some((naming_value(&entry.dn, "uid")?.to_lowercase(), entry)))
            .collect())
    }

    async fn stored(&self, wanted: &Entry) -> Result<Option<Entry>> {
        let names = &wanted.attribute_names();
        let look = |mut ldap| async move { read(&mut ldap, &wanted.dn, names).await };
        Ok(self.connections.run(Purpose::Write, look).await?)
    }

    /// Replaces any version, a higher one too, unless a push has come since `stored` was read.
    async fn mend(
        &self,
        kind: EntryKind,
        wanted: &Entry,
        stored: Option<&Entry>,
    ) -> Result<(), DirectoryError> {
        let unchanged = match stored.and_then(|stored| stored.values(VERSION).first()) {
            Some(version) => format!("({VERSION}={})", ldap_escape(version)),
            None => format!("(!({VERSION}=*))"),
        };
        let unchanged = &format!("(&{}{unchanged})", self.own_filter(kind));
        let write = |mut ldap: Ldap| async move {
            let result = match stored {
                Some(stored) => {
                    wanted
                        .restore(stored, ldap.with_controls(Assertion { filter: unchanged }.critical()))
                        .await?
                }
                None => wanted.add(&mut ldap).await?,
            };
            match result.rc {
                code::SUCCESS | code::ALREADY_EXISTS | code::ASSERTION_FAILED => Ok(()),
                code::NO_SUCH_OBJECT if stored.is_some() => Ok(()),
                _ => Err(DirectoryError::write_refusal(&wanted.dn, &result)),
            }
        };
        self.connections.run(Purpose::Write, write).await
    }
}

impl Check<'_> {
    async fn note_and_mend(&mut self, kind: EntryKind, wanted: &Entry, stored: Option<&Entry>) -> Result<()> {
        match stored {
            // A conflict, which is counted with the foreign entries.
            Some(stored) if !self.directory.owns(kind, stored) => return Ok(()),
            Some(stored) => self.report.note(Difference::Different, &wanted.dn, wanted.differences(stored)),
            None => self.report.note(Difference::Missing, &wanted.dn, Vec::new()),
        }
        if self.repairs {
            let outcome = self.directory.mend(kind, wanted, stored).await;
            self.count_repair(outcome)?;
        }
        Ok(())
    }

    pub(super) async fn compare_people(&mut self) -> Result<()> {
        let mut after: Option<Identifier> = None;
        loop {
            let mut page =
                self.registry.call(move |registry| registry.person_states(after.as_ref(), PAGE)).await?;
            let Some(last) = page.last() else { return Ok(()) };
            after = Some(last.profile.id.clone());
            let count = page.len();
            page.retain(|person| !person.is_waiting);
            self.report.checked += count as u64;
            self.report.waiting += (count - page.len()) as u64;
            self.compare_page(&page).await?;
        }
    }

    async fn compare_page(&mut self, people: &[PersonState]) -> Result<()> {
        let Directory { layout, scope, .. } = self.directory;
        let mut wanted = Vec::new();
        for PersonState { profile, password_hash, .. } in people {
            wanted.push((profile, mapping::to_entry(layout, scope, profile, password_hash.as_ref())));
        }
        // A guest's entry has every attribute that another has.
        let Some(names) = wanted.iter().map(|(_, entry)| entry.attribute_names()).max_by_key(Vec::len) else {
            return Ok(());
        };
        let mut stored = self.directory.stored_people(people, &names).await?;
        let mut differing = Vec::new();
        for (profile, entry) in wanted {
            differing.push((profile, EntryKind::Person, entry, stored.remove(profile.id.as_str())));
            if let Some(account) = guest_mapping::to_account(layout, scope, profile) {
                let found = self.directory.stored(&account).await?;
                differing.push((profile, EntryKind::Account, account, found));
            }
        }
        differing.retain(|(_, _, entry, found)| !agrees(entry, found.as_ref()));
        if differing.is_empty() {
            return Ok(());
        }

        let mut seen: Vec<_> =
            differing.iter().map(|(profile, ..)| (profile.id.clone(), profile.version)).collect();
        seen.dedup();
        let changed = self.changed_since(seen.clone()).await?;
        self.report.waiting += changed.len() as u64;
        for (profile, kind, entry, found) in &differing {
            if !changed.contains(&profile.id) {
                self.note_and_mend(*kind, entry, found.as_ref()).await?;
            }
        }
        if self.repairs {
            // A repair may have landed on top of a change that was made meanwhile.
            let overtaken = self.changed_since(seen).await?;
            self.registry.call(move |registry| registry.push_again(&overtaken)).await?;
        }
        Ok(())
    }

    async fn changed_since(&self, seen: Vec<(Identifier, i64)>) -> Result<Vec<Identifier>> {
        Ok(self.registry.call(move |registry| registry.changed_since(seen)).await?)
    }

    pub(super) async fn compare_groups(&mut self) -> Result<()> {
        let mut after: Option<String> = None;
        loop {
            let mut names =
                self.registry.call(move |registry| registry.group_names(after.as_deref(), PAGE)).await?;
            for name in &names {
                self.compare_group(name).await?;
            }
            after = names.pop();
            if after.is_none() {
                return Ok(());
            }
        }
    }

    async fn compare_group(&mut self, name: &str) -> Result<()> {
        let asked = name.to_owned();
        let Some(state) = self.registry.call(move |registry| registry.group_state(&asked)).await? else {
            return Ok(());
        };
        self.report.checked += 1;
        let wanted = group_mapping::to_entry(&self.directory.layout, &state);
        if agrees(&wanted, self.directory.stored(&wanted).await?.as_ref()) {
            return Ok(());
        }
        // In this order, a push that ends between the steps shows in one of them.
        let is_queued = self.is_group_queued(name).await?;
        let stored = self.directory.stored(&wanted).await?;
        let seen = Some((state.group.id, state.group.version));
        if is_queued || self.group_version(name).await? != seen {
            self.report.waiting += 1;
        } else if !agrees(&wanted, stored.as_ref()) {
            self.note_and_mend(EntryKind::Group, &wanted, stored.as_ref()).await?;
            if self.repairs {
                self.push_group_unless_at(name, seen).await?;
            }
        }
        Ok(())
    }

    pub(super) async fn is_group_queued(&self, name: &str) -> Result<bool> {
        let name = name.to_owned();
        Ok(self.registry.call(move |registry| registry.is_group_queued(&name)).await?)
    }

    /// The id and version of the group that has this name now.
    pub(super) async fn group_version(&self, name: &str) -> Result<Option<(String, i64)>> {
        let name = name.to_owned();
        let group = self.registry.call(move |registry| registry.group_named(&name)).await?;
        Ok(group.map(|group| (group.id, group.version)))
    }

    /// After a repair, which may have landed on top of a change that was made meanwhile.
    pub(super) async fn push_group_unless_at(&self, name: &str, seen: Option<(String, i64)>) -> Result<()> {
        if self.group_version(name).await? != seen {
            let name = name.to_owned();
            self.registry.call(move |registry| registry.push_group_again(&name)).await?;
        }
        Ok(())
    }
}
