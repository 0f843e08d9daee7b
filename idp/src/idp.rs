use std::collections::HashMap;
use std::future::{Ready, ready};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpRequest};
use matric_directory_sync::Directory;
use matric_registry::Registry;
use matric_saml::Certificate;
use matric_web::Problem;
use parking_lot::{Mutex, RwLock};
use serde::Deserialize;

use crate::error::Result;
use crate::federations::{FederationCache, Federations};
use crate::keys::Keys;
use crate::pages::paths;
use crate::partners::{FirstUses, Trusted};
use crate::pseudonyms::{Pseudonyms, SaltEncoding};
use crate::{Home, Homes, IdpError, Partner, TrustSettings};

const MAX_ENTITY_ID: usize = 256;

/// `[idp]` in the configuration.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct IdpSettings {
    /// By default, the URL of the metadata.
    pub entity_id: Option<String>,
    /// Holds a Shibboleth IdP's salt, so that persistent NameIDs stay what they were.
    pub salt_file: Option<PathBuf>,
    /// The attribute that those are computed from. By default, `uid`.
    pub salt_source: Option<crate::Source>,
    pub salt_encoding: SaltEncoding,
}

/// Clones share everything. Register it with `App::app_data`.
#[derive(Clone)]
pub struct Idp(pub(crate) Arc<Parts>);

pub(crate) struct Parts {
    pub(crate) registry: Registry,
    pub(crate) directory: Directory,
    pub(crate) entity_id: String,
    pub(crate) scope: String,
    pub(crate) keys: Keys,
    pub(crate) pseudonyms: Pseudonyms,
    pub(crate) trusted: Trusted,
    pub(crate) first_uses: FirstUses,
    pub(crate) federations: FederationCache,
    /// `None` until the database has been read.
    pub(crate) homes: RwLock<Option<Arc<Homes>>>,
    /// Federations' homes that have dropped out of `homes`, until it is known why.
    pub(crate) departed_homes: Mutex<Vec<Arc<Home>>>,
    /// Why each partner's or home's URL failed in the last hourly round.
    pub(crate) failed_fetches: Mutex<HashMap<String, String>>,
}

impl Idp {
    /// Loads the keys, and the partners from the database or, if that is down, from their copy.
    pub fn new(
        registry: Registry,
        directory: Directory,
        settings: &IdpSettings,
        scope: &str,
        data_dir: &Path,
    ) -> Result<Self> {
        Self::with_trust(registry, directory, settings, TrustSettings::default(), scope, data_dir)
    }

    /// The same, with other than the default demands on keys.
    pub fn with_trust(
        registry: Registry,
        directory: Directory,
        settings: &IdpSettings,
        trust: TrustSettings,
        scope: &str,
        data_dir: &Path,
    ) -> Result<Self> {
        let entity_id =
            settings.entity_id.clone().unwrap_or_else(|| registry.site().url().join(paths::METADATA));
        let is_odd = |c: char| c.is_whitespace() || c.is_control();
        if entity_id.len() > MAX_ENTITY_ID
            || entity_id.contains(is_odd)
            || url::Url::parse(&entity_id).is_err()
        {
            return Err(IdpError::refused("idp.entity_id must be an absolute URI of at most 256 characters"));
        }
        let (keys, trusted) = (Keys::load(data_dir)?, Trusted::open(&registry, trust, data_dir)?);
        let pseudonyms = Pseudonyms::load(data_dir, settings)?;
        let federations = FederationCache::open(Federations::new(&registry, data_dir).with_trust(trust))?;
        Ok(Self(Arc::new(Parts {
            registry,
            directory,
            entity_id,
            scope: scope.to_owned(),
            keys,
            pseudonyms,
            trusted,
            first_uses: FirstUses::default(),
            federations,
            departed_homes: Mutex::default(),
            homes: RwLock::default(),
            failed_fetches: Mutex::default(),
        })))
    }

    pub fn federations(&self) -> &Federations {
        &self.0.federations.table
    }

    pub(crate) fn trust(&self) -> &TrustSettings {
        &self.federations().trust
    }

    pub fn entity_id(&self) -> &str {
        &self.0.entity_id
    }

    /// The certificate of the RSA key that signs now.
    pub fn certificate(&self) -> Certificate {
        self.0.keys.now().active.certificate().clone()
    }

    /// That of the P-256 key, if it signs this partner's responses.
    pub fn ecdsa_certificate_for(&self, partner: &Partner) -> Option<Certificate> {
        self.0.keys.now().ecdsa_for(partner).map(|key| key.certificate().clone())
    }

    /// Of the keys that sign now, the certificate that ends first.
    pub fn first_ending_certificate(&self) -> Certificate {
        let keys = self.0.keys.now();
        let both = keys.active_ecdsa.iter().chain([&keys.active]);
        both.min_by_key(|key| key.certificate().not_after()).unwrap_or(&keys.active).certificate().clone()
    }
}

impl FromRequest for Idp {
    type Error = Problem;
    type Future = Ready<Result<Self, Problem>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(
            request.app_data().cloned().ok_or_else(|| Problem::internal("no identity provider is installed")),
        )
    }
}
