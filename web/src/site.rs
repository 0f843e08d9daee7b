use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use handlebars::{Context, Handlebars};
use ipnet::IpNet;
use matric_schema::{BaseUrl, Clock, KeyRing};
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::assets::Assets;
use crate::bundle::SHARED;
use crate::catalogue::Catalogue;
use crate::language::{self, ENGLISH};
use crate::post_form::PostForm;
use crate::{Branding, Bundle, Problem, Result, overrides, templates};

pub struct SiteSettings {
    pub url: BaseUrl,
    pub branding: Branding,
    pub keys: KeyRing,
    pub clock: Clock,
    /// Only these peers are believed about `X-Forwarded-For`.
    pub trusted_proxies: Vec<IpNet>,
    /// Keeps apart the cookies of sites that share a host.
    pub cookie_prefix: &'static str,
    /// Where the operator's `templates/` and `locales/` are.
    pub folder: Option<PathBuf>,
}

/// Why a site's branding, templates or translations cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct InvalidSite(String);

impl InvalidSite {
    pub(crate) fn in_file(path: &Path, fault: impl Display) -> Self {
        Self(format!("{}: {fault}", path.display()))
    }
}

/// One site's address, look, texts and keys. Register it with `App::app_data`.
#[derive(Clone)]
pub struct Site(pub(crate) Arc<Loaded>);

pub(crate) struct Loaded {
    pub(crate) settings: SiteSettings,
    pub(crate) assets: Assets,
    pub(crate) catalogue: Arc<Catalogue>,
    pub(crate) engine: Handlebars<'static>,
    /// By language.
    pub(crate) post_forms: HashMap<String, PostForm>,
    /// What templates see as `site`.
    description: Value,
}

impl Site {
    pub fn new(settings: SiteSettings, bundles: &[Bundle]) -> Result<Self, InvalidSite> {
        check_branding(&settings.branding)?;
        let bundles = [&[SHARED], bundles].concat();
        let folder = settings.folder.as_deref();
        let catalogue = Arc::new(load_catalogue(&bundles, folder)?);
        let engine = load_templates(&bundles, folder, Arc::clone(&catalogue))?;
        let assets = Assets::new(&settings.branding, folder)?;
        let description = describe(&settings, &assets);
        let mut loaded =
            Loaded { settings, assets, catalogue, engine, post_forms: HashMap::new(), description };
        // This renders the layout too, so a faulty override of it shows at start-up.
        for language in Arc::clone(&loaded.catalogue).languages() {
            let form =
                PostForm::prepare(&loaded, language).map_err(|fault| InvalidSite(fault.to_string()))?;
            loaded.post_forms.insert(language.to_owned(), form);
        }
        Ok(Self(Arc::new(loaded)))
    }

    pub fn url(&self) -> &BaseUrl {
        &self.0.settings.url
    }

    pub fn branding(&self) -> &Branding {
        &self.0.settings.branding
    }

    pub fn keys(&self) -> &KeyRing {
        &self.0.settings.keys
    }

    pub fn clock(&self) -> &Clock {
        &self.0.settings.clock
    }

    /// The full URL of the operator's logo, or else of the site's icon.
    pub fn logo_url(&self) -> String {
        let assets = &self.0.assets;
        self.url().join(&assets.logo.as_ref().unwrap_or(&assets.icon).path)
    }

    /// Plain text, not escaped. A missing key or argument is logged, and the key stands in.
    pub fn text(&self, language: &str, key: &str, arguments: &[(&str, &str)]) -> String {
        let catalogue = &self.0.catalogue;
        catalogue.text(catalogue.closest_language(language), key, arguments).unwrap_or_else(|fault| {
            tracing::error!(fault, "a text cannot be shown");
            key.to_owned()
        })
    }
}

