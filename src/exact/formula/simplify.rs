//! Folds constants, merges equal gates and cuts the formula at what the evidence implies.
//!
//! A gate with an implied value becomes a constant for its readers, and its definition becomes
//! evidence. The exception is a true gate within its own cycle, where a constant would let the
//! cycle support itself.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::propagate::Implied;
use super::{Cycle, Formula, GateKind, Lit};
use crate::work::{Cutoff, Work};

/// A round can enable further simplification. Stopping early costs only speed (a rule of thumb).
const MOST_ROUNDS: usize = 12;

impl Formula {
    /// A smaller formula with the same evidence and, where that holds, the same queries.
    pub fn simplified(mut self, work: &mut Work) -> Result<Formula, Cutoff> {
        for round in 0..MOST_ROUNDS {
            work.charge(self.size() as u64 / 2)?;
            let Some(implied) = Implied::by_evidence(&self) else {
                let queries = vec![Lit::FALSE; self.queries.len()];
                let evidence = vec![Lit::FALSE];
                return Ok(Formula { evidence, queries, ..Formula::default() });
            };
            let (next, had_cycles) = Rewrite::run(&self, &implied);
            let shrank = next.size() + self.size() / 50 < self.size();
            let may_go_on = had_cycles || !next.evidence.is_empty();
            self = next;
            if !may_go_on || (round > 0 && !shrank) {
                break;
            }
        }
        Ok(self)
    }
}

struct Rewrite<'a> {
    old: &'a Formula,
    implied: &'a Implied,
    new: Formula,
    /// What the readers of each old gate see.
    images: Vec<Lit>,
    shared: HashTable<u32>,
    operands: Vec<Lit>,
}

