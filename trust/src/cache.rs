use std::collections::HashMap;

use matric_schema::Timestamp;
use parking_lot::Mutex;

/// Each value with the time at which to ask again.
pub(crate) struct Cache<T> {
    pub(crate) entries: HashMap<String, (T, Timestamp)>,
    limit: usize,
}

impl<T: Clone> Cache<T> {
    pub(crate) fn new(limit: usize) -> Mutex<Self> {
        Mutex::new(Self { entries: HashMap::new(), limit })
    }

    pub(crate) fn get(&self, entity_id: &str) -> Option<(T, Timestamp)> {
        self.entries.get(entity_id).cloned()
    }

    /// Returns the entityID that had to make room.
    pub(crate) fn put(&mut self, entity_id: &str, value: T, stale_at: Timestamp) -> Option<String> {
        self.entries.insert(entity_id.to_owned(), (value, stale_at));
        if self.entries.len() <= self.limit {
            return None;
        }
        let stalest = self.entries.iter().min_by_key(|(_, (_, stale_at))| *stale_at)?.0.clone();
        self.entries.remove(&stalest).map(|_| stalest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stalest_entry_makes_room() {
        let mut cache = Cache::new(2).into_inner();
        let gone =
            [("a", 2), ("b", 1), ("c", 3)].map(|(id, time)| cache.put(id, (), Timestamp::from_millis(time)));
        assert_eq!(gone, [None, None, Some("b".into())]);
        assert!(cache.get("b").is_none() && cache.get("a").is_some());
    }
}
