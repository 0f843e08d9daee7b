//! Adding many entries in one transaction (RFC 5805), so that slapd syncs its disk once for all.

use ldap3::Ldap;
use ldap3::controls::TxnSpec;
use ldap3::exop::{EndTxn, StartTxn};
use matric_registry::PersonState;

use crate::connections::{Purpose, within};
use crate::entry::Entry;
use crate::error::{Result, broken_connection, code};
use crate::{Directory, guest_mapping, mapping};

const PATIENCE: std::time::Duration = std::time::Duration::from_secs(10);

async fn add_together(mut ldap: Ldap, entries: &[Entry]) -> Result<bool> {
    let started = ldap.extended(StartTxn).await.map_err(broken_connection)?;
    let (code::SUCCESS, Ok(id)) = (started.1.rc, String::from_utf8(started.0.val.unwrap_or_default())) else {
        return Ok(false);
    };
    let mut are_queued = true;
    for entry in entries {
        are_queued =
            are_queued && entry.add(ldap.with_controls(TxnSpec { txn_id: &id })).await?.rc == code::SUCCESS;
    }
    let ended = ldap.extended(EndTxn { txn_id: &id, commit: are_queued }).await.map_err(broken_connection)?;
    Ok(are_queued && ended.1.rc == code::SUCCESS)
}

impl Directory {
    /// Whether all were added. If not, such as when one is there already, push them one by one.
    /// Only the private slapd is asked, since overlays such as syncprov do not all honour transactions.
    pub(crate) async fn add_all(&self, people: &[&PersonState]) -> bool {
        if !self.is_private() {
            return false;
        }
        let mut entries = Vec::new();
        for PersonState { profile, password_hash, .. } in people {
            entries.push(mapping::to_entry(&self.layout, &self.scope, profile, password_hash.as_ref()));
            entries.extend(guest_mapping::to_account(&self.layout, &self.scope, profile));
        }
        // On a connection of its own, since a transaction belongs to the whole connection.
        let added =
            async { add_together(self.connections.open_first(Purpose::Write).await?, &entries).await };
        within(PATIENCE, added).await.unwrap_or(false)
    }
}
