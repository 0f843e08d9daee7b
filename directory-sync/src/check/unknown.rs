//! From the directory's side: entries that the registry does not know, and those that are not Matric's.

use std::collections::HashSet;

use matric_schema::Identifier;

use super::listing::Listing;
use super::{Check, Difference, Result};
use crate::connections::Purpose;
use crate::entry::{Entry, exists, read};
use crate::guest_mapping::{ACCOUNT_ID, OWNER};
use crate::layout::naming_value;
use crate::ownership::{EntryKind, identifier};

#[derive(Clone, Copy)]
enum Pass {
    Count,
    /// No more than this many, which is how many were counted.
    Delete(u64),
}

fn identifiers(page: &[Entry], attribute: &str) -> Vec<Identifier> {
    page.iter().filter_map(|entry| identifier(&entry.dn, attribute)).collect()
}

impl Check<'_> {
    pub(super) async fn count_unknown(&mut self) -> Result<()> {
        self.walk(Pass::Count).await
    }

    pub(super) async fn delete_unknown(&mut self) -> Result<()> {
        self.walk(Pass::Delete(self.report.unknown)).await
    }

    async fn walk(&mut self, mut pass: Pass) -> Result<()> {
        self.walk_people(&mut pass).await?;
        self.walk_accounts(&mut pass).await?;
        self.walk_groups(&mut pass).await
    }

    async fn walk_people(&mut self, pass: &mut Pass) -> Result<()> {
        let directory = self.directory;
        let mut people = Listing::open(directory, &directory.layout.people).await?;
        while let Some(page) = people.next_page().await? {
            let ids = identifiers(&page, "uid");
            let strangers = self.registry.call(move |registry| registry.strangers(ids)).await?;
            for entry in &page {
                let is_known = identifier(&entry.dn, "uid").is_some_and(|id| !strangers.contains(&id));
                if !directory.owns(EntryKind::Person, entry) {
                    self.count_foreign(&entry.dn, is_known, pass);
                } else if !is_known {
                    self.handle(EntryKind::Person, &entry.dn, pass).await?;
                }
            }
        }
        Ok(())
    }

    async fn walk_accounts(&mut self, pass: &mut Pass) -> Result<()> {
        let directory = self.directory;
        let mut accounts = Listing::open(directory, &directory.layout.accounts).await?;
        while let Some(page) = accounts.next_page().await? {
            let ids = identifiers(&page, ACCOUNT_ID);
            let known = self.registry.call(move |registry| registry.known_accounts(ids)).await?;
            let known: HashSet<_> = known.into_iter().collect();
            for entry in &page {
                let is_known = identifier(&entry.dn, ACCOUNT_ID).is_some_and(|id| known.contains(&id));
                if !directory.owns(EntryKind::Account, entry) {
                    self.count_foreign(&entry.dn, is_known, pass);
                } else if !is_known && !self.is_owner_queued(&entry.dn).await? {
                    self.handle(EntryKind::Account, &entry.dn, pass).await?;
                }
            }
        }
        Ok(())
    }

    async fn walk_groups(&mut self, pass: &mut Pass) -> Result<()> {
        let directory = self.directory;
        let mut groups = Listing::open(directory, &directory.layout.groups).await?;
        while let Some(page) = groups.next_page().await? {
            for entry in &page {
                let name = naming_value(&entry.dn, "cn");
                let is_known = match &name {
                    Some(name) => self.group_version(name).await?.is_some(),
                    None => false,
                };
                match name {
                    _ if !directory.owns(EntryKind::Group, entry) => {
                        self.count_foreign(&entry.dn, is_known, pass)
                    }
                    None => self.handle(EntryKind::Group, &entry.dn, pass).await?,
                    Some(name) if !is_known && !self.is_group_queued(&name).await? => {
                        self.handle(EntryKind::Group, &entry.dn, pass).await?;
                        if matches!(pass, Pass::Delete(_)) {
                            self.push_group_unless_at(&name, None).await?;
                        }
                    }
                    Some(_) => {}
                }
            }
        }
        Ok(())
    }

    /// An account goes with its owner, whose deletion may be in the outbox.
    async fn is_owner_queued(&self, account: &str) -> Result<bool> {
        let look = |mut ldap| async move { read(&mut ldap, account, &[OWNER]).await };
        let entry = self.directory.connections.run(Purpose::Write, look).await?;
        let Some(owner) = entry.and_then(|entry| identifier(entry.values(OWNER).first()?, "uid")) else {
            return Ok(false);
        };
        Ok(self.registry.call(move |registry| registry.is_person_queued(&owner)).await?)
    }

    fn count_foreign(&mut self, dn: &str, is_name_needed: bool, pass: &Pass) {
        if matches!(pass, Pass::Count) && !self.directory.layout.is_service(dn) {
            self.report.note_foreign(dn, is_name_needed);
        }
    }

    async fn handle(&mut self, kind: EntryKind, dn: &str, pass: &mut Pass) -> Result<()> {
        let directory = self.directory;
        // A push may have deleted it since it was listed.
        let is_there = |mut ldap| async move { exists(&mut ldap, dn).await };
        if directory.layout.is_service(dn) || !directory.connections.run(Purpose::Write, is_there).await? {
            return Ok(());
        }
        match pass {
            Pass::Count => self.report.note(Difference::Unknown, dn, Vec::new()),
            Pass::Delete(0) => {}
            Pass::Delete(left) => {
                *left -= 1;
                let outcome = directory.delete(kind, dn).await;
                if matches!(outcome, Ok(true)) {
                    tracing::warn!(dn, "a repair deleted an entry that the registry does not know");
                    let (actor, dn) = (self.actor.clone(), dn.to_owned());
                    self.registry.call(move |registry| registry.note_deleted_entry(actor, &dn)).await?;
                }
                self.count_repair(outcome.map(drop))?;
            }
        }
        Ok(())
    }
}
