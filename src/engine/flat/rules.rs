//! Writes the part of a magic program below one procedure as plain Datalog, if it is that.

use rustc_hash::FxHashMap;

use crate::builtin::{Builtin, HOSTED};
use crate::engine::Plan;
use crate::magic::{ProcedureId, StepId};
use crate::model::{Atom, Callee, Gather, Goal, PredicateId, Rule};
use crate::term::{Row, Term, Terms};

// These bounds are set by judgement.
/// With fewer facts than this, either evaluator is done at once.
const FEWEST_FACTS: usize = 100;
/// Each rule is visited in every round, and has a join for each of its atoms.
const MOST_RULES: usize = 256;
const LONGEST_BODY: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum RelationName {
    /// The ground facts among the rules of a predicate.
    Facts(PredicateId),
    /// The magic relation of a procedure.
    Calls(ProcedureId),
    Answers(ProcedureId),
}

/// Each argument is a variable or a ground term.
#[derive(Clone, Debug)]
pub(super) struct FlatAtom {
    pub(super) relation: RelationName,
    pub(super) arguments: Row,
}

/// A goal that binds nothing.
#[derive(Clone, Debug)]
pub(super) enum Filter {
    /// A built-in, and whether it must succeed.
    Test(&'static Builtin, Row, bool),
    /// A fact that must be missing.
    Absent(FlatAtom),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Body {
    pub(super) atoms: Vec<FlatAtom>,
    pub(super) filters: Vec<Filter>,
    pub(super) variables: usize,
}

pub(super) struct FlatProgram {
    pub(super) goal: RelationName,
    pub(super) rules: Vec<(FlatAtom, Body)>,
}

pub(super) fn is_fact(rule: &Rule) -> bool {
    rule.body.is_empty() && rule.head.iter().all(|argument| argument.is_plain())
}

struct Translation<'a> {
    plan: &'a Plan<'a>,
    terms: &'a Terms,
    /// The procedures that have been reached, the root first.
    procedures: Vec<ProcedureId>,
    rules: Vec<(FlatAtom, Body)>,
}

impl FlatProgram {
    /// None if the rules are no Datalog, or have too little work for a recursion to gain.
    pub(super) fn of(plan: &Plan<'_>, terms: &Terms, root: ProcedureId) -> Option<FlatProgram> {
        let mut translation =
            Translation { plan, terms, procedures: vec![root], rules: Vec::new() };
        let (mut done, mut is_recursive) = (0, false);
        while let Some(&procedure) = translation.procedures.get(done) {
            translation.add_procedure(procedure)?;
            is_recursive |= plan.magic.traits(plan.magic[procedure].predicate).is_recursive;
            done += 1;
        }
        let program = FlatProgram { goal: RelationName::Answers(root), rules: translation.rules };
        let sizes = program.atoms().filter_map(|atom| match atom.relation {
            RelationName::Facts(id) => Some((id, plan.program[id].rules.len())),
            _ => None,
        });
        let facts: usize = sizes.collect::<FxHashMap<_, _>>().values().sum();
        (is_recursive && facts >= FEWEST_FACTS).then_some(program)
    }

    fn atoms(&self) -> impl Iterator<Item = &FlatAtom> {
        self.rules.iter().flat_map(|(head, body)| {
            let absent = body.filters.iter().filter_map(|filter| match filter {
                Filter::Absent(atom) => Some(atom),
                Filter::Test(..) => None,
            });
            body.atoms.iter().chain(absent).chain([head])
        })
    }

    /// The most columns of any relation.
    pub(super) fn widest(&self) -> usize {
        self.atoms().map(|atom| atom.arguments.len()).max().unwrap_or(0)
    }
}

impl Translation<'_> {
    fn add_procedure(&mut self, id: ProcedureId) -> Option<()> {
        let procedure = &self.plan.magic[id];
        let predicate = &self.plan.program[procedure.predicate];
        predicate.best.is_none().then_some(())?;
        if predicate.rules.iter().any(is_fact) {
            let arguments: Row = (0..procedure.bound.len()).map(Term::variable).collect();
            let mut body = self.guard(id, &arguments, arguments.len());
            let relation = RelationName::Facts(procedure.predicate);
            body.atoms.push(FlatAtom { relation, arguments: arguments.clone() });
            self.add(FlatAtom { relation: RelationName::Answers(id), arguments }, body)?;
        }
        let rules = predicate.rules.iter().zip(&procedure.first_steps);
        rules
            .filter(|pair| !is_fact(pair.0))
            .try_for_each(|(rule, &step)| self.add_rule(id, rule, step))
    }

