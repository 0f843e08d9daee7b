use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use matric_saml::{Certificate, Entity};
use matric_schema::BaseUrl;
use serde::Deserialize;

use crate::GatewayError;
use crate::error::Result;

/// `[delivery]`. Each site has a short name, by which the application knows it.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct DeliverySettings {
    pub to: BTreeMap<String, Receiver>,
    pub from: BTreeMap<String, Sender>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Channel {
    #[default]
    BackChannel,
    Browser,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Receiver {
    /// As she knows it.
    pub name: String,
    pub url: BaseUrl,
    #[serde(default)]
    pub by: Channel,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Sender {
    pub name: String,
    pub url: BaseUrl,
    /// A file with its certificate or its metadata. It is read at each delivery.
    pub certificate: PathBuf,
}

impl Receiver {
    pub fn new(name: &str, url: BaseUrl) -> Self {
        Self { name: name.to_owned(), url, by: Channel::default() }
    }
}

impl Sender {
    pub fn new(name: &str, url: BaseUrl, certificate: PathBuf) -> Self {
        Self { name: name.to_owned(), url, certificate }
    }

    pub(super) fn keys(&self, folder: &Path) -> Result<Vec<Certificate>> {
        let unusable = |cause: &dyn Display| {
            let (file, source) = (self.certificate.display(), self.url.join("/saml/metadata"));
            GatewayError::Refused(format!(
                "{file} in [delivery.from] cannot be used ({cause}); save {source} there"
            ))
        };
        let bytes = std::fs::read(folder.join(&self.certificate)).map_err(|error| unusable(&error))?;
        let keys = match Entity::parse(&bytes) {
            Ok(entity) => entity.service_provider.map(|role| role.signing_certificates).unwrap_or_default(),
            Err(_) => Vec::from_iter(Certificate::parse(&bytes)),
        };
        if keys.is_empty() {
            Err(unusable(&"it is neither a certificate nor a gateway's metadata"))
        } else {
            Ok(keys)
        }
    }
}
