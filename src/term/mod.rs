//! Interned Prolog terms.
//!
//! A [`Term`] is one machine word, and two terms are identical exactly when their words are equal.
//! Every traversal here keeps its own stack, because lists and successor terms get very deep.

mod bindings;
mod case;
mod datum;
mod exchange;
mod function;
mod host;
mod list;
mod meter;
mod number;
mod operator;
mod order;
mod parents;
mod real;
mod store;
mod symbol;
mod traverse;

pub use bindings::Bindings;
pub use datum::Datum;
pub use function::Function;
pub use host::HostFunction;
pub use meter::Meter;
pub use number::{ArithmeticError, Number, Relation};
pub use store::{Checkpoint, Real, Terms, View};
pub use symbol::Symbol;

/// The arguments of one goal or tuple; nearly always few enough to stay off the heap.
pub type Row = smallvec::SmallVec<[Term; 8]>;

/// Collects a row. For a handful of terms this is much faster than `collect`, which is not inlined.
#[inline(always)]
pub fn row_of(terms: impl IntoIterator<Item = Term>) -> Row {
    let mut row = Row::new();
    for term in terms {
        row.push(term);
    }
    row
}

/// A term of a [`Terms`] store. The derived order is arbitrary; see [`Terms::compare`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(u32);

/// The low bits of a [`Term`], which answer the common questions without a memory access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum TermTag {
    Variable,
    SmallInteger,
    Atom,
    /// A float, a large integer or a string.
    Boxed,
    /// A compound term without variables or reals.
    Plain,
    /// A compound term that holds a variable.
    Open,
    /// A real, or a ground compound term that holds one.
    Symbolic,
    /// A case, or a ground compound term that holds one. It may hold reals too.
    Varying,
}

const TAG_BITS: u32 = 3;

impl Term {
    pub const NIL: Term = Term::atom(Symbol::NIL);
    pub const TRUE: Term = Term::atom(Symbol::TRUE);
    pub const FALSE: Term = Term::atom(Symbol::FALSE);

    const fn new(tag: TermTag, payload: u32) -> Term {
        Term(payload << TAG_BITS | tag as u32)
    }

    pub const fn atom(name: Symbol) -> Term {
        Term::new(TermTag::Atom, name.index() as u32)
    }

    /// The variable with this number. Clauses and tuples number theirs from zero.
    pub const fn variable(index: usize) -> Term {
        Term::new(TermTag::Variable, index as u32)
    }

    #[inline]
    fn tag(self) -> TermTag {
        match self.0 & ((1 << TAG_BITS) - 1) {
            0 => TermTag::Variable,
            1 => TermTag::SmallInteger,
            2 => TermTag::Atom,
            3 => TermTag::Boxed,
            4 => TermTag::Plain,
            5 => TermTag::Open,
            6 => TermTag::Symbolic,
            _ => TermTag::Varying,
        }
    }

    #[inline]
    fn payload(self) -> usize {
        (self.0 >> TAG_BITS) as usize
    }

    /// The word itself, for a table that packs several terms into one integer.
    #[inline]
    pub fn bits(self) -> u32 {
        self.0
    }

    /// The term that gave these [`Term::bits`].
    #[inline]
    pub fn from_bits(bits: u32) -> Term {
        Term(bits)
    }

    /// The number of this variable, if it is one.
    #[inline]
    pub fn as_variable(self) -> Option<usize> {
        (self.tag() == TermTag::Variable).then(|| self.payload())
    }

    #[inline]
    pub fn is_variable(self) -> bool {
        self.tag() == TermTag::Variable
    }

    /// Whether no variable occurs in the term.
    #[inline]
    pub fn is_ground(self) -> bool {
        !matches!(self.tag(), TermTag::Variable | TermTag::Open)
    }

    /// Whether the term is ground and holds no real or case, so that it unifies only with itself.
    #[inline]
    pub fn is_plain(self) -> bool {
        !matches!(
            self.tag(),
            TermTag::Variable | TermTag::Open | TermTag::Symbolic | TermTag::Varying
        )
    }
}
