//! The operator's own templates and translations.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::InvalidSite;

/// Template names have one or two parts. The limit also ends a loop of symbolic links.
const MAX_DEPTH: usize = 8;
const MAX_FILE_BYTES: u64 = 2 * 1024 * 1024;

pub(crate) struct Override {
    /// The path below the folder, without the extension.
    pub(crate) name: String,
    pub(crate) path: PathBuf,
    pub(crate) text: String,
}

/// The files with this extension in and below a folder, which need not exist.
pub(crate) fn read_all(folder: &Path, extension: &str) -> Result<Vec<Override>, InvalidSite> {
    let mut found = Vec::new();
    let mut folders = vec![(folder.to_owned(), String::new())];
    while let Some((folder, prefix)) = folders.pop() {
        if prefix.matches('/').count() > MAX_DEPTH {
            return Err(InvalidSite::in_file(&folder, "folders are nested too deeply; is a link circular?"));
        }
        let entries = match fs::read_dir(&folder) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
            entries => entries.and_then(Iterator::collect::<io::Result<Vec<_>>>),
        };
        for entry in entries.map_err(|error| InvalidSite::in_file(&folder, error))? {
            let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
            // Editors and file managers leave hidden files beside the real ones.
            if name.starts_with('.') {
                continue;
            }
            if path.is_dir() {
                folders.push((path, format!("{prefix}{name}/")));
            } else if let Some((stem, _)) =
                name.rsplit_once('.').filter(|(_, end)| end.eq_ignore_ascii_case(extension))
            {
                let text = decode(&read_bytes(&path)?).ok_or_else(|| {
                    InvalidSite::in_file(&path, "this is not Unicode text; save it as UTF-8")
                })?;
                found.push(Override { name: format!("{prefix}{stem}"), path, text });
            }
        }
    }
    found.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(found)
}

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>, InvalidSite> {
    let unreadable =
        |error| InvalidSite::in_file(path, format!("{error}; check the path and its permissions"));
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() || metadata.len() > MAX_FILE_BYTES {
        return Err(InvalidSite::in_file(path, "this must be an ordinary file of at most 2 MB"));
    }
    fs::read(path).map_err(unreadable)
}

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and with either line ending.
pub(crate) fn decode(bytes: &[u8]) -> Option<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| match bytes.as_chunks() {
        (pairs, []) => String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>()).ok(),
        _ => None,
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(u16::from_be_bytes)?,
        _ => str::from_utf8(bytes).ok()?.to_owned(),
    };
    Some(text.trim_start_matches('\u{feff}').replace("\r\n", "\n"))
}
