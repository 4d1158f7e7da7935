//! A conditional probability table: for each row of its inputs, the weight of each set of outputs.
//!
//! The table's local formula is compiled with the inputs on top. Following all its diagrams at once
//! through the inputs, and then through the private sources, sums those sources out.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::exact::circuit::{Circuit, RangeSums, Slot};
use crate::exact::diagram::{Bdd, BddRef, Builder, Descend, LevelMap, Schedule};
use crate::exact::formula::Formula;
use crate::work::{Cutoff, Work};

/// A formula whose first sources are variables of the network and whose others are its own.
#[derive(Default)]
pub struct LocalFormula {
    /// Its evidence constrains the table, and its queries are the outputs.
    pub formula: Formula,
    /// The number of values of each source.
    pub arities: Vec<u32>,
    /// The first input slot of each private source.
    pub private: Vec<Slot>,
    /// The gate of the whole formula behind each output.
    pub outputs: Vec<usize>,
}

/// A weight that is not zero.
#[derive(Clone, Copy)]
pub struct CptEntry {
    /// The values of the inputs, as digits with the first input highest.
    pub row: u32,
    /// The state of the outputs.
    pub state: u32,
    /// Its weight in that row.
    pub weight: Slot,
}

pub struct Cpt {
    /// The outputs that hold in each state that can occur.
    pub states: Vec<Vec<usize>>,
    /// Sorted by row.
    pub entries: Vec<CptEntry>,
    /// Whether evidence makes some row sum to less than one.
    pub constrains: bool,
}

impl Cpt {
    /// Tabulates a local formula, adding the weights to a circuit.
    pub fn of_formula(
        local: &LocalFormula,
        circuit: &mut Circuit,
        work: &mut Work,
    ) -> Result<Cpt, Cutoff> {
        let inputs = (local.arities.len() - local.private.len()) as u32;
        let schedule = Schedule::new(&local.formula, local.arities.len());
        let private = schedule.sources.iter().copied().filter(|&source| source >= inputs);
        let layout = LevelMap::new(&local.arities, private.chain((0..inputs).rev()));
        let mut builder = Builder::new(&local.formula, &schedule, layout);
        builder.build(work)?;
        let constrains = builder.roots[0] != BddRef::TRUE;
        let mut tabulation = Tabulation {
            local,
            builder: &builder,
            inputs,
            circuit,
            weights: RangeSums::default(),
            state_ids: FxHashMap::default(),
            table: Cpt { states: Vec::new(), entries: Vec::new(), constrains },
        };
        let roots = (0..).zip(builder.roots.iter().copied());
        let roots = Functions(roots.filter(|&(_, root)| root != BddRef::FALSE).collect());
        tabulation.table.entries = tabulation.rows(0, roots, work)?;
        Ok(tabulation.table)
    }

    /// Whether each row has its state for certain.
    pub fn is_deterministic(&self) -> bool {
        self.entries.iter().all(|entry| entry.weight == Slot::ONE)
    }

    /// Whether no row lets outputs of both tables hold.
    pub fn excludes(&self, other: &Cpt) -> bool {
        let mut others = other.active_rows().peekable();
        self.active_rows().all(|row| {
            while others.next_if(|&before| before < row).is_some() {}
            others.peek() != Some(&row)
        })
    }

    fn active_rows(&self) -> impl Iterator<Item = u32> {
        let active = self.entries.iter().filter(|e| !self.states[e.state as usize].is_empty());
        active.map(|entry| entry.row)
    }

    /// The table of the outputs of two tables over the same inputs.
    pub fn join(&self, other: &Cpt, circuit: &mut Circuit) -> Cpt {
        let constrains = self.constrains || other.constrains;
        let mut joint = Cpt { states: Vec::new(), entries: Vec::new(), constrains };
        let mut state_ids = FxHashMap::default();
        let mut rest = &other.entries[..];
        for left in &self.entries {
            rest = &rest[rest.iter().take_while(|right| right.row < left.row).count()..];
            for right in rest.iter().take_while(|right| right.row == left.row) {
                let state = *state_ids.entry((left.state, right.state)).or_insert_with(|| {
                    let own = &self.states[left.state as usize][..];
                    joint.states.push([own, &other.states[right.state as usize]].concat());
                    joint.states.len() as u32 - 1
                });
                let weight = circuit.sum(&[[left.weight, right.weight]]);
                joint.entries.push(CptEntry { row: left.row, state, weight });
            }
        }
        joint
    }
}

