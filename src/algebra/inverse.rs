//! The inverse of each function that is one-to-one in an operand.

use std::f64::consts::FRAC_PI_2;

use super::derivative::partials;
use crate::term::Function;

/// A function, solved for one of its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Inverse {
    function: Function,
    /// The operand that is solved for: 0 or 1.
    place: usize,
}

impl Inverse {
    /// None unless the function is one-to-one in this operand. `other` is the other operand, if that
    /// is a known number.
    pub fn of(function: Function, place: usize, other: Option<f64>) -> Option<Inverse> {
        use Function as F;
        let is_one_to_one = match function {
            F::Power if place == 0 => other.is_some_and(|power| power > 0.0 && power % 2.0 != 0.0),
            F::Power => other.is_some_and(|base| base > 0.0 && base != 1.0),
            F::Add | F::Subtract | F::Multiply | F::Divide | F::Negate | F::Identity => true,
            F::Float | F::Exp | F::Log | F::Log2 | F::Log10 | F::Sqrt => true,
            F::Tanh | F::Atan | F::Sinh | F::Asinh | F::Logistic => true,
            _ => false,
        };
        is_one_to_one.then_some(Inverse { function, place })
    }

    /// A quotient jumps where its divisor changes sign, so it keeps equations but not order.
    pub fn is_monotone(self) -> bool {
        self.place == 0 || self.function != Function::Divide
    }

    /// The operand that gives the result `y`, or NaN if none does.
    #[inline]
    pub fn at(self, y: f64, other: f64) -> f64 {
        use Function as F;
        match (self.function, self.place) {
            (F::Add, _) => y - other,
            (F::Subtract, 0) => y + other,
            (F::Subtract, _) => other - y,
            (F::Multiply, _) => y / other,
            (F::Divide, 0) => y * other,
            (F::Divide, _) => other / y,
            (F::Negate, _) => -y,
            (F::Exp, _) => libm::log(y),
            (F::Log, _) => libm::exp(y),
            (F::Log2, _) => libm::exp2(y),
            (F::Log10, _) => libm::exp10(y),
            (F::Sqrt, _) if y < 0.0 => f64::NAN,
            (F::Sqrt, _) => y * y,
            (F::Tanh, _) => libm::atanh(y),
            (F::Atan, _) if y.abs() >= FRAC_PI_2 => f64::NAN,
            (F::Atan, _) => libm::tan(y),
            (F::Logistic, _) => libm::log(y) - libm::log1p(-y),
            (F::Sinh, _) => libm::asinh(y),
            (F::Asinh, _) => libm::sinh(y),
            (F::Power, 0) if y < 0.0 && other.fract() != 0.0 => f64::NAN,
            (F::Power, 0) => libm::pow(y.abs(), 1.0 / other).copysign(y),
            (F::Power, _) => libm::log(y) / libm::log(other),
            _ => y,
        }
    }

    /// Like [`Inverse::at`], but for a result that a rising function never reaches it gives the infinity
    /// on that side.
    pub fn bound(self, y: f64, other: f64) -> f64 {
        match self.at(y, other) {
            x if x.is_nan() && !y.is_nan() => {
                f64::INFINITY.copysign(y - self.function.on_floats(1.0, other))
            }
            x => x,
        }
    }

    /// How fast the operand moves with the result and with the other operand, where it is `x`.
    pub fn partials(self, x: f64, other: f64) -> [f64; 2] {
        let slopes = partials(self.function, if self.place == 0 { [x, other] } else { [other, x] });
        [1.0 / slopes[self.place], -slopes[1 - self.place] / slopes[self.place]]
    }

    /// How fast the operand moves with the result, where the operand is `x`.
    #[inline]
    pub fn slope(self, x: f64, other: f64) -> f64 {
        let operands = if self.place == 0 { [x, other] } else { [other, x] };
        if x.is_nan() { x } else { 1.0 / partials(self.function, operands)[self.place] }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_inverse_undoes_its_function() {
        let mut checked = 0;
        for &function in Function::ALL {
            for place in 0..function.arity() {
                let Some(inverse) = Inverse::of(function, place, Some(3.0)) else { continue };
                let [a, b] = if place == 0 { [0.7, 3.0] } else { [3.0, 0.7] };
                let y = function.on_floats(a, b);
                let slope = (inverse.at(y + 1e-6, 3.0) - inverse.at(y - 1e-6, 3.0)) / 2e-6;
                assert!((inverse.at(y, 3.0) - 0.7).abs() < 1e-12, "{function:?}");
                assert!((inverse.slope(0.7, 3.0) - slope).abs() < 1e-6, "{function:?}");
                checked += 1;
            }
        }
        assert_eq!(checked, 23);
    }
}
