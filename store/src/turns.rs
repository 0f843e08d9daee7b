//! A semaphore for threads.

use std::time::Duration;

use parking_lot::{Condvar, Mutex};

pub(crate) struct Turns {
    free: Mutex<usize>,
    freed: Condvar,
}

pub(crate) struct Turn<'a>(&'a Turns);

impl Turns {
    pub(crate) fn new(count: usize) -> Self {
        Self { free: count.into(), freed: Condvar::new() }
    }

    pub(crate) fn take(&self, patience: Duration) -> Option<Turn<'_>> {
        let mut free = self.free.lock();
        self.freed.wait_while_for(&mut free, |free| *free == 0, patience);
        *free = free.checked_sub(1)?;
        Some(Turn(self))
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let mut free = self.0.free.lock();
        *free += 1;
        self.0.freed.notify_one();
        // A waiter goes first, or one busy thread could keep the turn for good.
        parking_lot::MutexGuard::unlock_fair(free);
    }
}
