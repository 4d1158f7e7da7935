//! Turns the groups of a formula into variables with conditional tables.
//!
//! A variable's states are the sets of its group's outputs that can hold together, so any grouping
//! is sound; a good one finds the many-valued variables that the atoms were written for.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::groups::{Group, Grouping};
use super::table::{Entry, Stage, Table};
use super::{Conditional, Meaning, Network};
use crate::exact::circuit::{Circuit, Slot};
use crate::exact::diagram::Schedule;
use crate::exact::formula::{Formula, Kind, Literal, Source};
use crate::work::{Cutoff, Work};

/// A table of at most so many rows is never split.
const FEW_ROWS: usize = 32;
/// A table of more rows is split unless its formula is about as large.
const MANY_ROWS: usize = 4096;
/// The most states of a variable that joins functions which do not exclude each other.
const MOST_JOINT_STATES: usize = 64;
/// How many tables over the same inputs are tried as the home of another.
const MOST_CANDIDATES: usize = 16;
/// The work of setting up one stage.
const STAGE_WORK: u64 = 60;

/// Variables, ascending.
type Inputs = SmallVec<[u32; 6]>;

/// What some gates depend on, down to the gates that have a meaning.
#[derive(Default)]
struct Reach {
    inputs: Inputs,
    /// The gates without a meaning.
    gates: Vec<usize>,
}

/// Recovers the network of a formula whose sources have these input slots.
pub fn recover(
    formula: &Formula,
    sources: &[Source],
    schedule: &Schedule,
    slots: &[Slot],
    circuit: &mut Circuit,
    work: &mut Work,
) -> Result<Network, Cutoff> {
    work.charge(formula.size() as u64 / 2)?;
    let Grouping { groups, is_private, is_exported } = Grouping::new(formula, schedule, sources);
    let mut recovery = Recovery {
        formula: formula.clone(),
        source_arities: Source::arities(sources),
        slots,
        source_variables: vec![None; slots.len()],
        is_exported,
        observed: FxHashMap::default(),
        network: Network { meanings: vec![None; formula.len()], ..Network::default() },
        circuit,
        work,
    };
    for &literal in &formula.evidence {
        recovery.observed.entry(literal.gate()).or_default().push(literal);
    }
    for gate in 0..formula.len() {
        if matches!(formula.kind(gate), Kind::Leaf { source, .. } if !is_private[source as usize]) {
            recovery.expose(gate)?;
        }
    }
    for layer in groups.chunk_by(|left, right| left.depth == right.depth) {
        recovery.layer(layer)?;
    }
    Ok(recovery.network)
}

struct Recovery<'a> {
    formula: Formula,
    source_arities: Vec<u32>,
    slots: &'a [Slot],
    source_variables: Vec<Option<u32>>,
    is_exported: Vec<bool>,
    /// The evidence on each gate that no table holds yet.
    observed: FxHashMap<usize, SmallVec<[Literal; 2]>>,
    network: Network,
    circuit: &'a mut Circuit,
    work: &'a mut Work,
}

