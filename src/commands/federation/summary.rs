//! What the commands print about a federation.

use anyhow::Result;
use matric_idp::{Federation, Rules};
use matric_trust::Status;
use serde::Serialize;

use crate::output::{self, Format};

#[derive(Serialize)]
pub(super) struct Summary {
    name: String,
    source: String,
    mdq: bool,
    fingerprint: String,
    allow_sha1: bool,
    max_validity_days: u32,
    refresh_minutes: u32,
    #[serde(flatten)]
    rules: Rules,
    entities: usize,
    service_providers: usize,
    valid_until: Option<String>,
    refreshed_at: Option<String>,
    last_error: Option<String>,
    warnings: Vec<String>,
}

impl Summary {
    pub(super) fn of((federation, status): (Federation, Status)) -> Self {
        let warnings = [federation.warnings(), status.skipped].concat();
        let Federation { name, source, rules } = federation;
        Self {
            name,
            fingerprint: source.certificate.fingerprint(),
            source: source.location,
            mdq: source.mdq,
            allow_sha1: source.allow_sha1,
            max_validity_days: source.max_validity_days,
            refresh_minutes: source.refresh_minutes,
            rules,
            entities: status.entities,
            service_providers: status.kept,
            valid_until: status.valid_until.map(|time| time.to_string()),
            refreshed_at: status.refreshed_at.map(|time| time.to_string()),
            last_error: status.last_error,
            warnings,
        }
    }

    fn partners(&self) -> String {
        format!("{}{}", self.service_providers, if self.mdq { " asked for so far" } else { "" })
    }

    pub(super) fn print(&self, verb: &str, format: Format) -> Result<()> {
        let release: Vec<_> = self.rules.release.iter().map(|attribute| attribute.name()).collect();
        let rows = [
            (verb, Some(self.name.clone())),
            ("from", Some(self.source.clone())),
            ("key's fingerprint", Some(self.fingerprint.clone())),
            ("service providers", Some(self.partners())),
            ("valid until", self.valid_until.clone()),
            ("all receive", (!release.is_empty()).then(|| release.join(", "))),
        ];
        let warnings = self.warnings.iter().map(|warning| ("warning", Some(warning.clone())));
        let rows =
            rows.into_iter().chain(warnings).filter_map(|(label, value)| Some([label.to_owned(), value?]));
        format.print(self, output::table(rows))
    }
}

pub(super) fn print_list(federations: Vec<(Federation, Status)>, format: Format) -> Result<()> {
    let all: Vec<_> = federations.into_iter().map(Summary::of).collect();
    if all.is_empty() {
        let hint = "There are no federations yet. Add one with `matric federation add FILE|URL --cert FILE`.";
        return format.print(&all, hint);
    }
    let row = |one: &Summary| {
        let or_dash = |text: &Option<String>| text.clone().unwrap_or_else(|| "-".into());
        [
            one.name.clone(),
            one.partners(),
            or_dash(&one.valid_until),
            one.source.clone(),
            or_dash(&one.last_error),
        ]
    };
    let heading = ["NAME", "PARTNERS", "VALID UNTIL", "SOURCE", "LAST ERROR"].map(String::from);
    format.print(&all, output::table([heading].into_iter().chain(all.iter().map(row))))
}
