//! The bounded caches of pages and blocks that an archive shares with its volumes.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lru::LruCache;

use crate::encoding::Reference;
use crate::error::Result;
use crate::page::Page;

/// What the bookkeeping for one item is taken to cost.
const ITEM_OVERHEAD: usize = 256;

pub(crate) struct Caches {
    pub pages: Cache<Page>,
    pub blocks: Cache<Vec<u8>>,
}

impl Caches {
    /// Pages have a share of their own, so that streaming a large file does not push them out.
    pub fn new(size: usize) -> Arc<Self> {
        let pages = size / 4;
        Arc::new(Self { pages: Cache::new(pages, Page::memory), blocks: Cache::new(size - pages, Vec::capacity) })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    pub volume: u64,
    pub frame: Reference,
    /// The position and length that a data block was checked for.
    pub listed: Option<(u64, u64)>,
}

/// Drops the least recently used items to stay within its budget, but always keeps the latest.
pub(crate) struct Cache<T> {
    budget: usize,
    weigh: fn(&T) -> usize,
    state: Mutex<State<T>>,
}

struct State<T> {
    items: LruCache<Place, Arc<T>>,
    weight: usize,
}

impl<T> Cache<T> {
    fn new(budget: usize, weigh: fn(&T) -> usize) -> Self {
        Self { budget, weigh, state: Mutex::new(State { items: LruCache::unbounded(), weight: 0 }) }
    }

    /// `load` runs without the lock, so threads decode side by side; two may then load the same item.
    pub fn get_or_load(&self, place: Place, load: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        if let Some(item) = self.lock().items.get(&place) {
            return Ok(item.clone());
        }
        let item = Arc::new(load()?);
        let weight = |item: &T| (self.weigh)(item) + ITEM_OVERHEAD;
        let mut state = self.lock();
        state.weight += weight(&item);
        if let Some(twin) = state.items.put(place, item.clone()) {
            state.weight -= weight(&twin);
        }
        while state.weight > self.budget && state.items.len() > 1 {
            state.weight -= state.items.pop_lru().map_or(0, |(_, oldest)| weight(&oldest));
        }
        Ok(item)
    }

    fn lock(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
