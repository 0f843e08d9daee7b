use std::collections::{BTreeMap, HashMap};

use crate::language::{self, ENGLISH};

type Texts = HashMap<String, String>;

/// Every text, by language and key.
#[derive(Default)]
pub(crate) struct Catalogue(BTreeMap<String, Texts>);

fn flatten(prefix: &str, table: toml::Table, texts: &mut Texts) -> Result<(), String> {
    for (name, value) in table {
        let key = format!("{prefix}{name}");
        match value {
            toml::Value::String(text) => drop(texts.insert(key, text.replace("\r\n", "\n"))),
            toml::Value::Table(table) => flatten(&format!("{key}."), table, texts)?,
            _ => return Err(format!("{key} is not text; put it in quotes")),
        }
    }
    Ok(())
}

fn parse(source: &str) -> Result<Texts, String> {
    let mut texts = Texts::new();
    flatten("", source.parse().map_err(|error: toml::de::Error| error.to_string())?, &mut texts)?;
    Ok(texts)
}

/// Splits text around its first `{name}`. Other braces are ordinary text.
fn split_at_placeholder(text: &str) -> Option<(&str, &str, &str)> {
    text.match_indices('{').find_map(|(at, _)| {
        let (name, after) = text[at + 1..].split_once('}')?;
        let is_name = !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        is_name.then_some((&text[..at], name, after))
    })
}

fn placeholders(text: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(split_at_placeholder(text), |(_, _, after)| split_at_placeholder(after))
        .map(|(_, name, _)| name)
}

impl Catalogue {
    /// Adds a crate's own English texts.
    pub(crate) fn add_built_in(&mut self, source: &str) -> Result<(), String> {
        let english = self.0.entry(ENGLISH.to_owned()).or_default();
        for (key, text) in parse(source)? {
            if english.get(&key).is_some_and(|earlier| *earlier != text) {
                return Err(format!("two catalogues define {key}; rename one"));
            }
            english.insert(key, text);
        }
        Ok(())
    }

    /// Adds an operator's texts. A placeholder that no page fills is refused now, not on a visit.
    pub(crate) fn add_translation(&mut self, language: &str, source: &str) -> Result<(), String> {
        let texts = parse(source)?;
        for (key, text) in &texts {
            let plural = key.strip_suffix(".one").or(key.strip_suffix(".other"));
            let model = plural.and_then(|stem| self.get(ENGLISH, &format!("{stem}.other")));
            let Some(english) = model.or(self.get(ENGLISH, key)) else {
                if language != ENGLISH {
                    tracing::warn!(language, key, "a translated key has no English text; check its spelling");
                }
                continue;
            };
            let is_filled = |name: &&str| {
                (model.is_some() && *name == "count") || placeholders(english).any(|known| known == *name)
            };
            if let Some(name) = placeholders(text).find(|name| !is_filled(name)) {
                return Err(format!("{key} has no value for {{{name}}}; use only those in {english:?}"));
            }
        }
        self.0.entry(language.to_owned()).or_default().extend(texts);
        Ok(())
    }

    pub(crate) fn languages(&self) -> impl Iterator<Item = &str> + Clone {
        self.0.keys().map(String::as_str)
    }

    /// Takes one language or a whole `Accept-Language` header.
    pub(crate) fn closest_language(&self, wanted: &str) -> &str {
        if self.0.len() == 1 { ENGLISH } else { language::negotiate(wanted, self.languages()) }
    }

    fn get(&self, language: &str, key: &str) -> Option<&str> {
        self.0.get(language)?.get(key).map(String::as_str)
    }

    fn get_counted(&self, language: &str, key: &str, count: Option<&str>) -> Option<&str> {
        let form = |form: &str| self.get(language, &format!("{key}.{form}"));
        match count {
            Some("1") => form("one").or_else(|| form("other")),
            Some(_) => form("other"),
            None => None,
        }
        .or_else(|| self.get(language, key))
    }

    /// Plain text, not yet escaped. The argument `count` chooses between `KEY.one` and `KEY.other`.
    pub(crate) fn text(
        &self,
        language: &str,
        key: &str,
        arguments: &[(&str, impl AsRef<str>)],
    ) -> Result<String, String> {
        let argument =
            |name: &str| arguments.iter().find(|(given, _)| *given == name).map(|(_, value)| value.as_ref());
        let primary = language.split('-').next().unwrap_or(language);
        let mut rest = [language, primary, ENGLISH]
            .iter()
            .find_map(|language| self.get_counted(language, key, argument("count")))
            .ok_or_else(|| format!("the catalogue has no text for {key}"))?;
        let mut text = String::with_capacity(rest.len());
        while let Some((before, name, after)) = split_at_placeholder(rest) {
            text.push_str(before);
            text.push_str(argument(name).ok_or_else(|| format!("{key} needs a value for {{{name}}}"))?);
            rest = after;
        }
        Ok(text + rest)
    }
}
