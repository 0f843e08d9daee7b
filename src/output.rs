//! What commands print: data on standard output, remarks on standard error.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

use anyhow::{Context, Error, Result};
use serde::Serialize;

#[derive(clap::Args, Clone, Copy)]
pub(crate) struct Format {
    /// Print JSON
    #[arg(long, global = true, display_order = 99)]
    json: bool,
}

impl Format {
    pub(crate) fn print(self, data: &impl Serialize, text: impl Display) -> Result<()> {
        if self.json { print(serde_json::to_string_pretty(data)?) } else { print(text) }
    }
}

/// Unlike `println!`, this does not panic when the reader, such as `head`, has gone.
pub(crate) fn print(text: impl Display) -> Result<()> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context("the output cannot be written"),
    }
}

pub(crate) fn note(text: impl Display) {
    // There is nowhere left to report a failure.
    let _ = writeln!(io::stderr(), "{text}");
}

/// Leaves out a cause that the error before it has already quoted.
pub(crate) fn with_causes(error: &Error) -> String {
    error.chain().skip(1).map(ToString::to_string).fold(error.to_string(), |text, cause| {
        if text.contains(&cause) { text } else { format!("{text}: {cause}") }
    })
}

/// Other people's text must not steer the terminal or fake a line.
fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// Labels and their values, in two columns. One with no value is left out.
pub(crate) fn labelled<'a>(rows: impl IntoIterator<Item = (&'a str, Option<String>)>) -> String {
    table(rows.into_iter().filter_map(|(label, value)| Some([label.to_owned(), value?])))
}

/// Rows in aligned columns.
pub(crate) fn table<const COLUMNS: usize>(rows: impl IntoIterator<Item = [String; COLUMNS]>) -> String {
    let rows: Vec<_> = rows.into_iter().map(|row| row.map(|cell| printable(&cell))).collect();
    let widths: [usize; COLUMNS] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or_default()
    });
    let line = |row: &[String; COLUMNS]| {
        let padded =
            |(cell, width): (&String, usize)| format!("{cell}{}  ", " ".repeat(width - cell.chars().count()));
        row.iter().zip(widths).map(padded).collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_aligned_and_holds_no_control_characters() {
        let rows = [["Zoë", "a\nb"], ["Ada L.", "\u{1b}[2J"]].map(|row| row.map(String::from));
        assert_eq!(table(rows), "Zoë     a\u{fffd}b\nAda L.  \u{fffd}[2J");
    }
}
