//! Puts a product into the canonical form by which like products are recognised.

use super::{Measure, Primitive, Product};
use crate::algebra::{Affine, End, Expr, Interval, OrderedFloat, Range, Var};

/// Rotates two bells so that the second loses a variable. The sum of their squares stays the same.
pub fn rotate(kept: &mut Affine, freed: &mut Affine, var: Var) {
    let (a, b) = (kept.coefficient(var), freed.coefficient(var));
    let length = libm::hypot(a, b);
    let (cos, sin) = (a / length, b / length);
    let rest = freed.without(var).times(cos).plus(-sin, &kept.without(var));
    *kept = kept.clone().times(cos).plus(sin, freed);
    *freed = rest;
}

impl Product {
    /// Sorts the primitives, joins those of one shape, and finds out the plainest contradictions.
    pub fn canonicalise(&mut self) {
        self.canonicalise_within(&|_| Range::ALL);
    }

    /// Canonicalises, knowing that other factors confine the variables to these ranges.
    pub fn canonicalise_within(&mut self, range_of: &dyn Fn(Var) -> Range) {
        if self.primitives.is_empty() {
            return;
        }
        self.triangulate_bells();
        self.primitives.sort_unstable();
        let mut possible = true;
        self.primitives.dedup_by(|next, kept| absorb(kept, next, &mut possible));
        self.primitives.retain(|primitive| match primitive {
            Primitive::Exp(form) => !form.is_zero(),
            Primitive::Power(_, OrderedFloat(power)) => *power != 0.0,
            _ => true,
        });
        let possible = possible && self.prune_by_box(range_of);
        self.require(possible);
    }

    /// Leaves at most one bell for each variable to lead, as in a QR decomposition.
    fn triangulate_bells(&mut self) {
        let mut pivots: Vec<Affine> = Vec::new();
        for primitive in
            self.primitives.extract_if(.., |primitive| matches!(primitive, Primitive::Bell(_)))
        {
            let Primitive::Bell(mut row) = primitive else { continue };
            loop {
                let Some((var, leading)) = row.leading() else {
                    self.weight *= Measure::from_ln(-0.5 * row.offset() * row.offset());
                    break;
                };
                match pivots.binary_search_by_key(&Some(var), |pivot| pivot.vars().next()) {
                    Ok(at) => rotate(&mut pivots[at], &mut row, var),
                    Err(at) => break pivots.insert(at, row.times(leading.signum())),
                }
            }
        }
        self.primitives.extend(pivots.into_iter().map(Primitive::Bell));
    }

    /// Drops the sides of joint conditions that the bounds on single variables imply. False if
    /// those bounds rule one out.
    fn prune_by_box(&mut self, range_of: &dyn Fn(Var) -> Range) -> bool {
        let is_joint = |expr: &Expr| expr.as_affine().is_none_or(|form| form.single().is_none());
        let mut at = 0;
        while let Some(primitive) = self.primitives.get(at) {
            at += 1;
            let Primitive::Within(expr, interval) = primitive else { continue };
            if !is_joint(expr) {
                if interval.meet(expr.range(&range_of).into()).is_empty() {
                    return false;
                }
                continue;
            }
            let range = expr.range(&|var| self.interval_of(var).closure().meet(range_of(var)));
            if interval.meet(range.into()).is_empty() {
                return false;
            }
            let mut relaxed = *interval;
            let all = Interval::from(Range::ALL);
            let implied = |low: End, high: End| Interval { low, high }.covers(range);
            relaxed.low = if implied(interval.low, all.high) { all.low } else { interval.low };
            relaxed.high = if implied(all.low, interval.high) { all.high } else { interval.high };
            if relaxed == all {
                at -= 1;
                self.primitives.remove(at);
            } else if let Primitive::Within(_, interval) = &mut self.primitives[at - 1] {
                *interval = relaxed;
            }
        }
        true
    }
}

/// Joins `next` into `kept` if they have one shape.
fn absorb(kept: &mut Primitive, next: &Primitive, possible: &mut bool) -> bool {
    match (kept, next) {
        (Primitive::Is(var, outcome), Primitive::Is(other, other_outcome)) if var == other => {
            *possible &= outcome == other_outcome;
        }
        (Primitive::Within(expr, interval), Primitive::Within(other, other_interval))
            if expr == other =>
        {
            *interval = interval.meet(*other_interval);
            *possible &= !interval.is_empty();
        }
        (Primitive::Exp(form), Primitive::Exp(other)) => *form = form.plus(1.0, other),
        (Primitive::Power(base, power), Primitive::Power(other, more)) if base == other => {
            power.0 += more.0
        }
        (Primitive::Observed(expr), Primitive::Observed(other))
        | (Primitive::Differs(expr), Primitive::Differs(other)) => return expr == other,
        _ => return false,
    }
    true
}
