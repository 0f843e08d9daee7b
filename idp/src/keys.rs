//! The identity provider's keys, in the data folder.

use std::path::Path;

use matric_saml::Credential;
use matric_schema::{KeyRing, Timestamp, files};

use crate::IdpError;
use crate::error::Result;

const SIGNING_KEY: &str = "keys/signing.key";
const SIGNING_CERTIFICATE: &str = "keys/signing.crt";
/// Pairwise identifiers are derived from it, so it is never replaced.
const PAIRWISE_KEY: &str = "keys/pairwise";

pub(crate) struct Keys {
    pub(crate) signing: Credential,
    pub(crate) pairwise: KeyRing,
}

/// Makes the keys of a new installation.
pub fn create_keys(data_dir: &Path, host: &str, bits: u32, now: Timestamp) -> Result<()> {
    let signing = Credential::generate(host, bits, now).map_err(IdpError::refused)?;
    let contents = [
        (SIGNING_KEY, signing.key_pem().map_err(IdpError::refused)?),
        (SIGNING_CERTIFICATE, signing.certificate().to_pem()),
        (PAIRWISE_KEY, KeyRing::generate().to_file_text()),
    ];
    for (name, content) in contents {
        let path = data_dir.join(name);
        if path.exists() {
            return Err(IdpError::in_file(&path, "this key exists, and is never overwritten"));
        }
        files::write_private(&path, content).map_err(|error| IdpError::in_file(&path, error))?;
    }
    Ok(())
}

impl Keys {
    pub(crate) fn load(data_dir: &Path) -> Result<Self> {
        let read = |name| {
            let path = data_dir.join(name);
            std::fs::read_to_string(&path).map_err(|error| {
                IdpError::in_file(
                    &path,
                    format_args!("{error}; check its owner, or restore it from a backup"),
                )
            })
        };
        let signing = Credential::from_pem(&read(SIGNING_KEY)?, &read(SIGNING_CERTIFICATE)?)
            .map_err(|error| IdpError::in_file(&data_dir.join(SIGNING_KEY), error))?;
        let pairwise = KeyRing::from_file_text(&read(PAIRWISE_KEY)?)
            .map_err(|error| IdpError::in_file(&data_dir.join(PAIRWISE_KEY), error))?;
        Ok(Self { signing, pairwise })
    }
}
