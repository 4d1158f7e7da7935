//! The hash-consed store that gives each distinct term one word.

use super::host::HostFunctions;
use super::operator::DeclaredOperators;
use super::parents::NodeLookup;
use super::symbol::Symbols;
use super::{ArithmeticError, Function, Meter, Number, Symbol, TAG_BITS, Term, TermTag};
use crate::lookup::{Lookup, hash};

/// What a term is, one level deep.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum View<'a> {
    Variable(usize),
    Number(Number),
    Atom(Symbol),
    /// A string in double quotes.
    Text(Symbol),
    /// A functor and at least one argument.
    Compound(Symbol, &'a [Term]),
    /// A number that differs between worlds.
    Real(Real),
    /// A constant that differs between worlds; see [`Terms::as_case`].
    Case,
}

/// A number that stays symbolic, so that all worlds can share the tuples that hold it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Real {
    /// The outcome of the random variable with this name.
    Value(Term),
    /// The learnable parameter with this key.
    Parameter(Term),
    /// A function of one or two numbers, at least one of them a real.
    Apply(Function, Term, Option<Term>),
    /// Lookahead's stand-in for a term that it cannot know yet. It matches anything.
    Unknown,
}

#[derive(Clone, Copy, Debug)]
struct CompoundNode {
    functor: Symbol,
    start: u32,
    arity: u32,
    /// Nodes of the term as a tree, saturating. A real or a case counts as one.
    size: u32,
    holds_real: bool,
    holds_case: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Boxed {
    Integer(i64),
    Float(u64),
    Text(Symbol),
}

/// The store of all terms of one model.
#[derive(Clone, Debug)]
pub struct Terms {
    pub meter: Meter,
    pub operators: DeclaredOperators,
    pub hosted: HostFunctions,
    symbols: Symbols,
    nodes: Vec<CompoundNode>,
    arguments: Vec<Term>,
    node_lookup: NodeLookup,
    boxed: Vec<Boxed>,
    boxed_lookup: Lookup<Term>,
}

/// A state of the store that [`Terms::roll_back`] can return to.
#[derive(Clone, Copy, Debug)]
pub struct Checkpoint {
    symbols: usize,
    nodes: usize,
    arguments: usize,
    boxed: usize,
}

impl CompoundNode {
    #[inline]
    fn arguments(self, all: &[Term]) -> &[Term] {
        &all[self.start as usize..][..self.arity as usize]
    }
}

impl Default for Terms {
    fn default() -> Terms {
        Terms {
            meter: Meter::default(),
            operators: DeclaredOperators::default(),
            hosted: HostFunctions::default(),
            symbols: Symbols::new(),
            nodes: Vec::new(),
            arguments: Vec::new(),
            node_lookup: NodeLookup::default(),
            boxed: Vec::new(),
            boxed_lookup: Lookup::default(),
        }
    }
}

impl Terms {
    pub fn symbol(&mut self, name: &str) -> Symbol {
        self.symbols.intern(name)
    }

    /// Whether any term so far has used this name.
    pub fn mentions(&self, name: &str) -> bool {
        self.symbols.find(name).is_some()
    }

    pub fn name(&self, symbol: Symbol) -> &str {
        self.symbols.name(symbol)
    }

    pub fn atom(&mut self, name: &str) -> Term {
        Term::atom(self.symbol(name))
    }

    pub fn text(&mut self, content: &str) -> Term {
        let symbol = self.symbol(content);
        self.intern_boxed(Boxed::Text(symbol))
    }

    #[inline]
    pub fn integer(&mut self, value: i64) -> Term {
        const LIMIT: i64 = 1 << (31 - TAG_BITS);
        if (-LIMIT..LIMIT).contains(&value) {
            Term::new(TermTag::SmallInteger, value as u32)
        } else {
            self.intern_boxed(Boxed::Integer(value))
        }
    }

    /// A float. The two zeros are one term.
    pub fn float(&mut self, value: f64) -> Term {
        self.intern_boxed(Boxed::Float((value + 0.0).to_bits()))
    }

    #[inline]
    pub fn number(&mut self, number: Number) -> Term {
        match number {
            Number::Integer(value) => self.integer(value),
            Number::Float(value) => self.float(value),
        }
    }

    fn intern_boxed(&mut self, boxed: Boxed) -> Term {
        let known = self.boxed_lookup.find(hash(boxed), |term| self.boxed[term.payload()] == boxed);
        known.unwrap_or_else(|| {
            let term = Term::new(TermTag::Boxed, self.boxed.len() as u32);
            self.boxed.push(boxed);
            self.boxed_lookup.insert(hash(boxed), term);
            term
        })
    }

