//! Interval arithmetic: bounds on an expression, given bounds on its variables.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::affine::cancelling_sum;
use super::{Affine, Expr, Var};
use crate::term::Function;

/// Where the gamma function is least among the positive numbers.
const GAMMA_MINIMUM: f64 = 1.461_632_144_968_362_3;

/// A closed interval whose ends may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    pub const ALL: Range = Range { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// The least range around some numbers; everything if one of them is undefined.
    pub fn around<const N: usize>(numbers: [f64; N]) -> Range {
        if numbers.iter().any(|number| number.is_nan()) {
            return Range::ALL;
        }
        let low = numbers.into_iter().fold(f64::INFINITY, f64::min);
        Range { low, high: numbers.into_iter().fold(f64::NEG_INFINITY, f64::max) }
    }

    pub fn contains(self, x: f64) -> bool {
        self.low <= x && x <= self.high
    }

    /// The point in it that is nearest to `x`; its low end if `x` is undefined.
    pub fn nearest(self, x: f64) -> f64 {
        x.max(self.low).min(self.high)
    }

    pub fn is_finite(self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }

    pub fn meet(self, other: Range) -> Range {
        Range { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    pub fn join(self, other: Range) -> Range {
        Range { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    fn monotone(self, function: impl Fn(f64) -> f64) -> Range {
        Range::around([function(self.low), function(self.high)])
    }

    /// The image under a function that is monotone on each side of `turn`.
    fn turning(self, turn: f64, function: impl Fn(f64) -> f64) -> Range {
        Range::around([self.low, turn.max(self.low).min(self.high), self.high].map(function))
    }

    fn corners(self, other: Range, function: impl Fn(f64, f64) -> f64) -> Range {
        self.monotone(|x| function(x, other.low)).join(self.monotone(|x| function(x, other.high)))
    }

    fn plus(self, other: Range) -> Range {
        Range::around([cancelling_sum(self.low, other.low), cancelling_sum(self.high, other.high)])
    }

    fn times(self, other: Range) -> Range {
        self.corners(other, |x, y| if x == 0.0 || y == 0.0 { 0.0 } else { x * y })
    }

    fn reciprocal(self) -> Range {
        if self.low >= 0.0 {
            self.monotone(|x| 1.0 / x.abs())
        } else if self.high <= 0.0 {
            self.monotone(|x| -1.0 / x.abs())
        } else {
            Range::ALL
        }
    }

    fn meets_cycle(self, point: f64, period: f64) -> bool {
        let next = point + ((self.low - point) / period).ceil() * period;
        next <= self.high || self.low.abs() > 1e12
    }

    fn wave(self, crest: f64, function: impl Fn(f64) -> f64) -> Range {
        let ends = self.monotone(function);
        let low = if self.meets_cycle(crest + PI, TAU) { -1.0 } else { ends.low };
        Range { low, high: if self.meets_cycle(crest, TAU) { 1.0 } else { ends.high } }
    }

    fn power(self, exponent: Range) -> Range {
        let whole = exponent.low == exponent.high && exponent.low.fract() == 0.0;
        if whole && exponent.low < 0.0 {
            self.power(Range::around([-exponent.low])).reciprocal()
        } else if whole {
            self.turning(0.0, |x| libm::pow(x, exponent.low))
        } else if self.low >= 0.0 {
            self.corners(exponent, libm::pow)
        } else {
            Range::ALL
        }
    }

    fn modulo(self, divisor: Range) -> Range {
        let quotient = self.apply(Function::FloorDivide, divisor);
        if quotient.low == quotient.high {
            self.apply(Function::Subtract, divisor.times(quotient))
        } else {
            divisor.join(Range::around([0.0]))
        }
    }

    /// Bounds on the function wherever it is defined.
    pub fn apply(self, function: Function, other: Range) -> Range {
        use Function as F;
        let unary = |x: f64| function.on_floats(x, 0.0);
        let within = |low: f64, high: f64| self.monotone(|x| unary(x.clamp(low, high)));
        match function {
            _ if self.low == self.high && other.low == other.high => {
                Range::around([function.on_floats(self.low, other.low)])
            }
            F::Add => self.plus(other),
            F::Subtract => self.plus(other.monotone(|x| -x)),
            F::Multiply => self.times(other),
            F::Divide => self.times(other.reciprocal()),
            F::FloorDivide => self.apply(F::Divide, other).monotone(f64::floor),
            F::Modulo => self.modulo(other),
            F::Power => self.power(other),
            F::Min | F::Max => self.corners(other, |x, y| function.on_floats(x, y)),
            F::LogBase => other.apply(F::Log, other).apply(F::Divide, self.apply(F::Log, self)),
            F::Atan2 if other.low > 0.0 || !self.contains(0.0) => self.corners(other, libm::atan2),
            F::Atan2 => Range { low: -PI, high: PI },
            F::Abs | F::Cosh => self.turning(0.0, unary),
            F::Gamma | F::LogGamma if self.low > 0.0 => self.turning(GAMMA_MINIMUM, unary),
            F::Sin => self.wave(FRAC_PI_2, unary),
            F::Cos => self.wave(0.0, unary),
            F::Tan if !self.meets_cycle(FRAC_PI_2, PI) => self.monotone(unary),
            F::FractionalPart if self.low.trunc() == self.high.trunc() => self.monotone(unary),
            F::FractionalPart => self.monotone(f64::signum).join(Range::around([0.0])),
            F::Sqrt | F::Log | F::Log2 | F::Log10 => within(0.0, f64::INFINITY),
            F::Asin | F::Acos | F::Atanh => within(-1.0, 1.0),
            F::Acosh => within(1.0, f64::INFINITY),
            F::Negate | F::Identity | F::Float | F::Exp | F::Atan | F::Sinh | F::Tanh => {
                self.monotone(unary)
            }
            F::Asinh | F::Logistic | F::Erf | F::Erfc => self.monotone(unary),
            _ if function.rounds() => self.monotone(unary),
            _ => Range::ALL,
        }
    }
}

impl Affine {
    pub fn range(&self, range_of: &impl Fn(Var) -> Range) -> Range {
        self.multiples().fold(Range::around([self.offset()]), |sum, (var, multiple)| {
            sum.plus(range_of(var).monotone(|x| multiple * x))
        })
    }
}

impl Expr {
    pub fn range(&self, range_of: &impl Fn(Var) -> Range) -> Range {
        match self {
            Expr::Affine(form) => form.range(range_of),
            Expr::Apply(function, operands) => {
                operands[0].range(range_of).apply(*function, operands[1].range(range_of))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn every_function_stays_within_its_range() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for &function in Function::ALL {
            for _ in 0..2000 {
                let [(x, xs), (y, ys)] = [(); 2].map(|()| {
                    let (centre, width) = (rng.random_range(-8..8), rng.random_range(0..4));
                    let (x, width) = (f64::from(centre) / 2.0, f64::from(width));
                    let ends = [x - width * rng.random::<f64>(), x + width * rng.random::<f64>()];
                    (x, Range::around(ends))
                });
                let (value, range) = (function.on_floats(x, y), xs.apply(function, ys));
                let padded = range.plus(Range { low: -1e-9, high: 1e-9 });
                assert!(!value.is_finite() || padded.contains(value), "{function:?} {xs:?} {ys:?}");
            }
        }
    }
}
