//! Whether each federation's metadata is current on this machine.

use anyhow::Result;
use matric_idp::Federations;
use matric_schema::{Timestamp, days};

use super::report::Report;

const NOTICE_DAYS: u64 = 2;

pub(super) fn examine(federations: &Federations, now: Timestamp, report: &mut Report) -> Result<()> {
    let all = federations.list()?;
    for (federation, status) in &all {
        let name = &federation.name;
        let remedy = format!("run `matric federation refresh {name}`");
        let mut warn = |detail: &str| report.warn("federations", format!("{name}: {detail}"));
        if let Some(error) = &status.last_error {
            warn(error);
        }
        match status.valid_until {
            Some(end) if end <= now => {
                warn(&format!(
                    "its metadata expired at {}, so its partners are refused; {remedy}",
                    end.to_minute()
                ));
            }
            Some(end) if end < now + days(NOTICE_DAYS) => {
                warn(&format!("its metadata expires at {}; {remedy}", end.to_minute()));
            }
            None if !federation.source.mdq => warn(&format!("this machine has no copy yet; {remedy}")),
            _ => {}
        }
    }
    if !all.is_empty() {
        report.pass("federations", format!("{} current", all.len()));
    }
    Ok(())
}
