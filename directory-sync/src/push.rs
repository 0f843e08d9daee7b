//! What the writer does.

use ldap3::controls::{Assertion, MakeCritical};
use ldap3::{Ldap, Scope, ldap_escape};
use matric_registry::GroupState;
use matric_schema::{Identifier, PasswordHash, Profile};

use crate::connections::Purpose;
use crate::credentials::{self, Cost};
use crate::entry::{CLASS, Entry, exists, read, search};
use crate::error::{Result, broken_connection, code, require_success};
use crate::mapping::{self, PASSWORD, VERSION};
use crate::ownership::EntryKind;
use crate::{Directory, DirectoryError, Fault, group_mapping, guest_mapping};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pushed {
    Written,
    /// The directory has a newer version, and keeps it.
    Superseded,
}

impl Directory {
    /// Writes a person's whole state, unless a newer version is there. It can be repeated.
    pub async fn push(&self, profile: &Profile, hash: Option<&PasswordHash>) -> Result<Pushed> {
        let replaceable = &format!("({VERSION}<={})", profile.version);
        let entry = mapping::to_entry(&self.layout, &self.scope, profile, hash);
        let pushed = self.write(EntryKind::Person, &entry, profile.version, replaceable).await?;
        if let Some(account) = guest_mapping::to_account(&self.layout, &self.scope, profile) {
            self.write(EntryKind::Account, &account, profile.version, replaceable).await?;
        }
        Ok(pushed)
    }

    /// Deletes her entry, and her account's if she was a guest.
    pub(crate) async fn delete_person(&self, id: &Identifier) -> Result<()> {
        let dn = self.layout.person(id);
        self.delete(EntryKind::Person, &dn).await?;
        let hers = &format!("({}={})", guest_mapping::OWNER, ldap_escape(&dn));
        let look = |mut ldap| async move {
            search(&mut ldap, &self.layout.accounts, Scope::OneLevel, hers, &[CLASS]).await
        };
        for account in self.connections.run(Purpose::Write, look).await?.unwrap_or_default() {
            if self.owns(EntryKind::Account, &account) {
                self.delete(EntryKind::Account, &account.dn).await?;
            }
        }
        Ok(())
    }

    pub(crate) async fn push_group(&self, state: &GroupState) -> Result<Pushed> {
        let entry = group_mapping::to_entry(&self.layout, state);
        self.write(EntryKind::Group, &entry, state.group.version, &group_mapping::replaceable(&state.group))
            .await
    }

    async fn write(&self, kind: EntryKind, entry: &Entry, version: i64, replaceable: &str) -> Result<Pushed> {
        let replaceable = &format!("(&{}{replaceable})", self.own_filter(kind));
        let write = |mut ldap| async move {
            // An add that fails commits nothing, so trying it first costs little and suits imports.
            let mut result = entry.add(&mut ldap).await?;
            if result.rc == code::ALREADY_EXISTS {
                result =
                    entry.replace(ldap.with_controls(Assertion { filter: replaceable }.critical())).await?;
            }
            match result.rc {
                code::SUCCESS => Ok(Pushed::Written),
                code::ASSERTION_FAILED => self.confirm_newer(&mut ldap, kind, &entry.dn, version).await,
                _ => Err(DirectoryError::write_refusal(&entry.dn, &result)),
            }
        };
        self.connections.run(Purpose::Write, write).await
    }

    /// An assertion also fails on a foreign entry, one with no version, or one that the writer cannot see.
    async fn confirm_newer(
        &self,
        ldap: &mut Ldap,
        kind: EntryKind,
        dn: &str,
        version: i64,
    ) -> Result<Pushed> {
        match read(ldap, dn, &[CLASS, VERSION]).await? {
            Some(stored) if !self.owns(kind, &stored) => Err(DirectoryError::taken(dn)),
            Some(stored) if mapping::single::<i64>(&stored, VERSION)? > version => Ok(Pushed::Superseded),
            _ => Err(DirectoryError::rejected(dn, format!("the writer cannot compare its {VERSION}"))),
        }
    }

    /// Returns whether Matric had an entry of this name. Anyone else's stays.
    pub(crate) async fn delete(&self, kind: EntryKind, dn: &str) -> Result<bool> {
        let filter = &self.own_filter(kind);
        let delete = |mut ldap: Ldap| async move {
            let guarded = ldap.with_controls(Assertion { filter }.critical());
            let result = guarded.delete(dn).await.map_err(broken_connection)?;
            match result.rc {
                code::SUCCESS => Ok(true),
                code::NO_SUCH_OBJECT | code::ASSERTION_FAILED => Ok(false),
                _ => Err(DirectoryError::write_refusal(dn, &result)),
            }
        };
        self.connections.run(Purpose::Write, delete).await
    }

    /// Creates the three branches and the decoy where they are missing. A site's own server needs this
    /// once before the first push; the private slapd gets it at each start.
    pub async fn prepare(&self) -> Result<()> {
        self.connections.run(Purpose::Write, |mut ldap| async move { self.prepare_on(&mut ldap).await }).await
    }

    pub(crate) async fn prepare_on(&self, ldap: &mut Ldap) -> Result<()> {
        for branch in [&self.layout.people, &self.layout.groups, &self.layout.accounts] {
            let unit = Entry::new(branch, &["organizationalUnit"]);
            unit.add_if_missing(ldap).await.map_err(|error| match error {
                DirectoryError::Unreachable(_) => error,
                _ => Fault::new(
                    format!("{branch} is missing, and the writer cannot create it"),
                    format!(
                        "check directory.base_dn; create the entry and let {} write below it",
                        self.layout.writer
                    ),
                )
                .into(),
            })?;
        }
        if !exists(ldap, &self.layout.decoy).await? {
            let result = self.decoy().await?.add(ldap).await?;
            if result.rc != code::ALREADY_EXISTS {
                require_success(&self.layout.decoy, &result)?;
            }
        }
        Ok(())
    }

    pub(crate) async fn decoy(&self) -> Result<Entry> {
        let hash = credentials::hash(self.connections.writer.decoy_password()?, Cost::Person).await?;
        Ok(Entry::new(&self.layout.decoy, &["applicationProcess", "simpleSecurityObject"])
            .with(PASSWORD, [mapping::user_password(&hash)]))
    }
}
