//! Interned names, and the ones that the engine itself refers to.

use crate::lookup::{Lookup, hash};

/// The name of an atom or a functor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(u32);

macro_rules! well_known {
    ($($constant:ident = $text:literal,)*) => {
        #[expect(non_camel_case_types, clippy::upper_case_acronyms)]
        enum WellKnown { $($constant,)* }

        impl Symbol {
            $(#[doc = concat!("`", $text, "`")]
            pub const $constant: Symbol = Symbol(WellKnown::$constant as u32);)*
        }

        const WELL_KNOWN: &[&str] = &[$($text,)*];
    };
}

well_known! {
    REAL_VALUE = "$value",
    REAL_PARAMETER = "$parameter",
    REAL_APPLY = "$apply",
    REAL_UNKNOWN = "$unknown",
    CASE = "$case",
    NIL = "[]",
    CONS = ".",
    TRUE = "true",
    FALSE = "false",
    COMMA = ",",
    BRACES = "{}",
    OUTCOME = "~=",
    CHOICE = "$choice",
    ANONYMOUS = "_",
}

impl Symbol {
    pub(super) const fn index(self) -> usize {
        self.0 as usize
    }

    pub(super) const fn from_index(index: usize) -> Symbol {
        Symbol(index as u32)
    }

    /// The functors of reals and cases cannot be looked up by name, so no program can forge such a term.
    pub(super) fn is_hidden(self) -> bool {
        self <= Symbol::CASE
    }

    pub(super) fn marks_real(self) -> bool {
        self <= Symbol::REAL_UNKNOWN
    }
}

/// All names, end to end in one string.
#[derive(Clone, Debug)]
pub(super) struct Symbols {
    text: String,
    /// Name `i` spans `bounds[i]..bounds[i + 1]`.
    bounds: Vec<usize>,
    lookup: Lookup<Symbol>,
}

impl Symbols {
    pub(super) fn new() -> Symbols {
        let mut symbols =
            Symbols { text: String::new(), bounds: vec![0], lookup: Lookup::default() };
        for name in WELL_KNOWN {
            if Symbol::from_index(symbols.len()).is_hidden() {
                symbols.push(name);
            } else {
                symbols.intern(name);
            }
        }
        symbols
    }

    pub(super) fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    /// One for each name, and more for long ones.
    pub(super) fn cells(&self) -> usize {
        self.len() + self.text.len() / 16
    }

    pub(super) fn name(&self, symbol: Symbol) -> &str {
        &self.text[self.bounds[symbol.index()]..self.bounds[symbol.index() + 1]]
    }

    pub(super) fn find(&self, name: &str) -> Option<Symbol> {
        self.lookup.find(hash(name), |symbol| self.name(symbol) == name)
    }

    pub(super) fn intern(&mut self, name: &str) -> Symbol {
        self.find(name).unwrap_or_else(|| {
            let symbol = self.push(name);
            self.lookup.insert(hash(name), symbol);
            symbol
        })
    }

    fn push(&mut self, name: &str) -> Symbol {
        self.text.push_str(name);
        self.bounds.push(self.text.len());
        Symbol::from_index(self.len() - 1)
    }

    pub(super) fn truncate(&mut self, len: usize) {
        for symbol in (len..self.len()).map(Symbol::from_index) {
            self.lookup.remove(hash(self.name(symbol)), |other| other == symbol);
        }
        self.bounds.truncate(len + 1);
        self.text.truncate(self.bounds[len]);
    }
}
