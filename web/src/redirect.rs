use std::fmt;

use actix_web::HttpResponse;
use actix_web::http::header::LOCATION;
use serde::{Deserialize, Deserializer, Serialize, de};

const MAX_PATH_BYTES: usize = 16 * 1024;

/// 303 See Other. A target that a visitor supplied must be a [`LocalPath`].
pub fn redirect(target: impl AsRef<str>) -> HttpResponse {
    HttpResponse::SeeOther().insert_header((LOCATION, target.as_ref())).finish()
}

/// A path, with any query, that cannot lead a browser off this site.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct LocalPath(String);

impl LocalPath {
    pub fn parse(text: &str) -> Option<Self> {
        let path = text.split(['?', '#']).next().unwrap_or(text);
        // Browsers read a backslash as a slash, and skip tabs and line breaks.
        let is_local = text.len() <= MAX_PATH_BYTES
            && path.starts_with('/')
            && !path.contains("//")
            && !text.contains(|c: char| c == '\\' || c.is_control());
        is_local.then(|| Self(text.split_inclusive(|_| true).map(encode_unless_ascii).collect()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

fn encode_unless_ascii(character: &str) -> String {
    if character.bytes().all(|byte| byte.is_ascii_graphic()) {
        character.to_owned()
    } else {
        character.bytes().map(|byte| format!("%{byte:02X}")).collect()
    }
}

impl AsRef<str> for LocalPath {
    fn as_ref(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for LocalPath {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl<'de> Deserialize<'de> for LocalPath {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::parse(&String::deserialize(deserializer)?)
            .ok_or_else(|| de::Error::custom("not a path on this site"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_and_its_query_are_kept() {
        for path in ["/", "/account", "/login?to=https://sp.example/a%20b#top"] {
            assert_eq!(LocalPath::parse(path).unwrap().as_str(), path);
        }
        assert_eq!(LocalPath::parse("/s ø").unwrap().as_str(), "/s%20%C3%B8");
    }

    #[test]
    fn nothing_that_could_leave_the_site_is_a_local_path() {
        let long = "/a".repeat(MAX_PATH_BYTES);
        let others = ["", "a", " /a", "https://x.example", "//x.example", "/.//x.example", "/\\x.example"];
        for text in others.into_iter().chain(["/\t/x.example", "/a\r\nb: c", &long]) {
            assert_eq!(LocalPath::parse(text), None, "{text:?}");
            assert!(serde_json::from_value::<LocalPath>(text.into()).is_err());
        }
    }
}