    /// A compound term, or an atom when there are no arguments.
    pub fn compound(&mut self, functor: Symbol, arguments: &[Term]) -> Term {
        if arguments.is_empty() {
            return Term::atom(functor);
        }
        self.meter.visit(arguments.len());
        let known = self.node_lookup.find(functor, arguments, |term| {
            let node = self.nodes[term.payload()];
            node.functor == functor && node.arguments(&self.arguments).iter().eq(arguments)
        });
        known.unwrap_or_else(|| self.push_node(functor, arguments))
    }

    fn push_node(&mut self, functor: Symbol, arguments: &[Term]) -> Term {
        let (mut holds_real, mut holds_case) = (functor.marks_real(), functor == Symbol::CASE);
        let (mut size, mut is_ground) = (1_u32, true);
        for &argument in arguments {
            holds_real |= self.holds_real(argument);
            holds_case |= self.holds_case(argument);
            is_ground &= argument.is_ground();
            size = size.saturating_add(self.size(argument));
        }
        let size = if functor.is_hidden() { 1 } else { size };
        let tag = match is_ground {
            false => TermTag::Open,
            true if holds_case => TermTag::Varying,
            true if holds_real => TermTag::Symbolic,
            true => TermTag::Plain,
        };
        let term = Term::new(tag, self.nodes.len() as u32);
        let (start, arity) = (self.arguments.len() as u32, arguments.len() as u32);
        self.nodes.push(CompoundNode { functor, start, arity, size, holds_real, holds_case });
        self.arguments.extend_from_slice(arguments);
        self.node_lookup.insert(functor, arguments, term);
        term
    }

    /// [`Terms::compound`] with the functor given as text.
    pub fn structure(&mut self, functor: &str, arguments: &[Term]) -> Term {
        let functor = self.symbol(functor);
        self.compound(functor, arguments)
    }

    /// A real. The terms inside it must be ground.
    pub fn real(&mut self, real: Real) -> Term {
        match real {
            Real::Value(name) => self.compound(Symbol::REAL_VALUE, &[name]),
            Real::Parameter(key) => self.compound(Symbol::REAL_PARAMETER, &[key]),
            Real::Unknown => self.compound(Symbol::REAL_UNKNOWN, &[Term::NIL]),
            Real::Apply(function, first, second) => {
                let parts = [self.integer(function as i64), first, second.unwrap_or(first)];
                self.compound(Symbol::REAL_APPLY, &parts[..1 + function.arity()])
            }
        }
    }

    /// Applies a function to numbers or reals: at once if all are numbers, and symbolically if not.
    pub fn apply(
        &mut self,
        function: Function,
        first: Term,
        second: Option<Term>,
    ) -> Result<Term, ArithmeticError> {
        let result = match (self.as_number(first), second.map(|term| self.as_number(term))) {
            (Some(x), None) => function.apply(x, x)?,
            (Some(x), Some(Some(y))) => function.apply(x, y)?,
            _ => return Ok(self.real(Real::Apply(function, first, second))),
        };
        Ok(self.number(result))
    }

    /// Looks one level into a term.
    #[inline]
    pub fn view(&self, term: Term) -> View<'_> {
        match term.tag() {
            TermTag::Variable => View::Variable(term.payload()),
            TermTag::SmallInteger => View::Number(Number::Integer(small_integer(term))),
            TermTag::Atom => View::Atom(Symbol::from_index(term.payload())),
            TermTag::Boxed => match self.boxed[term.payload()] {
                Boxed::Integer(value) => View::Number(Number::Integer(value)),
                Boxed::Float(bits) => View::Number(Number::Float(f64::from_bits(bits))),
                Boxed::Text(symbol) => View::Text(symbol),
            },
            TermTag::Plain | TermTag::Open | TermTag::Symbolic | TermTag::Varying => {
                let node = self.nodes[term.payload()];
                let arguments = node.arguments(&self.arguments);
                match node.functor.is_hidden() {
                    true if node.functor == Symbol::CASE => View::Case,
                    true => View::Real(decode_real(node.functor, arguments)),
                    false => View::Compound(node.functor, arguments),
                }
            }
        }
    }

    /// The name and arguments of an atom or a compound term.
    #[inline]
    pub fn callable(&self, term: Term) -> Option<(Symbol, &[Term])> {
        match self.view(term) {
            View::Atom(name) => Some((name, &[])),
            View::Compound(name, arguments) => Some((name, arguments)),
            _ => None,
        }
    }

    /// [`Terms::callable`] with the name as text, which suits `match`.
    pub fn shape(&self, term: Term) -> Option<(&str, &[Term])> {
        self.callable(term).map(|(name, arguments)| (self.name(name), arguments))
    }

    /// The arguments of a compound term; none for any other term.
    #[inline]
    pub fn arguments(&self, term: Term) -> &[Term] {
        self.callable(term).map_or(&[], |(_, arguments)| arguments)
    }

