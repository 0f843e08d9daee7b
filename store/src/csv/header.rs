//! Which column holds what.

use matric_schema::fold;

use super::CsvError;

/// A column that a file may have. Headings match whatever their case, accents, spaces and punctuation.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    /// One that ends in a colon stands for every heading that starts with it, such as `outside:LABEL`.
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    pub is_required: bool,
}

/// A column that the file has.
pub(super) struct Place {
    pub(super) column: Column,
    /// What follows the colon, in lower case.
    pub(super) label: String,
    pub(super) position: usize,
}

pub(super) struct Header {
    pub(super) line: u64,
    pub(super) separator: char,
    pub(super) headings: Vec<String>,
    pub(super) places: Vec<Place>,
}

fn plain(heading: &str) -> String {
    fold(heading).replace(|c: char| !c.is_alphanumeric(), "")
}

impl Column {
    pub const fn required(name: &'static str, aliases: &'static [&'static str]) -> Self {
        Self { name, aliases, is_required: true }
    }

    pub const fn optional(name: &'static str, aliases: &'static [&'static str]) -> Self {
        Self { name, aliases, is_required: false }
    }

    /// The heading's label, if it names this column.
    fn label_in(&self, heading: &str) -> Option<String> {
        if self.name.ends_with(':') {
            let (family, label) = heading.split_once(':')?;
            return (plain(family) == plain(self.name)).then(|| label.trim().to_lowercase());
        }
        let heading = plain(heading);
        [self.name].iter().chain(self.aliases).any(|known| plain(known) == heading).then(String::new)
    }
}

impl Header {
    pub(super) fn new(line: u64, separator: char, headings: Vec<String>, columns: &[Column]) -> Self {
        let place = |(position, heading): (usize, &String)| {
            columns
                .iter()
                .find_map(|&column| Some(Place { column, label: column.label_in(heading)?, position }))
        };
        let places = headings.iter().enumerate().filter_map(place).collect();
        Self { line, separator, headings, places }
    }

    pub(super) fn missing(&self, columns: &[Column]) -> Vec<&'static str> {
        let names = columns.iter().filter(|column| column.is_required).map(|column| column.name);
        names.filter(|name| self.places.iter().all(|place| place.column.name != *name)).collect()
    }

    pub(super) fn without_repeats(self) -> Result<Self, CsvError> {
        let mut first = std::collections::BTreeMap::new();
        for Place { column, label, position } in &self.places {
            let heading = &self.headings[*position];
            if let Some(earlier) = first.insert((column.name, label), heading) {
                return Err(CsvError::RepeatedColumn(earlier.clone(), heading.clone()));
            }
        }
        Ok(self)
    }

    pub(super) fn unknown(&self) -> Vec<String> {
        let is_known = |position| self.places.iter().any(|place| place.position == position);
        let unknown =
            self.headings.iter().enumerate().filter(|(at, heading)| !heading.is_empty() && !is_known(*at));
        unknown.map(|(_, heading)| heading.clone()).collect()
    }

    /// A row may stop short of optional columns, since some programs leave out empty cells at the end.
    pub(super) fn fits(&self, cells: &[String]) -> Result<(), String> {
        let has_no_heading = |at: usize| self.headings.get(at).is_none_or(String::is_empty);
        // A table library writes its row numbers in a first column without a heading.
        if let Some(at) = (1..cells.len()).find(|&at| !cells[at].is_empty() && has_no_heading(at)) {
            return Err(format!(
                "cell {} has no heading; give it one, or put quotes around a cell that holds {:?}",
                at + 1,
                self.separator
            ));
        }
        match self.places.iter().find(|place| place.column.is_required && place.position >= cells.len()) {
            Some(place) => Err(format!("the row ends before its {} cell; complete it", place.column.name)),
            None => Ok(()),
        }
    }
}
