pub(crate) const ENGLISH: &str = "en";
/// Browsers send a handful of preferences; any past these are ignored.
const MAX_PREFERENCES: usize = 32;
const RIGHT_TO_LEFT: [&str; 11] = ["ar", "ckb", "dv", "fa", "he", "ks", "ps", "sd", "ug", "ur", "yi"];

fn primary(tag: &str) -> &str {
    tag.split('-').next().unwrap_or(tag)
}

/// A language tag such as `pt-BR`, also from `PT_BR`; or nothing, if the text is not one.
pub(crate) fn canonical(text: &str) -> Option<String> {
    let text = text.replace('_', "-");
    let (primary, rest) = text.split_at(primary(&text).len());
    let is_subtag =
        |part: &str| (1..=8).contains(&part.len()) && part.bytes().all(|b| b.is_ascii_alphanumeric());
    ((2..=3).contains(&primary.len()) && text.split('-').all(is_subtag))
        .then(|| primary.to_ascii_lowercase() + rest)
}

pub(crate) fn direction(tag: &str) -> &'static str {
    let script = tag.split('-').find(|part| part.len() == 4).map(str::to_ascii_lowercase);
    let right_to_left = match script {
        Some(script) => ["adlm", "arab", "hebr", "nkoo", "syrc", "thaa"].contains(&script.as_str()),
        None => RIGHT_TO_LEFT.iter().any(|known| known.eq_ignore_ascii_case(primary(tag))),
    };
    if right_to_left { "rtl" } else { "ltr" }
}

/// The offered language that best suits an `Accept-Language` header, or else English.
pub(crate) fn negotiate<'a>(header: &str, offered: impl Iterator<Item = &'a str> + Clone) -> &'a str {
    let mut wanted: Vec<(&str, f32)> = header
        .split(',')
        .take(MAX_PREFERENCES)
        .filter_map(|item| match item.split_once(';') {
            Some((tag, weight)) => Some((tag.trim(), weight.split_once('=')?.1.trim().parse().ok()?)),
            None => Some((item.trim(), 1.0)),
        })
        .filter(|(_, weight)| *weight > 0.0)
        .collect();
    wanted.sort_by(|a, b| b.1.total_cmp(&a.1));
    let closest = |tag: &str| {
        let exact = offered.clone().find(|ours| ours.eq_ignore_ascii_case(tag));
        exact.or_else(|| offered.clone().find(|ours| primary(ours).eq_ignore_ascii_case(primary(tag))))
    };
    wanted.iter().find_map(|(tag, _)| closest(tag)).unwrap_or(ENGLISH)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_offered_language_wins() {
        for (header, expected) in [
            ("", "en"),
            ("nb-NO,nb;q=0.9,en;q=0.8", "nb"),
            ("en;q=0.5, PT-br ; q=0.7", "pt-BR"),
            ("pt-PT", "pt"),
            ("nb;q=0, de", "en"),
            ("en-GB, nb", "en"),
            ("*;q=x,;;,nb;q=NaN", "en"),
        ] {
            assert_eq!(negotiate(header, ["en", "nb", "pt", "pt-BR"].into_iter()), expected, "{header}");
        }
    }

    #[test]
    fn the_script_decides_the_direction() {
        assert_eq!(["ar-EG", "pa-Arab", "sd-Deva", "nb"].map(direction), ["rtl", "rtl", "ltr", "ltr"]);
    }
}