/// The roots that are not false yet, by index. The first root is the evidence and the others imply
/// it, so the list is empty exactly where the evidence fails.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Functions(SmallVec<[(u32, BddRef); 4]>);

impl Descend for Functions {
    fn level(&self, bdd: &Bdd) -> u32 {
        self.0.iter().map(|&(_, edge)| bdd.level(edge)).max().unwrap_or(0)
    }

    fn branches(&self, bdd: &Bdd, level: u32) -> [Functions; 2] {
        let mut halves = [Functions(SmallVec::new()), Functions(SmallVec::new())];
        for &(root, edge) in &self.0 {
            for (half, branch) in halves.iter_mut().zip(bdd.branches(edge, level)) {
                if branch != BddRef::FALSE {
                    half.0.push((root, branch));
                }
            }
        }
        halves
    }
}

struct Tabulation<'a> {
    local: &'a LocalFormula,
    builder: &'a Builder<'a>,
    inputs: u32,
    circuit: &'a mut Circuit,
    weights: RangeSums,
    state_ids: FxHashMap<Functions, u32>,
    table: Cpt,
}

impl Tabulation<'_> {
    /// The entries over the inputs from this one on. Each input at least doubles the number of
    /// rows, which bounds the recursion.
    fn rows(
        &mut self,
        input: u32,
        roots: Functions,
        work: &mut Work,
    ) -> Result<Vec<CptEntry>, Cutoff> {
        if input == self.inputs {
            return self.sum_out(roots, work);
        }
        let later = &self.local.arities[input as usize + 1..self.inputs as usize];
        let stride: u32 = later.iter().product();
        let mut entries = Vec::new();
        for (values, rest) in self.split(input, roots, work)? {
            let below = self.rows(input + 1, rest, work)?;
            work.charge((values.len() * below.len()) as u64 / 8)?;
            work.hold(entries.len() + values.len() * below.len())?;
            for value in values {
                entries
                    .extend(below.iter().map(|&e| CptEntry { row: e.row + value * stride, ..e }));
            }
        }
        Ok(entries)
    }

    /// Pushes weight down through the private sources, joining paths that meet.
    fn sum_out(&mut self, roots: Functions, work: &mut Work) -> Result<Vec<CptEntry>, Cutoff> {
        let Builder { bdd, layout, .. } = self.builder;
        let mut entries = Vec::new();
        let mut open: BTreeMap<(u32, Functions), SmallVec<[[Slot; 2]; 2]>> = BTreeMap::new();
        if !roots.0.is_empty() {
            open.entry((roots.level(bdd), roots)).or_default().push([Slot::ONE; 2]);
        }
        while let Some(((level, roots), terms)) = open.pop_last() {
            let weight = self.circuit.sum(&terms);
            if level == 0 {
                entries.push(CptEntry { row: 0, state: self.state(roots), weight });
                continue;
            }
            let source = layout.source_at(level);
            let first = self.local.private[(source - self.inputs) as usize];
            for (values, rest) in self.split(source, roots, work)? {
                let term = [weight, self.weights.of(self.circuit, first, values)];
                open.entry((rest.level(bdd), rest)).or_default().push(term);
            }
            work.hold(self.circuit.slot_count())?;
        }
        Ok(entries)
    }

    fn split(
        &self,
        source: u32,
        roots: Functions,
        work: &mut Work,
    ) -> Result<Vec<(std::ops::Range<u32>, Functions)>, Cutoff> {
        let mut branches = Vec::new();
        self.builder.layout.split(&self.builder.bdd, source, roots, &mut |values, rest| {
            if !rest.0.is_empty() {
                branches.push((values, rest));
            }
        });
        work.charge(branches.iter().map(|(_, rest)| 2 + rest.0.len() as u64 / 4).sum())?;
        Ok(branches)
    }

    fn state(&mut self, roots: Functions) -> u32 {
        *self.state_ids.entry(roots).or_insert_with_key(|roots| {
            let outputs =
                roots.0[1..].iter().map(|&(root, _)| self.local.outputs[root as usize - 1]);
            self.table.states.push(outputs.collect());
            self.table.states.len() as u32 - 1
        })
    }
}
