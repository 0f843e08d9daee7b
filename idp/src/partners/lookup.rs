use std::sync::Arc;

use crate::error::Result;
use crate::{Idp, IdpError, Partner};

impl Idp {
    /// The partner with this entityID, even if its metadata has expired.
    pub async fn partner(&self, entity_id: &str) -> Result<Arc<Partner>> {
        self.0.trusted.direct(entity_id).ok_or_else(|| {
            IdpError::Refused(format!("{entity_id:?} is not a partner; trust it with `matric partner add`"))
        })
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
