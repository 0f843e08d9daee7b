use actix_web::HttpResponse;
use matric_registry::pages::Browser;
use matric_web::{Problem, Result};

/// A GET, as with the Shibboleth IdP, since partners link to it.
pub(super) async fn sign_out(browser: Browser) -> Result<HttpResponse> {
    if let Some(session) = browser.session() {
        tracing::info!(person = %session.person, "signed out");
        let end = move |registry: &matric_registry::Registry| {
            registry.end_session(&session);
            Ok::<_, Problem>(())
        };
        browser.registry.call(end).await?;
    }
    browser.drop_session();
    browser.page("signed_out", &())
}
