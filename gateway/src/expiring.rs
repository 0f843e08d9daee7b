use std::collections::HashMap;

use matric_schema::{Clock, Timestamp};
use parking_lot::Mutex;

type Entries<T> = HashMap<String, (Timestamp, T)>;

/// Values that are forgotten when their time is up. Only a verified sign-in adds any.
pub(crate) struct Expiring<T> {
    clock: Clock,
    entries: Mutex<Entries<T>>,
}

impl<T> Expiring<T> {
    pub(crate) fn new(clock: &Clock) -> Self {
        Self { clock: clock.clone(), entries: Mutex::default() }
    }

    /// Whether the key is new. A value that is already there stays.
    pub(crate) fn add(&self, key: &str, value: T, until: Timestamp) -> bool {
        let now = self.clock.now();
        let mut entries = self.entries.lock();
        if entries.get(key).is_some_and(|(until, _)| now <= *until) {
            return false;
        }
        // Sweeping only when the table is about to grow keeps the cost per entry constant.
        if entries.len() == entries.capacity() {
            entries.retain(|_, (until, _)| now <= *until);
            let kept = entries.len();
            entries.reserve(kept);
        }
        entries.insert(key.to_owned(), (until, value));
        true
    }

    pub(crate) fn contains(&self, key: &str) -> bool {
        self.entries.lock().get(key).is_some_and(|(until, _)| self.clock.now() <= *until)
    }

    pub(crate) fn take(&self, key: &str) -> Option<T> {
        let (until, value) = self.entries.lock().remove(key)?;
        (self.clock.now() <= until).then_some(value)
    }
}

#[cfg(test)]
mod tests {
    use matric_schema::minutes;

    use super::*;

    #[test]
    fn what_has_expired_frees_its_room_and_the_rest_stays() {
        let clock = Clock::stopped_at(Timestamp::default());
        let memory = Expiring::new(&clock);
        assert!(memory.add("lasting", (), clock.now() + minutes(5000)));
        for number in 0..1000 {
            assert!(memory.add(&number.to_string(), (), clock.now() + minutes(1)));
            clock.advance(minutes(2));
        }
        assert!(memory.entries.lock().len() < 20);
        assert!(memory.contains("lasting") && !memory.contains("999"));
    }
}
