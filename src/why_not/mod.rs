//! Why an answer has no proof: for each clause that could have given it, the first goal that fails.
//!
//! Bottom-up evaluation keeps no record of what failed. So each start of a body becomes a rule of its
//! own, a *probe*, which proof tracking evaluates. The first goal that fails is the one after the
//! longest start that holds in some world. It is examined in its turn, in the next round.

mod description;
mod nearest;
mod probes;

use rustc_hash::FxHashSet;

use crate::diagnostic::Sources;
use crate::engine::{Halt, Store};
use crate::model::{
    Atom, Callee, Gather, Goal, Namespace, Origin, PredicateId, Program, Root, Rule,
};
use crate::report::{Cause, Failure};
use crate::task::Task;
use crate::term::{Bindings, Row, Term, Terms};
use description::{Describer, is_added};
use probes::{ClauseProbes, Probes};

/// How far failures are followed, how many goals one round examines, and how many clauses of each.
/// They are chosen by hand, so that the explanation stays short enough to read.
const MOST_ROUNDS: usize = 5;
const MOST_GOALS: usize = 50;
const MOST_CLAUSES: usize = 10;

/// A call that fails, and whose clauses are still to be examined.
struct FailingCall<'a> {
    predicate: PredicateId,
    arguments: Row,
    /// The clauses whose heads match it.
    rules: Vec<&'a Rule>,
    /// The index of its root.
    root: usize,
    /// The finding of which it is the goal. None for the root itself.
    parent: Option<usize>,
}

struct FailedGoal {
    failure: Failure,
    root: usize,
    parent: Option<usize>,
    children: Vec<usize>,
    /// Whether it only passes the call on to further clauses of the same predicate.
    passes_on: bool,
}

struct FailureSearch<'a> {
    program: &'a Program,
    sources: &'a Sources,
    findings: Vec<FailedGoal>,
    examined: FxHashSet<(usize, PredicateId, Row)>,
}

/// For each root, which must have no proof, the tree of its failures from the top down. It is cut
/// short where examining a goal takes too much work.
pub fn why_not(
    task: &Task<'_>,
    store: &mut Store,
    sources: &Sources,
    roots: &[&Root],
) -> Result<Vec<Vec<Failure>>, Halt> {
    let program = task.program;
    let start = |(index, root): (usize, &&Root)| FailingCall {
        predicate: root.predicate,
        arguments: (0..root.variables.len()).map(Term::variable).collect(),
        rules: program[root.predicate].rules.iter().collect(),
        root: index,
        parent: None,
    };
    let mut inquiries: Vec<FailingCall<'_>> = roots.iter().enumerate().map(start).collect();
    if inquiries.is_empty() {
        return Ok(Vec::new());
    }
    let mut search =
        FailureSearch { program, sources, findings: Vec::new(), examined: FxHashSet::default() };
    let mut probes = Probes::new(program, roots[0]);
    for _ in 0..MOST_ROUNDS {
        inquiries.truncate(MOST_GOALS);
        inquiries = match search.round(&inquiries, &mut probes, task, store) {
            Ok(next) if !next.is_empty() => next,
            Err(Halt::Stopped) => return Err(Halt::Stopped),
            _ => break,
        };
    }
    Ok(search.into_trees(roots.len()))
}

impl<'a> FailureSearch<'a> {
    /// Examines some calls, and returns those that their clauses fail at.
    fn round(
        &mut self,
        inquiries: &[FailingCall<'a>],
        probes: &mut Probes,
        task: &Task<'_>,
        store: &mut Store,
    ) -> Result<Vec<FailingCall<'a>>, Halt> {
        let mut added = Vec::new();
        for FailingCall { predicate, arguments, rules, .. } in inquiries {
            let terms = &mut store.terms;
            let call = probes.of_call(terms, *predicate, arguments, rules[0]);
            let clause = |rule| probes.of_clause(terms, rule, arguments);
            added.push((
                call,
                rules.iter().copied().take(MOST_CLAUSES).map(clause).collect::<Vec<_>>(),
            ));
        }
        let solutions = probes.evaluate(task, store)?;
        let mut next = Vec::new();
        for (inquiry, (call, clauses)) in inquiries.iter().zip(added) {
            if let Some(parent) = inquiry.parent {
                let failure = &mut self.findings[parent].failure;
                if !solutions[call].is_empty() {
                    failure.cause = Cause::Conflict;
                    continue;
                }
                failure.cause = Cause::EveryClauseFails;
                failure.further_clauses = inquiry.rules.len() - clauses.len();
            }
            for (rule, probes) in inquiry.rules.iter().zip(&clauses) {
                next.extend(self.note(&mut store.terms, inquiry, rule, probes, &solutions));
            }
        }
        Ok(next)
    }