impl Loaded {
    /// The caller's data, with what every template can count on.
    pub(crate) fn context(&self, language: &str, data: &impl Serialize) -> Result<Context> {
        let mut all = match serde_json::to_value(data).map_err(Problem::internal)? {
            Value::Object(fields) => fields,
            Value::Null => Map::new(),
            _ => return Err(Problem::internal("a template's data must be a struct or a map")),
        };
        all.insert("site".to_owned(), self.description.clone());
        all.insert("lang".to_owned(), language.into());
        all.insert("dir".to_owned(), language::direction(language).into());
        Ok(Value::Object(all).into())
    }

    pub(crate) fn render(&self, template: &str, context: &Context) -> Result<String> {
        self.engine.render_with_context(template, context).map_err(Problem::internal)
    }
}

fn check_branding(branding: &Branding) -> Result<(), InvalidSite> {
    if branding.name.trim().is_empty() || branding.name.contains(char::is_control) {
        return Err(InvalidSite(
            "branding.name must be one line of text, such as \"Example University\"".into(),
        ));
    }
    if branding.privacy_url.as_ref().is_some_and(|url| !matches!(url.scheme(), "http" | "https")) {
        return Err(InvalidSite("branding.privacy_url must start with https:// or http://".into()));
    }
    Ok(())
}

fn describe(settings: &SiteSettings, assets: &Assets) -> Value {
    let branding = &settings.branding;
    json!({
        "name": branding.name,
        "initial": branding.initial(),
        "url": settings.url.as_str(),
        "support_email": branding.support_email,
        "privacy_url": branding.privacy_url,
        "colour": branding.colour.to_string(),
        "text_colour": branding.colour.text().to_string(),
        "link_colour": branding.colour.link().to_string(),
        "logo": assets.logo.as_ref().map(|logo| &logo.path),
        "icon": assets.icon.path,
        "style": assets.style.path,
        "script": assets.script.path,
    })
}

fn load_catalogue(bundles: &[Bundle], folder: Option<&Path>) -> Result<Catalogue, InvalidSite> {
    let mut catalogue = Catalogue::default();
    for bundle in bundles {
        catalogue.add_built_in(bundle.catalogue).map_err(InvalidSite)?;
    }
    let Some(folder) = folder else { return Ok(catalogue) };
    let mut files = overrides::read_all(&folder.join("locales"), "toml")?;
    // English goes last, so that translations are checked against the built-in texts.
    files.sort_by_key(|file| file.name.eq_ignore_ascii_case(ENGLISH));
    for file in files {
        let tag = language::canonical(&file.name).ok_or_else(|| {
            InvalidSite::in_file(&file.path, "name the file for its language, such as nb.toml or pt-BR.toml")
        })?;
        catalogue
            .add_translation(&tag, &file.text)
            .map_err(|fault| InvalidSite::in_file(&file.path, fault))?;
    }
    Ok(catalogue)
}

fn load_templates(
    bundles: &[Bundle],
    folder: Option<&Path>,
    catalogue: Arc<Catalogue>,
) -> Result<Handlebars<'static>, InvalidSite> {
    let mut engine = templates::engine(catalogue);
    let mut sources = BTreeMap::new();
    for &(name, source) in bundles.iter().flat_map(|bundle| bundle.templates) {
        if sources.insert(name, source).is_some_and(|earlier| earlier != source) {
            return Err(InvalidSite(format!("two bundles have a template named {name}; rename one")));
        }
        engine.register_template_string(name, source).map_err(|fault| InvalidSite(fault.to_string()))?;
    }
    let Some(folder) = folder else { return Ok(engine) };
    for file in overrides::read_all(&folder.join("templates"), "hbs")? {
        if !engine.has_template(&file.name) {
            let names = sources.into_keys().collect::<Vec<_>>().join(", ");
            let fault =
                format!("no template is named {}; remove the file or name it for one of: {names}", file.name);
            return Err(InvalidSite::in_file(&file.path, fault));
        }
        let registered = engine.register_template_string(&file.name, &file.text);
        registered.map_err(|fault| InvalidSite::in_file(&file.path, fault))?;
    }
    Ok(engine)
}
