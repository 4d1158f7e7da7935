//! Intervals with open or closed ends, and the normal form of "this expression lies in there".

use super::affine::cancelling_sum;
use super::{Domain, Expr, Inverse, OrderedFloat, Range};
use crate::term::{Function, Relation};

/// One end of a [`Interval`]. An infinite end is closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct End {
    pub at: OrderedFloat,
    pub closed: bool,
}

impl End {
    pub fn new(at: f64, closed: bool) -> End {
        End { at: OrderedFloat(at), closed: closed || at.is_infinite() }
    }

    /// The least whole number that a lower end admits.
    pub fn first_whole(self) -> f64 {
        let nearest = self.at.0.round();
        if cancelling_sum(self.at.0, -nearest) != 0.0 {
            self.at.0.ceil()
        } else {
            nearest + f64::from(!self.closed)
        }
    }

    /// The greatest whole number that an upper end admits.
    pub fn last_whole(self) -> f64 {
        -End::new(-self.at.0, self.closed).first_whole()
    }
}

/// The values that a comparison accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Interval {
    pub low: End,
    pub high: End,
}

impl From<Range> for Interval {
    fn from(range: Range) -> Interval {
        Interval { low: End::new(range.low, true), high: End::new(range.high, true) }
    }
}

impl Interval {
    pub fn above(at: f64, closed: bool) -> Interval {
        Interval { low: End::new(at, closed), high: End::new(f64::INFINITY, true) }
    }

    pub fn below(at: f64, closed: bool) -> Interval {
        Interval { low: End::new(f64::NEG_INFINITY, true), high: End::new(at, closed) }
    }

    /// The values of `left - right` at which `left relation right` holds.
    pub fn of_difference(relation: Relation) -> Interval {
        match relation {
            Relation::Less => Interval::below(0.0, false),
            Relation::LessOrEqual => Interval::below(0.0, true),
            Relation::Equal => Interval::point(0.0),
        }
    }

    pub fn point(at: f64) -> Interval {
        Range::around([at]).into()
    }

    pub fn closure(self) -> Range {
        Range { low: self.low.at.0, high: self.high.at.0 }
    }

    /// An undefined value counts as the lowest, so that an interval and its opposite still split
    /// the worlds between them.
    pub fn contains(self, x: f64) -> bool {
        !self.meet(Interval::point(x.max(f64::NEG_INFINITY))).is_empty()
    }

    pub fn covers(self, range: Range) -> bool {
        self.contains(range.low) && self.contains(range.high)
    }

    pub fn is_empty(self) -> bool {
        let Range { low, high } = self.closure();
        let touch = low == high || cancelling_sum(low, -high) == 0.0;
        if touch { !(self.low.closed && self.high.closed) } else { low > high }
    }

    /// Whether it holds more than an infinity.
    pub fn has_numbers(self) -> bool {
        self.low.at.0 < f64::INFINITY && self.high.at.0 > f64::NEG_INFINITY
    }

    pub fn meet(self, other: Interval) -> Interval {
        let low = std::cmp::max_by_key(self.low, other.low, |end| (end.at, !end.closed));
        Interval { low, high: self.high.min(other.high) }
    }

    /// The same whole numbers between closed ends.
    pub fn whole(self) -> Interval {
        Range { low: self.low.first_whole(), high: self.high.last_whole() }.into()
    }

    /// The image under a rising function that leaves infinite ends infinite.
    fn map(self, rising: impl Fn(f64) -> f64) -> Interval {
        let map = |end: End| {
            End::new(if end.at.0.is_finite() { rising(end.at.0) } else { end.at.0 }, end.closed)
        };
        Interval { low: map(self.low), high: map(self.high) }
    }

    fn shifted(self, amount: f64) -> Interval {
        self.map(|x| cancelling_sum(x, amount))
    }

    fn over(self, divisor: f64) -> Interval {
        let flip = |end: End| End::new(-end.at.0, end.closed);
        let flipped = Interval { low: flip(self.high), high: flip(self.low) };
        if divisor < 0.0 { flipped } else { self }.map(|x| x / divisor.abs())
    }

    /// The same condition with constants and monotone functions moved from the expression into the
    /// interval, and a linear form scaled to lead with one.
    pub fn normalise(self, expr: Expr) -> (Expr, Interval) {
        let (function, operands) = match expr {
            Expr::Apply(function, ref operands) => (function, operands),
            Expr::Affine(form) => {
                let Some((var, leading)) = form.leading() else { return (form.into(), self) };
                let interval = self.shifted(-form.offset()).over(leading);
                let counts = var.domain() == Domain::Integer && form.single().is_some();
                let interval = if counts { interval.whole() } else { interval };
                return (form.without_offset().over(leading).into(), interval);
            }
        };
        match self.undo(function, operands) {
            Some((operand, interval)) => interval.normalise(operand),
            None => (expr, self),
        }
    }

    fn undo(self, function: Function, [a, b]: &[Expr; 2]) -> Option<(Expr, Interval)> {
        use Function as F;
        let usable = |number: &f64| number.is_finite();
        Some(match (function, a.as_constant().filter(usable), b.as_constant().filter(usable)) {
            (F::Add, Some(c), _) => (b.clone(), self.shifted(-c)),
            (F::Add, _, Some(c)) => (a.clone(), self.shifted(-c)),
            (F::Subtract, _, Some(c)) => (a.clone(), self.shifted(c)),
            (F::Subtract, Some(c), _) => (b.clone(), self.shifted(-c).over(-1.0)),
            (F::Multiply, Some(c), _) => (b.clone(), self.over(c)),
            (F::Multiply, _, Some(c)) => (a.clone(), self.over(c)),
            (F::Divide, _, Some(c)) if c != 0.0 => (a.clone(), self.over(1.0 / c)),
            (F::Floor, ..) => {
                let Range { low, high } = self.whole().closure();
                (
                    a.clone(),
                    Interval { low: End::new(low, true), high: End::new(high + 1.0, false) },
                )
            }
            _ if function.arity() == 2 => return None,
            // The functions of one operand that are one-to-one all rise, since a sign is a factor here.
            _ => {
                let (inverse, some_value) =
                    (Inverse::of(function, 0, None)?, function.on_floats(1.0, 0.0));
                let preimage = |y: f64| match inverse.at(y, 0.0) {
                    x if x.is_nan() => f64::INFINITY.copysign(y - some_value),
                    x => x,
                };
                (a.clone(), self.map(preimage))
            }
        })
    }
}
