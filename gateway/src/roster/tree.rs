//! Which portals lie above and below which.

use std::collections::HashMap;

use matric_store::Connection;

use crate::error::Result;
use crate::{GatewayError, Portal, portal};

pub(crate) struct Tree {
    /// In the order of their names.
    pub(crate) portals: Vec<Portal>,
    positions: HashMap<String, usize>,
}

impl Tree {
    pub(crate) fn load(connection: &mut Connection) -> Result<Self> {
        let portals = portal::all(connection)?;
        let positions = portals.iter().enumerate().map(|(at, portal)| (portal.slug.clone(), at)).collect();
        Ok(Self { portals, positions })
    }

    pub(crate) fn get(&self, slug: &str) -> Option<&Portal> {
        self.portals.get(*self.positions.get(slug)?)
    }

    pub(crate) fn require(&self, slug: &str) -> Result<&Portal> {
        self.get(slug).ok_or_else(|| {
            GatewayError::Refused(format!(
                "there is no portal {slug:?}; `matric gateway portal list` shows them"
            ))
        })
    }

    /// The portal itself, then each one above it.
    pub(crate) fn upwards<'a>(&'a self, portal: &'a Portal) -> impl Iterator<Item = &'a Portal> {
        std::iter::successors(Some(portal), |portal| self.get(portal.parent.as_deref()?))
    }

    /// Whether it is the portal `top`, or lies below that.
    pub(crate) fn is_within(&self, portal: &Portal, top: &str) -> bool {
        self.upwards(portal).any(|above| above.slug == top)
    }
}
