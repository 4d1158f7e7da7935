//! Puts examples, or the targets within them, into the folds of a cross-validation.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHashMap;

use super::target::{SplitExample, TargetPattern, named};
use crate::diagnostic::Diagnostic;
use crate::engine::Halt;
use crate::learn::examples::{Example, ExampleScope, literal, restated};
use crate::model::{Namespace, Program, SourceClause, add_clause, declare_clause};
use crate::syntax::brief;
use crate::term::{Term, Terms};

/// What decides the folds.
pub enum FoldRule {
    /// Chance, with this many folds and this seed.
    Random(usize, u64),
    /// The value of a column. One that is `foreign` to the model is no evidence.
    Column { name: Term, foreign: bool },
    /// The answers of a goal, as lists of the fold and the variables that it shares with the target.
    Goal { goal: SourceClause, answer: Term, shared: Term },
}

impl FoldRule {
    /// Splits by a column. If the model does not know its name, it gets a variable that tables can observe.
    pub fn by_column(
        terms: &mut Terms,
        program: &mut Program,
        heading: &str,
        like: &SourceClause,
    ) -> Result<FoldRule, Diagnostic> {
        let lowered = heading.trim().to_lowercase().replace([' ', '-'], "_");
        let spellings = [heading, &lowered].map(|text| terms.symbol(text));
        let is_known = |&name: &_| {
            [Namespace::Variable, Namespace::User]
                .iter()
                .any(|&kind| program.defined(kind, name, 0).is_some())
        };
        if let Some(name) = spellings.into_iter().find(is_known) {
            return Ok(FoldRule::Column { name: Term::atom(name), foreign: false });
        }
        let (name, law) = (Term::atom(spellings[1]), terms.structure("val", &[Term::TRUE]));
        let clause = terms.structure("~", &[name, law]);
        let clause = restated(terms, like, clause);
        declare_clause(terms, program, &mut Vec::new(), &clause)?;
        add_clause(terms, program, &mut Vec::new(), &clause)?;
        Ok(FoldRule::Column { name, foreign: true })
    }

    /// Splits by the variable `Fold` of a goal. `target` is the target as it was written.
    pub fn by_goal(
        terms: &mut Terms,
        goal: SourceClause,
        target: &SourceClause,
    ) -> Result<FoldRule, Diagnostic> {
        let Some(fold) = named(terms, &goal, "Fold") else {
            let error = Diagnostic::error("this goal has no variable Fold").at(goal.span);
            return Err(error
                .hint("write it as in `--target 'class(Page, _)' --fold-by 'site(Page, Fold)'`"));
        };
        let pair =
            |(index, &name)| Some((Term::variable(index), named(terms, target, terms.name(name))?));
        let (own, theirs): (Vec<Term>, Vec<Term>) =
            goal.variables.iter().enumerate().filter_map(pair).unzip();
        let (own, shared) = (terms.list(&own), terms.list(&theirs));
        Ok(FoldRule::Goal { answer: terms.list(&[fold, own]), goal, shared })
    }

    /// Gives a fold to the cases with these indexes, which have the clauses of the scope, or to their targets.
    pub fn assign(
        &self,
        scope: &mut ExampleScope<'_>,
        target: &TargetPattern,
        cases: &mut [SplitExample],
        names: &mut FoldNames,
    ) -> Result<(), Halt> {
        match self {
            FoldRule::Random(..) => {}
            &FoldRule::Column { name, foreign } => {
                let terms = &scope.store.terms;
                for case in cases {
                    let value = |statement: &SourceClause| cell(terms, statement, name);
                    case.fold = case
                        .rest
                        .evidence
                        .iter()
                        .find_map(value)
                        .map(|fold| names.index(terms, fold));
                    case.rest.evidence.retain(|statement| !foreign || value(statement).is_none());
                }
            }
            FoldRule::Goal { goal, answer, shared } => {
                let folds = answers(scope, goal, *answer)?;
                let terms = &mut scope.store.terms;
                for case in cases {
                    // Without variables in common, the goal speaks of the whole example.
                    case.fold = folds.get(shared).map(|&fold| names.index(terms, fold));
                    for hidden in &mut case.hidden {
                        let key = target.instantiate(terms, hidden.subject, *shared);
                        hidden.fold = key
                            .and_then(|key| folds.get(&key))
                            .map(|&fold| names.index(terms, fold));
                    }
                }
            }
        }
        Ok(())
    }

