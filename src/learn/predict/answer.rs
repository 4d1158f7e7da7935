//! Answers the hidden targets of some examples, by whichever method suits each.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::target::{Asked, Hidden, SplitExample, Stated, TargetPattern};
use crate::diagnostic::Diagnostic;
use crate::engine::{Halt, Store};
use crate::learn::examples::{ExampleScope, by_clauses, restated};
use crate::model::{Program, Root, SourceClause};
use crate::plan;
use crate::report::{Answer, Method, Prediction, Report};
use crate::sample::SampleOptions;
use crate::syntax::{Writer, parse_goal};
use crate::task::{RunContext, Task};
use crate::term::{Symbol, Term, Terms};

/// Each task leaves its roots in the program, which slows the next. So many share one copy of it.
/// Chosen by hand.
const TASKS_A_PROGRAM: usize = 64;

/// Some predictions, and what went wrong on the way to them.
#[derive(Default)]
pub struct Answered {
    pub rows: Vec<Prediction>,
    /// The targets without a row.
    pub skipped: usize,
    pub notes: Vec<String>,
    pub warnings: Vec<Diagnostic>,
}

/// The rows of a report by their atom or the name of their variable, each with that variable's value.
type AnswersBySubject = FxHashMap<Term, Vec<(Option<Term>, Answer)>>;

pub struct Answerer<'a> {
    /// The model, with numbers for its markers and with the predicates of all examples declared.
    pub program: &'a Program,
    pub store: &'a mut Store,
    pub run_context: RunContext<'a>,
    pub sampling: &'a SampleOptions,
    pub target: &'a TargetPattern,
}

impl Answerer<'_> {
    /// Predicts the targets in a fold, or those in none.
    pub fn answer(
        &mut self,
        cases: &[SplitExample],
        fold: Option<usize>,
    ) -> Result<Answered, Halt> {
        let asked = |index: usize| cases[index].hidden.iter().filter(move |one| one.fold == fold);
        let (mut answered, mut rows) = (Answered::default(), Vec::new());
        for group in by_clauses(cases.iter().map(|case| &case.rest)) {
            let tasks =
                by_evidence(cases, group.into_iter().filter(|&at| asked(at).next().is_some()));
            for tasks in tasks.chunks(TASKS_A_PROGRAM) {
                let (clauses, mut warnings) = (&cases[tasks[0][0]].rest.clauses, Vec::new());
                let mut scope = ExampleScope::new(
                    self.program,
                    clauses,
                    self.store,
                    &mut warnings,
                    self.run_context,
                )?;
                for task in tasks {
                    let hidden =
                        || task.iter().flat_map(|&index| asked(index).map(move |one| (index, one)));
                    let (case, subjects) =
                        (&cases[task[0]], hidden().map(|(_, one)| one.subject).collect());
                    let report = run(&mut scope, self.target, case, subjects, self.sampling);
                    let found = answered.accept(&mut scope, self.target, case, report)?;
                    for (index, one) in hidden() {
                        let own = found.get(&one.subject).map_or(&[][..], Vec::as_slice);
                        let own =
                            predictions(&mut scope.store.terms, self.target, (index, one), own)?;
                        answered.skipped += usize::from(own.is_empty());
                        rows.push((index, one, own));
                    }
                }
            }
        }
        rows.sort_by_key(|row| row.0);
        answered.rows = with_alternatives_together(cases, rows);
        Ok(answered)
    }
}

/// Some cases in groups with the same evidence, which one task can answer.
fn by_evidence(cases: &[SplitExample], indexes: impl Iterator<Item = usize>) -> Vec<Vec<usize>> {
    let (mut groups, mut places) = (Vec::<Vec<usize>>::new(), FxHashMap::default());
    for index in indexes {
        let evidence: Vec<Term> = cases[index].rest.evidence.iter().map(|one| one.term).collect();
        let place = *places.entry(evidence).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(index);
    }
    groups
}

