//! The input is tried as a cookie, as a key file, as a value to seal, and as an edit to a sealed one.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use matric_schema::KeyRing;
use serde_json::Value;

/// Half way through a change of keys.
static RING: LazyLock<KeyRing> = LazyLock::new(|| KeyRing::generate().extended());

fuzz_target!(|input: &[u8]| {
    let text = String::from_utf8_lossy(input);
    assert_eq!(RING.open::<Value>("session", &text), None);
    if let Ok(ring) = KeyRing::from_file_text(&text) {
        let saved = KeyRing::from_file_text(&ring.to_file_text()).expect("Matric wrote it");
        assert_eq!(saved.open("session", &ring.seal("session", &1)), Some(1));
    }

    let sealed = RING.seal("session", &text);
    assert_eq!(RING.switched().open("session", &sealed), Some(text.to_string()));
    assert_eq!(RING.open::<Value>(&format!("session{text}."), &sealed), None);

    // No other spelling opens, so a sealed value can be recognised by its text.
    let [start, length, put @ ..] = input else { return };
    let start = usize::from(*start).min(sealed.len());
    let mut edited = sealed.clone();
    let end = (start + usize::from(*length)).min(sealed.len());
    edited.replace_range(start..end, &String::from_utf8_lossy(put));
    assert_eq!(RING.open::<Value>("session", &edited).is_some(), edited == sealed);
});
