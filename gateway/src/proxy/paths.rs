//! Which paths are the gateway's own, and which of the application's need no sign-in.

use percent_encoding::percent_decode_str;
use serde::Deserialize;

const ASSETS: [&str; 6] = ["site.css", "site.js", "icon.svg", "logo.svg", "logo.png", "logo.jpg"];
const ASSET_HASH_LENGTH: usize = 12;

/// Applications have an `/assets/` too, so only the exact shape of ours is taken from them.
pub(super) fn is_own(path: &str) -> bool {
    let is_ours = |(hash, name): (&str, &str)| {
        hash.len() == ASSET_HASH_LENGTH
            && hash.bytes().all(|byte| byte.is_ascii_hexdigit())
            && ASSETS.contains(&name)
    };
    path.starts_with("/saml/")
        || path.strip_prefix("/assets/").and_then(|rest| rest.split_once('/')).is_some_and(is_ours)
}

/// Whether every server reads the path alike. One that some would resolve to another place is never public.
fn is_plain(path: &str) -> bool {
    let is_plain_segment = |segment: &str| {
        percent_decode_str(segment).decode_utf8().is_ok_and(|text| {
            let is_dots =
                !text.is_empty() && text.chars().all(|c| ". \u{2024}\u{2025}\u{fe52}\u{ff0e}".contains(c));
            !is_dots && !text.contains(|c: char| c.is_control() || "/\\%;?#\u{ff0f}\u{ff3c}".contains(c))
        })
    };
    path.starts_with('/') && !path.contains("//") && path.split('/').all(is_plain_segment)
}

/// One path, or with `/*` at its end all those below it.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct PublicPath(String);

impl TryFrom<String> for PublicPath {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let fixed = text.strip_suffix("/*").unwrap_or(&text);
        if is_plain(&text) && fixed.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'*') {
            Ok(Self(text))
        } else {
            Err(format!("{text:?} is not a path; write it as a URL has it, like \"/about\" or \"/static/*\""))
        }
    }
}

impl PublicPath {
    pub(super) fn covers(&self, path: &str) -> bool {
        is_plain(path) && self.0.strip_suffix('*').map_or(path == self.0, |folder| path.starts_with(folder))
    }
}