    #[inline]
    pub fn as_number(&self, term: Term) -> Option<Number> {
        match self.view(term) {
            View::Number(number) => Some(number),
            _ => None,
        }
    }

    #[inline]
    pub fn as_integer(&self, term: Term) -> Option<i64> {
        match self.view(term) {
            View::Number(Number::Integer(value)) => Some(value),
            _ => None,
        }
    }

    /// The value of an integer or a float, as a float.
    #[inline]
    pub fn as_float(&self, term: Term) -> Option<f64> {
        self.as_number(term).map(Number::to_f64)
    }

    #[inline]
    pub fn as_real(&self, term: Term) -> Option<Real> {
        match (term.tag() == TermTag::Symbolic).then(|| self.view(term)) {
            Some(View::Real(real)) => Some(real),
            _ => None,
        }
    }

    /// Whether the term is a real or has one inside.
    #[inline]
    pub fn holds_real(&self, term: Term) -> bool {
        match term.tag() {
            TermTag::Symbolic => true,
            TermTag::Open | TermTag::Varying => self.nodes[term.payload()].holds_real,
            _ => false,
        }
    }

    /// Whether the term is a case or has one inside.
    #[inline]
    pub fn holds_case(&self, term: Term) -> bool {
        match term.tag() {
            TermTag::Varying => true,
            TermTag::Open => self.nodes[term.payload()].holds_case,
            _ => false,
        }
    }

    /// How many nodes the term has when written out, saturating.
    #[inline]
    pub fn size(&self, term: Term) -> u32 {
        match term.tag() {
            TermTag::Plain | TermTag::Open | TermTag::Symbolic | TermTag::Varying => {
                self.nodes[term.payload()].size
            }
            _ => 1,
        }
    }

    /// The functor and the arguments of a term that is known to be compound.
    #[inline]
    pub(super) fn parts(&self, compound: Term) -> (Symbol, &[Term]) {
        let node = self.nodes[compound.payload()];
        (node.functor, node.arguments(&self.arguments))
    }

    /// A measure of the memory in use: all arguments, names and boxed constants stored.
    pub fn cells(&self) -> usize {
        self.arguments.len() + self.boxed.len() + self.symbols.cells()
    }

    /// The present state, to return to later.
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            symbols: self.symbols.len(),
            nodes: self.nodes.len(),
            arguments: self.arguments.len(),
            boxed: self.boxed.len(),
        }
    }

    /// Forgets every term made since the checkpoint. Their words must not be used again.
    pub fn roll_back(&mut self, to: Checkpoint) {
        for (index, node) in self.nodes.iter().enumerate().skip(to.nodes) {
            self.node_lookup.remove(node.functor, node.arguments(&self.arguments), index);
        }
        for (index, &boxed) in self.boxed.iter().enumerate().skip(to.boxed) {
            self.boxed_lookup.remove(hash(boxed), |term| term.payload() == index);
        }
        self.nodes.truncate(to.nodes);
        self.arguments.truncate(to.arguments);
        self.boxed.truncate(to.boxed);
        self.symbols.truncate(to.symbols);
    }
}

#[inline]
fn small_integer(term: Term) -> i64 {
    i64::from(term.0 as i32 >> TAG_BITS)
}

fn decode_real(functor: Symbol, parts: &[Term]) -> Real {
    match functor {
        Symbol::REAL_VALUE => Real::Value(parts[0]),
        Symbol::REAL_PARAMETER => Real::Parameter(parts[0]),
        Symbol::REAL_APPLY => {
            Real::Apply(Function::ALL[parts[0].payload()], parts[1], parts.get(2).copied())
        }
        _ => Real::Unknown,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_keep_their_value_on_both_sides_of_the_inline_range() {
        let mut terms = Terms::default();
        for value in [0, -1, (1 << 28) - 1, 1 << 28, -(1 << 28), -(1 << 28) - 1, i64::MIN, i64::MAX]
        {
            let term = terms.integer(value);
            assert_eq!(terms.as_integer(term), Some(value));
        }
    }

    #[test]
    fn a_program_cannot_forge_a_real() {
        let mut terms = Terms::default();
        let forged = terms.structure("$value", &[Term::NIL]);
        assert_eq!(terms.as_real(forged), None);
    }

    #[test]
    fn rolling_back_frees_new_terms_and_keeps_old_ones() {
        let mut terms = Terms::default();
        let kept = terms.structure("kept", &[Term::NIL]);
        let (checkpoint, cells) = (terms.checkpoint(), terms.cells());
        let half = terms.float(0.5);
        terms.structure("dropped", &[half]);
        terms.roll_back(checkpoint);
        assert_eq!(terms.cells(), cells);
        assert_eq!(terms.structure("kept", &[Term::NIL]), kept);
        let again = terms.structure("dropped", &[kept]);
        assert_eq!(terms.shape(again), Some(("dropped", &[kept][..])));
    }
}
