//! The certificate that Matric serves when no proxy provides TLS.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use openssl::pkey::{PKey, Private};
use openssl::ssl::{SslAcceptor, SslAcceptorBuilder, SslMethod};
use openssl::x509::X509;

use crate::config::ServerSettings;
use crate::text_file;

pub(crate) struct Tls {
    pub(crate) certificate: X509,
    chain: Vec<X509>,
    key: PKey<Private>,
}

fn read(setting: &str, path: &Path) -> Result<String> {
    text_file::read(path).map_err(|error| {
        anyhow!("{} cannot be read ({error}); check server.{setting} and who may read it", path.display())
    })
}

impl Tls {
    pub(crate) fn load(settings: &ServerSettings, folder: &Path) -> Result<Option<Self>> {
        let (Some(certificate_file), Some(key_file)) = (&settings.tls_certificate, &settings.tls_key) else {
            return Ok(None);
        };
        let pem = read("tls_certificate", &folder.join(certificate_file))?;
        let mut chain = X509::stack_from_pem(pem.as_bytes()).unwrap_or_default();
        ensure!(!chain.is_empty(), "server.tls_certificate holds no certificate; give a file in PEM form");

        let pem = read("tls_key", &folder.join(key_file))?;
        // Given no passphrase, OpenSSL would ask for one on the terminal.
        let key = PKey::private_key_from_pem_passphrase(pem.as_bytes(), b"").map_err(|_| {
            anyhow!("server.tls_key holds no key; give a file in PEM form, with no passphrase")
        })?;
        let own = chain
            .iter()
            .position(|certificate| certificate.public_key().is_ok_and(|public| public.public_eq(&key)))
            .context("server.tls_key does not belong to server.tls_certificate; give the matching pair")?;
        Ok(Some(Self { certificate: chain.remove(own), chain, key }))
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        (&self.certificate, &self.chain) == (&other.certificate, &other.chain)
    }

    /// TLS 1.2 and 1.3.
    pub(crate) fn acceptor(&self) -> Result<SslAcceptorBuilder> {
        let mut acceptor = SslAcceptor::mozilla_intermediate_v5(SslMethod::tls_server())?;
        acceptor
            .set_certificate(&self.certificate)
            .context("OpenSSL refuses server.tls_certificate; get one with a stronger key")?;
        acceptor.set_private_key(&self.key)?;
        for issuer in &self.chain {
            acceptor.add_extra_chain_cert(issuer.clone())?;
        }
        Ok(acceptor)
    }
}
