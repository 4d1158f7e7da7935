//! Puts a product into the canonical form by which like products are recognised.

use super::{Atom, Product, Weight};
use crate::algebra::{End, Expr, Linear, Range, Real, Var, Window};

/// Rotates two bells so that the second loses a variable. The sum of their squares stays the same.
pub fn rotate(kept: &mut Linear, freed: &mut Linear, var: Var) {
    let (a, b) = (kept.coefficient(var), freed.coefficient(var));
    let length = libm::hypot(a, b);
    let (cos, sin) = (a / length, b / length);
    let rest = freed.without(var).times(cos).plus(-sin, &kept.without(var));
    *kept = kept.clone().times(cos).plus(sin, freed);
    *freed = rest;
}

impl Product {
    /// Sorts the atoms, joins those of one shape, and finds out the plainest contradictions.
    pub fn tidy(&mut self) {
        self.tidy_within(&|_| Range::ALL);
    }

    /// Tidies, knowing that other factors confine the variables to these ranges.
    pub fn tidy_within(&mut self, range_of: &dyn Fn(Var) -> Range) {
        if self.atoms.is_empty() {
            return;
        }
        self.triangulate_bells();
        self.atoms.sort_unstable();
        let mut possible = true;
        self.atoms.dedup_by(|next, kept| absorb(kept, next, &mut possible));
        self.atoms.retain(|atom| match atom {
            Atom::Exp(form) => !form.is_zero(),
            Atom::Power(_, Real(power)) => *power != 0.0,
            _ => true,
        });
        let possible = possible && self.prune_by_box(range_of);
        self.require(possible);
    }

    /// Leaves at most one bell for each variable to lead, as in a QR decomposition.
    fn triangulate_bells(&mut self) {
        let mut pivots: Vec<Linear> = Vec::new();
        for atom in self.atoms.extract_if(.., |atom| matches!(atom, Atom::Bell(_))) {
            let Atom::Bell(mut row) = atom else { continue };
            loop {
                let Some((var, leading)) = row.leading() else {
                    self.weight *= Weight::from_ln(-0.5 * row.offset() * row.offset());
                    break;
                };
                match pivots.binary_search_by_key(&Some(var), |pivot| pivot.vars().next()) {
                    Ok(at) => rotate(&mut pivots[at], &mut row, var),
                    Err(at) => break pivots.insert(at, row.times(leading.signum())),
                }
            }
        }
        self.atoms.extend(pivots.into_iter().map(Atom::Bell));
    }

    /// Drops the sides of joint conditions that the bounds on single variables imply. False if
    /// those bounds rule one out.
    fn prune_by_box(&mut self, range_of: &dyn Fn(Var) -> Range) -> bool {
        let is_joint = |expr: &Expr| expr.as_linear().is_none_or(|form| form.single().is_none());
        let mut at = 0;
        while let Some(atom) = self.atoms.get(at) {
            at += 1;
            let Atom::Within(expr, window) = atom else { continue };
            if !is_joint(expr) {
                if window.meet(expr.range(&range_of).into()).is_empty() {
                    return false;
                }
                continue;
            }
            let range = expr.range(&|var| self.window_of(var).closure().meet(range_of(var)));
            if window.meet(range.into()).is_empty() {
                return false;
            }
            let mut relaxed = *window;
            let all = Window::from(Range::ALL);
            let implied = |low: End, high: End| Window { low, high }.covers(range);
            relaxed.low = if implied(window.low, all.high) { all.low } else { window.low };
            relaxed.high = if implied(all.low, window.high) { all.high } else { window.high };
            if relaxed == all {
                at -= 1;
                self.atoms.remove(at);
            } else if let Atom::Within(_, window) = &mut self.atoms[at - 1] {
                *window = relaxed;
            }
        }
        true
    }
}

/// Joins `next` into `kept` if they have one shape.
fn absorb(kept: &mut Atom, next: &Atom, possible: &mut bool) -> bool {
    match (kept, next) {
        (Atom::Is(var, outcome), Atom::Is(other, other_outcome)) if var == other => {
            *possible &= outcome == other_outcome;
        }
        (Atom::Within(expr, window), Atom::Within(other, other_window)) if expr == other => {
            *window = window.meet(*other_window);
            *possible &= !window.is_empty();
        }
        (Atom::Exp(form), Atom::Exp(other)) => *form = form.plus(1.0, other),
        (Atom::Power(base, power), Atom::Power(other, more)) if base == other => power.0 += more.0,
        (Atom::Observed(expr), Atom::Observed(other))
        | (Atom::Differs(expr), Atom::Differs(other)) => return expr == other,
        _ => return false,
    }
    true
}
