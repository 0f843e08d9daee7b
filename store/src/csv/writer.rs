use std::io::{self, BufWriter, Write};

use super::guard::{GUARD, needs_guard};

/// Writes CSV whose cells stay text in a spreadsheet. One that would be taken for a formula, a
/// number or a date gets an apostrophe before it.
pub struct Writer<W: Write> {
    output: BufWriter<W>,
    has_begun: bool,
}

impl<W: Write> Writer<W> {
    pub fn new(output: W) -> Self {
        Self { output: BufWriter::new(output), has_begun: false }
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) -> io::Result<()> {
        // Without the byte-order mark, Excel reads the file in the local code page.
        let mark = if std::mem::replace(&mut self.has_begun, true) { "" } else { "\u{feff}" };
        let cells: Vec<_> = cells.into_iter().map(|cell| written(cell.as_ref())).collect();
        write!(self.output, "{mark}{}\r\n", cells.join(","))
    }

    /// Flushes, and hands the output back.
    pub fn finish(mut self) -> io::Result<W> {
        self.output.flush()?;
        Ok(self.output.into_inner()?)
    }
}

fn written(cell: &str) -> String {
    let text = if needs_guard(cell) { format!("{GUARD}{cell}") } else { cell.to_owned() };
    if text.contains([',', ';', '\t', '"', '\r', '\n']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}