fn run(
    scope: &mut ExampleScope<'_>,
    target: &TargetPattern,
    case: &SplitExample,
    subjects: Vec<Term>,
    sampling: &SampleOptions,
) -> Result<Report, Halt> {
    let (mut roots, mut seen) = (Vec::<Root>::new(), FxHashSet::default());
    for statement in &case.rest.evidence {
        roots.extend(scope.roots(statement)?);
    }
    let like = SourceClause {
        variables: [scope.store.terms.symbol("Value")].into(),
        ..target.written.clone()
    };
    for subject in subjects.into_iter().filter(|&subject| seen.insert(subject)) {
        let terms = &mut scope.store.terms;
        let goal = match target.asked {
            Asked::Truth => subject,
            Asked::Value => terms.compound(Symbol::OUTCOME, &[subject, Term::variable(0)]),
            Asked::Event(value) => terms.compound(Symbol::OUTCOME, &[subject, value]),
        };
        let query = terms.structure("query", &[goal]);
        let query = restated(terms, &like, query);
        roots.extend(scope.roots(&query)?);
    }
    let task = Task::new(&scope.program, &scope.store.terms, &roots, scope.run_context);
    plan::answer(&task, scope.store, sampling, &mut ())
}

impl Answered {
    /// The rows of a task's report. There are none if the model rules out its evidence.
    fn accept(
        &mut self,
        scope: &mut ExampleScope<'_>,
        target: &TargetPattern,
        case: &SplitExample,
        report: Result<Report, Halt>,
    ) -> Result<AnswersBySubject, Halt> {
        let report = match report {
            Err(Halt::Invalid(error))
                if error.message.starts_with("the evidence is impossible") =>
            {
                let message = format!("an example gets no prediction, because {}", error.message);
                let warning = Diagnostic { places: error.places, ..Diagnostic::warning(message) };
                self.warnings.extend((self.skipped == 0).then_some(warning));
                return Ok(AnswersBySubject::default());
            }
            other => other?,
        };
        if self.notes.is_empty() {
            self.notes = report.notes;
        }
        let warning = |text| Diagnostic::warning(text).at(case.rest.span);
        self.warnings.extend(report.warnings.into_iter().map(warning));
        let (terms, mut found) = (&mut scope.store.terms, AnswersBySubject::default());
        for answer in report.results {
            let file = target.written.span.file;
            let Ok(goal) = parse_goal(file, &answer.query, scope.run_context.limits, terms) else {
                continue;
            };
            let (subject, value) = match (target.asked, terms.arguments(goal.term)) {
                (Asked::Value, &[name, value]) => (name, Some(value)),
                (Asked::Event(_), &[name, _]) => (name, None),
                _ => (goal.term, None),
            };
            found.entry(subject).or_default().push((value, answer));
        }
        Ok(found)
    }
}

