//! A query service's answers on disk. Anyone can make us fetch one, so the oldest make room.

use std::cmp::Reverse;
use std::fs;
use std::io;
use std::path::PathBuf;

use matric_schema::files;
use parking_lot::Mutex;

/// The folder is measured whenever this share of either limit has been written.
const TRIMS_PER_FILLING: u64 = 100;

pub(crate) struct AnswerFiles {
    folder: PathBuf,
    max_files: u64,
    max_bytes: u64,
    /// It starts at none, since the files of earlier runs count too.
    bytes_until_trim: Mutex<u64>,
}

impl AnswerFiles {
    pub(crate) fn new(folder: PathBuf, max_files: usize, max_bytes: u64) -> Self {
        Self { folder, max_files: max_files as u64, max_bytes, bytes_until_trim: Mutex::default() }
    }

    pub(crate) fn path(&self, entity_id: &str) -> PathBuf {
        self.folder
            .join(matric_schema::sha256(entity_id.as_bytes()).map(|byte| format!("{byte:02x}")).concat())
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = PathBuf> {
        fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|file| file.path())
    }

    pub(crate) fn write(&self, entity_id: &str, answer: &[u8]) -> io::Result<()> {
        let written = files::write_private(&self.path(entity_id), answer);
        let mut left = self.bytes_until_trim.lock();
        *left = left.saturating_sub((answer.len() as u64).max(self.max_bytes / self.max_files));
        if *left == 0 {
            *left = self.max_bytes / TRIMS_PER_FILLING;
            self.trim();
        }
        written
    }

    fn trim(&self) {
        let measured = |path: PathBuf| {
            let file = path.metadata().ok()?;
            Some((Reverse(file.modified().ok()?), file.len(), path))
        };
        let mut newest_first: Vec<_> = self.paths().filter_map(measured).collect();
        newest_first.sort_unstable();
        let mut bytes = 0;
        for (count, (_, length, path)) in (1..).zip(newest_first) {
            bytes += length;
            if count > self.max_files || bytes > self.max_bytes {
                // Another process may have been first.
                let _ = fs::remove_file(path);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, UNIX_EPOCH};

    use super::*;

    #[test]
    fn the_oldest_answers_make_room_even_if_an_earlier_run_wrote_them() {
        for (answer_bytes, kept) in [(1, 5), (30, 3)] {
            let folder = tempfile::tempdir().unwrap();
            let restart = || AnswerFiles::new(folder.path().into(), 5, 100);
            for number in 0..8 {
                let (files, id) = (restart(), number.to_string());
                files.write(&id, &vec![0; answer_bytes]).unwrap();
                let file = fs::File::open(files.path(&id)).unwrap();
                file.set_modified(UNIX_EPOCH + Duration::from_secs(number)).unwrap();
            }
            let left: Vec<_> = (0..8).filter(|number| restart().path(&number.to_string()).exists()).collect();
            assert_eq!(left, Vec::from_iter(8 - kept..8));
        }
    }
}
