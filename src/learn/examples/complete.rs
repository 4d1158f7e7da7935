//! Completes the examples as they are written: declares their clauses, runs their rules for goals,
//! and closes their world.

use rustc_hash::FxHashSet;

use super::example::Example;
use super::scope::{ExampleScope, by_clauses, literal, observed, restated};
use crate::diagnostic::{Diagnostic, Span};
use crate::engine::{Halt, Store};
use crate::model::{Namespace, Origin, Program, Signature, SourceClause, declare_clause};
use crate::syntax::brief;
use crate::task::RunContext;
use crate::term::{Symbol, Term, Terms};

pub const FORMS: &str = "write blocks of `evidence(Atom, true).` between lines of dashes, or clauses \
    `example(Goal, Probability).`; a table needs a name that ends in .csv, .tsv or .xlsx";

/// The examples of some files.
#[derive(Default)]
pub struct Written {
    pub examples: Vec<Example>,
    /// Each `example(Goal, Probability) :- Body`, after the other clauses of its block.
    pub rules: Vec<(Vec<SourceClause>, SourceClause)>,
}

impl Written {
    pub fn add(&mut self, example: Example) {
        self.examples.push(example);
    }
}

/// The example that `example(Goal, Probability)` states. `place` is that of the probability.
pub fn goal_example(
    terms: &mut Terms,
    statement: &SourceClause,
    place: Span,
) -> Result<Example, Diagnostic> {
    let [goal, written] = [0, 1].map(|index| terms.arguments(statement.term)[index]);
    let Some(target) = terms.as_float(written).filter(|value| (0.0..=1.0).contains(value)) else {
        let message = format!("the target {} is no probability", brief(terms, written));
        return Err(Diagnostic::error(message).at(place).hint("write a number from 0 to 1"));
    };
    // Within a conjunction an open goal means "for some values", as in a query.
    let goal = if goal.is_ground() { goal } else { terms.structure(",", &[goal, Term::TRUE]) };
    let (span, evidence) = (statement.span, vec![observed(terms, statement, goal, true)]);
    Ok(Example { span, clauses: Vec::new(), evidence, target: Some(target), count: 1 })
}

pub struct Completion<'a> {
    pub program: &'a mut Program,
    pub store: &'a mut Store,
    pub warnings: &'a mut Vec<Diagnostic>,
    pub run_context: RunContext<'a>,
}

