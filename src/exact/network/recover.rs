//! Turns the groups of a formula into variables with conditional tables.
//!
//! A group's outputs are the gates that others read. Its variable has one state for each set of
//! outputs that can hold together, so any grouping is sound. A good one turns the atoms of an
//! annotated disjunction back into one many-valued variable.

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::groups::{Grouping, HeadGroup};
use super::table::{Cpt, CptEntry, LocalFormula};
use super::variables::{Conditional, Network, StateSet};
use crate::exact::circuit::{Circuit, Slot};
use crate::exact::diagram::Schedule;
use crate::exact::formula::{Formula, GateKind, Lit, RandomSource};
use crate::ground::AtomFamily;
use crate::work::{Cutoff, Work};

// The values below are rules of thumb: no measurement of them is on record.
/// A table of at most this many rows is never split.
const FEW_ROWS: usize = 32;
/// A table of more rows is split unless its formula is about as large.
const MANY_ROWS: usize = 4096;
/// The most states of a variable that joins functions which do not exclude each other.
const MOST_JOINT_STATES: usize = 64;
/// How many tables over the same inputs are tried for joining with another.
const MOST_CANDIDATES: usize = 16;
/// The work of setting up one table.
const TABLE_WORK: u64 = 60;

/// Variables, ascending.
type Inputs = SmallVec<[u32; 6]>;

/// What some gates depend on, down to the gates that are already states of variables.
#[derive(Default)]
struct FanIn {
    inputs: Inputs,
    /// The gates on the way, which are not.
    gates: Vec<usize>,
}

/// Recovers the network of a formula whose sources have these input slots.
pub fn recover(
    formula: &Formula,
    sources: &[RandomSource],
    schedule: &Schedule,
    slots: &[Slot],
    circuit: &mut Circuit,
    work: &mut Work,
) -> Result<Network, Cutoff> {
    work.charge(formula.size() as u64 / 2)?;
    let Grouping { groups, is_private, is_exported } = Grouping::new(formula, schedule, sources);
    let mut recovery = Recovery {
        formula: formula.clone(),
        source_arities: RandomSource::arities(sources),
        slots,
        source_variables: vec![None; slots.len()],
        is_exported,
        observed: FxHashMap::default(),
        turns: chain_turns(formula),
        network: Network { state_sets: vec![None; formula.len()], ..Network::default() },
        circuit,
        work,
    };
    for &literal in &formula.evidence {
        recovery.observed.entry(literal.gate()).or_default().push(literal);
    }
    for gate in 0..formula.len() {
        if matches!(formula.kind(gate), GateKind::Leaf { source, .. } if !is_private[source as usize])
        {
            recovery.expose(gate)?;
        }
    }
    for layer in groups.chunk_by(|left, right| left.depth == right.depth) {
        recovery.layer(layer)?;
    }
    Ok(recovery.network)
}

/// For each gate, its turn in a chain. Conjunctions that share an operand have the same turn, so the chains
/// of two disjunctions over the same objects run side by side. Otherwise they would cross, which is wide.
fn chain_turns(formula: &Formula) -> Vec<u32> {
    let mut sets = UnionFind::<u32>::new(formula.len());
    for gate in (0..formula.len()).filter(|&gate| formula.kind(gate) == GateKind::And) {
        formula.child_gates(gate).for_each(|child| _ = sets.union(gate as u32, child as u32));
    }
    let mut firsts = vec![None; formula.len()];
    let first = |(set, gate): (u32, u32)| *firsts[set as usize].get_or_insert(gate);
    sets.into_labeling().into_iter().zip(0..).map(first).collect()
}

struct Recovery<'a> {
    formula: Formula,
    source_arities: Vec<u32>,
    slots: &'a [Slot],
    source_variables: Vec<Option<u32>>,
    is_exported: Vec<bool>,
    /// The evidence on each gate that no table holds yet.
    observed: FxHashMap<usize, SmallVec<[Lit; 2]>>,
    /// By gate of the original formula; see [`chain_turns`].
    turns: Vec<u32>,
    network: Network,
    circuit: &'a mut Circuit,
    work: &'a mut Work,
}

