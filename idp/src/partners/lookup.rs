use std::sync::Arc;

use crate::error::Result;
use crate::federations::pins::Kind;
use crate::{Federation, Idp, IdpError, Partner};

impl Idp {
    /// The partner with this entityID. A direct one wins, even if its metadata has expired.
    pub async fn partner(&self, entity_id: &str) -> Result<Arc<Partner>> {
        if let Some(direct) = self.0.trusted.direct(entity_id) {
            return Ok(direct);
        }
        let (idp, wanted) = (self.clone(), entity_id.to_owned());
        self.0.registry.call(move |_| idp.federated_partner(&wanted)).await.map(Arc::new)
    }

    /// This blocks.
    pub(super) fn federated_partner(&self, entity_id: &str) -> Result<Partner> {
        let settings = self.0.trusted.settings(entity_id)?;
        let pin = self.0.trusted.pin(entity_id).or_else(|| self.0.first_uses.pin(entity_id));
        let found = self.0.federations.find(Kind::Partner, entity_id, pin.as_ref())?;
        let (entity, Federation { name, source, rules }) = found.ok_or_else(|| {
            IdpError::Refused(match pin {
                None => format!("{entity_id:?} is not a partner; trust it with `matric partner add`"),
                Some(pin) => format!(
                    "{entity_id:?} is refused: {}; `matric partner remove` frees it for another federation",
                    pin.fault()
                ),
            })
        })?;
        Ok(Partner::federated(entity, &name, &rules, source.allow_sha1, settings)?.within(self.trust()))
    }

    /// The partner with this entityID, if its metadata holds now.
    pub(crate) async fn current_partner(&self, entity_id: &str) -> Result<Arc<Partner>> {
        let partner = self.partner(entity_id).await?;
        partner.check_current(self.0.registry.now()).map(|()| partner)
    }

    /// What to call a partner on a page, even one that has since been removed.
    pub(crate) async fn partner_name(&self, entity_id: &str, language: &str) -> String {
        let partner = self.partner(entity_id).await;
        partner.map_or_else(|_| entity_id.to_owned(), |partner| partner.entity.display_name(language))
    }
}
