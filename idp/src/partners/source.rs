//! Where one partner's metadata comes from.

use std::io::Read;
use std::time::Duration;

use matric_schema::BaseUrl;
use ureq::tls::{RootCerts, TlsConfig, TlsProvider};
use url::Url;

use crate::IdpError;
use crate::error::Result;

const MAX_BYTES: u64 = 4 << 20;
const TIMEOUT: Duration = Duration::from_secs(20);

fn download(source: &str) -> Result<impl Read + use<>> {
    let url =
        Url::parse(source).map_err(|error| IdpError::Refused(format!("the URL is malformed ({error})")))?;
    let is_loopback = BaseUrl::names_loopback(&url);
    if url.scheme() == "http" && !is_loopback {
        return Err(IdpError::refused(
            "metadata over plain http could be forged; use an https URL or a file",
        ));
    }
    let tls =
        TlsConfig::builder().provider(TlsProvider::NativeTls).root_certs(RootCerts::PlatformVerifier).build();
    let config = ureq::Agent::config_builder().tls_config(tls).timeout_global(Some(TIMEOUT));
    // A redirect must not lead to plain http either.
    let config = if url.scheme() == "https" { config.https_only(true) } else { config.max_redirects(0) };
    let config = if is_loopback { config.proxy(None) } else { config };
    let failed = |cause: &dyn std::fmt::Display| {
        IdpError::Refused(format!("the metadata cannot be fetched ({cause}); check the URL, or give a file"))
    };
    let response = config.build().new_agent().get(url.as_str()).call().map_err(|error| failed(&error))?;
    if !response.status().is_success() {
        return Err(failed(&response.status()));
    }
    Ok(response.into_body().into_reader())
}

/// Reads a file, an https URL or a loopback http URL.
pub fn read_source(source: &str) -> Result<Vec<u8>> {
    let unreadable =
        |error| IdpError::Refused(format!("{source} cannot be read ({error}); give a metadata file or URL"));
    let reader: Box<dyn Read> = if source.starts_with("https://") || source.starts_with("http://") {
        Box::new(download(source)?)
    } else {
        Box::new(std::fs::File::open(source).map_err(unreadable)?)
    };
    let mut bytes = Vec::new();
    if reader.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > MAX_BYTES {
        return Err(IdpError::refused(
            "one partner's metadata has at most 4 MiB; give the partner's own file",
        ));
    }
    Ok(bytes)
}
