//! Builds the diagrams of a formula's roots, gate by gate.
//!
//! A cycle means its least fixpoint. A linear one is solved by elimination; any other is iterated
//! from false until nothing changes, which is far slower.

use std::collections::BTreeSet;

use smallvec::SmallVec;

use super::bdd::{Bdd, BddRef};
use super::layout::LevelMap;
use super::schedule::Schedule;
use super::sweep::Sweep;
use crate::exact::formula::{Algebra, Cycle, Formula, GateKind, Lit};
use crate::work::{Cutoff, Work};

/// The diagrams of a formula under one order. After a cutoff, building goes on where it stopped.
pub struct Builder<'a> {
    pub(super) formula: &'a Formula,
    pub(super) schedule: &'a Schedule,
    pub layout: LevelMap,
    pub bdd: Bdd,
    /// By gate.
    functions: Vec<BddRef>,
    built_components: usize,
    /// The evidence, then its conjunction with each query, as far as they are built.
    pub roots: Vec<BddRef>,
}

impl<'a> Builder<'a> {
    /// A builder that has done nothing yet.
    pub fn new(formula: &'a Formula, schedule: &'a Schedule, layout: LevelMap) -> Builder<'a> {
        Builder {
            formula,
            schedule,
            layout,
            bdd: Bdd::default(),
            functions: vec![BddRef::FALSE; formula.len()],
            built_components: 0,
            roots: Vec::new(),
        }
    }

    /// A count that grows as building goes on, to compare orders by.
    pub fn progress(&self) -> usize {
        self.built_components + self.roots.len()
    }

    /// Builds the first `count` components of the schedule.
    pub(super) fn build_first(&mut self, count: usize, work: &mut Work) -> Result<(), Cutoff> {
        let Builder { formula, schedule, .. } = *self;
        while self.built_components < count {
            let component = schedule.components.get(self.built_components);
            match schedule.sweeps.get(&self.built_components) {
                Some(sweep) => self.solve_cycle(&Cycle::new(formula, component), sweep, work)?,
                None => {
                    let gate = component[0] as usize;
                    self.functions[gate] = self.combine(gate, work)?;
                }
            }
            self.built_components += 1;
        }
        Ok(())
    }

    /// Builds every gate and fills [`Builder::roots`].
    pub fn build(&mut self, work: &mut Work) -> Result<(), Cutoff> {
        let formula = self.formula;
        self.build_first(self.schedule.components.len(), work)?;
        if self.roots.is_empty() {
            let mut evidence: Vec<BddRef> =
                formula.evidence.iter().map(|&literal| self.function(literal)).collect();
            self.roots.push(self.bdd.all(&mut evidence, work)?);
        }
        for &query in &formula.queries[self.roots.len() - 1..] {
            self.roots.push(self.bdd.and(self.roots[0], self.function(query), work)?);
        }
        Ok(())
    }

    /// The function of a gate, from the present functions of its children.
    fn combine(&mut self, gate: usize, work: &mut Work) -> Result<BddRef, Cutoff> {
        let children = self.formula.children(gate);
        work.charge(1 + children.len() as u64 / 4)?;
        let mut operands: SmallVec<[BddRef; 8]> =
            children.iter().map(|&child| self.function(child)).collect();
        match self.formula.kind(gate) {
            GateKind::And => self.bdd.all(&mut operands, work),
            GateKind::Or | GateKind::Atom(_) => self.any(&mut operands, work),
            GateKind::Leaf { source, value } => Ok(self.layout.leaf(&mut self.bdd, source, value)),
        }
    }

    /// Finds the function of every wanted member of a cycle.
    fn solve_cycle(&mut self, cycle: &Cycle, sweep: &Sweep, work: &mut Work) -> Result<(), Cutoff> {
        let Builder { formula, schedule, .. } = *self;
        let order = [&sweep.links[..], &sweep.hubs].concat();
        if !cycle.is_linear(formula) {
            return self.iterate(cycle, &order, work);
        }
        let functions = cycle.solve_linear(formula, &order, &schedule.wanted, self, work)?;
        for (member, function) in functions.into_iter().enumerate() {
            self.functions[cycle.gate(member)] = function.unwrap_or(BddRef::FALSE);
        }
        Ok(())
    }

    fn iterate(&mut self, cycle: &Cycle, order: &[usize], work: &mut Work) -> Result<(), Cutoff> {
        let mut turns = vec![0; order.len()];
        for (turn, &member) in order.iter().enumerate() {
            turns[member] = turn;
            self.functions[cycle.gate(member)] = BddRef::FALSE;
        }
        let mut stale: BTreeSet<usize> = (0..order.len()).collect();
        let mut turn = 0;
        while let Some(&next) = stale.range(turn..).next().or(stale.first()) {
            stale.remove(&next);
            turn = next + 1;
            let gate = cycle.gate(order[next]);
            let function = self.combine(gate, work)?;
            if std::mem::replace(&mut self.functions[gate], function) != function {
                stale.extend(cycle.readers.get(order[next]).iter().map(|&at| turns[at as usize]));
            }
        }
        Ok(())
    }

    /// Computes a value for each root from the bottom up. `decide` gets a source and ranges of its
    /// values, each with the value of what follows.
    pub fn fold<T: Copy>(
        &self,
        constants: [T; 2],
        work: &mut Work,
        mut decide: impl FnMut(u32, &[(std::ops::Range<u32>, T)]) -> T,
    ) -> Result<Vec<T>, Cutoff> {
        const UNSEEN: u32 = u32::MAX;
        let mut values = constants.to_vec();
        let mut places = vec![UNSEEN; self.bdd.edge_count()];
        places[BddRef::FALSE.index()] = 0;
        places[BddRef::TRUE.index()] = 1;
        let mut pending = self.roots.clone();
        let mut branches = Vec::new();
        let mut entries = 0;
        while let Some(&edge) = pending.last() {
            if places[edge.index()] != UNSEEN {
                pending.pop();
                continue;
            }
            let (source, waiting) = (self.layout.source_at(self.bdd.level(edge)), pending.len());
            branches.clear();
            let mut visit = |range, rest: BddRef| match places[rest.index()] {
                UNSEEN => pending.push(rest),
                place => branches.push((range, values[place as usize])),
            };
            self.layout.split(&self.bdd, source, edge, &mut visit);
            if pending.len() == waiting {
                entries += branches.len() - 1;
                work.charge(branches.len() as u64)?;
                work.hold(entries)?;
                places[edge.index()] = values.len() as u32;
                values.push(decide(source, &branches));
            }
        }
        Ok(self.roots.iter().map(|root| values[places[root.index()] as usize]).collect())
    }
}

impl Algebra for Builder<'_> {
    type Function = BddRef;

    fn function(&self, literal: Lit) -> BddRef {
        self.functions[literal.gate()].negated_if(literal.is_negated())
    }

    fn all(&mut self, operands: &mut [BddRef], work: &mut Work) -> Result<BddRef, Cutoff> {
        self.bdd.all(operands, work)
    }

    fn any(&mut self, operands: &mut [BddRef], work: &mut Work) -> Result<BddRef, Cutoff> {
        operands.iter_mut().for_each(|operand| *operand = !*operand);
        Ok(!self.bdd.all(operands, work)?)
    }
}
