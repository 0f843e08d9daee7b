//! Files that a running server follows: its TLS certificate and its cookie keys.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use matric_saml::Certificate;
use matric_schema::{KeyRing, Timestamp};
use openssl::ssl::{SniError, SslContext};
use parking_lot::RwLock;

use super::Tls;
use crate::config::ServerSettings;
use crate::installation::sealing_keys;
use crate::output;

const POLL: Duration = Duration::from_millis(500);

/// `reload` tells whether anything changed. After a failure, what was loaded stays.
async fn follow(what: &str, mut reload: impl FnMut() -> Result<bool>) {
    let mut last_fault = None;
    loop {
        tokio::time::sleep(POLL).await;
        let outcome = reload().map_err(|error| output::with_causes(&error));
        match &outcome {
            Ok(true) => tracing::info!("{what} changed"),
            Err(error) if last_fault.as_ref() != Some(error) => {
                tracing::error!(error, "{what} cannot be reloaded")
            }
            _ => {}
        }
        last_fault = outcome.err();
    }
}

pub(crate) async fn follow_cookie_keys(keys: KeyRing, folder: PathBuf) {
    follow("the cookie keys", || Ok(keys.adopt(&sealing_keys(&folder)?))).await;
}

/// The certificate that new connections get.
#[derive(Clone)]
pub(crate) struct LiveTls(Arc<RwLock<(Tls, SslContext)>>);

fn with_context(tls: Tls) -> Result<(Tls, SslContext)> {
    let context = tls.acceptor()?.build().into_context();
    Ok((tls, context))
}

impl LiveTls {
    pub(crate) fn load(settings: &ServerSettings, folder: &Path) -> Result<Option<Self>> {
        Tls::load(settings, folder)?.map(|tls| Ok(Self(Arc::new(with_context(tls)?.into())))).transpose()
    }

    pub(super) fn context(&self) -> Result<SslContext> {
        let (mut acceptor, live) = (self.0.read().0.acceptor()?, self.clone());
        // OpenSSL calls this for every handshake, also one that names no server.
        acceptor.set_servername_callback(move |connection, _| {
            connection.set_ssl_context(&live.0.read().1).map_err(|_| SniError::ALERT_FATAL)
        });
        Ok(acceptor.build().into_context())
    }

    pub(super) fn not_after(&self) -> Option<Timestamp> {
        Certificate::parse(&self.0.read().0.certificate.to_der().ok()?).ok()?.not_after()
    }

    pub(crate) async fn follow(self, settings: ServerSettings, folder: PathBuf) {
        let reload = || {
            let Some(tls) = Tls::load(&settings, &folder)?.filter(|tls| !tls.is_like(&self.0.read().0))
            else {
                return Ok(false);
            };
            *self.0.write() = with_context(tls)?;
            Ok(true)
        };
        follow("the TLS certificate", reload).await;
    }
}
