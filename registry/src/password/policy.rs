//! Which new passwords are refused, after NIST SP 800-63B-4.

use matric_schema::{EmailAddress, PasswordHash, PersonName};
use secrecy::{ExposeSecret, SecretString};
use unicode_normalization::UnicodeNormalization;
use zxcvbn::Entropy;
use zxcvbn::matching::patterns::MatchPattern;

use crate::Registry;
use crate::error::Result;
use crate::password::{famous, hashing, strength};

const MAX_LENGTH: usize = 1024;
/// The estimate's cost grows steeply with length, so a long password is judged in pieces.
const PIECE: usize = 32;
const PIECES: usize = 4;
/// A password must take ten to this power of guesses.
const ENOUGH_GUESSES: usize = 10;
/// A famous phrase is worth this much of that.
const FAMOUS_GUESSES: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum WeakPassword {
    #[error("the password is too short; use {minimum} characters or more")]
    TooShort { minimum: usize },
    #[error("the password is too long; use {maximum} characters or fewer")]
    TooLong { maximum: usize },
    #[error("the password is made of common passwords or words; use a few unrelated words")]
    Common,
    #[error("the password is mostly a repeat, a sequence or a row of keys; use a few unrelated words")]
    Pattern,
    #[error("the password is mostly the name, the address or this site's name; use a few unrelated words")]
    Personal,
    #[error("the new password is the same as the old one; choose another")]
    Unchanged,
}

/// Why a piece of a password is easy to guess.
fn weakness(piece: &str, estimate: &Entropy) -> WeakPassword {
    if strength::estimate(piece, &[]).guesses() > estimate.guesses() {
        return WeakPassword::Personal;
    }
    match estimate.sequence().iter().max_by_key(|part| part.token.len()).map(|part| &part.pattern) {
        Some(MatchPattern::Dictionary(_)) => WeakPassword::Common,
        _ => WeakPassword::Pattern,
    }
}

/// Passes if any piece takes ten to this power of guesses.
fn check_pieces(characters: &[char], known: &[&str], exponent: usize) -> Result<(), WeakPassword> {
    let mut first = None;
    for piece in characters.chunks(PIECE).take(PIECES).map(String::from_iter) {
        let estimate = strength::estimate(&piece, known);
        if estimate.guesses_log10() >= exponent as f64 {
            return Ok(());
        }
        first.get_or_insert((piece, estimate));
    }
    Err(first.map_or(WeakPassword::Pattern, |(piece, estimate)| weakness(&piece, &estimate)))
}

/// `context` is what a stranger would know of her and of this site.
fn check(password: &str, minimum: usize, context: &[&str]) -> Result<(), WeakPassword> {
    // zxcvbn's date patterns match any script's digits, which it then fails to parse.
    let plain =
        |c: char| if c.is_numeric() && !c.is_ascii() { char::from(b'0' + (c as u32 % 10) as u8) } else { c };
    let characters: Vec<char> = password.nfc().take(MAX_LENGTH + 1).map(plain).collect();
    if characters.len() < minimum {
        return Err(WeakPassword::TooShort { minimum });
    }
    if characters.len() > MAX_LENGTH {
        return Err(WeakPassword::TooLong { maximum: MAX_LENGTH });
    }
    let words = context.iter().flat_map(|text| text.split(|c: char| !c.is_alphanumeric()));
    let known: Vec<&str> = context.iter().copied().chain(words).filter(|word| !word.is_empty()).collect();
    let exponent = ENOUGH_GUESSES.min(minimum - 1);
    check_pieces(&characters, &known, exponent)?;
    match famous::without_phrases(&characters) {
        Some(rest) => check_pieces(&rest, &known, exponent.saturating_sub(FAMOUS_GUESSES))
            .map_err(|_| WeakPassword::Common),
        None => Ok(()),
    }
}

impl Registry {
    pub(crate) fn check_password(
        &self,
        password: &SecretString,
        name: &str,
        email: &str,
    ) -> Result<(), WeakPassword> {
        let site = self.site();
        let context = [name, email, &site.branding().name, site.url().host()];
        check(password.expose_secret(), self.0.settings.passwords.min_length, &context)
    }

    /// The hash of a new password that passes the checks.
    pub(crate) fn accept_password(
        &self,
        password: &SecretString,
        name: &PersonName,
        email: &EmailAddress,
    ) -> Result<PasswordHash> {
        self.check_password(password, &name.full(), email.as_str())?;
        hashing::hash(password)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn judge(password: &str) -> Result<(), WeakPassword> {
        check(password, 15, &["Oluwaseun Vasquez-Thorne", "seun.vt@example.org"])
    }

    #[test]
    fn a_guessable_password_is_refused_with_its_reason() {
        assert_eq!(judge("tulip anvil 9"), Err(WeakPassword::TooShort { minimum: 15 }));
        assert_eq!(judge(&"tulip anvil ".repeat(100)), Err(WeakPassword::TooLong { maximum: 1024 }));
        assert_eq!(judge("mysecretpassword"), Err(WeakPassword::Common));
        assert_eq!(judge("seun.vt@example.org"), Err(WeakPassword::Personal));
        assert_eq!(judge("oluwaseunvasquez"), Err(WeakPassword::Personal));
        for pattern in ["passwordpassword", "abcdefghijklmnopq", &" ".repeat(20), &"a".repeat(500)] {
            assert_eq!(judge(pattern), Err(WeakPassword::Pattern), "{pattern}");
        }
    }

    #[test]
    fn a_famous_phrase_is_refused_however_it_is_dressed() {
        for famous in [
            "correcthorsebatterystaple",
            "Correct-Horse-Battery-Staple1!",
            "c0rrect h0rse b4ttery st4ple",
            "thequickbrownfoxjumpsoverthelazydog",
            "quick brown fox jumps",
            "To be, or not to be: that is the question.",
            "may the force be with you 2026",
            "may the force be with you, may the force be with you",
        ] {
            assert_eq!(judge(famous), Err(WeakPassword::Common), "{famous}");
        }
        assert_eq!(judge("may the force be with you, walrus ziggurat plinth"), Ok(()));
    }

    #[test]
    fn many_kinds_of_symbol_do_not_make_a_weak_password_strong() {
        for weak in ["p@$$w0rd123456789!", "1234567890!@#$%^&*()"] {
            assert!(judge(weak).is_err(), "{weak}");
        }
        assert_eq!(judge("x4@K8({[<369!|170$5+%2"), Ok(()));
    }

    #[test]
    fn length_counts_code_points_after_normalising() {
        assert!(matches!(judge(&"e\u{301}ø".repeat(7)), Err(WeakPassword::TooShort { .. })));
        assert_eq!(judge("春眠不覚暁処処聞啼鳥夜来風雨声"), Ok(()));
    }

    #[test]
    fn there_are_no_composition_rules() {
        for good in ["tulip anvil river moon", "8410957362847193", &("x".repeat(110) + "tulip anvil river")] {
            assert_eq!(judge(good), Ok(()), "{good}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn only_length_makes_a_password_too_short(password in "[0-9٠-٩०-९İẞΣa-d./ -]{15,30}|\\PC{15,30}") {
            let too_short = matches!(judge(&password), Err(WeakPassword::TooShort { .. }));
            prop_assert_eq!(too_short, password.nfc().count() < 15);
        }
    }
}
