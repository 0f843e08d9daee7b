use std::sync::Arc;

use tokio::sync::Semaphore;

/// Two, so that a core has work while the other turn waits for the database.
const TURNS_PER_CORE: usize = 2;
/// A few seconds' worth.
const WAITING_PER_CORE: usize = 64;

/// Bounds how many passwords are hashed at once, and how many wait.
pub struct HashingGate {
    turns: Arc<Semaphore>,
    waiting_room: Semaphore,
}

impl Default for HashingGate {
    fn default() -> Self {
        let cores = matric_schema::cores();
        Self::new(cores * TURNS_PER_CORE, cores * WAITING_PER_CORE)
    }
}

impl HashingGate {
    pub(crate) fn new(running: usize, waiting: usize) -> Self {
        Self { turns: Arc::new(Semaphore::new(running)), waiting_room: Semaphore::new(waiting) }
    }

    pub fn is_full(&self) -> bool {
        self.waiting_room.available_permits() == 0
    }

    /// Hold this while the password is hashed. When too many wait it is `None`, at once.
    pub async fn turn(&self) -> Option<impl Send + use<>> {
        let _place = self.waiting_room.try_acquire().ok()?;
        Arc::clone(&self.turns).acquire_owned().await.ok()
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn past_the_waiting_room_it_refuses_at_once() {
        let gate = HashingGate::new(1, 1);
        let first = gate.turn().now_or_never().flatten().unwrap();
        let mut second = Box::pin(gate.turn());
        assert!(second.as_mut().now_or_never().is_none());
        assert!(matches!(gate.turn().now_or_never(), Some(None)));
        drop(first);
        assert!(second.now_or_never().flatten().is_some());
    }
}