impl Recovery<'_> {
    /// Makes the source of a leaf a variable, if the gate is a leaf.
    fn expose(&mut self, gate: usize) -> Result<(), Cutoff> {
        let GateKind::Leaf { source, value } = self.formula.kind(gate) else { return Ok(()) };
        let (arity, first) = (self.source_arities[source as usize], self.slots[source as usize]);
        let variable = *self.source_variables[source as usize].get_or_insert_with(|| {
            let entry = |state| CptEntry { row: 0, state, weight: first.offset(state as usize) };
            let entries = (0..arity).map(entry).collect();
            self.network.add(Conditional { arity, inputs: Vec::new(), entries, constrains: false })
        });
        self.network.state_sets[gate] = Some(StateSet { variable, states: vec![value] });
        if self.observed.contains_key(&gate) {
            let table = self.tabulate(&[gate], &[variable])?;
            self.install(table, &[variable]);
        }
        Ok(())
    }

    /// Defines groups that do not read each other. Those with the same inputs may be values of one
    /// variable.
    fn layer(&mut self, groups: &[HeadGroup]) -> Result<(), Cutoff> {
        let mut by_inputs: BTreeMap<Inputs, Vec<&[usize]>> = BTreeMap::new();
        for group in groups {
            let fan_in = self.fan_in(&group.heads);
            if !group.is_cyclic && self.is_too_wide(&group.heads, &fan_in) {
                self.divorce(&group.heads, &fan_in)?;
            } else {
                by_inputs.entry(fan_in.inputs).or_default().push(&group.heads);
            }
        }
        for (inputs, groups) in by_inputs {
            let (exported, internal): (Vec<_>, Vec<_>) =
                groups.into_iter().partition(|heads| heads.iter().any(|&h| self.is_exported[h]));
            if !internal.is_empty() {
                let table = self.tabulate(&internal.concat(), &inputs)?;
                self.install(table, &inputs);
            }
            let tables = self.tables_by_family(exported, &inputs)?;
            for table in self.join_related(tables)? {
                self.install(table, &inputs);
            }
        }
        Ok(())
    }

    /// The tables of some groups. Those of one family are joined first, since by chance a value of one
    /// variable may exclude all values but one of another.
    fn tables_by_family(
        &mut self,
        groups: Vec<&[usize]>,
        inputs: &[u32],
    ) -> Result<Vec<Cpt>, Cutoff> {
        let mut families: BTreeMap<AtomFamily, Vec<Cpt>> = BTreeMap::new();
        for heads in groups {
            let family = heads.iter().rev().find_map(|&head| match self.formula.kind(head) {
                GateKind::Atom(family) if self.is_exported[head] => Some(family),
                _ => None,
            });
            let table = self.tabulate(heads, inputs)?;
            let matters = table.constrains || table.states.iter().any(|state| !state.is_empty());
            families
                .entry(family.unwrap_or_default())
                .or_default()
                .extend(matters.then_some(table));
        }
        let mut joined = Vec::new();
        for mut tables in families.into_values() {
            tables.sort_by_cached_key(Cpt::is_deterministic);
            joined.extend(self.join_where(tables, Cpt::excludes)?);
        }
        Ok(joined)
    }

    /// Joins tables whose outputs exclude each other, and then small deterministic ones.
    fn join_related(&mut self, mut tables: Vec<Cpt>) -> Result<Vec<Cpt>, Cutoff> {
        tables.sort_by_cached_key(Cpt::is_deterministic);
        let tables = self.join_where(tables, Cpt::excludes)?;
        self.join_where(tables, |left, right| {
            left.states.len() * right.states.len() <= MOST_JOINT_STATES
                && left.is_deterministic()
                && right.is_deterministic()
        })
    }

    fn join_where(
        &mut self,
        tables: Vec<Cpt>,
        belong_together: impl Fn(&Cpt, &Cpt) -> bool,
    ) -> Result<Vec<Cpt>, Cutoff> {
        let mut homes: Vec<Cpt> = Vec::new();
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

    /// Adds the variable of a table, and records in which of its states each output holds.
    fn install(&mut self, table: Cpt, inputs: &[u32]) {
        let Cpt { states, entries, constrains } = table;
        let arity = states.len().max(1) as u32;
        let variable =
            self.network.add(Conditional { arity, inputs: inputs.to_vec(), entries, constrains });
        for (state, outputs) in (0..).zip(states) {
            for output in outputs {
                let state_set = self.network.state_sets[output].get_or_insert(StateSet::NEVER);
                state_set.variable = variable;
                state_set.states.push(state);
            }
        }
    }

    fn fan_in(&self, gates: &[usize]) -> FanIn {
        let mut fan_in = FanIn::default();
        let mut seen = FxHashSet::default();
        let mut pending = gates.to_vec();
        while let Some(gate) = pending.pop() {
            match &self.network.state_sets[gate] {
                _ if !seen.insert(gate) => {}
                Some(state_set) if self.network.constant(state_set).is_some() => {}
                Some(state_set) => fan_in.inputs.push(state_set.variable),
                None => {
                    fan_in.gates.push(gate);
                    pending.extend(self.formula.child_gates(gate));
                }
            }
        }
        fan_in.inputs.sort_unstable();
        fan_in.inputs.dedup();
        fan_in
    }

    fn rows(&self, inputs: &[u32]) -> usize {
        let arities = inputs.iter().map(|&input| self.network.arity(input) as usize);
        arities.fold(1, usize::saturating_mul)
    }

    /// Whether a table would be far larger than the rules it stands for, as a noisy-or's is.
    fn is_too_wide(&self, heads: &[usize], fan_in: &FanIn) -> bool {
        let rows = self.rows(&fan_in.inputs);
        if rows > MANY_ROWS && rows / 16 > fan_in.gates.len() {
            return true;
        }
        let mut rules = heads.iter().flat_map(|&head| self.formula.child_gates(head));
        rows > FEW_ROWS
            && heads.iter().any(|&head| self.formula.kind(head) != GateKind::And)
            && rules.all(|rule| self.rows(&self.fan_in(&[rule]).inputs) < rows / 8)
    }

    /// Defines each head by a chain of small tables, which is known as parent divorcing.
    fn divorce(&mut self, heads: &[usize], fan_in: &FanIn) -> Result<(), Cutoff> {
        fan_in.gates.iter().try_for_each(|&gate| self.expose(gate))?;
        for &head in heads {
            let whole = self.chain(head)?;
            self.formula.define(head, GateKind::Or, [whole]);
            self.is_exported[head] |= heads.len() > 1;
            self.define(head)?;
        }
        Ok(())
    }

    /// A defined literal that equals a gate. It recurses only into conjunctions that are not heads,
    /// and those are small.
    fn chain(&mut self, gate: usize) -> Result<Lit, Cutoff> {
        let mut links: Vec<Vec<Lit>> = Vec::new();
        let mut link_ids: FxHashMap<Inputs, usize> = FxHashMap::default();
        let mut children = self.formula.children(gate).to_vec();
        children.sort_by_key(|child| self.turns.get(child.gate()));
        for child in children {
            let FanIn { inputs, gates } = self.fan_in(&[child.gate()]);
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
            self.network.state_sets.push(None);
            self.is_exported.push(true);
            self.define(link.gate())?;
            last = Some(link);
        }
        Ok(last.expect("a simplified gate has children"))
    }

    fn define(&mut self, head: usize) -> Result<(), Cutoff> {
        let inputs = self.fan_in(&[head]).inputs;
        let table = self.tabulate(&[head], &inputs)?;
        self.install(table, &inputs);
        Ok(())
    }

    /// The table of some heads. Their outputs count as false until it is installed.
    fn tabulate(&mut self, heads: &[usize], inputs: &[u32]) -> Result<Cpt, Cutoff> {
        self.work.hold(self.rows(inputs))?;
        let local = self.local(heads, inputs);
        self.work.charge(TABLE_WORK + local.formula.size() as u64)?;
        for &output in &local.outputs {
            self.network.state_sets[output] = Some(StateSet::NEVER);
        }
        Cpt::of_formula(&local, self.circuit, self.work)
    }

    /// Copies the gates of some heads, with leaves over the inputs in place of the gates below.
    fn local(&mut self, heads: &[usize], inputs: &[u32]) -> LocalFormula {
        let mut local = LocalFormula::default();
        local.arities.extend(inputs.iter().map(|&input| self.network.arity(input)));
        let gates = self.fan_in(heads).gates;
        let mut images: FxHashMap<usize, Lit> =
            gates.iter().map(|&gate| (gate, Lit::of(local.formula.reserve()))).collect();
        let mut image = |literal: Lit, formula: &mut Formula| {
            let known = || self.network.literal_over(literal.gate(), inputs, formula);
            images.entry(literal.gate()).or_insert_with(known).negated_if(literal.is_negated())
        };
        let mut sources = FxHashMap::default();
        for (index, &gate) in gates.iter().enumerate() {
            let mut kind = self.formula.kind(gate);
            if let GateKind::Leaf { source, .. } = &mut kind {
                *source = *sources.entry(*source as usize).or_insert_with_key(|&source| {
                    local.private.push(self.slots[source]);
                    local.arities.push(self.source_arities[source]);
                    local.arities.len() as u32 - 1
                });
            }
            let children = self.formula.children(gate).iter();
            let children: SmallVec<[Lit; 8]> =
                children.map(|&child| image(child, &mut local.formula)).collect();
            local.formula.define(1 + index, kind, children);
        }
        for &head in heads {
            for literal in self.observed.remove(&head).into_iter().flatten() {
                let observed = image(literal, &mut local.formula);
                local.formula.evidence.push(observed);
            }
            if self.is_exported[head] && self.network.state_sets[head].is_none() {
                let output = image(Lit::of(head), &mut local.formula);
                local.formula.queries.push(output);
                local.outputs.push(head);
            }
        }
        local
    }
}
