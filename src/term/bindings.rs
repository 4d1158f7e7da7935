//! Unification: the values of variables while one rule is being matched, with a trail to undo them.
//!
//! A real has no single value, so unifying it with a number cannot be decided here. Nor can a case be
//! unified with a constant. Such pairs are set aside
//! as [`Bindings::take_equations`] for the caller to decide world by world.

use smallvec::SmallVec;

use super::Number::Float;
use super::{Real, Row, Term, Terms, View, row_of};

/// The variables of one rule, and of the terms imported while it is matched.
#[derive(Clone, Debug, Default)]
pub struct Bindings {
    /// An unbound variable holds itself.
    slots: Vec<Term>,
    trail: Vec<usize>,
    equations: Vec<(Term, Term)>,
}

/// A state of the bindings that [`Bindings::undo`] can return to.
#[derive(Clone, Copy, Debug)]
pub struct TrailMark {
    slots: usize,
    trail: usize,
}

impl Bindings {
    /// Starts anew with this many unbound variables.
    #[inline]
    pub fn reset(&mut self, variables: usize) {
        self.slots.clear();
        self.slots.extend((0..variables).map(Term::variable));
        self.trail.clear();
        self.equations.clear();
    }

    /// A variable that nothing refers to yet.
    pub fn fresh(&mut self) -> Term {
        let variable = Term::variable(self.slots.len());
        self.slots.push(variable);
        variable
    }

    /// The present state, to return to later.
    #[inline]
    pub fn mark(&self) -> TrailMark {
        TrailMark { slots: self.slots.len(), trail: self.trail.len() }
    }

    /// Takes back all bindings and fresh variables since the mark.
    #[inline]
    pub fn undo(&mut self, mark: TrailMark) {
        for &index in &self.trail[mark.trail..] {
            self.slots[index] = Term::variable(index);
        }
        self.trail.truncate(mark.trail);
        self.slots.truncate(mark.slots);
        self.equations.clear();
    }

    /// Whether a unification since the last undo rests on a real being equal to something.
    #[inline]
    pub fn has_equations(&self) -> bool {
        !self.equations.is_empty()
    }

    /// Hands over the pairs that must be equal for the last unifications to hold.
    pub fn take_equations(&mut self) -> Vec<(Term, Term)> {
        std::mem::take(&mut self.equations)
    }

    /// Follows a variable to its value, one level deep.
    #[inline]
    pub fn walk(&self, mut term: Term) -> Term {
        while let Some(index) = term.as_variable() {
            if self.slots[index] == term {
                break;
            }
            term = self.slots[index];
        }
        term
    }

    /// The term with every bound variable replaced by its value, unless the [`Meter`](super::Meter) cuts that off.
    #[inline]
    pub fn resolve(&self, terms: &mut Terms, term: Term) -> Term {
        let term = self.walk(term);
        if term.is_ground() || term.is_variable() { term } else { self.resolve_open(terms, term) }
    }

    /// A value may hold variables that were bound after it, so this repeats until none is left.
    fn resolve_open(&self, terms: &mut Terms, mut term: Term) -> Term {
        let start = terms.meter.visits();
        loop {
            let mut brought_variables = false;
            term = terms.substitute(term, |index| {
                let value = self.walk(Term::variable(index));
                brought_variables |= !value.is_ground() && !value.is_variable();
                value
            });
            let size = terms.size(term);
            if !(terms.meter.admits(size.into()) && terms.meter.may_go_on(start)) {
                return Term::NIL;
            }
            if !brought_variables {
                return term;
            }
        }
    }

    /// Resolves terms and numbers their variables from zero, so that variants become identical.
    #[inline]
    pub fn export(&self, terms: &mut Terms, row: impl IntoIterator<Item = Term>) -> Row {
        let mut row = row_of(row.into_iter().map(|term| self.resolve(terms, term)));
        if !row.iter().all(|term| term.is_ground()) {
            renumber(terms, &mut row);
        }
        row
    }

    /// Gives the variables of an exported row fresh places here.
    #[inline]
    pub fn import(&mut self, terms: &mut Terms, row: &mut [Term]) {
        let offset = self.slots.len();
        for term in row.iter_mut().filter(|term| !term.is_ground()) {
            *term = terms.substitute(*term, |index| {
                while self.slots.len() <= offset + index {
                    self.fresh();
                }
                Term::variable(offset + index)
            });
        }
    }

    /// Gives an unbound variable a value in which it does not occur.
    #[inline]
    pub fn bind(&mut self, variable: usize, value: Term) {
        self.slots[variable] = value;
        self.trail.push(variable);
    }

    /// Unifies two terms, with the occurs check. After a failure, undo to a mark.
    #[inline]
    pub fn unify(&mut self, terms: &mut Terms, left: Term, right: Term) -> bool {
        let (left, right) = (self.walk(left), self.walk(right));
        match left.as_variable() {
            _ if left == right => true,
            Some(variable) if right.is_ground() => {
                self.bind(variable, right);
                true
            }
            _ => !(left.is_plain() && right.is_plain()) && self.unify_deeply(terms, left, right),
        }
    }

