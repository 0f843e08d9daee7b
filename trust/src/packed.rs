//! An entity in one allocation. A federation has thousands, of which few are ever asked for.

use std::sync::OnceLock;

use matric_saml::Entity;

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

    pub(crate) fn unpack(&self) -> Option<Entity> {
        postcard::from_bytes(&self.bytes).ok()
    }

    pub(crate) fn for_use(&self) -> Option<&Entity> {
        self.in_use.get_or_init(|| self.unpack().map(Box::new)).as_deref()
    }
}
