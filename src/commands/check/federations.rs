//! Whether each federation's metadata is current on this machine.

use anyhow::Result;
use matric_idp::{Concern, Federations};
use matric_schema::Timestamp;

use super::report::Report;

pub(super) fn examine(federations: &Federations, now: Timestamp, report: &mut Report) -> Result<()> {
    let all = federations.list()?;
    for (federation, status) in &all {
        let name = &federation.name;
        let remedy = format!("run `matric federation refresh {name}`");
        for concern in Concern::of_federation(federation, status, now) {
            let detail = match concern {
                Concern::Failing(cause) => cause,
                Concern::Expired(end) => format!(
                    "its metadata expired at {}, so its partners are refused; {remedy}",
                    end.to_minute()
                ),
                Concern::Expiring(end) => format!("its metadata expires at {}; {remedy}", end.to_minute()),
                Concern::NoCopy => format!("this machine has no copy yet; {remedy}"),
            };
            report.warn("federations", format!("{name}: {detail}"));
        }
    }
    if !all.is_empty() {
        report.pass("federations", format!("{} current", all.len()));
    }
    Ok(())
}