    /// Unifies two rows of the same length, pair by pair.
    #[inline]
    pub fn unify_rows(&mut self, terms: &mut Terms, left: &[Term], right: &[Term]) -> bool {
        left.iter().zip(right).all(|(&a, &b)| self.unify(terms, a, b))
    }

    fn unify_deeply(&mut self, terms: &mut Terms, left: Term, right: Term) -> bool {
        let mut pending = SmallVec::<[(Term, Term); 8]>::from_slice(&[(left, right)]);
        let start = terms.meter.visits();
        while let Some((left, right)) = pending.pop() {
            terms.meter.visit(1);
            let (left, right) = (self.walk(left), self.walk(right));
            if left == right {
                continue;
            }
            let unified = match (terms.view(left), terms.view(right)) {
                (View::Variable(a), View::Variable(b)) => {
                    self.bind(a.max(b), Term::variable(a.min(b)));
                    true
                }
                (View::Variable(variable), _) => self.bind_checked(terms, variable, right),
                (_, View::Variable(variable)) => self.bind_checked(terms, variable, left),
                (View::Real(Real::Unknown), _) => self.spread_unknown(terms, left, right),
                (_, View::Real(Real::Unknown)) => self.spread_unknown(terms, right, left),
                (View::Case, View::Compound(..)) | (View::Compound(..), View::Case) => false,
                (View::Case, _) | (_, View::Case) => {
                    self.equations.push((left, right));
                    true
                }
                // A real with integer values never unifies with a float, as 2 does not with 2.0.
                (View::Real(_), View::Number(Float(_))) if terms.is_integer_valued(left) => false,
                (View::Number(Float(_)), View::Real(_)) if terms.is_integer_valued(right) => false,
                (View::Real(_), _) | (_, View::Real(_)) if terms.differ_in_kind(left, right) => {
                    false
                }
                (View::Real(_), View::Real(_) | View::Number(_))
                | (View::Number(_), View::Real(_)) => {
                    self.equations.push((left, right));
                    true
                }
                (View::Compound(f, xs), View::Compound(g, ys))
                    if f == g && xs.len() == ys.len() && !(left.is_plain() && right.is_plain()) =>
                {
                    pending.extend(xs.iter().copied().zip(ys.iter().copied()).rev());
                    true
                }
                _ => false,
            };
            if !(unified && terms.meter.may_go_on(start)) {
                return false;
            }
        }
        true
    }

    fn bind_checked(&mut self, terms: &mut Terms, variable: usize, value: Term) -> bool {
        let value = self.resolve(terms, value);
        let mut occurs = false;
        terms.for_each_variable(value, |other| occurs |= other == variable);
        if !occurs {
            self.bind(variable, value);
        }
        !occurs
    }

    /// Whatever matches an unknown term has unknown parts.
    fn spread_unknown(&mut self, terms: &mut Terms, unknown: Term, other: Term) -> bool {
        let other = self.resolve(terms, other);
        for variable in terms.variables(&[other]).into_iter().filter_map(Term::as_variable) {
            self.bind(variable, unknown);
        }
        true
    }
}

fn renumber(terms: &mut Terms, row: &mut [Term]) {
    let mut numbers = rustc_hash::FxHashMap::default();
    for term in row.iter_mut().filter(|term| !term.is_ground()) {
        *term = terms.substitute(*term, |index| {
            let next = Term::variable(numbers.len());
            *numbers.entry(index).or_insert(next)
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_variables(count: usize) -> (Terms, Bindings) {
        let mut bindings = Bindings::default();
        bindings.reset(count);
        (Terms::default(), bindings)
    }

    #[test]
    fn a_variable_does_not_unify_with_a_term_that_holds_it() {
        let (mut terms, mut bindings) = with_variables(2);
        let (x, y) = (Term::variable(0), Term::variable(1));
        let (of_x, of_y) = (terms.structure("f", &[x]), terms.structure("f", &[y]));
        assert!(bindings.unify(&mut terms, x, of_y));
        assert!(!bindings.unify(&mut terms, y, of_x));
    }

    #[test]
    fn variants_export_to_the_same_row() {
        let (mut terms, bindings) = with_variables(4);
        let [a, b, c, d] = [0, 1, 2, 3].map(Term::variable);
        let (first, second) = (terms.structure("f", &[b, a]), terms.structure("f", &[c, d]));
        assert_eq!(
            bindings.export(&mut terms, [first, a]),
            bindings.export(&mut terms, [second, d])
        );
        assert_ne!(
            bindings.export(&mut terms, [first, a]),
            bindings.export(&mut terms, [second, c])
        );
    }

    #[test]
    fn very_long_open_lists_unify_without_recursion() {
        let (mut terms, mut bindings) = with_variables(1);
        let items = vec![Term::TRUE; 500_000];
        let (open, closed) = (terms.list_with_tail(&items, Term::variable(0)), terms.list(&items));
        assert!(bindings.unify(&mut terms, open, closed));
        assert_eq!(bindings.resolve(&mut terms, open), closed);
    }
}
