use unicode_normalization::UnicodeNormalization;

/// Text as searches compare it: in lower case, and without accents.
pub fn fold(text: &str) -> String {
    // Only the accents of alphabets: in other scripts a mark makes another letter.
    let is_accent = |c: &char| ('\u{300}'..='\u{36f}').contains(c);
    let mut folded = String::with_capacity(text.len());
    for letter in text.nfkd().flat_map(char::to_lowercase).filter(|c| !is_accent(c)).nfc() {
        match letter {
            'ø' => folded.push('o'),
            'ł' => folded.push('l'),
            'đ' | 'ð' => folded.push('d'),
            'ı' => folded.push('i'),
            'ς' => folded.push('σ'),
            'ß' => folded.push_str("ss"),
            'æ' => folded.push_str("ae"),
            'œ' => folded.push_str("oe"),
            'þ' => folded.push_str("th"),
            other => folded.push(other),
        }
    }
    folded
}

#[cfg(test)]
mod tests {
    #[test]
    fn case_and_accents_go_and_other_scripts_stay() {
        assert_eq!(super::fold("Zoë ŁØVÉ-Straße İı Nguyễn 김 李"), "zoe love-strasse ii nguyen 김 李");
    }
}
