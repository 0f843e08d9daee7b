//! From the directory's side: entries that the registry does not know.

use matric_schema::Identifier;

use super::listing::Listing;
use super::{Check, Difference, Result};
use crate::connections::Purpose;
use crate::entry::exists;
use crate::layout::naming_value;

#[derive(Clone, Copy)]
enum Pass {
    Count,
    /// No more than this many, which is how many were counted.
    Delete(u64),
}

/// Only the spelling that Matric writes names a person's entry.
fn identifier(dn: &str) -> Option<Identifier> {
    let uid = naming_value(dn, "uid")?;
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
            let ids = page.iter().filter_map(|dn| identifier(dn)).collect();
            let strangers = self.registry.call(move |registry| registry.strangers(ids)).await?;
            for dn in &page {
                if identifier(dn).is_none_or(|id| strangers.contains(&id)) {
                    self.handle(dn, &mut pass).await?;
                }
            }
        }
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
