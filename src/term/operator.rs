//! The operators that a program declares. They live beside the names, so that every text which is read
//! into the same terms sees them.

use rustc_hash::FxHashMap;

use super::Symbol;

/// What `op/3` has said of each name. A name has one meaning before an operand, and one after it.
#[derive(Clone, Debug, Default)]
pub struct DeclaredOperators(FxHashMap<(Symbol, bool), (u16, &'static str)>);

impl DeclaredOperators {
    /// Says whether `kind` is one such as `xfy`. Priority 0 takes an operator away.
    pub fn declare(&mut self, name: Symbol, priority: u16, kind: &str) -> bool {
        let known =
            ["xfx", "xfy", "yfx", "fy", "fx", "xf", "yf"].into_iter().find(|&known| known == kind);
        known.map(|kind| self.0.insert((name, kind.starts_with('f')), (priority, kind))).is_some()
    }

    /// The priority and the kind.
    #[inline]
    pub fn get(&self, name: Symbol, is_prefix: bool) -> Option<(u16, &'static str)> {
        self.0.get(&(name, is_prefix)).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = Symbol> {
        self.0.keys().map(|key| key.0)
    }
}
