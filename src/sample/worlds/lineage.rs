//! Which earlier world each world descends from, once a particle filter has resampled them.
//!
//! Copying every mask and column at each step would take time quadratic in the length of the
//! sequence. Instead each one records its epoch, and catches up when it is next used.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::Mask;

#[derive(Default)]
pub struct Lineage {
    /// For each resampling, the parent of each new world.
    parents: Vec<Vec<u32>>,
    /// `ancestors[i]` leads from the present back `i + 1` epochs.
    ancestors: Vec<Vec<u32>>,
}

/// Something with a part for each world.
pub trait PerWorld {
    /// Gives each world the part of its ancestor.
    fn inherit(&mut self, ancestors: &[u32]);
}

impl PerWorld for Mask {
    fn inherit(&mut self, ancestors: &[u32]) {
        *self = self.descendants(ancestors);
    }
}

impl Lineage {
    pub fn advance(&mut self, parents: Vec<u32>) {
        self.parents.push(parents);
        self.ancestors.clear();
    }

    #[inline]
    fn epoch(&self) -> u32 {
        self.parents.len() as u32
    }

    /// Updates something that was last used in an earlier epoch.
    pub fn renew(&mut self, value: &mut impl PerWorld, epoch: u32) {
        let age = (self.epoch() - epoch) as usize;
        while self.ancestors.len() < age {
            let parents = &self.parents[self.parents.len() - 1 - self.ancestors.len()];
            let further = self
                .ancestors
                .last()
                .map(|nearer| nearer.iter().map(|&world| parents[world as usize]).collect());
            self.ancestors.push(further.unwrap_or_else(|| parents.clone()));
        }
        value.inherit(&self.ancestors[age - 1]);
    }
}

/// A map whose values follow the worlds through resampling.
pub struct Inherited<K, V>(FxHashMap<K, (V, u32)>);

impl<K, V> Default for Inherited<K, V> {
    fn default() -> Self {
        Inherited(FxHashMap::default())
    }
}

impl<K: Hash + Eq, V: PerWorld> Inherited<K, V> {
    #[inline]
    pub fn get(&mut self, key: &K, lineage: &mut Lineage) -> Option<&mut V> {
        self.0.get_mut(key).map(|entry| current(entry, lineage))
    }

    #[inline]
    pub fn get_or_insert(
        &mut self,
        key: K,
        lineage: &mut Lineage,
        blank: impl FnOnce() -> V,
    ) -> &mut V {
        current(self.0.entry(key).or_insert_with(|| (blank(), lineage.epoch())), lineage)
    }

    pub fn iter(&mut self, lineage: &mut Lineage) -> impl Iterator<Item = (&K, &mut V)> {
        self.0.iter_mut().map(|(key, entry)| (key, current(entry, lineage)))
    }

    /// The values as they were last used, which may be before some resampling steps.
    pub fn stale(&self) -> impl Iterator<Item = &V> {
        self.0.values().map(|entry| &entry.0)
    }

    pub fn keys(&self) -> impl Iterator<Item = &K> {
        self.0.keys()
    }

    pub fn contains(&self, key: &K) -> bool {
        self.0.contains_key(key)
    }

    pub fn remove(&mut self, key: &K, lineage: &mut Lineage) -> Option<V> {
        self.get(key, lineage)?;
        self.0.remove(key).map(|entry| entry.0)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }
}

#[inline]
fn current<'a, V: PerWorld>((value, epoch): &'a mut (V, u32), lineage: &mut Lineage) -> &'a mut V {
    if *epoch != lineage.epoch() {
        lineage.renew(value, std::mem::replace(epoch, lineage.epoch()));
    }
    value
}
