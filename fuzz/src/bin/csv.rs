//! The input is tried as a file, and as the cells of a row that Matric exports and imports again.
#![no_main]

use libfuzzer_sys::fuzz_target;
use matric_fuzz::assert_printable;
use matric_store::csv::{Column, DateOrder, Reader, Writer, join_list, parse_date, split_list};

const COLUMNS: [Column; 4] = [
    Column::required("email", &["mail"]),
    Column::optional("name", &["surname"]),
    Column::optional("born", &[]),
    Column::optional("outside:", &[]),
];

fn read(file: &[u8]) {
    let Ok(reader) = Reader::open(file, &COLUMNS, None).inspect_err(assert_printable) else { return };
    reader.unknown_columns();
    let mut last_line = 1;
    for row in reader {
        let row = row.expect("it is in memory").inspect_err(assert_printable);
        let line = row.as_ref().map_or_else(|bad| bad.line, |row| row.line);
        assert!(std::mem::replace(&mut last_line, line) < line, "line {line} is out of order");
        let Ok(row) = row else { continue };
        for (_, cell) in COLUMNS.iter().flat_map(|column| row.labelled(column.name)) {
            let values = split_list(cell);
            assert_eq!(split_list(&join_list(&values)), values);
            if let Ok(date) = parse_date(cell, Some(DateOrder::DayFirst)) {
                assert_eq!(parse_date(&date.to_string(), None), Ok(date));
            }
        }
    }
}

/// The reader trims cells, joins lines with a line feed, and refuses damaged characters.
fn is_kept(cell: &str) -> bool {
    let is_lost = |c: char| c.is_control() && c != '\n' || "\u{200b}\u{feff}\u{fffd}".contains(c);
    !cell.is_empty() && cell.trim() == cell && !cell.contains(is_lost) && cell.lines().count() < 50
}

fn export_and_import(cell: &str) {
    let mut writer = Writer::new(Vec::new());
    for row in [["email", "name", "born"], ["ada", cell, "last"]] {
        writer.row(row).expect("it is in memory");
    }
    let file = writer.finish().expect("it is in memory");
    let text = String::from_utf8_lossy(&file);
    let (_, written) = text.split_once("ada,").expect("the row is there");
    let as_opened = written.strip_prefix('"').unwrap_or(written);
    assert!(!as_opened.trim_start().starts_with(['=', '+', '-', '@']), "{written:?} is a formula");

    if is_kept(cell) {
        let rows = Reader::open(&file[..], &COLUMNS, None).expect("it has a header");
        let rows: Vec<_> = rows.flatten().flatten().collect();
        let cells: Vec<_> = rows.iter().map(|row| [row.get("name"), row.get("born")]).collect();
        assert_eq!(cells, [[Some(cell), Some("last")]]);
    }
}

fuzz_target!(|input: &[u8]| {
    read(input);
    if let Ok(cell) = str::from_utf8(input) {
        export_and_import(cell);
    }
});