    /// The magic atom for these arguments of a procedure.
    fn call(&self, id: ProcedureId, arguments: &[Term]) -> FlatAtom {
        let bound = arguments.iter().zip(&self.plan.magic[id].bound).filter(|pair| *pair.1);
        FlatAtom {
            relation: RelationName::Calls(id),
            arguments: bound.map(|pair| *pair.0).collect(),
        }
    }

    /// The start of a body, which holds for the calls that match a head. The root is always called.
    fn guard(&self, id: ProcedureId, head: &[Term], variables: usize) -> Body {
        let atoms = Vec::from_iter((id != self.procedures[0]).then(|| self.call(id, head)));
        Body { atoms, filters: Vec::new(), variables }
    }

    fn add_rule(&mut self, id: ProcedureId, rule: &Rule, first_step: StepId) -> Option<()> {
        (is_flat(&rule.head) && rule.body.len() <= LONGEST_BODY).then_some(())?;
        let mut body = self.guard(id, &rule.head, rule.variables as usize);
        for (position, literal) in rule.body.iter().enumerate() {
            let callee = self.plan.magic[StepId::new(first_step.index() + position)].callee;
            match &literal.goal {
                Goal::Call(atom) if matches!(atom.callee, Callee::Predicate(_)) => {
                    let joined = self.joined(atom, callee, &body)?;
                    body.atoms.push(joined);
                }
                Goal::Call(atom) | Goal::Gather(Gather::First, atom) => {
                    body.filters.push(self.filter(atom, true, &body)?);
                }
                Goal::Gather(Gather::None, atom) => {
                    body.filters.push(self.filter(atom, false, &body)?)
                }
                _ => return None,
            }
        }
        self.add(
            FlatAtom { relation: RelationName::Answers(id), arguments: rule.head[..].into() },
            body,
        )
    }

    /// The atom for a call after some goals. Adds the rule that makes the call.
    fn joined(
        &mut self,
        atom: &Atom,
        callee: Option<ProcedureId>,
        before: &Body,
    ) -> Option<FlatAtom> {
        let Some(mut callee) = callee else { return self.fact(atom) };
        let (magic, root) = (self.plan.magic, self.procedures[0]);
        is_flat(&atom.arguments).then_some(())?;
        // The root lists all answers anyway. The check that the call is ground still applies.
        let call = self.call(callee, &atom.arguments);
        if magic[callee].predicate == magic[root].predicate {
            self.is_bound(&call.arguments, before).then_some(())?;
            callee = root;
        } else {
            self.add(call, before.clone())?;
            self.procedures.extend((!self.procedures.contains(&callee)).then_some(callee));
        }
        Some(FlatAtom {
            relation: RelationName::Answers(callee),
            arguments: atom.arguments[..].into(),
        })
    }

    fn fact(&self, atom: &Atom) -> Option<FlatAtom> {
        let Callee::Predicate(id) = atom.callee else { return None };
        let is_table =
            self.plan.program[id].is_defined && self.plan.magic.traits(id).is_extensional;
        let arguments = Row::from_slice(&atom.arguments);
        (is_table && is_flat(&arguments))
            .then_some(FlatAtom { relation: RelationName::Facts(id), arguments })
    }

    fn filter(&self, atom: &Atom, holds: bool, before: &Body) -> Option<Filter> {
        self.is_bound(&atom.arguments, before).then_some(())?;
        match atom.callee {
            Callee::Builtin(builtin) if builtin.name == HOSTED => None,
            Callee::Builtin(builtin) => {
                Some(Filter::Test(builtin, atom.arguments[..].into(), holds))
            }
            _ => self.fact(atom).filter(|_| !holds).map(Filter::Absent),
        }
    }

    fn is_bound(&self, terms: &[Term], body: &Body) -> bool {
        let occurs =
            |variable: &Term| body.atoms.iter().any(|atom| atom.arguments.contains(variable));
        self.terms.variables(terms).iter().all(occurs)
    }

    /// None if the rule would derive a tuple that is not ground.
    fn add(&mut self, head: FlatAtom, body: Body) -> Option<()> {
        let fits = self.is_bound(&head.arguments, &body) && self.rules.len() < MOST_RULES;
        fits.then(|| self.rules.push((head, body)))
    }
}

fn is_flat(arguments: &[Term]) -> bool {
    arguments.iter().all(|argument| argument.is_variable() || argument.is_plain())
}
