//! The model together with the clauses of some examples, in which their statements are lowered and
//! their rules are run.

use rustc_hash::FxHashMap;

use super::example::Example;
use crate::diagnostic::Diagnostic;
use crate::engine::{Halt, Store};
use crate::ground::expand_generators;
use crate::model::{Origin, Program, Role, Root, SourceClause, add_clause};
use crate::task::RunContext;
use crate::term::{Symbol, Term, Terms};

/// The indexes of the examples, in groups that have the same clauses of their own.
pub fn by_clauses<'a>(examples: impl IntoIterator<Item = &'a Example>) -> Vec<Vec<usize>> {
    let (mut groups, mut places) = (Vec::<Vec<usize>>::new(), FxHashMap::default());
    for (index, example) in examples.into_iter().enumerate() {
        let clauses: Vec<Term> = example.clauses.iter().map(|clause| clause.term).collect();
        let place = *places.entry(clauses).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(index);
    }
    groups
}

/// A clause with another term, at the place and with the names of `like`.
pub fn restated(terms: &Terms, like: &SourceClause, term: Term) -> SourceClause {
    let mut names = like.variables.to_vec();
    terms.for_each_variable(term, |at| names.resize(names.len().max(at + 1), Symbol::ANONYMOUS));
    SourceClause { term, span: like.span, variables: names.into(), origin: Origin::Question }
}

/// The statement `evidence(Goal, Truth)`.
pub fn observed(terms: &mut Terms, like: &SourceClause, goal: Term, holds: bool) -> SourceClause {
    let term = terms.structure("evidence", &[goal, if holds { Term::TRUE } else { Term::FALSE }]);
    restated(terms, like, term)
}

/// The goal of a statement of evidence, and whether it is said to hold.
pub fn literal(terms: &Terms, statement: &SourceClause) -> (Term, bool) {
    let parts = terms.arguments(statement.term);
    (parts[0], parts.get(1) != Some(&Term::FALSE))
}

pub struct ExampleScope<'a> {
    pub program: Program,
    pub store: &'a mut Store,
    pub warnings: &'a mut Vec<Diagnostic>,
    pub run_context: RunContext<'a>,
}

impl<'a> ExampleScope<'a> {
    pub fn new(
        model: &Program,
        clauses: &[SourceClause],
        store: &'a mut Store,
        warnings: &'a mut Vec<Diagnostic>,
        run_context: RunContext<'a>,
    ) -> Result<ExampleScope<'a>, Halt> {
        store.start_task();
        let mut program = model.clone();
        for clause in clauses {
            add_clause(&mut store.terms, &mut program, warnings, clause)?;
        }
        Ok(ExampleScope { program, store, warnings, run_context })
    }

    /// The roots of a query or a statement of evidence: one, or for a rule one for each answer.
    pub fn roots(&mut self, statement: &SourceClause) -> Result<Vec<Root>, Halt> {
        let ExampleScope { program, store, warnings, run_context } = self;
        program.questions.clear();
        add_clause(&mut store.terms, program, warnings, statement)?;
        let questions = std::mem::take(&mut program.questions);
        let roots = expand_generators(program, store, warnings, &questions, *run_context)?;
        if roots.is_empty() && !questions.is_empty() {
            let warning = Diagnostic::warning("this has no instance, so it observes nothing");
            warnings.push(warning.at(statement.span));
        }
        Ok(roots)
    }

    /// The instances of `head` for which `body` has a proof. Both are over the variables of `like`.
    pub fn instances(
        &mut self,
        like: &SourceClause,
        head: Term,
        body: Term,
    ) -> Result<Vec<Term>, Halt> {
        // A rule for queries finds them. The queries are never asked, so any test can hold the head.
        let terms = &mut self.store.terms;
        let holder = terms.structure("nonvar", &[head]);
        let query = terms.structure("query", &[holder]);
        let rule = terms.structure(":-", &[query, body]);
        let (rule, warned) = (restated(terms, like, rule), self.warnings.len());
        let roots = self.roots(&rule)?;
        self.warnings.truncate(warned);
        Ok(roots.iter().map(|root| self.store.terms.arguments(root.goal)[0]).collect())
    }

    /// What some statements observe, as statements about one goal each, without rules, outer negations
    /// or conjunctions of ground goals.
    pub fn flattened(&mut self, statements: &[SourceClause]) -> Result<Vec<SourceClause>, Halt> {
        let mut flat = Vec::new();
        for statement in statements {
            let mut pending = match self.store.terms.shape(statement.term) {
                Some(("evidence", [_] | [_, Term::TRUE | Term::FALSE]))
                    if statement.term.is_ground() =>
                {
                    vec![literal(&self.store.terms, statement)]
                }
                _ => {
                    let roots = self.roots(statement)?.into_iter().rev();
                    roots.map(|root| (root.goal, root.role == Role::Evidence(true))).collect()
                }
            };
            while let Some((goal, holds)) = pending.pop() {
                match self.store.terms.shape(goal).filter(|_| goal.is_ground()) {
                    Some(("\\+" | "not", &[inner])) => pending.push((inner, !holds)),
                    Some((",", &[first, second])) if holds => {
                        pending.extend([(second, true), (first, true)]);
                    }
                    _ => flat.push(observed(&mut self.store.terms, statement, goal, holds)),
                }
            }
        }
        Ok(flat)
    }
}
