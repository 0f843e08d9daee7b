use std::collections::HashMap;
use std::future::{Ready, ready};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpRequest};
use matric_directory_sync::Directory;
use matric_registry::Registry;
use matric_saml::Certificate;
use matric_web::Problem;
use parking_lot::{Mutex, RwLock};
use serde::Deserialize;

use crate::error::Result;
use crate::federations::{Federations, Held};
use crate::keys::Keys;
use crate::pages::paths;
use crate::partners::Trusted;
use crate::pseudonyms::{Pseudonyms, SaltEncoding};
use crate::{Homes, IdpError, Partner};

const SYNC_EVERY: Duration = Duration::from_millis(400);
const FETCH_PARTNERS_EVERY: Duration = matric_schema::hours(1);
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
    pub(crate) federations: Held,
    /// `None` until the database has been read.
    pub(crate) homes: RwLock<Option<Arc<Homes>>>,
    /// Why each partner's URL failed in the last hourly round.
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
        let entity_id =
            settings.entity_id.clone().unwrap_or_else(|| registry.site().url().join(paths::METADATA));
        let is_odd = |c: char| c.is_whitespace() || c.is_control();
        if entity_id.len() > MAX_ENTITY_ID
            || entity_id.contains(is_odd)
            || url::Url::parse(&entity_id).is_err()
        {
            return Err(IdpError::refused("idp.entity_id must be an absolute URI of at most 256 characters"));
        }
        let (keys, trusted) = (Keys::load(data_dir)?, Trusted::open(&registry, data_dir)?);
        let pseudonyms = Pseudonyms::load(data_dir, settings)?;
        let federations = Held::open(Federations::new(&registry, data_dir))?;
        Ok(Self(Arc::new(Parts {
            registry,
            directory,
            entity_id,
            scope: scope.to_owned(),
            keys,
            pseudonyms,
            trusted,
            federations,
            homes: RwLock::default(),
            failed_fetches: Mutex::default(),
        })))
    }

    pub fn federations(&self) -> &Federations {
        &self.0.federations.table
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

    /// Follows changes to the partners, the federations and the keys, for as long as it is polled.
    pub async fn run_upkeep(self) {
        tokio::join!(self.follow_changes(), self.follow_partners_urls());
    }

    async fn follow_partners_urls(&self) {
        let registry = &self.0.registry;
        loop {
            let started = registry.now();
            // It fails only without the database, and then it is tried again a minute later.
            let done = registry.call(crate::partners::refresh_all).await;
            let done = done.map(|failed| *self.0.failed_fetches.lock() = failed);
            let next = started + done.map_or(matric_schema::minutes(1), |()| FETCH_PARTNERS_EVERY);
            while registry.now() < next {
                tokio::time::sleep(SYNC_EVERY).await;
            }
        }
    }

    /// Takes up changes to the partners, the federations and the guests' homes now. This blocks.
    pub fn sync(&self) -> Result<()> {
        let federations = self.0.federations.sync();
        self.0.federations.refresh_those_due();
        self.0.trusted.sync(&self.0.registry).and(federations).and(self.sync_homes().map(drop))
    }

    async fn follow_changes(&self) {
        let mut last_fault = None;
        loop {
            tokio::time::sleep(SYNC_EVERY).await;
            let idp = self.clone();
            if let Err(error) = self.0.registry.call(move |_| idp.sync()).await {
                tracing::debug!(%error, "the partners stay as they were");
            }
            let fault = self.0.keys.reload().err().map(|error| error.to_string());
            if let Some(error) = fault.as_ref().filter(|_| fault != last_fault) {
                tracing::error!(error, "the signing keys stay as they were");
            }
            last_fault = fault;
        }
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
