//! An entity in one allocation. A federation has thousands, of which few are ever asked for.

use std::sync::OnceLock;

use matric_saml::Entity;

use crate::TrustError;
use crate::error::Result;

const DAMAGED: TrustError =
    TrustError::Source("an entity of the federation cannot be read back; run `matric federation refresh`");

pub(crate) struct Packed {
    pub(crate) entity_id: Box<str>,
    pub(crate) is_service_provider: bool,
    bytes: Box<[u8]>,
    /// Kept once it is in use, so that its certificates are parsed only once.
    in_use: OnceLock<Option<Box<Entity>>>,
}

impl Packed {
    pub(crate) fn new(entity: &Entity, scratch: &mut Vec<u8>) -> Option<Self> {
        scratch.clear();
        *scratch = postcard::to_extend(entity, std::mem::take(scratch)).ok()?;
        Some(Self {
            entity_id: entity.entity_id.as_str().into(),
            is_service_provider: entity.service_provider.is_some(),
            bytes: scratch.as_slice().into(),
            in_use: OnceLock::new(),
        })
    }

    /// About how much memory it takes, until it is used.
    pub(crate) fn size(&self) -> usize {
        size_of::<Self>() + self.entity_id.len() + self.bytes.len()
    }

    /// Appends it in the form that [`Self::take_from`] reads.
    pub(crate) fn append_to(&self, out: &mut Vec<u8>) -> Option<()> {
        let head = (&*self.entity_id, self.is_service_provider, self.bytes.len());
        *out = postcard::to_extend(&head, std::mem::take(out)).ok()?;
        out.extend_from_slice(&self.bytes);
        Some(())
    }

    /// Also gives the rest.
    pub(crate) fn take_from(stored: &[u8]) -> Option<(Self, &[u8])> {
        let ((entity_id, is_service_provider, length), rest): ((&str, bool, usize), _) =
            postcard::take_from_bytes(stored).ok()?;
        let (bytes, rest) = rest.split_at_checked(length)?;
        let (entity_id, bytes) = (entity_id.into(), bytes.into());
        Some((Self { entity_id, is_service_provider, bytes, in_use: OnceLock::new() }, rest))
    }

    pub(crate) fn unpack(&self) -> Result<Entity> {
        postcard::from_bytes(&self.bytes).map_err(|_| DAMAGED)
    }

    pub(crate) fn for_use(&self) -> Result<&Entity> {
        self.in_use.get_or_init(|| self.unpack().ok().map(Box::new)).as_deref().ok_or(DAMAGED)
    }
}
