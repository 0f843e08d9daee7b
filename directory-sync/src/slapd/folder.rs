//! The private slapd's folder: its lock, its format and its files.

use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::Arc;

use matric_schema::files;

use crate::{Directory, Fault};

const FORMAT: u32 = 1;
const FORMAT_FILE: &str = "format";
const LOCK_FILE: &str = "lock";
const UNFILLED_FILE: &str = "unfilled";

#[derive(Clone)]
pub(super) struct Folder(Arc<Path>);

/// The right to run slapd in a folder. It ends with this process, and no child inherits it.
pub(super) struct Lock(File);

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing is not enough while another thread is between a fork and its exec.
        let _ = self.0.unlock();
    }
}

impl Folder {
    pub(super) fn of(directory: &Directory) -> Result<Self, Fault> {
        directory.private_folder.clone().map(Self).ok_or_else(|| {
            Fault::new(
                "there is no private slapd while directory.urls is set",
                "remove that setting to use one",
            )
        })
    }

    pub(super) fn path(&self) -> &Path {
        &self.0
    }

    fn fault(&self, name: &str, error: &io::Error) -> Fault {
        Fault::new(
            format!("{} cannot be used ({error})", self.0.join(name).display()),
            "run Matric as the user that owns the data folder and all in it, on a disk with free space",
        )
    }

    /// `None` if another process holds it.
    pub(super) fn try_lock(&self) -> Result<Option<Lock>, Fault> {
        self.create_folder("")?;
        let opened = File::options().create(true).append(true).open(self.0.join(LOCK_FILE));
        let file = opened.map_err(|error| self.fault(LOCK_FILE, &error))?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Lock(file))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(self.fault(LOCK_FILE, &error)),
        }
    }

    pub(super) fn check_format(&self) -> Result<(), Fault> {
        match fs::read_to_string(self.0.join(FORMAT_FILE)) {
            Ok(text) if text.trim().parse() == Ok(FORMAT) => Ok(()),
            Ok(text) => Err(Fault::new(
                format!(
                    "{} has format {:.20?}, and this Matric reads {FORMAT}",
                    self.0.display(),
                    text.trim()
                ),
                "use the newer Matric that wrote it, or move that folder away to have it rebuilt",
            )),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                self.write(FORMAT_FILE, &format!("{FORMAT}\n"))
            }
            Err(error) => Err(self.fault(FORMAT_FILE, &error)),
        }
    }

    /// Closes it to others even if it exists, since a copy often loses its permissions.
    pub(super) fn create_folder(&self, name: &str) -> Result<(), Fault> {
        let path = self.0.join(name);
        files::create_private_folder(&path)
            .and_then(|()| fs::set_permissions(&path, Permissions::from_mode(0o700)))
            .map_err(|error| self.fault(name, &error))
    }

    pub(super) fn write(&self, name: &str, text: &str) -> Result<(), Fault> {
        let path = self.0.join(name);
        if fs::read(&path).is_ok_and(|present| present == text.as_bytes()) {
            return Ok(());
        }
        files::write_private(&path, text).map_err(|error| self.fault(name, &error))
    }

    pub(super) fn remove(&self, name: &str) -> Result<(), Fault> {
        match fs::remove_file(self.0.join(name)) {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(self.fault(name, &error)),
            _ => Ok(()),
        }
    }

    pub(super) fn is_unfilled(&self) -> bool {
        self.0.join(UNFILLED_FILE).exists()
    }

    pub(super) fn mark_unfilled(&self) -> Result<(), Fault> {
        self.write(UNFILLED_FILE, "")
    }

    pub(super) fn mark_filled(&self) -> Result<(), Fault> {
        self.remove(UNFILLED_FILE)
    }
}