/// The rows for one target of the example with an index.
fn predictions(
    terms: &mut Terms,
    target: &TargetPattern,
    (index, hidden): (usize, &Hidden),
    answers: &[(Option<Term>, Answer)],
) -> Result<Vec<Prediction>, Diagnostic> {
    let row = |text: &str, probability, std_error, truth, method: Method| Prediction {
        example: index + 1,
        fold: None,
        target: text.to_owned(),
        probability,
        mean: None,
        variance: None,
        std_error,
        truth,
        method,
        is_alternative: false,
    };
    let of = |answer: &Answer, truth| {
        row(&answer.query, Some(answer.probability), answer.std_error, truth, answer.method)
    };
    let (seen, truth) = match hidden.known {
        Stated::Nothing => (None, None),
        Stated::Probability(truth) => (None, Some(truth)),
        Stated::Value(value) => (Some(value), terms.as_float(value)),
    };
    if target.asked != Asked::Value {
        return Ok(answers.iter().take(1).map(|(_, answer)| of(answer, truth)).collect());
    }
    let name = Writer::new(terms).write(hidden.subject);
    let possible: Vec<_> = answers.iter().filter(|(_, answer)| answer.probability > 0.0).collect();
    let Some((_, first)) = possible.first() else { return Ok(Vec::new()) };
    let numbers: Option<Vec<_>> =
        possible.iter().map(|(value, answer)| moments(terms, *value, answer)).collect();
    if let Some(parts) = numbers.filter(|_| seen.is_none() || truth.is_some()) {
        let total: f64 = parts.iter().map(|[weight, ..]| weight).sum();
        let mean = parts.iter().map(|[weight, mean, _]| weight * mean).sum::<f64>() / total;
        let spread =
            |[weight, own, variance]: &[f64; 3]| weight * (variance + (own - mean) * (own - mean));
        let (mean, variance) = (Some(mean), Some(parts.iter().map(spread).sum::<f64>() / total));
        let std_error = first
            .values
            .values()
            .next()
            .and_then(|value| value.std_error)
            .filter(|_| parts.len() == 1);
        return Ok(vec![Prediction {
            mean,
            variance,
            ..row(&name, None, std_error, truth, first.method)
        }]);
    }
    if possible.iter().any(|(_, answer)| !answer.values.is_empty()) {
        let message =
            format!("the value of {name} is neither one number nor one of finitely many terms");
        return Err(Diagnostic::error(message)
            .at(target.written.span)
            .hint("define a variable for the number to predict"));
    }
    let is_seen = |value: &Option<Term>| seen.map(|_| f64::from(*value == seen));
    let mut rows: Vec<_> =
        possible.iter().map(|(value, answer)| of(answer, is_seen(value))).collect();
    if let Some(value) = seen.filter(|_| possible.iter().all(|(value, _)| *value != seen)) {
        let goal = terms.compound(Symbol::OUTCOME, &[hidden.subject, value]);
        rows.push(row(&Writer::new(terms).write(goal), Some(0.0), None, Some(1.0), first.method));
    }
    rows.iter_mut().skip(1).for_each(|row| row.is_alternative = true);
    Ok(rows)
}

/// The probability, the mean and the variance of a row whose value is a number.
fn moments(terms: &Terms, value: Option<Term>, answer: &Answer) -> Option<[f64; 3]> {
    match (value?, answer.values.values().next()) {
        (value, Some(found)) if value.is_variable() => {
            Some([answer.probability, found.mean, found.variance])
        }
        (value, _) => Some([answer.probability, terms.as_float(value)?, 0.0]),
    }
}

/// All rows, with the alternatives of `--one-of` side by side and scaled to sum to one.
fn with_alternatives_together(
    cases: &[SplitExample],
    rows: Vec<(usize, &Hidden, Vec<Prediction>)>,
) -> Vec<Prediction> {
    let (mut sets, mut places) =
        (BTreeMap::<usize, (bool, Vec<Prediction>)>::new(), FxHashMap::default());
    for (next, (index, hidden, own)) in rows.into_iter().enumerate() {
        let key = hidden.alternatives.map(|key| (cases[index].owner(index), key));
        let place = key.map_or(next, |key| *places.entry(key).or_insert(next));
        sets.entry(place).or_insert((hidden.alternatives.is_some(), Vec::new())).1.extend(own);
    }
    for (_, rows) in sets.values_mut().filter(|(are_alternatives, _)| *are_alternatives) {
        let (total, count) =
            (rows.iter().filter_map(|row| row.probability).sum::<f64>(), rows.len());
        for (place, row) in rows.iter_mut().enumerate() {
            row.probability =
                row.probability.map(|p| if total > 0.0 { p / total } else { 1.0 / count as f64 });
            row.std_error =
                row.std_error.map(|error| error / total).filter(|error| error.is_finite());
            row.is_alternative = place > 0;
        }
    }
    sets.into_values().flat_map(|(_, rows)| rows).collect()
}
