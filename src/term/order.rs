//! The standard order of terms: variables, numbers, reals, atoms, strings, compound terms.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::{Number, Real, Term, Terms, View};

impl Terms {
    /// Compares by structure alone, so the result is the same in every copy of the store.
    pub fn compare(&self, left: Term, right: Term) -> Ordering {
        let (mut left, mut right) = (left, right);
        while left != right {
            let (left_view, right_view) = (self.view(left), self.view(right));
            let order = self.compare_tops(left_view, right_view);
            if order.is_ne() {
                return order;
            }
            if left_view == View::Case && right_view == View::Case {
                return left.cmp(&right);
            }
            // Equal terms have equal words, so the first pair that differs decides.
            let differing =
                parts(left_view).into_iter().zip(parts(right_view)).find(|(a, b)| a != b);
            let Some(pair) = differing else { break };
            (left, right) = pair;
        }
        Ordering::Equal
    }

    fn compare_tops(&self, left: View<'_>, right: View<'_>) -> Ordering {
        match (left, right) {
            (View::Variable(a), View::Variable(b)) => a.cmp(&b),
            (View::Number(a), View::Number(b)) => {
                let is_integer = |number| matches!(number, Number::Integer(_));
                a.compare(b).then(is_integer(a).cmp(&is_integer(b)))
            }
            (View::Atom(a), View::Atom(b)) | (View::Text(a), View::Text(b)) => {
                self.name(a).cmp(self.name(b))
            }
            (View::Compound(a, xs), View::Compound(b, ys)) => {
                xs.len().cmp(&ys.len()).then_with(|| self.name(a).cmp(self.name(b)))
            }
            (View::Real(Real::Apply(f, ..)), View::Real(Real::Apply(g, ..))) => f.cmp(&g),
            _ => rank(left).cmp(&rank(right)),
        }
    }
}

fn rank(view: View<'_>) -> u8 {
    match view {
        View::Variable(_) => 0,
        View::Number(_) => 1,
        View::Real(Real::Value(_)) => 2,
        View::Real(Real::Parameter(_)) => 3,
        View::Real(Real::Apply(..)) => 4,
        View::Real(Real::Unknown) | View::Case => 5,
        View::Atom(_) => 6,
        View::Text(_) => 7,
        View::Compound(..) => 8,
    }
}

fn parts(view: View<'_>) -> SmallVec<[Term; 8]> {
    match view {
        View::Compound(_, arguments) => SmallVec::from_slice(arguments),
        View::Real(Real::Value(inner) | Real::Parameter(inner)) => SmallVec::from_slice(&[inner]),
        View::Real(Real::Apply(_, first, second)) => [first].into_iter().chain(second).collect(),
        _ => SmallVec::new(),
    }
}
