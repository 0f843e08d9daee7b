//! This node's keys, which follow the files.

use std::path::Path;
use std::sync::Arc;

use matric_saml::{Certificate, Credential};
use parking_lot::RwLock;

use super::{KeyFile, KeyKind, KeyState, parse};
use crate::error::Result;
use crate::{IdpError, Partner};

pub(crate) struct Loaded {
    texts: [Option<String>; 2],
    pub(crate) active: Credential,
    /// Every RSA key. A guest's home may encrypt for any of them.
    pub(crate) rsa: Vec<Credential>,
    pub(crate) active_ecdsa: Option<Credential>,
    ecdsa: Vec<Credential>,
}

pub(crate) struct Keys {
    files: [KeyFile; 2],
    loaded: RwLock<Arc<Loaded>>,
}

/// The active key, and all of them.
fn load(file: &KeyFile, text: Option<&String>) -> Result<(Option<Credential>, Vec<Credential>)> {
    let (mut active, mut all) = (None, Vec::new());
    for key in text.map_or(Ok(Vec::new()), |text| parse(&file.path, text))? {
        let credential = file
            .credential(&key.private_key, &key.certificate)
            .map_err(|error| IdpError::in_file(&file.path, error))?;
        active = active.or_else(|| (key.state == KeyState::Active).then(|| credential.clone()));
        all.push(credential);
    }
    Ok((active, all))
}

fn texts([rsa, ecdsa]: &[KeyFile; 2]) -> Result<[Option<String>; 2]> {
    Ok([rsa.text()?, ecdsa.text()?])
}

impl Loaded {
    fn new(files: &[KeyFile; 2], texts: [Option<String>; 2]) -> Result<Arc<Self>> {
        let ((active, rsa), (active_ecdsa, ecdsa)) =
            (load(&files[0], texts[0].as_ref())?, load(&files[1], texts[1].as_ref())?);
        let active = active
            .ok_or_else(|| IdpError::in_file(&files[0].path, "no key is active; restore it from a backup"))?;
        Ok(Arc::new(Self { texts, active, rsa, active_ecdsa, ecdsa }))
    }

    pub(crate) fn ecdsa_for(&self, partner: &Partner) -> Option<&Credential> {
        self.active_ecdsa.as_ref().filter(|_| partner.role.accepts_ecdsa && !partner.settings.rsa_only)
    }

    /// The key that signs this partner's responses.
    pub(crate) fn signing_for(&self, partner: &Partner) -> &Credential {
        self.ecdsa_for(partner).unwrap_or(&self.active)
    }

    pub(crate) fn certificates(&self, kinds: &[KeyKind]) -> Vec<Certificate> {
        let keys = kinds.iter().flat_map(|kind| if *kind == KeyKind::Rsa { &self.rsa } else { &self.ecdsa });
        keys.map(|key| key.certificate().clone()).collect()
    }
}

impl Keys {
    pub(crate) fn load(data_dir: &Path) -> Result<Self> {
        let files = [KeyKind::Rsa, KeyKind::Ecdsa].map(|kind| KeyFile::new(data_dir, kind));
        Ok(Self { loaded: Loaded::new(&files, texts(&files)?)?.into(), files })
    }

    pub(crate) fn now(&self) -> Arc<Loaded> {
        self.loaded.read().clone()
    }

    pub(crate) fn reload(&self) -> Result<()> {
        let texts = texts(&self.files)?;
        if texts != self.now().texts {
            *self.loaded.write() = Loaded::new(&self.files, texts)?;
            tracing::info!("the signing keys have changed");
        }
        Ok(())
    }
}
