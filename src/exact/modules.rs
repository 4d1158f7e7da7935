//! Replaces the modules of a formula by single facts, as the analysis of fault trees does.
//!
//! A module is a tree of gates whose sources nothing else reads. Its two weights take a few steps of the
//! circuit, so a noisy-or of a hundred causes is one variable to the diagrams and to elimination.

use smallvec::{SmallVec, smallvec};

use super::circuit::{Circuit, RangeSums, Slot};
use super::formula::{Formula, GateKind, Lit, RandomSource, Subformula};

/// A copy pays if at least one gate in so many goes (a rule of thumb).
const LEAST_GAIN: usize = 4;

/// The weights of the worlds in which something holds, and in which it fails.
type Weights = [Slot; 2];

/// A smaller part with the same weights, and the slots of its sources. None if little would be gained.
pub fn merge_modules(
    part: &Subformula,
    inputs: &[Slot],
    circuit: &mut Circuit,
) -> Option<(Subformula, Vec<Slot>)> {
    let formula = &part.formula;
    let gates: Vec<usize> = formula.components().iter().flatten().map(|&g| g as usize).collect();
    let modules = Modules::find(part, &gates);
    let absorbed = modules.is_absorbed.iter().filter(|&&is_absorbed| is_absorbed).count();
    if absorbed * LEAST_GAIN < formula.len() {
        return None;
    }
    let mut merger = ModuleMerger {
        old: part,
        old_inputs: inputs,
        circuit,
        weights: vec![[Slot::ZERO; 2]; formula.len()],
        source_images: vec![None; inputs.len()],
        new: Subformula::default(),
        inputs: Vec::new(),
    };
    merger.run(&gates, &modules);
    Some((merger.new, merger.inputs))
}

/// By gate.
struct Modules {
    is_module: Vec<bool>,
    /// Whether it is a module that merges with its siblings or into its one reader.
    is_absorbed: Vec<bool>,
}

impl Modules {
    /// `gates` has each gate after those it reads, except within a cycle.
    fn find(part: &Subformula, gates: &[usize]) -> Modules {
        let formula = &part.formula;
        let (mut uses, mut leaves) = (vec![0_u32; formula.len()], vec![0_u32; part.sources.len()]);
        formula.root_gates().for_each(|root| uses[root] += 2);
        for &gate in gates {
            formula.child_gates(gate).for_each(|child| uses[child] += 1);
            if let GateKind::Leaf { source, .. } = formula.kind(gate) {
                leaves[source as usize] += 1;
            }
        }
        let (mut is_module, mut is_absorbed) = (vec![false; uses.len()], vec![false; uses.len()]);
        for &gate in gates {
            let is_private = |&child: &usize| is_module[child] && uses[child] == 1;
            let count = formula.child_gates(gate).filter(is_private).count();
            let is_own = match formula.kind(gate) {
                GateKind::Leaf { source, .. } => leaves[source as usize] == 1,
                _ => count > 0 && count == formula.children(gate).len(),
            };
            if is_own || count > 1 {
                formula.child_gates(gate).filter(is_private).for_each(|c| is_absorbed[c] = true);
            }
            is_module[gate] = is_own;
        }
        Modules { is_module, is_absorbed }
    }
}

struct ModuleMerger<'a> {
    old: &'a Subformula,
    old_inputs: &'a [Slot],
    circuit: &'a mut Circuit,
    /// By old gate, for those that are absorbed.
    weights: Vec<Weights>,
    source_images: Vec<Option<u32>>,
    new: Subformula,
    inputs: Vec<Slot>,
}

