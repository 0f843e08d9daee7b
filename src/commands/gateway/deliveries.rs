use std::path::Path;

use anyhow::Result;
use serde_json::json;

use super::installation::Installation;
use crate::output::Format;

/// Show how many deliveries wait for their receivers, and why
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  matric gateway deliveries\n  matric gateway deliveries --json")]
pub(crate) struct Deliveries {
    #[command(flatten)]
    format: Format,
}

impl Deliveries {
    pub(super) fn run(self, folder: &Path) -> Result<()> {
        let (waiting, causes) = Installation::open(folder)?.gateway()?.waiting_deliveries()?;
        let lines = [vec![format!("Waiting: {waiting}")], causes.clone()].concat();
        self.format.print(&json!({ "waiting": waiting, "causes": causes }), lines.join("\n"))
    }
}
