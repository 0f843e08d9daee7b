//! Saving a download while it is read.

use std::fs::File;
use std::io::{self, Read, Write};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

/// The disk works while the file is read, so that little is left to sync at the end.
const SYNC_EVERY: Duration = Duration::from_millis(100);

struct Copying<'a, Body> {
    body: Body,
    copy: &'a File,
    written: io::Result<()>,
}

impl<Body: Read> Read for Copying<'_, Body> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.body.read(buffer)?;
        if self.written.is_ok() {
            self.written = self.copy.write_all(&buffer[..count]);
        }
        Ok(count)
    }
}

/// Also tells whether all that `read` took from `body` is safe in `copy`.
pub(crate) fn read_into<T>(
    copy: &File,
    body: impl Read,
    read: impl FnOnce(&mut dyn Read) -> T,
) -> (T, io::Result<()>) {
    thread::scope(|scope| {
        let (reading, has_ended) = channel::<()>();
        let syncing = thread::Builder::new().spawn_scoped(scope, move || {
            while has_ended.recv_timeout(SYNC_EVERY) == Err(RecvTimeoutError::Timeout) {
                copy.sync_data()?;
            }
            copy.sync_all()
        });
        let mut copying = Copying { body, copy, written: Ok(()) };
        let outcome = read(&mut copying);
        drop(reading);
        let synced =
            syncing.and_then(|thread| thread.join().map_err(|_| io::Error::other("the sync failed"))?);
        (outcome, copying.written.and(synced))
    })
}
