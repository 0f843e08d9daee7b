//! Well-known phrases. They are long, and zxcvbn takes them for unrelated words.

use std::sync::LazyLock;

/// One on each line.
const PHRASES: &str = include_str!("famous.txt");
/// A shorter run of letters could be chance.
const MIN_LETTERS: usize = 13;

static LETTERS: LazyLock<Vec<String>> =
    LazyLock::new(|| PHRASES.lines().map(|phrase| phrase.chars().filter_map(letter).collect()).collect());

/// Every ending of every phrase, sorted, so that any part of one is found by a binary search.
static ENDINGS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let endings =
        |phrase: &'static String| (MIN_LETTERS..=phrase.len()).map(|length| &phrase[phrase.len() - length..]);
    let mut all: Vec<_> = LETTERS.iter().flat_map(endings).collect();
    all.sort_unstable();
    all
});

/// The letter that a character stands for, whatever its case or disguise.
fn letter(character: char) -> Option<char> {
    match character.to_ascii_lowercase() {
        '0' => Some('o'),
        '1' | 'l' => Some('i'),
        '3' => Some('e'),
        '4' | '@' => Some('a'),
        '5' | '$' => Some('s'),
        '7' => Some('t'),
        other => other.is_ascii_alphabetic().then_some(other),
    }
}

/// How many of the first letters are part of one phrase.
fn run_length(letters: &str) -> usize {
    let shared = |ending: &&str| ending.bytes().zip(letters.bytes()).take_while(|(a, b)| a == b).count();
    let at = ENDINGS.partition_point(|ending| *ending < letters);
    ENDINGS.iter().skip(at.saturating_sub(1)).take(2).map(shared).max().unwrap_or(0)
}

/// What is left of a password that quotes a phrase. `None` if it quotes none.
pub(super) fn without_phrases(password: &[char]) -> Option<Vec<char>> {
    let (places, letters): (Vec<usize>, String) =
        password.iter().enumerate().filter_map(|(place, c)| Some((place, letter(*c)?))).unzip();
    let (mut rest, mut copied, mut at) = (Vec::new(), 0, 0);
    while at < letters.len() {
        let length = run_length(&letters[at..]);
        if length < MIN_LETTERS {
            at += 1;
            continue;
        }
        rest.extend(&password[copied..places[at]]);
        at += length;
        copied = places[at - 1] + 1;
    }
    rest.extend(&password[copied..]);
    (copied > 0).then_some(rest)
}
