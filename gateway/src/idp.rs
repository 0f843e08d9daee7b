use matric_saml::{Entity, IdentityProvider, MetadataError, uri};
use matric_schema::{BaseUrl, Timestamp};
use matric_web::{Problem, Result};
use url::Url;

/// An identity provider that a site trusts.
pub struct Idp {
    provider: IdentityProvider,
    valid_until: Option<Timestamp>,
    origin: BaseUrl,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum InvalidIdp {
    #[error(transparent)]
    Unreadable(#[from] MetadataError),
    #[error("this metadata describes no SAML 2.0 identity provider; ask for the IdP's own metadata")]
    NotAnIdp,
    #[error("this metadata has no signing certificate; ask the IdP's operator to add one")]
    NoKey,
    #[error(
        "this metadata has no https sign-on address for HTTP-Redirect; ask the IdP's operator to add one"
    )]
    NoSignOnAddress,
}

impl Idp {
    pub fn from_metadata(xml: impl AsRef<[u8]>) -> Result<Self, InvalidIdp> {
        let entity = Entity::parse(xml.as_ref())?;
        let provider = entity.identity_provider.ok_or(InvalidIdp::NotAnIdp)?;
        if provider.signing_certificates.is_empty() {
            return Err(InvalidIdp::NoKey);
        }
        let endpoint =
            provider.sign_on_endpoints.iter().find(|endpoint| endpoint.binding == uri::BINDING_REDIRECT);
        let origin =
            endpoint.and_then(|endpoint| origin_of(&endpoint.url)).ok_or(InvalidIdp::NoSignOnAddress)?;
        Ok(Self { provider, valid_until: entity.valid_until, origin })
    }

    /// The site on which people sign in.
    pub fn origin(&self) -> &BaseUrl {
        &self.origin
    }

    pub(crate) fn trusted_at(&self, now: Timestamp) -> Result<&IdentityProvider> {
        match self.valid_until {
            Some(end) if end <= now => {
                Err(Problem::unavailable(format!("the IdP's metadata expired at {end}; load a newer copy")))
            }
            _ => Ok(&self.provider),
        }
    }
}

fn origin_of(url: &str) -> Option<BaseUrl> {
    Url::parse(url).ok()?.origin().ascii_serialization().parse().ok()
}
