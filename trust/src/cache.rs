use std::collections::HashMap;

use matric_schema::Timestamp;
use parking_lot::Mutex;

/// Each value with the time at which to ask again.
pub(crate) struct Cache<T> {
    pub(crate) entries: HashMap<String, (T, Timestamp)>,
    limit: usize,
    max_bytes: usize,
    bytes_of: fn(&T) -> usize,
}

impl<T: Clone> Cache<T> {
    /// For values that are small.
    pub(crate) fn new(limit: usize) -> Mutex<Self> {
        Self::weighing(limit, 0, |_| 0)
    }

    pub(crate) fn weighing(limit: usize, max_bytes: usize, bytes_of: fn(&T) -> usize) -> Mutex<Self> {
        Mutex::new(Self { entries: HashMap::new(), limit, max_bytes, bytes_of })
    }

    pub(crate) fn get(&self, entity_id: &str) -> Option<(T, Timestamp)> {
        self.entries.get(entity_id).cloned()
    }

    /// Returns the entityIDs that had to make room.
    pub(crate) fn put(&mut self, entity_id: &str, value: T, stale_at: Timestamp) -> Vec<String> {
        self.entries.insert(entity_id.to_owned(), (value, stale_at));
        let mut bytes: usize = self.entries.values().map(|(value, _)| (self.bytes_of)(value)).sum();
        let mut gone = Vec::new();
        while self.entries.len() > self.limit || bytes > self.max_bytes {
            let stalest = self.entries.iter().min_by_key(|(_, (_, stale_at))| *stale_at);
            let Some((stalest, (value, _))) = stalest else { break };
            bytes -= (self.bytes_of)(value);
            let stalest = stalest.clone();
            self.entries.remove(&stalest);
            gone.push(stalest);
        }
        gone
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
        assert_eq!(gone, [vec![], vec![], vec!["b"]]);
        assert!(cache.get("b").is_none() && cache.get("a").is_some());
    }

    #[test]
    fn a_large_entry_pushes_out_several() {
        let mut cache = Cache::weighing(10, 100, |bytes: &usize| *bytes).into_inner();
        let gone = [("a", 30, 1), ("b", 30, 2), ("c", 30, 3), ("d", 70, 4)]
            .map(|(id, bytes, time)| cache.put(id, bytes, Timestamp::from_millis(time)));
        assert_eq!(gone, [vec![], vec![], vec![], vec!["a", "b"]]);
    }
}
