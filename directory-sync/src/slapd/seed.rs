//! The entries that the private slapd needs before Matric's accounts can use it.

use ldap3::Ldap;

use super::configuration::base_class;
use super::folder::Folder;
use super::process::START_TIMEOUT;
use crate::Directory;
use crate::connections::within;
use crate::credentials::{self, Cost};
use crate::entry::{Entry, exists};
use crate::error::Result;
use crate::mapping::{PASSWORD, user_password};

/// Safe to repeat. The accounts get whatever passwords their files hold now.
pub(super) async fn plant(owner: &mut Ldap, directory: &Directory, folder: &Folder) -> Result<()> {
    let layout = &directory.layout;
    within(START_TIMEOUT, async {
        if !exists(owner, &layout.people).await? {
            folder.mark_unfilled()?;
        }
        Entry::new(&layout.base, &[base_class(&layout.base)?]).add_if_missing(owner).await?;
        Entry::new(&layout.services, &["organizationalUnit"]).add_if_missing(owner).await?;
        for account in [&directory.connections.reader, &directory.connections.writer] {
            let hash = credentials::hash(account.password()?, Cost::Least).await?;
            let entry = Entry::new(&account.dn, &["applicationProcess", "simpleSecurityObject"]);
            entry.with(PASSWORD, [user_password(&hash)]).add_or_replace(owner).await?;
        }
        directory.prepare_on(owner).await
    })
    .await
}
