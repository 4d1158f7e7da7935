//! Finds a compound term from its functor and arguments, mostly without hashing.
//!
//! A term's parents are the terms that have it as an argument. Most terms have few, made soon after.
//! So a compound term is filed beside its newest argument, in memory that is probably still
//! in the cache. Only if both places there are taken does it go to a hash table.

use super::{Symbol, Term, TermTag};
use crate::lookup::{Lookup, hash};

/// Filled from the front.
type Parents = [Term; 2];

/// No variable is a parent.
const VACANT: Term = Term::variable(0);

#[derive(Clone, Debug, Default)]
pub(super) struct NodeLookup {
    /// By the index of an atom, by that of a compound term, and by that of a lone boxed constant.
    parents: [Vec<Parents>; 3],
    others: Lookup<Term>,
}

/// The list and the place in it of the newest compound argument, or else of the newest atom.
#[inline]
fn anchor(arguments: &[Term]) -> Option<(usize, usize)> {
    // A table of facts has a `bernoulli(P)` for each of its many probabilities.
    if let [only] = arguments
        && only.tag() == TermTag::Boxed
    {
        return Some((2, only.payload()));
    }
    let place = |argument: &Term| match argument.tag() {
        TermTag::Atom => Some((0, argument.payload())),
        TermTag::Plain | TermTag::Open | TermTag::Symbolic | TermTag::Varying => {
            Some((1, argument.payload()))
        }
        TermTag::Variable | TermTag::SmallInteger | TermTag::Boxed => None,
    };
    arguments.iter().filter_map(place).max()
}

impl NodeLookup {
    #[inline]
    pub(super) fn find(
        &self,
        functor: Symbol,
        arguments: &[Term],
        is_it: impl Fn(Term) -> bool,
    ) -> Option<Term> {
        if let Some((list, place)) = anchor(arguments) {
            for &parent in self.parents[list].get(place)? {
                if parent == VACANT || is_it(parent) {
                    return (parent != VACANT).then_some(parent);
                }
            }
        }
        self.others.find(hash((functor, arguments)), is_it)
    }

    pub(super) fn insert(&mut self, functor: Symbol, arguments: &[Term], term: Term) {
        let vacancy = anchor(arguments).and_then(|(list, place)| {
            let list = &mut self.parents[list];
            list.resize(list.len().max(place + 1), [VACANT; 2]);
            list[place].iter_mut().find(|parent| **parent == VACANT)
        });
        match vacancy {
            Some(vacancy) => *vacancy = term,
            None => self.others.insert(hash((functor, arguments)), term),
        }
    }

    /// Removes the term with this index. All later terms must be removed too, so that no list has a gap.
    pub(super) fn remove(&mut self, functor: Symbol, arguments: &[Term], index: usize) {
        let is_it = |term: Term| term != VACANT && term.payload() == index;
        let listed = anchor(arguments).and_then(|(list, place)| {
            self.parents[list][place].iter_mut().find(|parent| is_it(**parent))
        });
        match listed {
            Some(parent) => *parent = VACANT,
            None => self.others.remove(hash((functor, arguments)), is_it),
        }
    }
}
