//! Replacing the key that seals cookies, without signing anyone out.

use anyhow::{Result, ensure};
use matric_registry::Actor;
use matric_schema::{KeyRing, Timestamp, days, files, minutes};
use matric_store::{Mail, StoreError};
use serde_json::json;

use crate::installation::{Installation, SEALING_KEY};
use crate::output::Format;

#[derive(clap::Subcommand)]
pub(super) enum Step {
    /// Make the next key. It opens cookies, but seals none yet
    Add,
    /// Seal with the other key, once every node has it
    Switch,
    /// Delete the key that does not seal
    Retire {
        /// Even within a day of the switch. Whoever has not been back since is signed out
        #[arg(long)]
        now: bool,
    },
}

fn check_unused(installation: &Installation, at_once: bool) -> Result<()> {
    let changed = installation.folder.join(SEALING_KEY).metadata()?.modified()?;
    let changed = Timestamp::from(chrono::DateTime::from(changed));
    let safe_at = changed + days(1);
    ensure!(
        at_once || installation.clock.now() >= safe_at,
        "sessions may still need the other key; wait until {}, or add --now",
        safe_at.to_minute()
    );
    let (_, oldest) = installation.database()?.read(|connection| Mail::QUEUE.backlog(connection))?;
    ensure!(
        oldest.is_none_or(|oldest| oldest > changed.max(installation.clock.now() - minutes(1))),
        "mail that the other key may have sealed still waits; let `matric serve` send it first"
    );
    Ok(())
}

impl Step {
    pub(super) fn run(self, installation: &Installation, format: Format) -> Result<()> {
        let keys = installation.keys()?;
        match self {
            Self::Add => ensure!(
                keys.count() == 1,
                "there is a second key already; use it with `switch`, or drop it with `retire`"
            ),
            _ => {
                ensure!(keys.count() > 1, "there is only one key; make the next with `matric key cookie add`")
            }
        }
        let (keys, action, next) = match self {
            Self::Add => (keys.extended(), "key.add", "Then run `matric key cookie switch`."),
            Self::Switch => (keys.switched(), "key.switch", "Run `matric key cookie retire` in a day."),
            Self::Retire { now } => {
                check_unused(installation, now).map(|()| (keys.trimmed(), "key.retire", ""))?
            }
        };
        installation.database()?.write(|connection| -> Result<()> {
            let recorded =
                Actor::Operator.record(connection, installation.clock.now(), action, "cookie keys", None);
            recorded.map_err(StoreError::from)?;
            Ok(files::write_private(&installation.folder.join(SEALING_KEY), keys.to_file_text())?)
        })?;
        let name = |keys: &KeyRing| {
            keys.digest("name", &[])[..4].iter().map(|byte| format!("{byte:02x}")).collect::<String>()
        };
        let other = (keys.count() > 1).then(|| name(&keys.switched()));
        let opens = other.as_ref().map(|other| format!(", and {other} only opens")).unwrap_or_default();
        let text = format!("Key {} seals{opens}. Copy {SEALING_KEY} to any other node. {next}", name(&keys));
        format.print(&json!({ "keys": keys.count(), "seals": name(&keys), "opens": other }), text.trim_end())
    }
}
