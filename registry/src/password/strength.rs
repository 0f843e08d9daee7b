//! zxcvbn's estimate, at a bounded cost. It searches its dictionaries once for every way to read a password's
//! symbols as letters, and a password with all of those symbols has hundreds of readings.

use zxcvbn::{Entropy, zxcvbn};

/// For each letter that has several, the symbols that zxcvbn takes for it.
const LOOKALIKES: [&str; 7] = ["4@", "({[<", "69", "1!|", "1|7", "$5", "+7"];
const MAX_READINGS: usize = 8;
/// Each symbol, and the one that reads as the same letter. This keeps words.
const SAME_LETTER: (&str, &str) = ("@{[<!|$+", "4(((1157");
/// Each symbol, and the one on the same key. This keeps rows of keys.
const SAME_KEY: (&str, &str) = ("~!@#$%^&*()_+{}|<>?:\"", "`1234567890-=[]\\,./;'");

/// Roughly: two letters can share a symbol, which adds a few.
fn readings(password: &str) -> usize {
    let present = |symbols: &&str| symbols.chars().filter(|symbol| password.contains(*symbol)).count().max(1);
    LOOKALIKES.iter().map(present).product()
}

fn replaced(password: &str, (from, to): (&str, &str)) -> String {
    password.chars().map(|c| from.find(c).map_or(c, |at| char::from(to.as_bytes()[at]))).collect()
}

/// What is judged in the password's place.
fn simpler_forms(password: &str) -> Option<[String; 2]> {
    (readings(password) > MAX_READINGS)
        .then(|| [SAME_LETTER, SAME_KEY].map(|table| replaced(password, table)))
}

/// `known` is what a stranger would try first.
pub(super) fn estimate(password: &str, known: &[&str]) -> Entropy {
    match simpler_forms(password) {
        Some([one, other]) => {
            std::cmp::min_by_key(zxcvbn(&one, known), zxcvbn(&other, known), Entropy::guesses)
        }
        None => zxcvbn(password, known),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_form_that_is_judged_has_many_readings() {
        let every_symbol = String::from_iter(' '..='~');
        assert!(readings(&every_symbol) > 500);
        for form in simpler_forms(&every_symbol).unwrap() {
            assert!(readings(&form) <= MAX_READINGS, "{form}");
        }
        assert_eq!(simpler_forms("p@ssw0rd 17 walrus!"), None);
    }
}
