//! Pins a federation's partner when someone first signs in to it. The pin is saved behind the response.

use std::collections::HashMap;

use parking_lot::Mutex;

use crate::error::Result;
use crate::federations::pins::{self, Kind, Pin};
use crate::{Idp, IdpError, Partner};

/// The federation of each partner whose pin is not saved yet.
#[derive(Default)]
pub(crate) struct FirstUses(Mutex<HashMap<String, String>>);

impl FirstUses {
    pub(super) fn pin(&self, entity_id: &str) -> Option<Pin> {
        self.0.lock().get(entity_id).cloned().map(Pin::To)
    }
}

impl Idp {
    pub(crate) fn note_use(&self, partner: &Partner) {
        if let Some((federation, _)) = &partner.federation
            && self.0.trusted.pin(partner.entity_id()).is_none()
        {
            let mut unsaved = self.0.first_uses.0.lock();
            unsaved.entry(partner.entity_id().to_owned()).or_insert_with(|| federation.clone());
        }
    }

    /// This blocks.
    pub(crate) fn save_first_uses(&self) -> Result<()> {
        let (registry, unsaved) = (&self.0.registry, self.0.first_uses.0.lock().clone());
        if unsaved.is_empty() {
            return Ok(());
        }
        registry.database().write(|connection| {
            pins::lock(connection)?;
            for (entity_id, federation) in &unsaved {
                if super::is_direct(connection, entity_id)? {
                    continue;
                }
                match pins::claim(connection, (Kind::Partner, entity_id), federation, registry.now()) {
                    // Its federation was removed meanwhile.
                    Err(IdpError::Refused(_)) => pins::release_partner(connection, entity_id)?,
                    claimed => drop(claimed?),
                }
            }
            Ok::<_, IdpError>(())
        })?;
        self.0.trusted.sync(registry)?;
        self.0.first_uses.0.lock().retain(|entity_id, _| !unsaved.contains_key(entity_id));
        Ok(())
    }
}
