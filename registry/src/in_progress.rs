//! The passwords that this node is checking, so that guesses sent together get no more tries.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

#[derive(Clone, Default)]
pub(crate) struct InProgress(Arc<Mutex<HashMap<String, i64>>>);

/// An attempt that counts as a failure for as long as this exists.
pub struct Admitted {
    account: String,
    among: InProgress,
}

impl InProgress {
    /// Also tells how many other attempts at this account are in progress.
    pub(crate) fn enter(&self, account: &str) -> (Admitted, i64) {
        let count = *self.0.lock().entry(account.to_owned()).and_modify(|count| *count += 1).or_insert(1);
        (Admitted { account: account.to_owned(), among: self.clone() }, count - 1)
    }
}

impl Drop for Admitted {
    fn drop(&mut self) {
        let mut all = self.among.0.lock();
        if let Some(count) = all.remove(&self.account).filter(|count| *count > 1) {
            all.insert(std::mem::take(&mut self.account), count - 1);
        }
    }
}
