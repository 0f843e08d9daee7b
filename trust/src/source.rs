//! Where a federation publishes, and what its metadata must satisfy.

use std::io::Read;
use std::path::Path;
use std::time::Duration;

use matric_saml::metadata::{self, Publisher};
use matric_saml::{Certificate, Entity};
use matric_schema::{Timestamp, days, minutes};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::error::Result;
use crate::packed::Packed;
use crate::spool::Spool;
use crate::{TrustError, is_url};

const MAX_NAMED_AS_SKIPPED: usize = 1_000;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Source {
    /// An absolute path or a URL. Plain http will do, since the metadata is signed.
    pub location: String,
    pub certificate: Certificate,
    /// Whether `location` is the base URL of a query service.
    pub mdq: bool,
    pub allow_sha1: bool,
    /// How far ahead `validUntil` may lie.
    pub max_validity_days: u32,
    pub refresh_minutes: u32,
}

/// Which entities a feed keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    ServiceProvider,
    IdentityProvider,
    /// Both. Its status counts the service providers.
    Any,
}

/// The content of a file whose signature and dates are good.
pub(crate) struct Verified {
    /// Those of the wanted role, each once, in the order of their entityIDs.
    pub(crate) entities: Vec<Packed>,
    /// Of any role.
    pub(crate) count: usize,
    pub(crate) skipped: Vec<String>,
    pub(crate) valid_until: Timestamp,
    pub(crate) published: Option<Timestamp>,
    /// About how much memory the entities take.
    pub(crate) bytes: usize,
}

/// What tells an older edition from a newer one.
#[derive(Clone, Copy)]
pub(crate) struct Dates {
    pub(crate) valid_until: Timestamp,
    pub(crate) published: Option<Timestamp>,
}

/// The entities that are left out. Only the first are named, since a forged file can have millions.
#[derive(Default)]
struct Skipped {
    sentences: Vec<String>,
    more: usize,
}

impl Skipped {
    fn note(&mut self, sentence: impl FnOnce() -> String) {
        if self.sentences.len() < MAX_NAMED_AS_SKIPPED {
            self.sentences.push(sentence());
        } else {
            self.more += 1;
        }
    }

    fn into_sentences(mut self) -> Vec<String> {
        if self.more > 0 {
            self.sentences.push(format!("{} more entities are left out; tell the publisher", self.more));
        }
        self.sentences
    }
}

impl Source {
    pub fn new(location: &str, certificate: Certificate) -> Result<Self> {
        let location = if is_url(location) {
            let url = Url::parse(location)?;
            if !url.username().is_empty() || url.password().is_some() {
                return Err(TrustError::Source(
                    "the URL is shown and logged; give one with no user or password",
                ));
            }
            url.into()
        } else {
            let path = std::path::absolute(location);
            path.map_err(|error| TrustError::File(location.into(), error.to_string()))?.display().to_string()
        };
        Ok(Self {
            location,
            certificate,
            mdq: false,
            allow_sha1: false,
            max_validity_days: 400,
            refresh_minutes: 60,
        })
    }

    pub(crate) fn refresh_interval(&self) -> Duration {
        minutes(self.refresh_minutes.max(1).into())
    }

    /// `name` is told the entityID of each entity, kept or not. A large file needs room in `folder`.
    pub(crate) fn verify(
        &self,
        body: impl Read,
        role: Role,
        folder: &Path,
        now: Timestamp,
        mut name: impl FnMut(&str),
    ) -> Result<Verified> {
        let (mut spool, mut count, mut skipped) = (Spool::new(folder), 0, Skipped::default());
        let mut scratch = Vec::new();
        let publisher = Publisher { certificate: &self.certificate, allow_sha1: self.allow_sha1 };
        let document = metadata::read_signed(body, publisher, |entity| match entity {
            Ok(entity) => {
                count += 1;
                name(&entity.entity_id);
                if let Some(packed) = role.keep(entity).and_then(|entity| Packed::new(&entity, &mut scratch))
                {
                    spool.push(packed);
                }
            }
            Err(broken) => skipped.note(|| broken.to_string()),
        })?;
        let valid_until = document.valid_until.ok_or(TrustError::NoValidUntil)?;
        if valid_until <= now {
            return Err(TrustError::Expired(valid_until));
        }
        if valid_until > now + days(self.max_validity_days.into()) {
            return Err(TrustError::TooFarAhead { end: valid_until, days: self.max_validity_days });
        }
        let mut entities = spool.into_entities().map_err(TrustError::disk(folder))?;
        entities.sort_by(|a, b| a.entity_id.cmp(&b.entity_id));
        entities.dedup_by(|later, first| {
            let is_repeated = later.entity_id == first.entity_id;
            if is_repeated {
                let id = &later.entity_id;
                skipped.note(|| format!("the entity {id:?} is listed again; its first entry counts"));
            }
            is_repeated
        });
        entities.shrink_to_fit();
        let (skipped, bytes) = (skipped.into_sentences(), entities.iter().map(Packed::size).sum());
        Ok(Verified { entities, count, skipped, valid_until, published: document.published, bytes })
    }
}

impl Role {
    fn keep(self, mut entity: Entity) -> Option<Entity> {
        match self {
            Self::ServiceProvider => entity.identity_provider = None,
            Self::IdentityProvider => entity.service_provider = None,
            Self::Any => {}
        }
        (entity.service_provider.is_some() || entity.identity_provider.is_some()).then_some(entity)
    }
}

impl Verified {
    pub(crate) fn kept(&self, role: Role) -> usize {
        self.entities.iter().filter(|entity| role != Role::Any || entity.is_service_provider).count()
    }

    pub(crate) fn find(&self, entity_id: &str, now: Timestamp) -> Result<Option<Entity>> {
        let found = self.entities.binary_search_by(|entity| (*entity.entity_id).cmp(entity_id));
        let Ok(at) = found else { return Ok(None) };
        let entity = self.entities[at].for_use()?;
        match entity.valid_until {
            Some(end) if end <= now => Err(TrustError::Expired(end)),
            _ => Ok(Some(entity.clone())),
        }
    }

    pub(crate) fn dates(&self) -> Dates {
        Dates { valid_until: self.valid_until, published: self.published }
    }

    /// An old edition is signed too, and may hold a key that has been withdrawn since.
    pub(crate) fn check_follows(&self, held: Option<Dates>) -> Result<()> {
        let is_older = held.is_some_and(|held| match self.published.zip(held.published) {
            Some((new, old)) => new < old,
            None => self.valid_until < held.valid_until,
        });
        if is_older { Err(TrustError::Older) } else { Ok(()) }
    }
}