impl Completion<'_> {
    /// The examples in full. `closed_world` names predicates as `name/arity`, and `called` is any
    /// further goal that the clauses of the examples may be there for.
    pub fn complete(
        &mut self,
        Written { mut examples, rules }: Written,
        closed_world: &[String],
        called: Option<Term>,
    ) -> Result<Vec<Example>, Halt> {
        let of_rules = rules.iter().flat_map(|(clauses, _)| clauses);
        let clauses: Vec<_> =
            examples.iter().flat_map(|one| &one.clauses).chain(of_rules).collect();
        let statements = examples.iter().flat_map(|one| &one.evidence);
        let callers = statements.chain(rules.iter().map(|(_, rule)| rule)).chain(clauses.clone());
        let bodies = callers.filter_map(|clause| match self.store.terms.shape(clause.term) {
            Some((":-" | "<-", &[_, body])) => Some(body),
            _ => None,
        });
        let called = mentioned(&self.store.terms, bodies.chain(called).collect());
        self.declare(&clauses, &called)?;
        for (clauses, rule) in &rules {
            examples.extend(self.goals_of(clauses, rule)?);
        }
        let signatures = closed_world.iter().map(|text| self.signature(text));
        let signatures = signatures.collect::<Result<Vec<_>, _>>()?;
        if !signatures.is_empty() {
            for group in by_clauses(&examples) {
                self.close(&mut examples, &group, &signatures)?;
            }
        }
        Ok(examples)
    }

    /// Makes the predicates of some clauses known. A fact that is `called` needs no caller in the model.
    fn declare(
        &mut self,
        clauses: &[&SourceClause],
        called: &FxHashSet<(Symbol, usize)>,
    ) -> Result<(), Diagnostic> {
        let terms = &mut self.store.terms;
        for clause in clauses {
            let functor = terms.callable(clause.term).map(|(name, parts)| (name, parts.len()));
            let serves_examples = functor.is_some_and(|(name, arity)| {
                called.contains(&(name, arity))
                    && self.program.defined(Namespace::User, name, arity).is_none()
            });
            let warnings = if serves_examples { &mut Vec::new() } else { &mut *self.warnings };
            declare_clause(terms, self.program, warnings, clause)?;
        }
        Ok(())
    }

    fn scope(&mut self, clauses: &[SourceClause]) -> Result<ExampleScope<'_>, Halt> {
        ExampleScope::new(self.program, clauses, self.store, self.warnings, self.run_context)
    }

    fn goals_of(
        &mut self,
        clauses: &[SourceClause],
        rule: &SourceClause,
    ) -> Result<Vec<Example>, Halt> {
        let [head, body] = [0, 1].map(|index| self.store.terms.arguments(rule.term)[index]);
        let instances = self.scope(clauses)?.instances(rule, head, body)?;
        if instances.is_empty() {
            let warning = Diagnostic::warning("this has no instance, so it gives no example");
            self.warnings.push(warning.at(rule.span));
        }
        let example = |instance| {
            let statement = restated(&self.store.terms, rule, instance);
            let goal = goal_example(&mut self.store.terms, &statement, rule.span)?;
            Ok(Example { clauses: clauses.to_vec(), ..goal })
        };
        instances.into_iter().map(example).collect()
    }

    fn signature(&mut self, text: &str) -> Result<Signature, Diagnostic> {
        let parts = text.rsplit_once('/');
        let Some((name, arity)) = parts.and_then(|(name, n)| Some((name, n.trim().parse().ok()?)))
        else {
            let error = Diagnostic::error(format!("--closed-world takes NAME/ARITY, not {text}"));
            return Err(error.hint("name a predicate as in `--closed-world advises/2`"));
        };
        let name = self.store.terms.symbol(name.trim().trim_matches('\''));
        let signature = Signature { namespace: Namespace::User, name, arity };
        match self.program.defined(Namespace::User, name, arity) {
            Some(_) => Ok(signature),
            None => Err(self.program.unknown(&self.store.terms, signature)),
        }
    }

    /// Adds what is false to a group of examples with the same clauses: to each interpretation the
    /// instances that it does not list, and to the goals those that none of them is.
    fn close(
        &mut self,
        examples: &mut Vec<Example>,
        group: &[usize],
        signatures: &[Signature],
    ) -> Result<(), Halt> {
        let first = examples[group[0]].clone();
        let (variables, origin) = (Box::default(), Origin::Question);
        let like = SourceClause { term: Term::TRUE, span: first.span, variables, origin };
        let mut scope = self.scope(&first.clauses)?;
        let mut instances = Vec::new();
        for &signature in signatures {
            instances.extend(ground_instances(&mut scope, &like, signature)?);
        }
        let mut listed = FxHashSet::default();
        for &index in group {
            let Example { span, evidence, target, .. } = &mut examples[index];
            // The written statements include `evidence(Atom, none)`, which keeps an atom unobserved.
            let flat = scope.flattened(evidence)?;
            let terms = &mut scope.store.terms;
            listed.extend(flat.iter().chain(&*evidence).map(|one| literal(terms, one).0));
            if target.is_none() {
                let like = SourceClause { span: *span, ..like.clone() };
                let unlisted = instances.iter().filter(|&&atom| listed.insert(atom));
                evidence.extend(unlisted.map(|&atom| observed(terms, &like, atom, false)));
                listed.clear();
            }
        }
        for atom in
            instances.into_iter().filter(|&atom| first.target.is_some() && listed.insert(atom))
        {
            let evidence = vec![observed(&mut scope.store.terms, &like, atom, true)];
            examples.push(Example { evidence, target: Some(0.0), ..first.clone() });
        }
        Ok(())
    }
}

/// The instances of a predicate that have a proof.
fn ground_instances(
    scope: &mut ExampleScope<'_>,
    like: &SourceClause,
    signature: Signature,
) -> Result<Vec<Term>, Halt> {
    let arguments: Vec<Term> = (0..signature.arity).map(Term::variable).collect();
    let atom = signature.goal(&mut scope.store.terms, &arguments);
    let name = signature.describe(&scope.store.terms);
    let hint = format!(
        "--closed-world has to list every instance of {name}, so the bodies of its clauses must bind all arguments"
    );
    let instances = scope.instances(like, atom, atom).map_err(|halt| match halt {
        Halt::Invalid(error) => Halt::Invalid(Box::new(error.hint(&hint))),
        other => other,
    })?;
    match instances.iter().find(|instance| !instance.is_ground()) {
        None => Ok(instances),
        Some(&open) => {
            let message =
                format!("{} has endlessly many instances", brief(&scope.store.terms, open));
            Err(Diagnostic::error(message).hint(hint).into())
        }
    }
}

/// The name and arity of every part of some terms.
fn mentioned(terms: &Terms, mut pending: Vec<Term>) -> FxHashSet<(Symbol, usize)> {
    let (mut functors, mut seen) = (FxHashSet::default(), FxHashSet::default());
    while let Some(term) = pending.pop() {
        if let Some((name, parts)) = terms.callable(term).filter(|_| seen.insert(term)) {
            functors.insert((name, parts.len()));
            pending.extend(parts);
        }
    }
    functors
}
