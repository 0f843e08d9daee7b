//! CSV files, as spreadsheets open and save them.

pub mod aliases;
mod cells;
mod date;
mod error;
mod guard;
mod header;
mod lines;
mod reader;
mod seen;
#[cfg(test)]
mod tests;
mod writer;

pub use cells::{join_list, split_list};
pub use date::{DateOrder, InvalidDate, parse_date};
pub use encoding_rs::Encoding;
pub use error::{BadRow, CsvError};
pub use header::Column;
pub use reader::{Reader, Row};
pub use seen::Seen;
pub use writer::Writer;
