use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use matric_saml::metadata::{self, Publisher};
use matric_saml::{BrokenEntity, Certificate, Entity};
use matric_schema::{Clock, Timestamp};
use serde::Serialize;

use crate::output::{self, Format};

const EXAMPLES: &str = "\
Examples:
  matric metadata check admissions-metadata.xml
  matric metadata check aggregate.xml --cert federation.pem --at 2030-01-31T12:00:00Z";

/// Examine SAML metadata without trusting it
#[derive(clap::Subcommand)]
pub(crate) enum MetadataCommand {
    Check(Check),
}

/// Count the entities in a file, and name those that are broken or expired
///
/// This needs no data folder.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Check {
    /// One entity or an aggregate
    file: PathBuf,
    /// The publisher's certificate. The exit code is then 1 if the signature is bad or the file has expired
    #[arg(long, value_name = "FILE")]
    cert: Option<PathBuf>,
    /// Judge expiry at this time and not now, such as 2030-01-31 or 2030-01-31T12:00:00Z
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    at: Option<Timestamp>,
    /// Accept a signature that uses SHA-1
    #[arg(long)]
    allow_sha1: bool,
    #[command(flatten)]
    format: Format,
}

#[derive(Default, Serialize)]
struct Findings {
    entities: usize,
    service_providers: usize,
    identity_providers: usize,
    valid_until: Option<String>,
    signature_checked: bool,
    warnings: Vec<String>,
    #[serde(skip)]
    expired: Vec<(String, Timestamp)>,
}

fn parse_time(text: &str) -> Result<Timestamp, &'static str> {
    Timestamp::parse(text)
        .or_else(|| Timestamp::parse(&format!("{text}T00:00:00Z")))
        .ok_or("give a time such as 2030-01-31 or 2030-01-31T12:00:00Z")
}

pub(super) fn read_certificate(path: &Path) -> Result<Certificate> {
    let bytes = std::fs::read(path)
        .map_err(|error| anyhow!("{} cannot be read ({error}); give a certificate file", path.display()))?;
    Certificate::parse(&bytes).with_context(|| path.display().to_string())
}

impl MetadataCommand {
    pub(crate) fn run(self) -> Result<()> {
        let Self::Check(Check { file, cert, at, allow_sha1, format }) = self;
        let now = at.unwrap_or_else(|| Clock::system().now());
        let certificate = cert.as_deref().map(read_certificate).transpose()?;
        let name = file.display();
        let source = File::open(&file)
            .map_err(|error| anyhow!("{name} cannot be read ({error}); give a metadata file"))?;

        let mut findings = Findings { signature_checked: certificate.is_some(), ..Findings::default() };
        let each = |entity| findings.count(entity, now);
        let document = match &certificate {
            Some(certificate) => metadata::read_signed(source, Publisher { certificate, allow_sha1 }, each),
            None => metadata::read(source, each),
        };
        let valid_until = document.with_context(|| name.to_string())?.valid_until;
        findings.judge_dates(valid_until, now);
        format.print(&findings, findings.to_text())?;
        if let Some(end) = valid_until.filter(|end| findings.signature_checked && *end <= now) {
            bail!("{name} expired at {}; get a current copy", end.to_minute());
        }
        Ok(())
    }
}

impl Findings {
    fn count(&mut self, entity: Result<Entity, BrokenEntity>, now: Timestamp) {
        let entity = match entity {
            Ok(entity) => entity,
            Err(broken) => return self.warnings.push(broken.to_string()),
        };
        self.entities += 1;
        self.service_providers += usize::from(entity.service_provider.is_some());
        self.identity_providers += usize::from(entity.identity_provider.is_some());
        if let Some(end) = entity.valid_until.filter(|_| entity.is_expired(now)) {
            self.expired.push((entity.entity_id, end));
        }
    }

    fn judge_dates(&mut self, valid_until: Option<Timestamp>, now: Timestamp) {
        self.valid_until = valid_until.map(|end| end.to_string());
        match valid_until {
            Some(end) if end <= now => {
                self.warnings.push(format!("the metadata expired at {}", end.to_minute()))
            }
            None if self.signature_checked => {
                self.warnings.push("the metadata has no validUntil, which a federation's must have".into());
            }
            _ => {}
        }
        // Those that only share the end of the whole file would bury the others.
        for (id, end) in self.expired.iter().filter(|(_, end)| Some(*end) != valid_until) {
            self.warnings.push(format!("the entity {id:?} expired at {}", end.to_minute()));
        }
    }

    fn to_text(&self) -> String {
        let signature = if self.signature_checked { "good" } else { "not checked; give --cert" };
        let rows = [
            ("entities", self.entities.to_string()),
            ("service providers", self.service_providers.to_string()),
            ("identity providers", self.identity_providers.to_string()),
            ("valid until", self.valid_until.clone().unwrap_or_else(|| "not stated".into())),
            ("signature", signature.into()),
        ];
        let warnings = self.warnings.iter().map(|warning| ("warning", warning.clone()));
        output::table(rows.into_iter().chain(warnings).map(|(label, value)| [label.into(), value]))
    }
}
