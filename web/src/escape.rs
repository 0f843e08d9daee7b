use memchr::{memchr, memchr3};

fn has_special(text: &[u8]) -> bool {
    let found = memchr3(b'&', b'<', b'>', text).or_else(|| memchr3(b'"', b'\'', b'\r', text));
    found.or_else(|| memchr(b'\n', text)).is_some()
}

/// Appends text that is safe between tags and in a quoted attribute. `=`, `+` and `/` stay as they
/// are, so that simple clients read base64 unchanged.
pub(crate) fn push_html(html: &mut String, text: &str) {
    if !has_special(text.as_bytes()) {
        return html.push_str(text);
    }
    for character in text.chars() {
        match character {
            '&' => html.push_str("&amp;"),
            '<' => html.push_str("&lt;"),
            '>' => html.push_str("&gt;"),
            '"' => html.push_str("&quot;"),
            '\'' => html.push_str("&#39;"),
            '\r' => html.push_str("&#13;"),
            '\n' => html.push_str("&#10;"),
            plain => html.push(plain),
        }
    }
}

pub(crate) fn html(text: &str) -> String {
    let mut html = String::with_capacity(text.len());
    push_html(&mut html, text);
    html
}

pub(crate) fn breaks_line(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}' | '\u{2029}')
}

/// Text that cannot start a new log line or steer a terminal, cut to a length fit for a log.
pub(crate) fn for_log(text: &str) -> String {
    const MAX_CHARACTERS: usize = 2000;
    let mut line = String::new();
    for character in text.chars().take(MAX_CHARACTERS) {
        if breaks_line(character) { line.extend(character.escape_default()) } else { line.push(character) }
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_special_character_is_escaped_wherever_it_stands() {
        let entities = ["&amp;", "&lt;", "&gt;", "&quot;", "&#39;", "&#13;", "&#10;"];
        for (special, entity) in "&<>\"'\r\n".chars().zip(entities) {
            for length in 0..40 {
                let plain = "ø+/=".repeat(length);
                assert_eq!(html(&format!("{plain}{special}")), format!("{plain}{entity}"));
            }
        }
    }
}
