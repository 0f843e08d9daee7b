//! Calls to other sites.

use std::time::Duration;

use matric_schema::BaseUrl;
use ureq::Agent;
use ureq::tls::{RootCerts, TlsConfig, TlsProvider};

const PATIENCE: Duration = Duration::from_secs(10);

/// It follows no redirect, which would take a token or a record elsewhere.
pub(crate) fn agent_for(site: &BaseUrl) -> Agent {
    let tls = TlsConfig::builder().provider(TlsProvider::NativeTls).root_certs(RootCerts::PlatformVerifier);
    let config = Agent::config_builder().tls_config(tls.build()).http_status_as_error(false).max_redirects(0);
    let config = if site.is_loopback() { config.proxy(None) } else { config };
    config.timeout_global(Some(PATIENCE)).build().new_agent()
}
