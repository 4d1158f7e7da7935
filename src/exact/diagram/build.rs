//! Builds the diagrams of a formula's roots, gate by gate.

use smallvec::SmallVec;

use super::bdd::{Bdd, Edge};
use super::layout::Layout;
use super::schedule::Schedule;
use crate::exact::formula::{Algebra, Cycle, Formula, Kind};
use crate::work::{Cutoff, Work};

/// The diagrams of a formula under one order. After a halt, building goes on where it stopped.
pub struct Builder<'a> {
    pub(super) formula: &'a Formula,
    pub(super) schedule: &'a Schedule,
    /// The levels of the sources.
    pub layout: Layout,
    /// The store of the diagrams.
    pub bdd: Bdd,
    /// By gate.
    pub(super) functions: Vec<Edge>,
    built_components: usize,
    /// The evidence, then its conjunction with each query, as far as they are built.
    pub roots: Vec<Edge>,
}

impl<'a> Builder<'a> {
    /// A builder that has done nothing yet.
    pub fn new(formula: &'a Formula, schedule: &'a Schedule, layout: Layout) -> Builder<'a> {
        Builder {
            formula,
            schedule,
            layout,
            bdd: Bdd::default(),
            functions: vec![Edge::FALSE; formula.len()],
            built_components: 0,
            roots: Vec::new(),
        }
    }

    /// A count that grows as building goes on, to compare orders by.
    pub fn progress(&self) -> usize {
        self.built_components + self.roots.len()
    }

    /// Builds the first so many components of the schedule.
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
            let mut evidence: Vec<Edge> =
                formula.evidence.iter().map(|&literal| self.function(literal)).collect();
            self.roots.push(self.bdd.all(&mut evidence, work)?);
        }
        for &query in &formula.queries[self.roots.len() - 1..] {
            self.roots.push(self.bdd.and(self.roots[0], self.function(query), work)?);
        }
        Ok(())
    }

    /// The function of a gate, from the present functions of its children.
    pub(super) fn combine(&mut self, gate: usize, work: &mut Work) -> Result<Edge, Cutoff> {
        let children = self.formula.children(gate);
        work.charge(1 + children.len() as u64 / 4)?;
        let mut operands: SmallVec<[Edge; 8]> =
            children.iter().map(|&child| self.function(child)).collect();
        match self.formula.kind(gate) {
            Kind::And => self.bdd.all(&mut operands, work),
            Kind::Or | Kind::Atom => self.any(&mut operands, work),
            Kind::Leaf { source, value } => Ok(self.layout.leaf(&mut self.bdd, source, value)),
        }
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
        places[Edge::FALSE.index()] = 0;
        places[Edge::TRUE.index()] = 1;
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
            self.layout.split(&self.bdd, source, edge, &mut |range, rest: Edge| match places
                [rest.index()]
            {
                UNSEEN => pending.push(rest),
                place => branches.push((range, values[place as usize])),
            });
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
