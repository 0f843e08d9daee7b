//! The input is a SCIM filter. This file stands where `api/src/scim/mod.rs` does.
#![no_main]

mod error;
#[allow(dead_code, reason = "the API's searches use the rest")]
#[path = "../../../../api/src/scim/filter.rs"]
mod filter;
#[path = "../../../../api/src/scim/parser.rs"]
mod parser;

use std::collections::BTreeSet;
use std::sync::LazyLock;

use filter::{Filter, Operator, Path};
use libfuzzer_sys::fuzz_target;
use serde_json::{Value, json};

const CORE: &str = "urn:ietf:params:scim:schemas:core:2.0:";
const NAMES: &str = "active created emails externalId givenName id meta name primary type userName value";

static PEOPLE: LazyLock<[Value; 3]> = LazyLock::new(|| {
    let emails = json!([{ "value": "a", "type": "work", "primary": true }, { "value": "b", "type": "home" }]);
    [
        json!({ "id": "1", "userName": "a", "active": true, "emails": emails, "name": { "givenName": "Åda" } }),
        json!({ "id": "2", "userName": "b", "externalId": "B", "meta": { "created": "2030-01-01T12:00:00Z" } }),
        json!({ "id": "3", "active": false }),
    ]
});

fn known_name(typed: &str) -> Option<&'static str> {
    NAMES.split(' ').find(|name| name.eq_ignore_ascii_case(typed))
}

fn items(value: &Value) -> &[Value] {
    match value {
        Value::Array(items) => items,
        Value::Null => &[],
        one => std::slice::from_ref(one),
    }
}

fn scan(filter: &Filter) -> BTreeSet<usize> {
    (0..PEOPLE.len()).filter(|&at| filter.matches(&PEOPLE[at])).collect()
}

fuzz_target!(|input: &[u8]| {
    let text = String::from_utf8_lossy(input);
    let Ok(filter) = parser::parse(&text) else { return };
    let found = scan(&filter);

    // These fail only where they pass the limits on length and depth.
    if let Ok(negated) = parser::parse(&format!("not ({text})")) {
        assert_eq!(&scan(&negated) ^ &found, (0..PEOPLE.len()).collect());
    }
    if let Ok(doubled) = parser::parse(&format!("{text} or {text}")) {
        assert_eq!(scan(&doubled), found);
    }

    let index = |path: Path, text: &str| {
        Ok(Some(scan(&Filter::Compare(path, Operator::Equal, text.into())).into_iter().collect()))
    };
    if let Ok(Some(candidates)) = filter.candidates(&index) {
        assert!(candidates.is_superset(&found), "the indexes would miss someone");
    }
});
