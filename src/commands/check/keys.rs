//! Whether the keys are private, and the certificates current.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::Result;
use matric_idp::{Concern, Idp};
use matric_saml::Certificate;
use matric_schema::{Timestamp, days};

use super::report::Report;
use crate::config::ServerSettings;
use crate::installation::KEYS_FOLDER;
use crate::server::Tls;

const NOTICE_DAYS: u64 = 14;

/// Access for the group is left to the operator.
pub(crate) fn examine_permissions(folder: &Path, report: &mut Report) {
    let keys = folder.join(KEYS_FOLDER);
    let grants_everyone =
        |path: &Path, right: u32| path.metadata().is_ok_and(|found| found.permissions().mode() & right != 0);
    let mut files = fs::read_dir(&keys).into_iter().flatten().flatten().map(|entry| entry.path());
    let is_secret = |file: &Path| file.extension().is_none_or(|extension| extension != "crt");
    if grants_everyone(&keys, 0o001) && files.any(|file| is_secret(&file) && grants_everyone(&file, 0o006)) {
        let keys = keys.display();
        report.fault("keys", format!("{keys} is open to every user; close it with `chmod -R go= {keys}`"));
    }
}

pub(super) fn examine_signing(idp: &Idp, now: Timestamp, report: &mut Report) {
    let (certificate, concern) =
        (idp.certificate(), Concern::of_certificate(&idp.first_ending_certificate(), now));
    if let Some(Concern::Expired(end) | Concern::Expiring(end)) = concern {
        let end = end.to_minute();
        report
            .warn("signing", format!("the certificate's last day is {end}; renew it, as some partners mind"));
    }
    let bits = certificate.key_bits().unwrap_or_default();
    report.pass("signing", format!("RSA-{bits}, fingerprint {}", certificate.fingerprint()));
}

pub(crate) fn examine_tls(
    server: &ServerSettings,
    folder: &Path,
    now: Timestamp,
    report: &mut Report,
) -> Result<()> {
    let Some(tls) = Tls::load(server, folder)? else { return Ok(()) };
    tls.acceptor()?;
    let Some(end) = Certificate::parse(&tls.certificate.to_der()?)?.not_after() else { return Ok(()) };
    let (until, remedy) = (end.to_minute(), "renew server.tls_certificate");
    if end < now {
        report.fault("tls", format!("the certificate expired at {until}; {remedy}"));
    } else if end < now + days(NOTICE_DAYS) {
        report.warn("tls", format!("the certificate expires at {until}; {remedy}"));
    }
    report.pass("tls", format!("the certificate lasts until {until}"));
    Ok(())
}
