//! Notices two names that may stand for one random variable.
//!
//! `y(X)` with a continuous `X` and `y(2.5)` are different terms, and so different variables. That is right
//! unless `X` is 2.5 with some probability, as it is when an equation observes it or `max` clips it.
//! The plain observations are put in by `observed`. The other cases get a warning.

use rustc_hash::FxHashSet;

use crate::diagnostic::{Diagnostic, Span};
use crate::model::{PredicateId, describe_variable};
use crate::term::{Function, Number, Real, Symbol, Term, Terms, View};

/// One argument of the names that one predicate draws.
type NamePart = (PredicateId, usize);

#[derive(Clone, Debug, Default)]
pub(super) struct Namesakes {
    with_floats: FxHashSet<NamePart>,
    /// Each with its real, the whole name, and the place of the draw.
    with_reals: Vec<(NamePart, Term, Term, Span)>,
    /// The sides of equations.
    equated: Vec<Term>,
    warning: Option<Diagnostic>,
}

impl Namesakes {
    #[inline]
    pub(super) fn note_draw(
        &mut self,
        terms: &Terms,
        predicate: PredicateId,
        name: Term,
        span: Span,
    ) {
        let head = match terms.callable(name) {
            Some((Symbol::CHOICE, &[_, heads, ..])) => match terms.shape(heads) {
                Some((";", &[first, _])) => first,
                _ => heads,
            },
            _ => name,
        };
        let Some((_, arguments)) = terms.callable(head) else { return };
        for (place, &argument) in arguments.iter().enumerate() {
            let part = (predicate, place);
            match terms.view(argument) {
                View::Real(_) => self.with_reals.push((part, argument, name, span)),
                View::Number(Number::Float(_)) => _ = self.with_floats.insert(part),
                _ => {}
            }
        }
    }

    #[inline]
    pub(super) fn note_equation(&mut self, sides: [Term; 2]) {
        self.equated.extend(sides);
    }

    /// Judges what was noted, which must be done before its terms are forgotten.
    pub(super) fn judge(&mut self, terms: &Terms) {
        self.with_reals.retain(|noted| self.with_floats.contains(&noted.0));
        if self.warning.is_none() && !self.with_reals.is_empty() {
            let equated: FxHashSet<Term> = parts_of(terms, &self.equated).collect();
            let mut reals = self.with_reals.iter();
            let found = reals.find(|noted| may_be_a_given_number(terms, noted.1, &equated));
            self.warning = found.map(|&(_, _, name, span)| warning(terms, name, span));
        }
        self.with_reals.clear();
        self.equated.clear();
    }

    pub(super) fn take_warning(&mut self, terms: &Terms) -> Option<Diagnostic> {
        self.judge(terms);
        self.warning.take()
    }
}

fn may_be_a_given_number(terms: &Terms, real: Term, equated: &FxHashSet<Term>) -> bool {
    let is_clipped =
        |part| matches!(terms.as_real(part), Some(Real::Apply(Function::Min | Function::Max, ..)));
    let is_free =
        |part| matches!(terms.as_real(part), Some(Real::Value(_))) && !equated.contains(&part);
    equated.contains(&real)
        || parts_of(terms, &[real]).any(is_clipped)
        || !parts_of(terms, &[real]).any(is_free)
}

/// Some numbers, and all that they are computed from.
fn parts_of<'a>(terms: &'a Terms, roots: &[Term]) -> impl Iterator<Item = Term> + use<'a> {
    let (mut pending, mut seen) = (roots.to_vec(), FxHashSet::default());
    std::iter::from_fn(move || {
        let part = std::iter::from_fn(|| pending.pop()).find(|&part| seen.insert(part))?;
        if let Some(Real::Apply(_, first, second)) = terms.as_real(part) {
            pending.extend([first].into_iter().chain(second));
        }
        Some(part)
    })
}

fn warning(terms: &Terms, name: Term, span: Span) -> Diagnostic {
    let name = describe_variable(terms, name);
    Diagnostic::warning(format!(
        "{name} is named after a continuous value, and counts as independent of the variables that \
         are named after numbers, even where that value is one of those numbers"
    ))
    .at(span)
    .hint("name it after the row or the object, and not after the value")
}
