//! A hash index over entries that are stored elsewhere.
//!
//! Each id keeps its hash beside it, so that neither growing the table nor a collision has to visit
//! the entries, which would miss the cache each time.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

#[derive(Clone, Debug)]
pub(crate) struct Lookup<Id>(HashTable<(u32, Id)>);

impl<Id> Default for Lookup<Id> {
    fn default() -> Lookup<Id> {
        Lookup(HashTable::new())
    }
}

/// The hash under which a key is filed.
#[inline]
pub(crate) fn hash(key: impl Hash) -> u32 {
    FxBuildHasher.hash_one(key) as u32
}

/// hashbrown uses both the low and the high bits of a 64-bit hash, so both halves get a copy.
#[inline]
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl<Id: Copy> Lookup<Id> {
    #[inline]
    pub(crate) fn find(&self, hash: u32, is_it: impl Fn(Id) -> bool) -> Option<Id> {
        self.0.find(widen(hash), |&(other, id)| other == hash && is_it(id)).map(|&(_, id)| id)
    }

    /// Adds an id whose entry is not in the table yet.
    #[inline]
    pub(crate) fn insert(&mut self, hash: u32, id: Id) {
        self.0.insert_unique(widen(hash), (hash, id), |entry| widen(entry.0));
    }

    pub(crate) fn remove(&mut self, hash: u32, is_it: impl Fn(Id) -> bool) {
        if let Ok(entry) = self.0.find_entry(widen(hash), |&(_, id)| is_it(id)) {
            entry.remove();
        }
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }
}

/// A [`Lookup`] that splits into many once it outgrows the cache. Each key has two hashes: the first
/// picks the shard, so that related keys can stay together.
#[derive(Clone, Debug)]
pub(crate) struct Sharded<Id>(Vec<Lookup<Id>>);

/// Both sizes are set by judgement: 2^16 entries fill about as much as a second-level cache holds.
const SHARDS: usize = 1 << 11;
const MOST_UNSPLIT: usize = 1 << 16;

impl<Id> Default for Sharded<Id> {
    fn default() -> Sharded<Id> {
        Sharded(vec![Lookup::default()])
    }
}

impl<Id: Copy> Sharded<Id> {
    #[inline]
    pub(crate) fn find(&self, (shard, hash): (u32, u32), is_it: impl Fn(Id) -> bool) -> Option<Id> {
        self.0[shard as usize & (self.0.len() - 1)].find(hash, is_it)
    }

    #[inline]
    pub(crate) fn insert(&mut self, (shard, hash): (u32, u32), id: Id) {
        let last = self.0.len() - 1;
        self.0[shard as usize & last].insert(hash, id);
    }

    /// Whether it is time to replace it by [`Sharded::split`].
    #[inline]
    pub(crate) fn is_outgrown(&self) -> bool {
        self.0.len() == 1 && self.0[0].0.len() > MOST_UNSPLIT
    }

    #[cold]
    pub(crate) fn split(entries: impl Iterator<Item = ((u32, u32), Id)>) -> Sharded<Id> {
        let mut sharded = Sharded(vec![Lookup::default(); SHARDS]);
        entries.for_each(|(hashes, id)| sharded.insert(hashes, id));
        sharded
    }

    pub(crate) fn clear(&mut self) {
        self.0.truncate(1);
        self.0[0].clear();
    }
}
