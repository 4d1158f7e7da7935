//! A map from indexes that is as quick as an array, but takes room only near those in use.
//!
//! One query or example may reach millions of nodes, or a dozen in a graph of millions.

/// The entries in one page. Chosen by hand.
const PAGE: usize = 256;

pub struct PagedMap<T>(Vec<Option<Box<[Option<T>; PAGE]>>>);

impl<T> Default for PagedMap<T> {
    fn default() -> PagedMap<T> {
        PagedMap(Vec::new())
    }
}

impl<T: Copy> PagedMap<T> {
    #[inline]
    pub fn get(&self, index: usize) -> Option<T> {
        self.0.get(index / PAGE)?.as_ref()?[index % PAGE]
    }

    #[inline]
    pub fn entry(&mut self, index: usize) -> &mut Option<T> {
        if self.0.len() <= index / PAGE {
            self.0.resize(index / PAGE + 1, None);
        }
        &mut self.0[index / PAGE].get_or_insert_with(|| Box::new([None; PAGE]))[index % PAGE]
    }
}
