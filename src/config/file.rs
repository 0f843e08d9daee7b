//! Reading a folder's file of settings.

use std::io::ErrorKind;
use std::path::Path;

use anyhow::{Error, anyhow};

use crate::text_file;

/// `init` is the command that creates the file.
pub(super) fn load<T>(
    folder: &Path,
    file: &str,
    init: &str,
    parse: impl FnOnce(&str) -> Result<T, Vec<String>>,
) -> Result<T, Vec<String>> {
    let path = folder.join(file);
    let text = text_file::read(&path).map_err(|error| {
        let (path, folder) = (path.display(), folder.display());
        vec![match error.kind() {
            ErrorKind::NotFound => {
                format!("{folder} has no {file}; create it with `{init}`, or give another folder with --dir")
            }
            ErrorKind::PermissionDenied => {
                format!("{path} cannot be read ({error}); run Matric as the user that owns the folder")
            }
            _ => format!("{path} cannot be read: {error}"),
        }]
    })?;
    parse(&text).map_err(|faults| faults.iter().map(|fault| format!("{file}: {fault}")).collect())
}

pub(super) fn as_one_error(faults: Vec<String>) -> Error {
    match &faults[..] {
        [fault] => anyhow!("{fault}"),
        _ => anyhow!("the settings have {} faults:\n  {}", faults.len(), faults.join("\n  ")),
    }
}