    /// Completes the folds once all cases are assigned, and checks that each target has one.
    pub fn finish(
        &self,
        terms: &Terms,
        cases: &mut [SplitExample],
        names: &mut FoldNames,
    ) -> Result<(), Diagnostic> {
        if let &FoldRule::Random(count, seed) = self {
            let mut scored: Vec<_> =
                cases.iter_mut().filter(|case| !case.hidden.is_empty()).collect();
            if scored.len() < count {
                let message = format!(
                    "{count} folds need as many examples with the target, but there are {}",
                    scored.len()
                );
                return Err(Diagnostic::error(message)
                    .hint("ask for fewer, or split the targets within an example with --fold-by"));
            }
            scored.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
            scored
                .iter_mut()
                .zip((0..count).cycle())
                .for_each(|(case, fold)| case.fold = Some(fold));
            names.texts = (1..=count).map(|number| number.to_string()).collect();
        }
        for case in cases {
            for hidden in &mut case.hidden {
                hidden.fold = hidden.fold.or(case.fold);
                if hidden.fold.is_none() {
                    let error = Diagnostic::error(format!(
                        "{} is in no fold here",
                        brief(terms, hidden.subject)
                    ));
                    let hint =
                        "the column or the goal of --fold-by must have a value for every target";
                    return Err(error.at(hidden.statements[0].span).hint(hint));
                }
            }
        }
        Ok(())
    }
}

/// The value that a statement gives to a variable or an atom, if it is about that.
fn cell(terms: &Terms, statement: &SourceClause, name: Term) -> Option<Term> {
    match (literal(terms, statement), terms.shape(literal(terms, statement).0)) {
        ((goal, holds), _) if goal == name => Some(if holds { Term::TRUE } else { Term::FALSE }),
        ((_, true), Some(("~=", &[own, value]))) if own == name => Some(value),
        _ => None,
    }
}

/// The fold for each list of values of the shared variables.
fn answers(
    scope: &mut ExampleScope<'_>,
    goal: &SourceClause,
    answer: Term,
) -> Result<FxHashMap<Term, Term>, Halt> {
    let mut folds = FxHashMap::default();
    for found in scope.instances(goal, answer, goal.term)? {
        let terms = &scope.store.terms;
        let Some(&[fold, key]) = terms.items(found).as_deref() else { continue };
        if let Some(other) = folds.insert(key, fold).filter(|&other| other != fold) {
            let [first, second] = [other, fold].map(|fold| brief(terms, fold));
            let message = format!("this goal puts one target into the folds {first} and {second}");
            let hint =
                "let it share a variable with the target, by the same name, that decides the fold";
            return Err(Diagnostic::error(message).at(goal.span).hint(hint).into());
        }
    }
    Ok(folds)
}

/// The names of the folds, in the order in which they were met.
#[derive(Default)]
pub struct FoldNames {
    pub texts: Vec<String>,
    indexes: FxHashMap<Term, usize>,
}

impl FoldNames {
    fn index(&mut self, terms: &Terms, name: Term) -> usize {
        *self.indexes.entry(name).or_insert_with(|| {
            self.texts.push(brief(terms, name));
            self.texts.len() - 1
        })
    }
}

/// The examples without all that is in some folds.
pub fn training_set(cases: &[SplitExample], held_out: &[usize]) -> Vec<Example> {
    let is_kept = |fold: Option<usize>| fold.is_none_or(|fold| !held_out.contains(&fold));
    let restored = |case: &SplitExample| {
        let mut example = case.rest.clone();
        let kept = case.hidden.iter().filter(|hidden| is_kept(hidden.fold));
        example.evidence.extend(kept.flat_map(|hidden| hidden.statements.iter().cloned()));
        (!example.evidence.is_empty()).then_some(example)
    };
    cases.iter().filter(|case| is_kept(case.fold)).filter_map(restored).collect()
}
