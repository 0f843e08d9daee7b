use actix_web::HttpResponse;
use matric_web::{Result, Visit};
use serde_json::json;

use crate::Idp;

/// Links to the partners that the operator lists.
pub(super) async fn show(idp: Idp, visit: Visit) -> Result<HttpResponse> {
    let mut links = Vec::new();
    for entity_id in idp.0.trusted.listed() {
        if let Ok(partner) = idp.current_partner(&entity_id).await
            && let Some(url) =
                partner.settings.start_url.clone().or_else(|| idp.addresses(&partner).unsolicited_url)
        {
            links.push((partner.entity.display_name(visit.language()), url));
        }
    }
    links.sort_by_key(|(name, _)| name.to_lowercase());
    let links: Vec<_> = links.into_iter().map(|(name, url)| json!({ "name": name, "url": url })).collect();
    visit.page("links", &json!({ "links": links }))
}
