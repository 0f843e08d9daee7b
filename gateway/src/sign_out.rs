use actix_web::HttpResponse;
use matric_web::{CheckedForm, Result, Visit, redirect};

use crate::portal::site_of;
use crate::session::Session;
use crate::{Gateway, error};

impl Gateway {
    /// The logout URL that the IdP sent, if it leads to an allowed site; else the portal's, or the nearest above it.
    fn logout_url(&self, session: Session) -> error::Result<Option<String>> {
        let Some(portal) = self.portal(&session.portal)? else { return Ok(None) };
        let (mut own, mut above) = (portal.settings.logout_url.clone(), portal.parent.clone());
        while let Some(parent) =
            above.filter(|_| own.is_none()).map(|slug| self.portal(&slug)).transpose()?.flatten()
        {
            (own, above) = (parent.settings.logout_url, parent.parent);
        }
        let endpoints =
            self.idp(&portal.idp).ok().flatten().map(|idp| idp.role.sign_on_endpoints).unwrap_or_default();
        let mut allowed = endpoints
            .iter()
            .map(|endpoint| &endpoint.url)
            .chain(&own)
            .chain(&portal.settings.logout_sites)
            .filter_map(|url| site_of(url));
        let sent = session
            .logout_url
            .filter(|url| site_of(url).is_some_and(|site| allowed.any(|known| known == site)));
        Ok(sent.or(own))
    }
}

pub(crate) async fn ask(visit: Visit) -> Result<HttpResponse> {
    visit.allow_foreign_forms();
    visit.page("gateway/sign_out", &())
}

pub(crate) async fn confirm(visit: Visit, gateway: Gateway, _: CheckedForm<()>) -> Result<HttpResponse> {
    let session = gateway.end_session(&visit).await?;
    match gateway.call(|gateway| session.map_or(Ok(None), |session| gateway.logout_url(session))).await? {
        Some(url) => Ok(redirect(url)),
        None => visit.page("gateway/signed_out", &()),
    }
}
