//! The relevant part of a ground graph, in the compact form that every method reads.
//!
//! Negation sits on the edges, outcomes that cannot occur are gone, and a choice and a comparison
//! are both a *source*: an independent variable with finitely many values.

mod import;
mod linear;
mod propagate;
mod simplify;
mod split;

use std::ops::Not;

use smallvec::SmallVec;

use crate::components::{self, Lists};
use crate::ground::{AtomFamily, ChoiceId, ComparisonId};

pub use linear::Algebra;
pub use split::Subformula;

/// A gate or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Lit(u32);

impl Lit {
    /// The first gate of every formula, an empty disjunction.
    pub const FALSE: Lit = Lit(0);
    /// Its negation.
    pub const TRUE: Lit = Lit(1);

    /// The literal that holds where this gate does.
    pub fn of(gate: usize) -> Lit {
        Lit((gate as u32) << 1)
    }

    /// The literal that always has this value.
    pub fn constant(value: bool) -> Lit {
        Lit(u32::from(value))
    }

    pub fn gate(self) -> usize {
        (self.0 >> 1) as usize
    }

    /// Whether it holds where its gate does not.
    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    /// Its negation if `negate`, else itself.
    pub fn negated_if(self, negate: bool) -> Lit {
        Lit(self.0 ^ u32::from(negate))
    }

    /// The literal that this one becomes when each gate is replaced by its image.
    pub fn through(self, images: &[Lit]) -> Lit {
        images[self.gate()].negated_if(self.is_negated())
    }
}

impl Not for Lit {
    type Output = Lit;

    fn not(self) -> Lit {
        self.negated_if(true)
    }
}

/// What a gate computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GateKind {
    And,
    Or,
    /// A disjunction that stands for an atom of the program. It is kept even with one child,
    /// because the atoms show where a network's variables are.
    Atom(AtomFamily),
    /// Whether a source has a value.
    Leaf {
        source: u32,
        value: u32,
    },
}

/// What a [`RandomSource`] stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SourceOrigin {
    /// A choice of the graph.
    Choice(ChoiceId),
    /// A comparison, taken as free: outcome 0 where it holds and 1 where it fails.
    Comparison(ComparisonId),
}

/// An independent finite variable with at least two values.
#[derive(Clone, Debug)]
pub struct RandomSource {
    /// What it stands for.
    pub origin: SourceOrigin,
    /// The outcome behind each of its values, ascending.
    pub outcomes: SmallVec<[u32; 4]>,
    /// Whether it is read together with a clause's body, as the row of a table is.
    pub is_guarded: bool,
}

impl RandomSource {
    /// The number of values of each source.
    pub fn arities(sources: &[RandomSource]) -> Vec<u32> {
        sources.iter().map(|source| source.outcomes.len() as u32).collect()
    }
}

#[derive(Clone, Copy, Debug)]
struct Gate {
    kind: GateKind,
    start: u32,
    end: u32,
}

/// Gates, which may form positive cycles, and what is asked of them.
#[derive(Clone, Debug)]
pub struct Formula {
    gates: Vec<Gate>,
    children: Vec<Lit>,
    /// The literals that are known to hold.
    pub evidence: Vec<Lit>,
    /// The literals whose probability is wanted.
    pub queries: Vec<Lit>,
}

impl Default for Formula {
    fn default() -> Formula {
        Formula {
            gates: vec![Gate { kind: GateKind::Or, start: 0, end: 0 }],
            children: Vec::new(),
            evidence: Vec::new(),
            queries: Vec::new(),
        }
    }
}

impl Formula {
    pub fn len(&self) -> usize {
        self.gates.len()
    }

    /// The number of gates and edges.
    pub fn size(&self) -> usize {
        self.gates.len() + self.children.len()
    }

    pub fn kind(&self, gate: usize) -> GateKind {
        self.gates[gate].kind
    }

    pub fn children(&self, gate: usize) -> &[Lit] {
        let Gate { start, end, .. } = self.gates[gate];
        &self.children[start as usize..end as usize]
    }

    /// The gates that a gate reads.
    pub fn child_gates(&self, gate: usize) -> impl Iterator<Item = usize> + Clone + use<'_> {
        self.children(gate).iter().map(|child| child.gate())
    }

    /// The gates of the evidence and the queries.
    pub fn root_gates(&self) -> impl Iterator<Item = usize> + Clone + use<'_> {
        self.evidence.iter().chain(&self.queries).map(|root| root.gate())
    }

    /// Adds a gate as it is.
    pub fn add(&mut self, kind: GateKind, children: impl IntoIterator<Item = Lit>) -> Lit {
        let gate = self.reserve();
        self.define(gate, kind, children);
        Lit::of(gate)
    }

    /// Adds a gate that others can refer to before [`Formula::define`] fills it in.
    pub fn reserve(&mut self) -> usize {
        self.gates.push(self.gates[0]);
        self.gates.len() - 1
    }

    pub fn define(&mut self, gate: usize, kind: GateKind, children: impl IntoIterator<Item = Lit>) {
        let start = self.children.len() as u32;
        self.children.extend(children);
        self.gates[gate] = Gate { kind, start, end: self.children.len() as u32 };
    }

    /// The strongly connected components under the roots, each after those it reads.
    pub fn components(&self) -> Lists {
        components::strong(self.len(), self.root_gates(), |gate| self.child_gates(gate))
    }

    /// Whether a component holds a cycle.
    pub fn is_cyclic(&self, component: &[u32]) -> bool {
        match *component {
            [only] => self.child_gates(only as usize).any(|child| child == only as usize),
            _ => true,
        }
    }
}

/// The gates of one cyclic component, numbered from zero.
pub struct Cycle<'a> {
    /// The gate of each member.
    pub members: &'a [u32],
    positions: rustc_hash::FxHashMap<u32, u32>,
    /// The members that read each member, once for each edge.
    pub readers: Lists,
}

impl<'a> Cycle<'a> {
    /// Indexes a component of a formula.
    pub fn new(formula: &Formula, members: &'a [u32]) -> Cycle<'a> {
        let positions = members.iter().copied().zip(0..).collect();
        let mut cycle = Cycle { members, positions, readers: Lists::default() };
        let edges = (0..members.len())
            .flat_map(|reader| cycle.inner(formula, reader).map(move |read| (read, reader)));
        cycle.readers = Lists::grouped(members.len(), edges);
        cycle
    }

    pub fn gate(&self, member: usize) -> usize {
        self.members[member] as usize
    }

    /// The member that a literal reads, if it reads one.
    pub fn member(&self, literal: Lit) -> Option<usize> {
        self.positions.get(&(literal.gate() as u32)).map(|&position| position as usize)
    }

    /// The members that a member reads.
    pub fn inner(&self, formula: &Formula, member: usize) -> impl Iterator<Item = usize> + Clone {
        formula.children(self.gate(member)).iter().filter_map(|&child| self.member(child))
    }

    /// The literals outside the component that a member reads.
    pub fn outer(&self, formula: &Formula, member: usize) -> impl Iterator<Item = Lit> {
        let children = formula.children(self.gate(member)).iter().copied();
        children.filter(|&child| self.member(child).is_none())
    }
}
