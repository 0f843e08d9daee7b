use serde::{Deserialize, Serialize};

use crate::xml::Element;

/// One text in several languages.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Localized(Vec<(String, String)>);

impl Localized {
    /// In that language (`de-CH`), else in a close one (`de`), else in English, else in any.
    pub fn get(&self, language: &str) -> Option<&str> {
        let same = |a: &str, b: &str| a.eq_ignore_ascii_case(b);
        let close = |wanted| self.0.iter().find(|(tag, _)| same(primary(tag), primary(wanted)));
        let exact = self.0.iter().find(|(tag, _)| same(tag, language));
        exact
            .or_else(|| close(language))
            .or_else(|| close("en"))
            .or(self.0.first())
            .map(|(_, text)| text.as_str())
    }

    /// In every language.
    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(_, text)| text.as_str())
    }

    pub(super) fn read<'a>(elements: impl Iterator<Item = &'a Element>) -> Self {
        let entry = |element: &Element| {
            let words: Vec<_> = element.trimmed_text()?.split_ascii_whitespace().collect();
            Some((element.owned_attribute("xml:lang").unwrap_or_default(), words.join(" ")))
        };
        Self(elements.filter_map(entry).collect())
    }
}

fn primary(tag: &str) -> &str {
    tag.split_once('-').map_or(tag, |(primary, _)| primary)
}
