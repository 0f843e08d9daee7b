//! How pages tell of trouble, and link to where it is mended.

use std::fmt::Display;

use matric_idp::Concern;
use serde_json::{Value, json};

pub(crate) const INSTITUTIONS: &str = "/admin/institutions";
const MAX_CAUSE: usize = 300;

/// A cause may quote what another server sent, so it is cut short. It starts as a sentence does.
pub(super) fn short(cause: impl Display) -> String {
    let mut text = cause.to_string();
    if let Some((end, _)) = text.char_indices().nth(MAX_CAUSE) {
        text.replace_range(end.., "…");
    }
    let is_plain_word =
        text.split([' ', ':']).next().is_some_and(|word| word.bytes().all(|byte| byte.is_ascii_lowercase()));
    if let Some(first) = text.get_mut(..1).filter(|_| is_plain_word && !cause.to_string().starts_with("http"))
    {
        first.make_ascii_uppercase();
    }
    text
}

/// For the partial `admin/trust/concerns`.
pub(crate) fn described(concerns: impl IntoIterator<Item = Concern>) -> Vec<Value> {
    let describe = |concern| {
        let (kind, tone, detail) = match concern {
            Concern::Failing(cause) => ("failing", "error", short(cause)),
            Concern::Expired(end) => ("expired", "error", end.to_minute()),
            Concern::Expiring(end) => ("expiring", "warning", end.to_minute()),
            Concern::NoCopy => ("no_copy", "warning", String::new()),
        };
        json!({ "kind": kind, "tone": tone, "detail": detail })
    };
    concerns.into_iter().map(describe).collect()
}

/// The same for something that is refused.
pub(crate) fn refusal(cause: &str) -> Vec<Value> {
    vec![json!({ "kind": "refused", "tone": "error", "detail": short(cause) })]
}

pub(super) fn encoded(text: &str) -> String {
    url::form_urlencoded::byte_serialize(text.as_bytes()).collect()
}

pub(crate) fn partner_path(entity_id: &str) -> String {
    format!("/admin/partners/show?id={}", encoded(entity_id))
}

pub(crate) fn federation_path(name: &str) -> String {
    format!("/admin/federations/settings?name={}", encoded(name))
}