impl Recovery<'_> {
    /// Makes the source of a leaf a variable, if the gate is a leaf.
    fn expose(&mut self, gate: usize) -> Result<(), Cutoff> {
        let Kind::Leaf { source, value } = self.formula.kind(gate) else { return Ok(()) };
        let (arity, first) = (self.source_arities[source as usize], self.slots[source as usize]);
        let variable = *self.source_variables[source as usize].get_or_insert_with(|| {
            let entry = |state| Entry { row: 0, state, weight: first.offset(state as usize) };
            let entries = (0..arity).map(entry).collect();
            self.network.add(Conditional { arity, inputs: Vec::new(), entries, constrains: false })
        });
        self.network.meanings[gate] = Some(Meaning { variable, states: vec![value] });
        if self.observed.contains_key(&gate) {
            let table = self.tabulate(&[gate], &[variable])?;
            self.install(table, &[variable]);
        }
        Ok(())
    }

    /// Defines groups that do not read each other. Those with the same inputs may be values of one
    /// variable.
    fn layer(&mut self, groups: &[Group]) -> Result<(), Cutoff> {
        let mut by_inputs: BTreeMap<Inputs, Vec<&[usize]>> = BTreeMap::new();
        for group in groups {
            let reach = self.reach(&group.heads);
            if !group.is_cyclic && self.is_too_wide(&group.heads, &reach) {
                self.take_apart(&group.heads, &reach)?;
            } else {
                by_inputs.entry(reach.inputs).or_default().push(&group.heads);
            }
        }
        for (inputs, groups) in by_inputs {
            let (speaking, silent): (Vec<_>, Vec<_>) =
                groups.into_iter().partition(|heads| heads.iter().any(|&h| self.is_exported[h]));
            if !silent.is_empty() {
                let table = self.tabulate(&silent.concat(), &inputs)?;
                self.install(table, &inputs);
            }
            let tables = speaking.into_iter().map(|heads| self.tabulate(heads, &inputs));
            let tables = tables.collect::<Result<Vec<Table>, Cutoff>>()?;
            for table in self.join_related(tables)? {
                self.install(table, &inputs);
            }
        }
        Ok(())
    }

    /// Joins tables whose outputs exclude each other, and then small deterministic ones.
    fn join_related(&mut self, mut tables: Vec<Table>) -> Result<Vec<Table>, Cutoff> {
        tables.retain(|table| table.constrains || table.states.iter().any(|s| !s.is_empty()));
        tables.sort_by_cached_key(Table::is_deterministic);
        let tables = self.join_where(tables, Table::excludes)?;
        self.join_where(tables, |left, right| {
            left.states.len() * right.states.len() <= MOST_JOINT_STATES
                && left.is_deterministic()
                && right.is_deterministic()
        })
    }

    fn join_where(
        &mut self,
        tables: Vec<Table>,
        belong_together: impl Fn(&Table, &Table) -> bool,
    ) -> Result<Vec<Table>, Cutoff> {
        let mut homes: Vec<Table> = Vec::new();
        for table in tables {
            self.work.charge(table.entries.len() as u64 / 2)?;
            let mut candidates = homes.iter_mut().rev().take(MOST_CANDIDATES);
            match candidates.find(|home| belong_together(home, &table)) {
                Some(home) => {
                    self.work.charge((home.entries.len() / 4 + home.states.len()) as u64)?;
                    *home = home.join(&table, self.circuit);
                }
                None => homes.push(table),
            }
        }
        Ok(homes)
    }

    /// Adds the variable of a table, and gives its outputs their meaning.
    fn install(&mut self, table: Table, inputs: &[u32]) {
        let Table { states, entries, constrains } = table;
        let arity = states.len().max(1) as u32;
        let variable =
            self.network.add(Conditional { arity, inputs: inputs.to_vec(), entries, constrains });
        for (state, outputs) in (0..).zip(states) {
            for output in outputs {
                let meaning = self.network.meanings[output].get_or_insert(Meaning::NEVER);
                meaning.variable = variable;
                meaning.states.push(state);
            }
        }
    }

    fn reach(&self, gates: &[usize]) -> Reach {
        let mut reach = Reach::default();
        let mut seen = FxHashSet::default();
        let mut pending = gates.to_vec();
        while let Some(gate) = pending.pop() {
            match &self.network.meanings[gate] {
                _ if !seen.insert(gate) => {}
                Some(meaning) if self.network.constant(meaning).is_some() => {}
                Some(meaning) => reach.inputs.push(meaning.variable),
                None => {
                    reach.gates.push(gate);
                    pending.extend(self.formula.child_gates(gate));
                }
            }
        }
        reach.inputs.sort_unstable();
        reach.inputs.dedup();
        reach
    }

    fn rows(&self, inputs: &[u32]) -> usize {
        let arities = inputs.iter().map(|&input| self.network.arity(input) as usize);
        arities.fold(1, usize::saturating_mul)
    }

    /// Whether a table would be far larger than the rules it stands for, as a noisy-or's is.
    fn is_too_wide(&self, heads: &[usize], reach: &Reach) -> bool {
        let rows = self.rows(&reach.inputs);
        if rows > MANY_ROWS && rows / 16 > reach.gates.len() {
            return true;
        }
        let mut rules = heads.iter().flat_map(|&head| self.formula.child_gates(head));
        rows > FEW_ROWS
            && heads.iter().any(|&head| self.formula.kind(head) != Kind::And)
            && rules.all(|rule| self.rows(&self.reach(&[rule]).inputs) < rows / 8)
    }

    /// Defines each head by a chain of small tables.
    fn take_apart(&mut self, heads: &[usize], reach: &Reach) -> Result<(), Cutoff> {
        reach.gates.iter().try_for_each(|&gate| self.expose(gate))?;
        for &head in heads {
            let whole = self.chain(head)?;
            self.formula.define(head, Kind::Or, [whole]);
            self.is_exported[head] |= heads.len() > 1;
            self.define(head)?;
        }
        Ok(())
    }

    /// A defined literal that equals a gate. It recurses only into conjunctions that are not heads,
    /// and those are small.
    fn chain(&mut self, gate: usize) -> Result<Literal, Cutoff> {
        let mut links: Vec<Vec<Literal>> = Vec::new();
        let mut link_ids: FxHashMap<Inputs, usize> = FxHashMap::default();
        for child in self.formula.children(gate).to_vec() {
            let Reach { inputs, gates } = self.reach(&[child.gate()]);
            if !gates.is_empty() && self.rows(&inputs) > MANY_ROWS / 16 {
                links.push(vec![self.chain(child.gate())?.negated_if(child.is_negated())]);
                continue;
            }
            let link = *link_ids.entry(inputs).or_insert(links.len());
            links.resize_with(links.len().max(link + 1), Vec::new);
            links[link].push(child);
        }
        let mut last = None;
        for operands in links {
            let link = self.formula.add(self.formula.kind(gate), operands.into_iter().chain(last));
            self.network.meanings.push(None);
            self.is_exported.push(true);
            self.define(link.gate())?;
            last = Some(link);
        }
        Ok(last.expect("a simplified gate has children"))
    }

    fn define(&mut self, head: usize) -> Result<(), Cutoff> {
        let inputs = self.reach(&[head]).inputs;
        let table = self.tabulate(&[head], &inputs)?;
        self.install(table, &inputs);
        Ok(())
    }

    /// The table of some heads. Their outputs count as false until it is installed.
    fn tabulate(&mut self, heads: &[usize], inputs: &[u32]) -> Result<Table, Cutoff> {
        self.work.hold(self.rows(inputs))?;
        let stage = self.stage(heads, inputs);
        self.work.charge(STAGE_WORK + stage.formula.size() as u64)?;
        for &output in &stage.outputs {
            self.network.meanings[output] = Some(Meaning::NEVER);
        }
        Table::of_stage(&stage, self.circuit, self.work)
    }

    /// Copies the gates of some heads, with leaves over the inputs in place of what has a meaning.
    fn stage(&mut self, heads: &[usize], inputs: &[u32]) -> Stage {
        let mut stage = Stage::default();
        stage.arities.extend(inputs.iter().map(|&input| self.network.arity(input)));
        let gates = self.reach(heads).gates;
        let mut images: FxHashMap<usize, Literal> =
            gates.iter().map(|&gate| (gate, Literal::of(stage.formula.reserve()))).collect();
        let mut image = |literal: Literal, formula: &mut Formula| {
            let known = || self.network.literal_over(literal.gate(), inputs, formula);
            images.entry(literal.gate()).or_insert_with(known).negated_if(literal.is_negated())
        };
        let mut sources = FxHashMap::default();
        for (index, &gate) in gates.iter().enumerate() {
            let mut kind = self.formula.kind(gate);
            if let Kind::Leaf { source, .. } = &mut kind {
                *source = *sources.entry(*source as usize).or_insert_with_key(|&source| {
                    stage.private.push(self.slots[source]);
                    stage.arities.push(self.source_arities[source]);
                    stage.arities.len() as u32 - 1
                });
            }
            let children = self.formula.children(gate).iter();
            let children: SmallVec<[Literal; 8]> =
                children.map(|&child| image(child, &mut stage.formula)).collect();
            stage.formula.define(1 + index, kind, children);
        }
        for &head in heads {
            for literal in self.observed.remove(&head).into_iter().flatten() {
                let observed = image(literal, &mut stage.formula);
                stage.formula.evidence.push(observed);
            }
            if self.is_exported[head] && self.network.meanings[head].is_none() {
                let output = image(Literal::of(head), &mut stage.formula);
                stage.formula.queries.push(output);
                stage.outputs.push(head);
            }
        }
        stage
    }
}
