//! Compares the directory with the registry, a page at a time, and mends it.

mod known;
mod listing;
mod report;
mod unknown;

use std::time::Duration;

use matric_registry::{Actor, Registry};

pub use self::report::{Difference, Finding, Report};
use crate::{Directory, DirectoryError, SyncError};

const SCHEDULE_POLL: Duration = Duration::from_secs(2);

type Result<T, E = SyncError> = std::result::Result<T, E>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repair {
    Nothing,
    /// All but a mass deletion.
    Cautious,
    Forced,
}

struct Check<'a> {
    directory: &'a Directory,
    registry: &'a Registry,
    /// Whom the audit trail names for a deletion.
    actor: Actor,
    repairs: bool,
    report: Report,
}

impl Check<'_> {
    /// One entry that cannot be mended holds up no other.
    fn count_repair(&mut self, outcome: Result<(), DirectoryError>) -> Result<()> {
        match outcome {
            Ok(()) => self.report.repaired += 1,
            Err(error @ DirectoryError::Rejected { .. }) => self.report.note_failure(error.to_string()),
            Err(outage) => return Err(outage.into()),
        }
        Ok(())
    }
}

impl Directory {
    /// Changes may go on meanwhile. Those in the outbox, or made during the run, are no differences.
    pub async fn check(&self, registry: &Registry, repair: Repair) -> Result<Report> {
        self.check_as(Actor::Operator, registry, repair).await
    }

    /// Lists the directory, and compares nothing: only the foreign entries, the conflicts and the
    /// unknown entries are counted.
    pub async fn count_foreign(&self, registry: &Registry) -> Result<Report> {
        let report = Report::default();
        let mut check = Check { directory: self, registry, actor: Actor::Operator, repairs: false, report };
        check.count_unknown().await?;
        Ok(check.report)
    }

    async fn check_as(&self, actor: Actor, registry: &Registry, repair: Repair) -> Result<Report> {
        let repairs = repair != Repair::Nothing;
        if repairs {
            self.prepare().await?;
            self.push_backlog(registry).await?;
        }
        let mut check = Check { directory: self, registry, actor, repairs, report: Report::default() };
        check.compare_people().await?;
        check.compare_groups().await?;
        // The whole list is counted before anything on it is deleted.
        check.count_unknown().await?;
        check.report.deletion_refused = repair == Repair::Cautious && check.report.is_mass_deletion();
        if repairs && check.report.unknown > 0 && !check.report.deletion_refused {
            check.delete_unknown().await?;
        }
        Ok(check.report)
    }

    /// Repairs once in each period, for as long as it is polled. Of several nodes, one does it.
    pub async fn run_checks(self, registry: Registry, period: Duration) {
        loop {
            // An outage uses up no turn, and the other workers report it.
            if self.ping().await.is_ok()
                && matches!(
                    registry.call(move |registry| registry.claim_directory_check(period)).await,
                    Ok(true)
                )
            {
                log(self.check_as(Actor::System, &registry, Repair::Cautious).await);
            }
            tokio::time::sleep(SCHEDULE_POLL).await;
        }
    }
}

fn log(outcome: Result<Report>) {
    match outcome {
        Ok(report) => {
            let Report { checked, missing, different, unknown, repaired, deletion_refused, .. } = report;
            let Report { foreign, conflicts, .. } = report;
            tracing::info!(
                checked,
                missing,
                different,
                unknown,
                foreign,
                repaired,
                "the directory was checked"
            );
            if conflicts > 0 {
                tracing::warn!(conflicts, names = ?report.taken, "foreign entries have names that Matric needs");
            }
            if report.unrepaired() > 0 {
                tracing::error!(
                    deletion_refused,
                    "the directory still differs; run `matric directory check --repair`"
                );
            }
        }
        Err(error) => {
            tracing::error!(%error, "the directory could not be checked; run `matric directory check`")
        }
    }
}
