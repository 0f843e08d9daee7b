//! CSV files, as spreadsheets open and save them.

mod guard;
mod writer;

pub use writer::Writer;
