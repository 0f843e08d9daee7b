//! Small text files, as editors really save them.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

const MAX_BYTES: u64 = 1024 * 1024;

pub(crate) fn read(path: &Path) -> io::Result<String> {
    decode(File::open(path)?)
}

/// A small file that may not be text, such as a certificate.
pub(crate) fn bytes(path: &Path) -> anyhow::Result<Vec<u8>> {
    let read = File::open(path).and_then(limited);
    read.map_err(|error| anyhow::anyhow!("{} cannot be read ({error}); check its path", path.display()))
}

fn limited(source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if source.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES {
        return Err(io::Error::other("it is larger than 1 MiB"));
    }
    Ok(bytes)
}

/// Reads UTF-8 or UTF-16, and drops the byte-order mark.
pub(crate) fn decode(source: impl Read) -> io::Result<String> {
    let bytes = limited(source)?;
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or(match bytes[..] {
        [0, 1..=255, ..] => (UTF_16BE, 0),
        [1..=255, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    text.map(String::from).ok_or_else(|| io::Error::other("it is not UTF-8 text; save it as UTF-8"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_common_encoding_gives_the_same_text() {
        for text in ["name = \"Tromsø\"", "\u{feff}name = \"Tromsø\""] {
            let utf_16 = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
            for bytes in [Vec::from(text), utf_16(u16::to_le_bytes), utf_16(u16::to_be_bytes)] {
                assert_eq!(decode(&bytes[..]).unwrap(), "name = \"Tromsø\"");
            }
        }
    }

    #[test]
    fn another_encoding_or_an_endless_file_is_refused() {
        assert!(decode(&b"Troms\xf8"[..]).unwrap_err().to_string().contains("save it as UTF-8"));
        assert!(decode(io::repeat(b'a')).unwrap_err().to_string().contains("larger than 1 MiB"));
    }
}