impl Rewrite<'_> {
    /// The rewritten formula, and whether the old one had cycles.
    fn run(old: &Formula, implied: &Implied) -> (Formula, bool) {
        let mut rewrite = Rewrite {
            old,
            implied,
            new: Formula::default(),
            images: vec![Lit::FALSE; old.len()],
            shared: HashTable::with_capacity(old.len()),
            operands: Vec::new(),
        };
        let mut had_cycles = false;
        for component in old.components().iter() {
            if old.is_cyclic(component) {
                had_cycles = true;
                rewrite.cycle(&Cycle::new(old, component));
            } else {
                let definition = rewrite.definition(component[0] as usize);
                rewrite.publish(component[0] as usize, definition);
            }
        }
        let Rewrite { mut new, images, .. } = rewrite;
        new.queries = old.queries.iter().map(|query| query.through(&images)).collect();
        new.evidence.sort_unstable();
        new.evidence.dedup();
        (new, had_cycles)
    }

    fn publish(&mut self, gate: usize, definition: Lit) {
        let Some(value) = self.implied.gates[gate] else {
            self.images[gate] = definition;
            return;
        };
        self.images[gate] = Lit::constant(value);
        if definition != self.images[gate] {
            self.new.evidence.push(definition.negated_if(!value));
        }
    }

    fn definition(&mut self, gate: usize) -> Lit {
        let kind = self.old.kind(gate);
        if let GateKind::Leaf { source, value } = kind {
            self.operands.clear();
            return match self.implied.sources.get(&source) {
                Some(&fixed) if fixed != value => Lit::FALSE,
                Some(_) if self.implied.gates[gate].is_none() => Lit::TRUE,
                _ => self.share(kind),
            };
        }
        let neutral = self.gather(gate);
        let decided = |pair: &[Lit]| pair[0] == !pair[1];
        match self.operands[..] {
            [] => neutral,
            [first, ..] if first == !neutral => first,
            [only] if !matches!(kind, GateKind::Atom(_)) => only,
            _ if self.operands.windows(2).any(decided) => !neutral,
            _ => self.share(kind),
        }
    }

    /// Sorts the images of a gate's children into `operands`. Leaves out the gate's neutral
    /// constant, and returns that.
    fn gather(&mut self, gate: usize) -> Lit {
        let neutral = Lit::constant(self.old.kind(gate) == GateKind::And);
        let images = self.old.children(gate).iter().map(|child| child.through(&self.images));
        self.operands.clear();
        self.operands.extend(images.filter(|&image| image != neutral));
        self.operands.sort_unstable();
        self.operands.dedup();
        neutral
    }

    /// The gate of this kind over `operands`, made only if no equal one exists (hash-consing).
    fn share(&mut self, kind: GateKind) -> Lit {
        let Rewrite { new, shared, operands, .. } = self;
        let key = (kind, &operands[..]);
        let hash = FxBuildHasher.hash_one(key);
        let is_same = |&gate: &u32| (new.kind(gate as usize), new.children(gate as usize)) == key;
        if let Some(&gate) = shared.find(hash, is_same) {
            return Lit::of(gate as usize);
        }
        let literal = new.add(kind, operands.iter().copied());
        self.register(literal.gate());
        literal
    }

    /// Lets [`Rewrite::share`] find a new gate.
    fn register(&mut self, gate: usize) {
        let hash = |&gate: &u32| {
            FxBuildHasher.hash_one((self.new.kind(gate as usize), self.new.children(gate as usize)))
        };
        self.shared.insert_unique(hash(&(gate as u32)), gate as u32, hash);
    }

    fn cycle(&mut self, cycle: &Cycle) {
        let own_gates = self.place_members(cycle);
        for gate in own_gates {
            self.gather(gate);
            let image = self.images[gate].gate();
            self.new.define(image, self.old.kind(gate), self.operands.iter().copied());
            self.register(image);
        }
        let gates = || cycle.members.iter().map(|&gate| gate as usize);
        let definition = |gate: usize| match self.implied.gates[gate] {
            Some(false) => self.definition(gate),
            _ => self.images[gate],
        };
        let definitions: Vec<Lit> = gates().map(definition).collect();
        gates().zip(definitions).for_each(|(gate, definition)| self.publish(gate, definition));
    }

    /// Gives each member of a cycle an image: a constant, that of its only child, or a gate of its
    /// own. Returns the old gates of the last kind.
    fn place_members(&mut self, cycle: &Cycle) -> Vec<usize> {
        let certain = self.derivable(cycle, |outer| outer == Lit::TRUE);
        let possible = self.derivable(cycle, |outer| outer != Lit::FALSE);
        let old = self.old;
        let is_alias = |member: usize| {
            let gate = cycle.gate(member);
            certain[member] != possible[member]
                && !matches!(old.kind(gate), GateKind::Atom(_))
                && old.children(gate).len() == 1
        };
        let mut placed: Vec<usize> = (0..cycle.members.len()).filter(|&m| !is_alias(m)).collect();
        let mut own_gates = Vec::new();
        for &member in &placed {
            self.images[cycle.gate(member)] = if certain[member] == possible[member] {
                Lit::constant(certain[member])
            } else {
                own_gates.push(cycle.gate(member));
                Lit::of(self.new.reserve())
            };
        }
        while let Some(member) = placed.pop() {
            let readers = cycle.readers.get(member).iter().map(|&reader| reader as usize);
            for alias in readers.filter(|&reader| is_alias(reader)) {
                self.images[cycle.gate(alias)] = self.images[cycle.gate(member)];
                placed.push(alias);
            }
        }
        own_gates
    }

    /// The least fixpoint of a cycle when `holds` gives the truth of what it reads from outside.
    fn derivable(&self, cycle: &Cycle, holds: impl Fn(Lit) -> bool) -> Vec<bool> {
        let missing_at_first = |member: usize| {
            let gate = cycle.gate(member);
            let mut outer =
                cycle.outer(self.old, member).map(|child| holds(child.through(&self.images)));
            match self.old.kind(gate) {
                _ if self.implied.gates[gate] == Some(false) => usize::MAX,
                GateKind::And if outer.all(|value| value) => cycle.inner(self.old, member).count(),
                GateKind::And => usize::MAX,
                _ => usize::from(!outer.any(|value| value)),
            }
        };
        let mut missing: Vec<usize> = (0..cycle.members.len()).map(missing_at_first).collect();
        let mut derived: Vec<usize> = (0..missing.len()).filter(|&at| missing[at] == 0).collect();
        while let Some(member) = derived.pop() {
            for reader in cycle.readers.get(member).iter().map(|&reader| reader as usize) {
                if missing[reader] == 1 {
                    derived.push(reader);
                }
                missing[reader] = missing[reader].saturating_sub(1);
            }
        }
        missing.into_iter().map(|count| count == 0).collect()
    }
}