impl ModuleMerger<'_> {
    fn run(&mut self, gates: &[usize], Modules { is_module, is_absorbed }: &Modules) {
        let old: &Formula = &self.old.formula;
        let (mut images, mut needed) = (vec![Lit::FALSE; old.len()], vec![[true; 2]; old.len()]);
        // The worlds that the evidence rules out need no weight.
        for literal in old.evidence.iter().filter(|literal| is_module[literal.gate()]) {
            needed[literal.gate()][usize::from(!literal.is_negated())] = false;
        }
        for &gate in gates.iter().filter(|&&gate| gate != 0 && !is_absorbed[gate]) {
            images[gate] = Lit::of(self.new.formula.reserve());
        }
        for &gate in gates.iter().filter(|&&gate| gate != 0) {
            let (merged, kept): (SmallVec<[Lit; 4]>, SmallVec<[Lit; 4]>) =
                old.children(gate).iter().copied().partition(|child| is_absorbed[child.gate()]);
            let mut children: SmallVec<[Lit; 4]> =
                kept.iter().map(|child| child.through(&images)).collect();
            let mut kind = old.kind(gate);
            if is_absorbed[gate] {
                self.weights[gate] = self.weigh(kind, &merged, [true; 2]);
                continue;
            }
            if let GateKind::Leaf { source, .. } = &mut kind {
                *source = self.keep_source(*source as usize);
            } else if !merged.is_empty() {
                let weights = self.weigh(kind, &merged, needed[gate]);
                let fact = self.add_fact(weights);
                match is_module[gate] {
                    true => kind = fact,
                    false => children.push(self.new.formula.add(fact, [])),
                }
            }
            self.new.formula.define(images[gate].gate(), kind, children);
        }
        let through = |roots: &[Lit]| roots.iter().map(|root| root.through(&images)).collect();
        (self.new.formula.evidence, self.new.formula.queries) =
            (through(&old.evidence), through(&old.queries));
    }

    /// The weights of a leaf, or of a gate over absorbed children. They need no subtraction.
    fn weigh(&mut self, kind: GateKind, children: &[Lit], needed: [bool; 2]) -> Weights {
        if let GateKind::Leaf { source, value } = kind {
            let first = self.old_inputs[source as usize];
            let count = self.old.sources[source as usize].outcomes.len() as u32;
            let others = [0..value, value + 1..count].map(|values| match values.is_empty() {
                true => [Slot::ZERO; 2],
                false => [RangeSums::default().of(self.circuit, first, values), Slot::ONE],
            });
            return [first.offset(value as usize), self.circuit.sum(&others)];
        }
        // A disjunction fails where the conjunction of the negated children holds.
        let is_or = kind != GateKind::And;
        let [needs_all, needs_rest] = swapped_if(is_or, needed);
        let (mut all, mut not_all) = (if needs_all { Slot::ONE } else { Slot::ZERO }, Slot::ZERO);
        for child in children {
            let [holds, fails] =
                swapped_if(child.is_negated() != is_or, self.weights[child.gate()]);
            all = self.circuit.sum(&[[all, holds]]);
            if needs_rest {
                not_all = self.circuit.sum(&[[fails, Slot::ONE], [holds, not_all]]);
            }
        }
        swapped_if(is_or, [all, not_all])
    }

    fn keep_source(&mut self, source: usize) -> u32 {
        *self.source_images[source].get_or_insert_with(|| {
            self.new.sources.push(self.old.sources[source].clone());
            self.inputs.push(self.old_inputs[source]);
            self.inputs.len() as u32 - 1
        })
    }

    /// The leaf of a new source. Its slots exist already, so nothing reads its origin.
    fn add_fact(&mut self, weights: Weights) -> GateKind {
        let [first, _] = weights.map(|weight| self.circuit.fresh_sum(&[[weight, Slot::ONE]]));
        let origin = self.old.sources[0].origin;
        self.new.sources.push(RandomSource {
            origin,
            outcomes: smallvec![0, 1],
            is_guarded: false,
        });
        self.inputs.push(first);
        GateKind::Leaf { source: self.inputs.len() as u32 - 1, value: 0 }
    }
}

fn swapped_if<T>(swaps: bool, [first, second]: [T; 2]) -> [T; 2] {
    if swaps { [second, first] } else { [first, second] }
}
