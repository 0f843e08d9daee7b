//! What we publish about ourselves.

use matric_saml::{IdpMetadata, Logo, SamlAttribute, uri};

use crate::pages::paths;
use crate::partners::NameIdFormat;
use crate::{Idp, Partner, Signal};

const LOGO_PIXELS: u32 = 80;
const CATEGORY_SUPPORT: &str = "http://macedir.org/entity-category-support";

/// The addresses that a partner's engineer asks for.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Addresses {
    pub metadata_url: String,
    pub sign_on_url: String,
    pub single_logout_url: String,
    pub logout_url: String,
    /// A link that signs her in to this partner, if it takes a sign-on that starts here.
    pub unsolicited_url: Option<String>,
}

impl Idp {
    pub fn addresses(&self, partner: &Partner) -> Addresses {
        let url = self.0.registry.site().url();
        let provider: String = url::form_urlencoded::byte_serialize(partner.entity_id().as_bytes()).collect();
        Addresses {
            metadata_url: url.join(paths::METADATA),
            sign_on_url: url.join(paths::SSO_REDIRECT),
            single_logout_url: url.join(paths::SLO_REDIRECT),
            logout_url: url.join(paths::LOGOUT),
            unsolicited_url: partner
                .takes_unsolicited()
                .then(|| format!("{}?providerId={provider}", url.join(paths::UNSOLICITED))),
        }
    }

    pub fn metadata(&self) -> String {
        let site = self.0.registry.site();
        let categories = Signal::ALL.iter().filter_map(|signal| Some(signal.category()?.0));
        let mut categories = SamlAttribute::named(CATEGORY_SUPPORT, categories);
        categories.name_format = Some(uri::ATTRIBUTE_FORMAT_URI.to_owned());
        let formats = NameIdFormat::ALL.iter().filter(|format| **format != NameIdFormat::Auto);
        IdpMetadata {
            entity_id: self.0.entity_id.clone(),
            scope: self.0.scope.clone(),
            display_name: site.branding().name.clone(),
            logo: Some(Logo { url: site.logo_url(), width: LOGO_PIXELS, height: LOGO_PIXELS }),
            error_url: Some(site.url().join(paths::ERROR)),
            contact_email: site.branding().support_email.as_ref().map(ToString::to_string),
            certificates: self.0.keys.now().published.clone(),
            name_id_formats: formats.map(|format| format.uri().to_owned()).collect(),
            sso_redirect: site.url().join(paths::SSO_REDIRECT),
            sso_post: site.url().join(paths::SSO_POST),
            logout_redirect: Some(site.url().join(paths::SLO_REDIRECT)),
            attributes: vec![categories],
        }
        .to_xml()
    }
}
