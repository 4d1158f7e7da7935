//! Solves a condition on a function of one variable for the intervals where it holds.
//!
//! Bisection discards every interval on which interval arithmetic decides the condition, so no
//! solution is missed, however narrow.

use super::{Domain, Expr, Interval, Range, Var};
use crate::numeric::middle_float;

/// A function with more crossings than this is taken to be periodic. Chosen by hand.
const MOST_CUTS: usize = 200;
/// Enough for that many crossings, each of which takes 64 halvings with two intervals each.
const MOST_INTERVALS: usize = 30_000;
/// Floats hold every whole number up to here.
const LARGEST_WHOLE: f64 = 9e15;

/// Where a condition on one variable holds.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Partition {
    /// Whether it holds for the lowest values.
    pub starts_true: bool,
    /// Rising. The truth changes right above each.
    pub cuts: Vec<f64>,
}

impl Partition {
    /// Finds where in `domain` an expression of `var` alone lies in the interval. Gives up on very
    /// many intervals. `work` grows by the number of intervals examined.
    pub fn solve(
        expr: &Expr,
        var: Var,
        interval: Interval,
        domain: Range,
        work: &mut usize,
    ) -> Option<Partition> {
        let whole = var.domain() == Domain::Integer;
        if expr.as_affine() == Some(&var.into()) {
            return Some(Partition::of_interval(interval, whole));
        }
        let largest = if whole { LARGEST_WHOLE } else { f64::MAX };
        let domain = domain.meet(Range { low: -largest, high: largest });
        let derivative = expr.derivative(var);
        let (mut partition, mut latest) = (Partition::default(), None);
        let mut pending = vec![(domain, false)];
        for _ in 0..MOST_INTERVALS {
            let Some((part, known_monotone)) = pending.pop() else { return Some(partition) };
            *work += 1;
            let ends = [part.low, part.high].map(|x| expr.evaluate(&|_| x));
            if ends.iter().all(|end| end.is_nan()) && part.low * part.high > 1.0 {
                // Overflow on both sides of a sum: the truth further in carries on.
                continue;
            }
            let loose = if known_monotone { Range::around(ends) } else { expr.range(&|_| part) };
            let monotone = known_monotone || is_monotone(derivative.as_ref(), loose, part);
            let range = if monotone { Range::around(ends) } else { loose };
            let middle = middle_float(part.low, part.high);
            let middle = if whole { middle.floor() } else { middle };
            let decided = interval.covers(range) || interval.meet(range.into()).is_empty();
            // Ranges treat a difference within rounding as zero, which a count can meet exactly.
            let sides = ends.map(|end| interval.contains(end));
            let decided = decided && !(whole && sides[0] != sides[1]);
            if decided || part.low >= part.high || (!whole && middle == part.low) {
                let holds = interval.contains(ends[1]);
                match latest.replace((holds, part.high)) {
                    None => partition.starts_true = holds,
                    Some((before, cut)) if before != holds => partition.cuts.push(cut),
                    Some(_) => {}
                }
                if partition.cuts.len() > MOST_CUTS {
                    return None;
                }
            } else {
                let middle = if middle < part.high { middle } else { part.low };
                let next = if whole { middle + 1.0 } else { middle.next_up() };
                pending.push((Range { low: next, ..part }, monotone));
                pending.push((Range { high: middle, ..part }, monotone));
            }
        }
        None
    }

    fn of_interval(interval: Interval, whole: bool) -> Partition {
        if interval.is_empty() || !interval.has_numbers() {
            return Partition::default();
        }
        let Range { low, high } = interval.closure();
        let ends = [low - f64::from(whole), high];
        let cuts = ends.into_iter().filter(|end| end.is_finite()).collect();
        Partition { starts_true: low == f64::NEG_INFINITY, cuts }
    }

    /// The intervals `low < x <= high` on which it holds.
    pub fn intervals(&self) -> impl Iterator<Item = Range> + '_ {
        let edge = |index: usize| match index {
            0 => f64::NEG_INFINITY,
            _ => self.cuts.get(index - 1).copied().unwrap_or(f64::INFINITY),
        };
        let starts = (usize::from(!self.starts_true)..=self.cuts.len()).step_by(2);
        starts.map(move |index| Range { low: edge(index), high: edge(index + 1) })
    }
}

/// A finite range rules out a pole, across which the derivative's sign says nothing.
fn is_monotone(derivative: Option<&Expr>, range: Range, part: Range) -> bool {
    range.is_finite()
        && derivative.is_some_and(|derivative| {
            let slope = derivative.range(&|_| part);
            slope.is_finite() && (slope.low >= 0.0 || slope.high <= 0.0)
        })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::Function::{Divide, Modulo, Power, Sin};

    fn cuts(expr: &Expr, var: Var, interval: Interval, domain: Range) -> Option<Vec<f64>> {
        let partition = Partition::solve(expr, var, interval, domain, &mut 0)?;
        Some(partition.cuts.iter().map(|cut| (cut * 1e9).round() / 1e9).collect())
    }

    #[test]
    fn finds_every_crossing_and_pole() {
        let var = Var::new(0, Domain::Continuous);
        let power = |exponent: f64| Expr::binary(Power, var.into(), exponent.into());
        let quartic = power(4.0).minus(power(2.0).times(5.0));
        let found = cuts(&quartic, var, Interval::below(-4.0, false), Range::ALL);
        assert_eq!(found, Some(vec![-2.0, -1.0, 1.0, 2.0]));
        let reciprocal = Expr::binary(Divide, 1.0.into(), Expr::from(var).minus(3.0));
        let found = cuts(&reciprocal, var, Interval::above(1e6, false), Range::ALL);
        assert_eq!(found, Some(vec![3.0, 3.000001]));
    }

    #[test]
    fn periodic_conditions_need_a_bounded_domain() {
        let (real, count) = (Var::new(0, Domain::Continuous), Var::new(1, Domain::Integer));
        let (sine, negative) = (Expr::unary(Sin, real.into()), Interval::below(0.0, false));
        assert_eq!(cuts(&sine, real, negative, Range::ALL), None);
        assert_eq!(cuts(&sine, real, negative, Range::around([1.0, 10.0])).unwrap().len(), 3);
        let rest = Expr::binary(Modulo, count.into(), 3.0.into());
        let found = cuts(&rest, count, Interval::point(1.0), Range::around([0.0, 5.0]));
        assert_eq!(found, Some(vec![0.0, 1.0, 3.0, 4.0]));
    }
}
