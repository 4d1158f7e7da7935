//! Adds the starts of bodies to a copy of the program, and finds their solutions.

use crate::engine::{Halt, Store, TaggedAnswer};
use crate::exact::{AUTOMATIC_BUDGET, SolverOptions, satisfiable};
use crate::ground::{NodeId, Prover};
use crate::magic::MagicProgram;
use crate::model::{
    Atom, Callee, Gather, Goal, Literal, Namespace, Predicate, PredicateId, Program, Root, Rule,
    Signature,
};
use crate::task::Task;
use crate::term::{Bindings, Row, Term, Terms};

/// A program, with the probes of the present round after its own predicates.
pub(super) struct Probes {
    program: Program,
    own_predicates: usize,
    /// The auxiliary predicate of a query, of which a probe is another.
    template: Predicate,
}

/// The probes of one clause. A solution holds the values of the clause's variables.
pub(super) struct ClauseProbes {
    /// What matching the head gives.
    start: Row,
    /// The probe of the first goal, of the first two, and so on.
    prefixes: Vec<usize>,
}

impl ClauseProbes {
    /// The position of the first goal that fails, and the solutions of the goals before it.
    pub(super) fn first_failure<'a>(
        &'a self,
        solutions: &'a [Vec<Row>],
    ) -> Option<(usize, &'a [Row])> {
        let position = self.prefixes.iter().position(|&probe| solutions[probe].is_empty())?;
        Some(match position.checked_sub(1) {
            Some(previous) => (position, &solutions[self.prefixes[previous]]),
            None => (0, std::slice::from_ref(&self.start)),
        })
    }
}

impl Probes {
    pub(super) fn new(program: &Program, query: &Root) -> Probes {
        let template = program[query.predicate].clone();
        Probes { program: program.clone(), own_predicates: program.predicates.len(), template }
    }

    /// The probe of a call on its own. `rule` is one that it matches, and lends it a place.
    pub(super) fn of_call(
        &mut self,
        terms: &mut Terms,
        predicate: PredicateId,
        arguments: &Row,
        rule: &Rule,
    ) -> usize {
        let atom = Atom { callee: Callee::Predicate(predicate), arguments: arguments[..].into() };
        let literal = Literal { goal: Goal::Call(atom), span: self.program[rule.clause].span };
        let variables = terms.variables(arguments).len() as u32;
        let probe = Rule {
            head: Default::default(),
            body: [literal].into(),
            variables,
            clause: rule.clause,
        };
        self.add(terms, probe)
    }

    /// The probes of a clause whose head matches these arguments.
    pub(super) fn of_clause(
        &mut self,
        terms: &mut Terms,
        rule: &Rule,
        arguments: &Row,
    ) -> ClauseProbes {
        let mut bindings = Bindings::default();
        unify_head(&mut bindings, terms, rule, arguments);
        let start = bindings.export(terms, (0..rule.variables as usize).map(Term::variable));
        let variables = terms.variables(&start).len() as u32;
        let bound = |literal: &Literal| {
            let goal = substituted(&literal.goal, |term| terms.substitute(term, |at| start[at]));
            Literal { goal, span: literal.span }
        };
        let body: Vec<Literal> = rule.body.iter().map(bound).collect();
        let prefix = |length| Rule {
            head: start[..].into(),
            body: body[..length].into(),
            variables,
            clause: rule.clause,
        };
        let prefixes = (1..=body.len()).map(|length| self.add(terms, prefix(length))).collect();
        ClauseProbes { start, prefixes }
    }

    fn add(&mut self, terms: &mut Terms, rule: Rule) -> usize {
        let (name, arity) = (terms.symbol("$probe"), rule.head.len());
        let signature = Signature { namespace: Namespace::User, name, arity };
        let mut probe = self.template.clone();
        (probe.signature, probe.rules) = (signature, vec![rule]);
        self.program.predicates.push(probe);
        self.program.predicates.len() - self.own_predicates - 1
    }

    /// The solutions of each probe that hold in some world. This ends the round.
    pub(super) fn evaluate(
        &mut self,
        task: &Task<'_>,
        store: &mut Store,
    ) -> Result<Vec<Vec<Row>>, Halt> {
        let seeds: Vec<PredicateId> =
            self.program.predicate_ids().skip(self.own_predicates).collect();
        let magic = MagicProgram::new(&self.program, &store.terms, &seeds);
        let plan = task.run_context.plan(&self.program, &magic);
        store.start_task();
        let mut prover = Prover::new(&plan, store);
        let answers =
            seeds.iter().map(|&seed| prover.prove(seed)).collect::<Result<Vec<_>, _>>()?;
        let graph = prover.finish(Vec::new(), Vec::new()).graph;
        let nodes: Vec<NodeId> = answers.iter().flatten().map(|answer| answer.tag).collect();
        let options =
            SolverOptions { budget: Some(AUTOMATIC_BUDGET), ..crate::plan::options(&plan) };
        let possible =
            satisfiable(&graph, &nodes, &mut options.work()).map_err(|_| Halt::OverBudget)?;
        self.program.predicates.truncate(self.own_predicates);

        let mut possible = possible.into_iter();
        let mut solutions = |answers: Vec<TaggedAnswer<NodeId>>| {
            let kept = answers.into_iter().filter(|_| possible.next() == Some(true));
            kept.map(|answer| answer.row).collect()
        };
        Ok(answers.into_iter().map(&mut solutions).collect())
    }
}

/// Unifies a rule's head with arguments whose variables count from zero.
pub(super) fn unify_head(
    bindings: &mut Bindings,
    terms: &mut Terms,
    rule: &Rule,
    arguments: &Row,
) -> bool {
    let mut arguments = arguments.clone();
    bindings.reset(rule.variables as usize);
    bindings.import(terms, &mut arguments);
    bindings.unify_rows(terms, &arguments, &rule.head)
}

/// The same terms with their variables counted from zero.
pub(super) fn renumbered(terms: &mut Terms, row: &Row) -> Row {
    let variables = terms.variables(row);
    let place = |index| variables.iter().position(|&other| other == Term::variable(index));
    row.iter()
        .map(|&term| terms.substitute(term, |at| Term::variable(place(at).unwrap_or(0))))
        .collect()
}

pub(super) fn substituted(goal: &Goal, mut replace: impl FnMut(Term) -> Term) -> Goal {
    let mut goal = goal.clone();
    let mut apply = |term: &mut Term| *term = replace(*term);
    match &mut goal {
        Goal::Gather(Gather::All { template, list }, atom) => {
            atom.arguments.iter_mut().chain([template, list]).for_each(&mut apply);
        }
        Goal::Call(atom) | Goal::Gather(_, atom) => atom.arguments.iter_mut().for_each(&mut apply),
        Goal::Draw { name, distribution, value } => {
            [name, distribution, value].into_iter().for_each(&mut apply)
        }
    }
    goal
}
