use std::path::Path;

use actix_web::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY};
use actix_web::web::{self, Bytes};
use actix_web::{HttpRequest, HttpResponse, guard};

use crate::{Branding, InvalidSite, Problem, Result, Visit, escape, overrides};

const SVG: &str = "image/svg+xml";
/// An SVG logo may style itself, but opened on its own it can run and fetch nothing.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox";

#[derive(Clone)]
pub(crate) struct Asset {
    /// `/assets/HASH/NAME`
    pub(crate) path: String,
    name: &'static str,
    content_type: &'static str,
    content: Bytes,
}

impl Asset {
    fn new(name: &'static str, content_type: &'static str, content: impl Into<Bytes>) -> Self {
        let content = content.into();
        let hash: String =
            matric_schema::sha256(&content).iter().take(6).map(|byte| format!("{byte:02x}")).collect();
        Self { path: format!("/assets/{hash}/{name}"), name, content_type, content }
    }

    fn logo(path: &Path) -> Result<Self, InvalidSite> {
        let content = overrides::read_bytes(path)?;
        let is_svg = |text: &str| text.trim_start().starts_with('<') && text.contains("<svg");
        if content.starts_with(b"\x89PNG\r\n\x1a\n") {
            Ok(Self::new("logo.png", "image/png", content))
        } else if content.starts_with(b"\xff\xd8\xff") {
            Ok(Self::new("logo.jpg", "image/jpeg", content))
        } else if is_svg(
            &overrides::decode(&content).unwrap_or_else(|| String::from_utf8_lossy(&content).into()),
        ) {
            Ok(Self::new("logo.svg", SVG, content))
        } else {
            Err(InvalidSite::in_file(path, "the logo must be a PNG, JPEG or SVG image"))
        }
    }
}

pub(crate) struct Assets {
    pub(crate) style: Asset,
    pub(crate) script: Asset,
    pub(crate) icon: Asset,
    pub(crate) logo: Option<Asset>,
}

impl Assets {
    pub(crate) fn new(branding: &Branding, folder: Option<&Path>) -> Result<Self, InvalidSite> {
        let colour = branding.colour;
        let style = format!(
            ":root {{ --brand: {colour}; --on-brand: {}; --brand-hover: {}; --link: {}; --tint: {}; }}\n{}",
            colour.text(),
            colour.hover(),
            colour.link(),
            colour.tint(),
            include_str!("../assets/site.css"),
        );
        let icon = format!(
            include_str!("../assets/icon.svg"),
            colour = colour,
            text = colour.text(),
            initial = escape::html(&branding.initial()),
        );
        let logo =
            branding.logo.as_ref().map(|path| Asset::logo(&folder.unwrap_or(Path::new("")).join(path)));
        Ok(Self {
            style: Asset::new("site.css", "text/css; charset=utf-8", style),
            script: Asset::new(
                "site.js",
                "text/javascript; charset=utf-8",
                include_str!("../assets/site.js"),
            ),
            icon: Asset::new("icon.svg", SVG, icon),
            logo: logo.transpose()?,
        })
    }
}

/// Serves the style sheet, script, logo and icon under `/assets/`.
pub fn routes(config: &mut web::ServiceConfig) {
    let reading = guard::Any(guard::Get()).or(guard::Head());
    config.service(web::resource("/assets/{hash}/{name}").guard(reading).to(asset));
}

async fn asset(visit: Visit, request: HttpRequest) -> Result<HttpResponse> {
    let Assets { style, script, icon, logo } = &visit.site().0.assets;
    let asset = [style, script, icon]
        .into_iter()
        .chain(logo)
        .find(|asset| asset.name == request.match_info().query("name"))
        .ok_or_else(Problem::not_found)?;
    // Another hash comes from an old mail, or another node during an upgrade. It gets today's file,
    // which must not be kept under that address.
    let caching =
        if asset.path == request.path() { "public, max-age=31536000, immutable" } else { "no-store" };
    Ok(HttpResponse::Ok()
        .content_type(asset.content_type)
        .insert_header((CACHE_CONTROL, caching))
        .insert_header((CONTENT_SECURITY_POLICY, POLICY))
        .body(asset.content.clone()))
}
