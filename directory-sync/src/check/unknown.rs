//! From the directory's side: entries that the registry does not know.

use matric_schema::Identifier;

use super::listing::Listing;
use super::{Check, Difference, Result};
use crate::connections::Purpose;
use crate::entry::{exists, read};
use crate::guest_mapping::{ACCOUNT_ID, OWNER};
use crate::layout::naming_value;

#[derive(Clone, Copy)]
enum Pass {
    Count,
    /// No more than this many, which is how many were counted.
    Delete(u64),
}

/// Only the spelling that Matric writes names an entry.
fn identifier(dn: &str, attribute: &str) -> Option<Identifier> {
    let uid = naming_value(dn, attribute)?;
    uid.parse().ok().filter(|id: &Identifier| uid.eq_ignore_ascii_case(id.as_str()))
}

impl Check<'_> {
    pub(super) async fn count_unknown(&mut self) -> Result<()> {
        self.walk(Pass::Count).await
    }

    pub(super) async fn delete_unknown(&mut self) -> Result<()> {
        self.walk(Pass::Delete(self.report.unknown)).await
    }

    async fn walk(&mut self, mut pass: Pass) -> Result<()> {
        let directory = self.directory;
        let mut people = Listing::open(directory, &directory.layout.people).await?;
        while let Some(page) = people.next_page().await? {
            let ids = page.iter().filter_map(|dn| identifier(dn, "uid")).collect();
            let strangers = self.registry.call(move |registry| registry.strangers(ids)).await?;
            for dn in &page {
                if identifier(dn, "uid").is_none_or(|id| strangers.contains(&id)) {
                    self.handle(dn, &mut pass).await?;
                }
            }
        }
        self.walk_accounts(&mut pass).await?;

        let mut groups = Listing::open(directory, &directory.layout.groups).await?;
        while let Some(page) = groups.next_page().await? {
            for dn in &page {
                let Some(name) = naming_value(dn, "cn") else {
                    self.handle(dn, &mut pass).await?;
                    continue;
                };
                if self.group_version(&name).await?.is_none() && !self.is_group_queued(&name).await? {
                    self.handle(dn, &mut pass).await?;
                    if matches!(pass, Pass::Delete(_)) {
                        self.push_group_unless_at(&name, None).await?;
                    }
                }
            }
        }
        Ok(())
    }

    async fn walk_accounts(&mut self, pass: &mut Pass) -> Result<()> {
        let directory = self.directory;
        let mut accounts = Listing::open(directory, &directory.layout.accounts).await?;
        while let Some(page) = accounts.next_page().await? {
            let ids = page.iter().filter_map(|dn| identifier(dn, ACCOUNT_ID)).collect();
            let known = self.registry.call(move |registry| registry.known_accounts(ids)).await?;
            for dn in &page {
                if identifier(dn, ACCOUNT_ID).is_none_or(|id| !known.contains(&id))
                    && !self.is_owner_queued(dn).await?
                {
                    self.handle(dn, pass).await?;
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

    async fn handle(&mut self, dn: &str, pass: &mut Pass) -> Result<()> {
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
                self.count_repair(directory.delete(dn).await)?;
            }
        }
        Ok(())
    }
}
