//! The row of the result to which an answer belongs.

use crate::diagnostic::{Diagnostic, FileId};
use crate::engine::{Halt, Plan, TaggedAnswer};
use crate::limits::Limits;
use crate::model::Root;
use crate::syntax::{Writer, parse_goal};
use crate::term::{Bindings, Row, Symbol, Term, Terms};

/// An answer with its continuous values taken out, so that answers which differ only in those share a row.
#[derive(Clone, Debug)]
pub struct RowShape {
    /// The query with its discrete bindings, as text.
    pub text: String,
    /// The same as a term.
    pub pattern: Term,
    /// The continuous values, each with the name that stands in its place.
    pub values: Vec<(String, Term)>,
    /// The index in `pattern` of the variable that stands for each of those.
    pub places: Vec<usize>,
    /// What each variable of the query is bound to, over the variables of `pattern`.
    pub bindings: Row,
    /// Whether the answer leaves a variable unbound.
    pub is_open: bool,
}

/// What one query of a ground problem stands for.
#[derive(Clone)]
pub struct GroundRow {
    pub shape: RowShape,
    /// The index of its root among the task's queries.
    pub root: usize,
    /// Whether this is the query as written. It is shown if the query has no other row.
    pub is_fallback: bool,
}

impl RowShape {
    /// The shape of an answer to a root. With the root's own variables as the answer, that of the query itself.
    pub fn new(
        plan: &Plan<'_>,
        terms: &mut Terms,
        root: &Root,
        answer: &[Term],
    ) -> Result<RowShape, Halt> {
        let written = &plan.program[root.clause].variables;
        let mut names: Vec<String> =
            written.iter().map(|&name| terms.name(name).to_owned()).collect();
        let (mut bindings, mut answer, mut values) =
            (Bindings::default(), Row::from_slice(answer), Vec::new());
        let mut places = Vec::new();
        bindings.reset(names.len());
        bindings.import(terms, &mut answer);
        for (&variable, &value) in root.variables.iter().zip(&answer) {
            let index = variable.as_variable().unwrap_or_default();
            let stem = if written[index] == Symbol::ANONYMOUS && terms.holds_real(value) {
                format!("_{}", values.len() + 1)
            } else {
                names[index].clone()
            };
            let is_whole = terms.as_real(value).is_some();
            let first = values.len();
            let masked = terms.rewrite(value, |terms, part| match terms.as_real(part) {
                Some(_) => {
                    let place = bindings.fresh();
                    names.resize(place.as_variable().unwrap_or_default(), "_".to_owned());
                    names.push(if is_whole {
                        stem.clone()
                    } else {
                        format!("{stem}_{}", values.len() - first + 1)
                    });
                    values.push((names[names.len() - 1].clone(), part));
                    places.push(names.len() - 1);
                    Some(place)
                }
                None => (!terms.holds_real(part)).then_some(part),
            });
            match is_whole {
                true => bindings.bind(index, masked),
                false => drop(bindings.unify(terms, variable, masked)),
            }
        }
        let pattern = bindings.resolve(terms, root.goal);
        terms.for_each_variable(pattern, |index| {
            names.resize(names.len().max(index + 1), "_".to_owned())
        });
        let text =
            Writer::new(terms).variables(&names).try_write(pattern, plan.limits.printed_size);
        let Some(text) = text.filter(|_| !terms.meter.take_overflow()) else {
            let excess = format!("{} printed bytes", plan.limits.printed_size);
            return Err(Halt::limit(
                &format!("an answer to {}", root.describe(plan.program, terms)),
                &excess,
                "--max-printed-size",
                root.span,
            ));
        };
        Ok(RowShape {
            text,
            pattern,
            values,
            places,
            bindings: root
                .variables
                .iter()
                .map(|&variable| bindings.resolve(terms, variable))
                .collect(),
            is_open: !answer.iter().all(|value| value.is_ground()),
        })
    }
}

/// All answers to a query together may be this many times the limit on one. A rule of thumb.
const PRINTED_IN_ALL: usize = 10;

/// Bounds the printed size of all answers. They share subterms, so it may far exceed that of the tables.
pub fn check_total_size<T>(
    plan: &Plan<'_>,
    terms: &Terms,
    root: &Root,
    answers: &[TaggedAnswer<T>],
) -> Result<(), Halt> {
    let values = answers.iter().flat_map(|answer| &answer.row);
    let (nodes, most) = (
        values.map(|&value| terms.size(value) as usize),
        plan.limits.printed_size.saturating_mul(PRINTED_IN_ALL),
    );
    if answers.len() < 2 || nodes.sum::<usize>() <= most {
        return Ok(());
    }
    let subject = format!("the answers to {}", root.describe(plan.program, terms));
    Err(Halt::limit(
        &subject,
        &format!("{most} printed bytes in all"),
        "--max-printed-size",
        root.span,
    ))
}

/// Refuses an uncertain answer with a variable that overlaps with another answer. Neither row would give
/// the probability of the instances that they share.
pub fn check_open_answers(
    terms: &mut Terms,
    root: &Root,
    rows: &[(&RowShape, bool)],
) -> Result<(), Halt> {
    let mut bindings = Bindings::default();
    for (open, _) in rows.iter().filter(|&&(shape, is_certain)| shape.is_open && !is_certain) {
        for (other, _) in rows.iter().filter(|(other, _)| other.text != open.text) {
            let mut pair = [open.pattern, other.pattern];
            bindings.reset(0);
            pair.chunks_mut(1).for_each(|pattern| bindings.import(terms, pattern));
            if bindings.unify(terms, pair[0], pair[1]) {
                let error = Diagnostic::error(format!(
                    "the answer {} has an unbound variable, and overlaps with {}",
                    open.text, other.text
                ));
                return Err(error
                    .at(root.span)
                    .hint("ask for ground instances, or bind the variable in the rule")
                    .into());
            }
        }
    }
    Ok(())
}

/// Sorts items by the terms that their texts spell. Texts mean the same on every thread and machine.
pub fn sort_by_term<T>(items: &mut Vec<T>, text: impl Fn(&T) -> &str) {
    let (mut terms, limits) =
        (Terms::default(), Limits { nesting: usize::MAX, ..Limits::default() });
    let mut read = |item: &T| {
        parse_goal(FileId::default(), text(item), &limits, &mut terms)
            .map_or(Term::NIL, |clause| clause.term)
    };
    let mut keyed: Vec<(Term, T)> = items.drain(..).map(|item| (read(&item), item)).collect();
    keyed.sort_by(|a, b| terms.compare(a.0, b.0).then_with(|| text(&a.1).cmp(text(&b.1))));
    items.extend(keyed.into_iter().map(|(_, item)| item));
}
