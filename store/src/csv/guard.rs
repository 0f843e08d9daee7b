//! The apostrophe that keeps a spreadsheet from running a cell, or making a number or a date of it.

pub(super) const GUARD: char = '\'';
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
/// These, and the months' short forms, can be part of a number, a time or a date.
const WORDS_IN_VALUES: &str =
    "e am pm january february march april may june july august september october november december";

fn looks_like_a_value(text: &str) -> bool {
    let names = |word: &str, known: &str| word == known || word.len() >= 3 && known.starts_with(word);
    let is_part = |word: &str| word.is_empty() || WORDS_IN_VALUES.split(' ').any(|known| names(word, known));
    let text = text.trim_end().to_lowercase();
    matches!(&*text, "true" | "false")
        || text.contains(|c: char| c.is_ascii_digit())
            && text.split(|c: char| !c.is_alphabetic()).all(is_part)
}

/// It looks past apostrophes, so that a cell which only seems guarded is read back with its own.
pub(super) fn needs_guard(cell: &str) -> bool {
    let text = cell.trim_start_matches(|c: char| c == GUARD || c.is_whitespace() || c.is_control());
    text.starts_with(FORMULA_STARTS) || looks_like_a_value(text)
}

/// Also takes `="007"`, which is how other programs keep a cell as text.
pub(super) fn unguarded(cell: &str) -> &str {
    let ours = cell.strip_prefix(GUARD).filter(|text| needs_guard(text));
    ours.or_else(|| cell.strip_prefix("=\"")?.strip_suffix('"')).unwrap_or(cell)
}
