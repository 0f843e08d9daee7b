//! Anyone can make us ask a query service, so few questions are open at once, and one for each entity.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

const MAX_OPEN: usize = 8;
const MAX_WAITING: usize = 64;

#[derive(Default)]
pub(crate) struct Turns {
    queue: Mutex<Queue>,
    freed: Condvar,
}

#[derive(Default)]
struct Queue {
    open: HashSet<String>,
    waiting: usize,
}

pub(crate) struct Turn(Arc<Turns>, String);

impl Turns {
    pub(crate) fn take(self: &Arc<Self>, entity_id: &str, patience: Duration) -> Option<Turn> {
        let deadline = Instant::now() + patience;
        let mut queue = self.queue.lock();
        while queue.open.len() == MAX_OPEN || queue.open.contains(entity_id) {
            if queue.waiting == MAX_WAITING || Instant::now() >= deadline {
                return None;
            }
            queue.waiting += 1;
            self.freed.wait_until(&mut queue, deadline);
            queue.waiting -= 1;
        }
        queue.open.insert(entity_id.to_owned());
        Some(Turn(self.clone(), entity_id.to_owned()))
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.0.queue.lock().open.remove(&self.1);
        self.0.freed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entity_has_one_turn_at_a_time_and_all_together_have_eight() {
        let turns = Arc::new(Turns::default());
        let take = |number: usize| turns.take(&number.to_string(), Duration::ZERO);
        let mut taken = vec![take(0).unwrap()];
        assert!(take(0).is_none());
        taken.extend((1..20).filter_map(take));
        assert_eq!(taken.len(), 8);
        taken.remove(0);
        assert!(take(0).is_some());
    }
}
