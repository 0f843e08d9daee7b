use std::io::{self, BufRead, BufReader, Chain, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

const CHUNK: usize = 32 * 1024;

/// Gives a document as UTF-8 with no byte-order mark, however it was saved.
pub(super) struct Utf8<R> {
    source: BufReader<Chain<Cursor<Vec<u8>>, R>>,
    decoder: Decoder,
    decoded: Vec<u8>,
    used: usize,
    ended: bool,
}

impl<R: Read> Utf8<R> {
    pub(super) fn new(mut source: R) -> io::Result<Self> {
        let mut start = Vec::new();
        source.by_ref().take(256).read_to_end(&mut start)?;
        // This decoder lets a byte-order mark overrule the encoding that it is given.
        let decoder = encoding_of(&start)?.new_decoder();
        let source = BufReader::with_capacity(CHUNK, Cursor::new(start).chain(source));
        Ok(Self { source, decoder, decoded: Vec::new(), used: 0, ended: false })
    }
}

fn encoding_of(start: &[u8]) -> io::Result<&'static Encoding> {
    match (start, declared_label(start)) {
        ([b'<', 0, ..], _) => Ok(UTF_16LE),
        ([0, b'<', ..], _) => Ok(UTF_16BE),
        (_, None) => Ok(UTF_8),
        (_, Some(label)) => match Encoding::for_label_no_replacement(label) {
            // Windows programs often declare UTF-16 and then save UTF-8.
            Some(declared) if declared == UTF_16LE || declared == UTF_16BE => Ok(UTF_8),
            Some(declared) => Ok(declared),
            None => Err(io::Error::other(format!("the encoding {} is unknown", label.escape_ascii()))),
        },
    }
}

fn declared_label(start: &[u8]) -> Option<&[u8]> {
    let declaration = start.trim_ascii_start().strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    declaration.first().filter(|byte| byte.is_ascii_whitespace())?;
    let rest = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
    rest.split(|byte| b"\"'".contains(byte)).nth(1)
}

impl<R: Read> BufRead for Utf8<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.used == self.decoded.len() && !self.ended {
            let input = self.source.fill_buf()?;
            let last = input.is_empty();
            // At least a character, but no more than a short message needs.
            self.decoded.resize(input.len() + 16, 0);
            let (result, read, written) =
                self.decoder.decode_to_utf8_without_replacement(input, &mut self.decoded, last);
            self.source.consume(read);
            self.decoded.truncate(written);
            (self.used, self.ended) = (0, last);
            if let DecoderResult::Malformed(..) = result {
                return Err(io::Error::other(format!("it is not valid {}", self.decoder.encoding().name())));
            }
        }
        Ok(&self.decoded[self.used..])
    }

    fn consume(&mut self, count: usize) {
        self.used += count;
    }
}

impl<R: Read> Read for Utf8<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(out)?;
        self.consume(count);
        Ok(count)
    }
}
