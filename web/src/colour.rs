use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

const WHITE: Colour = Colour([255; 3]);
const BLACK: Colour = Colour([0; 3]);
/// No background in the style sheet that may lie behind a link is darker than this.
const DARKEST_SURFACE: Colour = Colour([0xe8; 3]);
/// WCAG 2.2 AA, for text of ordinary size.
const READABLE: f64 = 4.5;

/// A colour, written `#rrggbb`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Colour([u8; 3]);

#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[error("write the colour as # and six hexadecimal digits, such as \"#1d4f91\"")]
pub struct InvalidColour;

impl Colour {
    fn luminance(self) -> f64 {
        let [red, green, blue] = self.0.map(|channel| match f64::from(channel) / 255.0 {
            low if low <= 0.04045 => low / 12.92,
            high => ((high + 0.055) / 1.055).powf(2.4),
        });
        0.2126 * red + 0.7152 * green + 0.0722 * blue
    }

    fn contrast(self, other: Self) -> f64 {
        let ratio = (self.luminance() + 0.05) / (other.luminance() + 0.05);
        ratio.max(ratio.recip())
    }

    /// For text on this colour. Where white is not readable, black always is.
    pub(crate) fn text(self) -> Self {
        if self.contrast(WHITE) >= READABLE { WHITE } else { BLACK }
    }

    /// This colour, darkened until it is readable on the page.
    pub(crate) fn link(self) -> Self {
        (0..=100)
            .map(|percent| self.towards(BLACK, percent))
            .find(|shade| shade.contrast(WHITE) >= READABLE && shade.contrast(DARKEST_SURFACE) >= READABLE)
            .unwrap_or(BLACK)
    }

    /// A shade further from [`Self::text`], for a button under the pointer.
    pub(crate) fn hover(self) -> Self {
        self.towards(if self.text() == WHITE { BLACK } else { WHITE }, 18)
    }

    /// A pale background of the same hue.
    pub(crate) fn tint(self) -> Self {
        self.link().towards(WHITE, 93)
    }

    fn towards(self, other: Self, percent: u16) -> Self {
        Self(std::array::from_fn(|at| {
            ((u16::from(self.0[at]) * (100 - percent) + u16::from(other.0[at]) * percent) / 100) as u8
        }))
    }
}

impl Default for Colour {
    fn default() -> Self {
        Self([0x1d, 0x4f, 0x91])
    }
}

impl FromStr for Colour {
    type Err = InvalidColour;

    fn from_str(text: &str) -> Result<Self, InvalidColour> {
        let digits = text.trim().strip_prefix('#').ok_or(InvalidColour)?;
        if digits.len() != 6 || !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
            return Err(InvalidColour);
        }
        let [_, channels @ ..] = u32::from_str_radix(digits, 16).map_err(|_| InvalidColour)?.to_be_bytes();
        Ok(Self(channels))
    }
}

impl TryFrom<String> for Colour {
    type Error = InvalidColour;

    fn try_from(text: String) -> Result<Self, InvalidColour> {
        text.parse()
    }
}

impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let [red, green, blue] = self.0;
        write!(f, "#{red:02x}{green:02x}{blue:02x}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_six_hexadecimal_digits_are_a_colour() {
        assert_eq!("#FFcc00".parse::<Colour>().unwrap().to_string(), "#ffcc00");
        for wrong in ["", "red", "#fc0", "ffcc00", "#+fcc00", "#ffcc00;}", "#ååå"] {
            assert_eq!(wrong.parse::<Colour>(), Err(InvalidColour), "{wrong}");
        }
    }

    #[test]
    fn contrast_matches_the_known_values() {
        assert!((BLACK.contrast(WHITE) - 21.0).abs() < 0.001);
        assert!((Colour([0x76; 3]).contrast(WHITE) - 4.54).abs() < 0.01);
    }

    #[test]
    fn every_colour_gives_readable_buttons_and_links() {
        for index in 0..4096_u16 {
            let colour = Colour([index >> 8, index >> 4 & 15, index & 15].map(|step| step as u8 * 17));
            for (text, background) in [
                (colour.text(), colour),
                (colour.text(), colour.hover()),
                (colour.link(), WHITE),
                (colour.link(), DARKEST_SURFACE),
                (colour.link(), colour.tint()),
            ] {
                assert!(text.contrast(background) >= 4.5, "{colour}: {text} on {background}");
            }
        }
    }
}
