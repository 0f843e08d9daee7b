use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::Arc;

use encoding_rs::{Encoding, WINDOWS_1252};

use super::cells::{self, Misquoted};
use super::header::Header;
use super::lines::{Line, Lines, MAX_ROW_BYTES};
use super::{BadRow, Column, CsvError};

const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];
const MAX_LINES_ABOVE_HEADER: u64 = 50;
const MAX_LINES_IN_ROW: usize = 50;
const MAX_COLUMNS: usize = 1000;
/// As in Excel.
const MAX_CELL: usize = 32_767;

/// Reads CSV as people save it, a row at a time. A bad row does not stop it; a [`CsvError`] does.
pub struct Reader<R> {
    lines: Lines<R>,
    /// Lines that were read in the search for a closing quote.
    ahead: VecDeque<Line>,
    header: Arc<Header>,
}

/// Its cells are trimmed, and rid of the apostrophes that [`super::Writer`] adds.
pub struct Row {
    pub line: u64,
    cells: Vec<String>,
    header: Arc<Header>,
}

/// Excel's `sep=;` line.
fn stated_separator(line: &str) -> Option<char> {
    line.trim_start_matches('"').to_ascii_lowercase().strip_prefix("sep=")?.chars().next()
}

fn find_header(lines: &mut Lines<impl Read>, columns: &[Column]) -> Result<Header, CsvError> {
    let (mut separators, mut nearest) = (SEPARATORS.to_vec(), None::<Header>);
    while let Some(Line { number, text }) =
        lines.next()?.filter(|line| line.number <= MAX_LINES_ABOVE_HEADER + 1)
    {
        let Ok(text) = text else { continue };
        if let Some(stated) = stated_separator(&text) {
            separators = vec![stated];
            continue;
        }
        let read_with = |&separator: &char| {
            let headings = cells::split(&text, separator).ok().filter(|cells| cells.len() <= MAX_COLUMNS)?;
            Some(Header::new(number, separator, headings, columns))
        };
        // Of equals the last wins, so the comma does.
        let best = separators.iter().rev().filter_map(read_with).max_by_key(|header| header.places.len());
        match best.filter(|header| !header.places.is_empty()) {
            Some(header) if header.missing(columns).is_empty() => return header.without_repeats(),
            other => nearest = other.into_iter().chain(nearest).max_by_key(|header| header.places.len()),
        }
    }
    let required = columns.iter().filter(|column| column.is_required).map(|column| column.name);
    Err(match nearest {
        Some(header) => {
            CsvError::MissingColumn { line: header.line, missing: header.missing(columns).join(" or ") }
        }
        None => CsvError::NoHeader(required.collect::<Vec<_>>().join(" and ")),
    })
}

impl<R: Read> Reader<R> {
    /// Reads up to the header: the first line that names every required column. A byte-order mark
    /// overrules `encoding`. With neither, the file is UTF-8, UTF-16 or Windows-1252.
    pub fn open(input: R, columns: &[Column], encoding: Option<&'static Encoding>) -> Result<Self, CsvError> {
        let mut lines = Lines::new(input, encoding)?;
        let header = Arc::new(find_header(&mut lines, columns)?);
        Ok(Self { lines, ahead: VecDeque::new(), header })
    }

    /// Headings that name no column. Tell the user, since their cells are not read.
    pub fn unknown_columns(&self) -> Vec<String> {
        self.header.unknown()
    }

    /// Whether what was read so far was taken for Windows-1252, which other code pages resemble.
    pub fn has_guessed_encoding(&self) -> bool {
        self.lines.guessed == Some(WINDOWS_1252)
    }

    fn next_line(&mut self) -> io::Result<Option<Line>> {
        self.ahead.pop_front().map_or_else(|| self.lines.next(), |line| Ok(Some(line)))
    }

    /// The cells of the row that starts with `text`. If its quotes are wrong, the next line starts a new row.
    fn cells(&mut self, mut text: String) -> io::Result<Result<Vec<String>, String>> {
        for taken in 0..MAX_LINES_IN_ROW {
            match cells::split(&text, self.header.separator) {
                Ok(cells) => {
                    self.ahead.drain(..taken);
                    return Ok(Ok(cells));
                }
                Err(Misquoted::TextAfterQuote) => break,
                Err(Misquoted::Open) if taken == self.ahead.len() => self.ahead.extend(self.lines.next()?),
                Err(Misquoted::Open) => {}
            }
            match self.ahead.get(taken) {
                Some(Line { text: Ok(more), .. }) if text.len() + more.len() < MAX_ROW_BYTES => {
                    text.extend(["\n", more])
                }
                _ => break,
            }
        }
        Ok(Err(
            "a quote is not closed where its cell ends; close it, and double any quote inside a cell".into()
        ))
    }

    fn next_row(&mut self) -> io::Result<Option<Result<Row, BadRow>>> {
        while let Some(Line { number: line, text }) = self.next_line()? {
            let checked = match text.map_or_else(|cause| Ok(Err(cause)), |text| self.cells(text))? {
                Ok(cells) if cells.iter().all(String::is_empty) || cells == self.header.headings => continue,
                Ok(cells) if cells.iter().any(|cell| cell.chars().count() > MAX_CELL) => {
                    Err(format!("a cell has more than {MAX_CELL} characters; shorten it"))
                }
                other => other.and_then(|cells| self.header.fits(&cells).map(|()| cells)),
            };
            let row = checked.map(|cells| Row { line, cells, header: Arc::clone(&self.header) });
            return Ok(Some(row.map_err(|cause| BadRow { line, cause })));
        }
        Ok(None)
    }
}

impl<R: Read> Iterator for Reader<R> {
    type Item = Result<Result<Row, BadRow>, CsvError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_row().map_err(CsvError::from).transpose()
    }
}

impl Row {
    /// Whether the file has this column.
    pub fn has(&self, column: &str) -> bool {
        self.header.places.iter().any(|place| place.column.name == column)
    }

    /// `None` if the cell is empty, or the file has no such column.
    pub fn get(&self, column: &str) -> Option<&str> {
        self.labelled(column).next().map(|(_, cell)| cell)
    }

    /// For a column whose name ends in a colon: each cell that is filled, after its label.
    pub fn labelled(&self, column: &str) -> impl Iterator<Item = (&str, &str)> {
        let places = self.header.places.iter().filter(move |place| place.column.name == column);
        let cells = places.filter_map(|place| Some((&*place.label, &**self.cells.get(place.position)?)));
        cells.filter(|(_, cell)| !cell.is_empty())
    }
}