    /// Records where a clause fails, and returns that goal if it has clauses to examine.
    fn note(
        &mut self,
        terms: &mut Terms,
        inquiry: &FailingCall<'a>,
        rule: &Rule,
        probes: &ClauseProbes,
        solutions: &[Vec<Row>],
    ) -> Option<FailingCall<'a>> {
        let (position, rows) = probes.first_failure(solutions)?;
        let (literal, program) = (&rule.body[position], self.program);
        let mut describer = Describer { program, terms, sources: self.sources };
        let mut failure = describer.failure(rule, literal, rows);
        // A part of a clause, such as a branch, stands under the clause that it is part of.
        let moved = |atom: &Atom| matches!(atom.callee, Callee::Predicate(id) if program[id].written_as.is_some());
        let passes_on = is_added(program, rule, literal)
            && matches!(&literal.goal, Goal::Call(atom) if moved(atom));
        if program[inquiry.predicate].is_auxiliary || passes_on {
            failure.clause = None;
        }
        let (root, parent, index) = (inquiry.root, inquiry.parent, self.findings.len());
        let mut next = None;
        if let Some((predicate, arguments)) = own_call(program, terms, &literal.goal, &rows[0]) {
            let rules = matching_rules(program, terms, predicate, &arguments);
            if rules.is_empty() {
                failure.cause = Cause::NoClause;
                let mut describer = Describer { program, terms, sources: self.sources };
                failure.nearest = describer.nearest(predicate, &arguments);
            } else if !self.examined.insert((root, predicate, arguments.clone())) {
                failure.cause = Cause::Repeated;
            } else if !arguments.iter().any(|&argument| terms.holds_real(argument)) {
                next = Some(FailingCall { predicate, arguments, rules, root, parent: Some(index) });
            }
        }
        self.findings.push(FailedGoal { failure, root, parent, children: Vec::new(), passes_on });
        parent.into_iter().for_each(|parent| self.findings[parent].children.push(index));
        next
    }

    fn into_trees(self, roots: usize) -> Vec<Vec<Failure>> {
        let mut trees = vec![Vec::new(); roots];
        let tops = (0..self.findings.len()).filter(|&index| self.findings[index].parent.is_none());
        let mut pending: Vec<(usize, usize)> = tops.rev().map(|index| (index, 0)).collect();
        while let Some((index, depth)) = pending.pop() {
            let FailedGoal { failure, root, children, passes_on, .. } = &self.findings[index];
            let is_shown = !passes_on || children.is_empty();
            trees[*root].extend(is_shown.then(|| Failure { depth, ..failure.clone() }));
            pending
                .extend(children.iter().rev().map(|&child| (child, depth + usize::from(is_shown))));
        }
        trees
    }
}

/// The call that a goal makes to the program's own clauses, given the values of its rule's variables.
fn own_call(
    program: &Program,
    terms: &mut Terms,
    goal: &Goal,
    values: &Row,
) -> Option<(PredicateId, Row)> {
    let (Goal::Call(atom) | Goal::Gather(Gather::First, atom)) = goal else { return None };
    let Callee::Predicate(id) = atom.callee else { return None };
    let is_library = program[id].signature.namespace == Namespace::Library
        || program[id]
            .rules
            .iter()
            .take(1)
            .any(|rule| program[rule.clause].origin == Origin::Library);
    let arguments: Row =
        atom.arguments.iter().map(|&term| terms.substitute(term, |at| values[at])).collect();
    (!is_library).then(|| (id, probes::renumbered(terms, &arguments)))
}

fn matching_rules<'a>(
    program: &'a Program,
    terms: &mut Terms,
    predicate: PredicateId,
    arguments: &Row,
) -> Vec<&'a Rule> {
    let mut bindings = Bindings::default();
    let matches = |rule: &&Rule| probes::unify_head(&mut bindings, terms, rule, arguments);
    program[predicate].rules.iter().filter(matches).collect()
}
