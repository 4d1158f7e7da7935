//! Finds the adornments that the seeds can reach, and cuts each rule into supplementary steps.
//!
//! Bindings pass from left to right, as in Prolog. "Bound" is an upper estimate: a bound argument
//! may still hold variables when the program runs, but a free one is always a fresh variable.

use datafrog::Iteration;
use rustc_hash::FxHashMap;

use super::dependencies::analyse;
use super::index::RuleIndex;
use super::program::{Adornment, Procedure};
use super::{ListUse, MagicProgram, ProcedureId, RuleStep, StepId};
use crate::model::{Atom, Callee, Namespace, PredicateId, Program, Rule};
use crate::term::{Term, Terms};

/// A predicate can have exponentially many adornments. Past this many, new calls count as fully
/// bound. Set by judgement.
const MOST_ADORNMENTS: u8 = 64;

struct Adorner<'a> {
    program: &'a Program,
    terms: &'a Terms,
    magic: MagicProgram,
    ids: FxHashMap<(PredicateId, Adornment), ProcedureId>,
    /// By predicate.
    pattern_counts: Vec<u8>,
    builds_goals: bool,
}

impl MagicProgram {
    /// Rewrites the part of a program that the seeds can reach.
    pub fn new(program: &Program, terms: &Terms, seeds: &[PredicateId]) -> MagicProgram {
        let traits = analyse(program);
        let widths = program.predicates.iter().map(|predicate| predicate.signature.width());
        let magic = MagicProgram {
            procedures: Vec::new(),
            steps: Vec::new(),
            general: vec![None; traits.len()],
            unbound: vec![None; traits.len()],
            indexes: widths.map(RuleIndex::new).collect(),
            traits,
        };
        let (ids, pattern_counts) = (FxHashMap::default(), vec![0; program.predicates.len()]);
        let mut adorner =
            Adorner { program, terms, magic, ids, pattern_counts, builds_goals: false };
        let mut iteration = Iteration::new();
        let reachable = iteration.variable::<ProcedureId>("reachable");
        let forms = seeds.iter().flat_map(|&seed| [Some(seed), program.numbered(seed)]).flatten();
        reachable.extend(forms.filter_map(|seed| adorner.general(seed)));
        while iteration.changed() {
            let recent = reachable.recent.borrow().to_vec();
            reachable
                .extend(recent.into_iter().flat_map(|procedure| adorner.specialise(procedure)));
        }
        adorner.magic
    }
}

impl Adorner<'_> {
    fn procedure(&mut self, predicate: PredicateId, mut bound: Adornment) -> Option<ProcedureId> {
        if self.magic.traits(predicate).is_extensional || !self.program[predicate].is_defined {
            return None;
        }
        let count = &mut self.pattern_counts[predicate.index()];
        if *count >= MOST_ADORNMENTS {
            bound.fill(true);
        }
        // One table serves every reading of a variable, whatever value is asked for.
        let signature = self.program[predicate].signature;
        if signature.namespace == Namespace::Variable {
            bound[signature.arity] = false;
        }
        let magic = &mut self.magic;
        Some(*self.ids.entry((predicate, bound.clone())).or_insert_with(|| {
            *count += 1;
            let id = ProcedureId::new(magic.procedures.len());
            if !bound.contains(&true) {
                magic.unbound[predicate.index()] = Some(id);
            }
            magic.procedures.push(Procedure { predicate, bound, first_steps: Vec::new() });
            id
        }))
    }

    fn general(&mut self, predicate: PredicateId) -> Option<ProcedureId> {
        let bound = Adornment::from_elem(true, self.program[predicate].signature.width());
        let procedure = self.procedure(predicate, bound);
        self.magic.general[predicate.index()] = procedure;
        procedure
    }

    /// Writes the steps of a procedure, and returns the procedures that they call.
    fn specialise(&mut self, id: ProcedureId) -> Vec<ProcedureId> {
        let (program, first) = (self.program, self.magic.steps.len());
        let Procedure { predicate, bound, .. } = self.magic[id].clone();
        let built_goals = self.builds_goals;
        for (index, rule) in (0..).zip(&program[predicate].rules) {
            self.magic.procedures[id.index()].first_steps.push(StepId::new(self.magic.steps.len()));
            if !rule.body.is_empty() {
                self.add_steps(index, rule, &bound);
            }
        }
        let mut callees: Vec<ProcedureId> =
            self.magic.steps[first..].iter().filter_map(|step| step.callee).collect();
        if self.builds_goals && !built_goals {
            let nameable = program.predicate_ids().filter(|&other| !program[other].is_auxiliary);
            callees.extend(nameable.filter_map(|other| self.general(other)));
        }
        callees
    }

    fn add_steps(&mut self, index: u32, rule: &Rule, bound: &Adornment) {
        let last_use = self.last_uses(rule);
        let given = rule.head.iter().zip(bound).filter_map(|(&term, bound)| bound.then_some(term));
        let mut live = self.terms.variables(&given.collect::<Vec<_>>());
        let mut is_seen = vec![false; last_use.len()];
        live.iter()
            .filter_map(|variable| variable.as_variable())
            .for_each(|variable| is_seen[variable] = true);
        for (position, literal) in rule.body.iter().enumerate() {
            live.retain(|variable| {
                variable.as_variable().is_some_and(|variable| last_use[variable] >= position)
            });
            let callee = literal.goal.atom().and_then(|atom| self.callee(atom, &is_seen));
            let list_use = ListUse::of(self.program, self.terms, rule, position);
            let (position, needed) = (position as u32, live[..].into());
            let step = RuleStep { rule: index, position, callee, live: needed, list_use };
            self.magic.steps.push(step);
            for &output in literal.goal.outputs() {
                self.terms.for_each_variable(output, |variable| {
                    if !std::mem::replace(&mut is_seen[variable], true) {
                        live.push(Term::variable(variable));
                    }
                });
            }
        }
    }

    /// The last position at which each variable is needed. The head comes after the whole body.
    fn last_uses(&self, rule: &Rule) -> Vec<usize> {
        let mut last_use = vec![0; rule.variables as usize];
        let goals = rule.body.iter().map(|literal| literal.goal.terms());
        for (position, terms) in goals.chain([rule.head[..].into()]).enumerate() {
            for term in terms {
                self.terms.for_each_variable(term, |variable| last_use[variable] = position);
            }
        }
        last_use
    }

    fn callee(&mut self, atom: &Atom, is_seen: &[bool]) -> Option<ProcedureId> {
        let Callee::Predicate(predicate) = atom.callee else {
            self.builds_goals |= matches!(atom.callee, Callee::Meta | Callee::Subquery);
            return None;
        };
        let mut uses = FxHashMap::<usize, usize>::default();
        for &argument in &atom.arguments {
            self.terms
                .for_each_variable(argument, |variable| *uses.entry(variable).or_default() += 1);
        }
        let is_bound = |argument: &Term| {
            argument.as_variable().is_none_or(|variable| is_seen[variable] || uses[&variable] > 1)
        };
        self.procedure(predicate, atom.arguments.iter().map(is_bound).collect())
    }
}
