use std::path::PathBuf;

use matric_schema::EmailAddress;
use serde::Deserialize;
use url::Url;

use crate::Colour;

/// How a site presents itself: `[branding]` in the configuration.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Branding {
    pub name: String,
    pub colour: Colour,
    /// A PNG, JPEG or SVG file. A relative path starts at the site's folder.
    pub logo: Option<PathBuf>,
    pub support_email: Option<EmailAddress>,
    pub privacy_url: Option<Url>,
}

impl Default for Branding {
    fn default() -> Self {
        Self {
            name: "Matric".to_owned(),
            colour: Colour::default(),
            logo: None,
            support_email: None,
            privacy_url: None,
        }
    }
}

impl Branding {
    /// Stands in for a logo.
    pub(crate) fn initial(&self) -> String {
        self.name.chars().find(|c| c.is_alphanumeric()).into_iter().flat_map(char::to_uppercase).collect()
    }
}
