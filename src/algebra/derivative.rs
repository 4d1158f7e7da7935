//! The derivative of each function, as one rule of forward-mode differentiation that works on
//! numbers and on expressions alike.

use std::f64::consts::{E, FRAC_2_SQRT_PI};

use super::affine::Var;
use super::normal_form::Expr;
use crate::term::Function;

/// What the rules of differentiation compute with.
pub trait Differentiable: Clone + From<f64> {
    fn apply(function: Function, first: Self, second: Self) -> Self;
    fn is_zero(&self) -> bool;
    /// The derivative of `lgamma`, if it can be expressed.
    fn digamma(self) -> Option<Self>;
}

impl Differentiable for f64 {
    #[inline(always)]
    fn apply(function: Function, first: f64, second: f64) -> f64 {
        function.on_floats(first, second)
    }

    #[inline(always)]
    fn is_zero(&self) -> bool {
        *self == 0.0
    }

    fn digamma(self) -> Option<f64> {
        Some(statrs::function::gamma::digamma(self))
    }
}

impl Differentiable for Expr {
    fn apply(function: Function, first: Expr, second: Expr) -> Expr {
        Expr::binary(function, first, second)
    }

    fn is_zero(&self) -> bool {
        self.as_constant() == Some(0.0)
    }

    fn digamma(self) -> Option<Expr> {
        None
    }
}

/// How fast `function(a, b)` moves when its operands move at the rates `da` and `db`. Jumps are
/// ignored, so a step function has the rate zero.
#[inline(always)]
pub fn tangent<T: Differentiable>(
    function: Function,
    [a, b]: [T; 2],
    [da, db]: [T; 2],
) -> Option<T> {
    use Function as F;
    let unary = |function, x: T| T::apply(function, x, 0.0.into());
    let sum = |x, y| T::apply(F::Add, x, y);
    let minus = |x, y| T::apply(F::Subtract, x, y);
    let times = |x, y| T::apply(F::Multiply, x, y);
    let over = |x, y| T::apply(F::Divide, x, y);
    let square = |x: T| times(x.clone(), x);
    let outer = match function {
        F::Add | F::Subtract => return Some(T::apply(function, da, db)),
        F::Multiply => return Some(sum(times(da, b), times(db, a))),
        F::Divide if db.is_zero() => return Some(over(da, b)),
        F::Divide => return Some(over(minus(times(da, b.clone()), times(db, a)), square(b))),
        F::Power if db.is_zero() => times(T::apply(F::Power, a, minus(b.clone(), 1.0.into())), b),
        F::Power => {
            let value = T::apply(F::Power, a.clone(), b.clone());
            return Some(times(
                sum(over(times(da, b), a.clone()), times(db, unary(F::Log, a))),
                value,
            ));
        }
        F::Min | F::Max => {
            let side = unary(F::Sign, if function == F::Max { minus(a, b) } else { minus(b, a) });
            let twice = sum(sum(da.clone(), db.clone()), times(side, minus(da, db)));
            return Some(times(twice, 0.5.into()));
        }
        F::Modulo => return Some(minus(da, times(db, T::apply(F::FloorDivide, a, b)))),
        F::Atan2 => {
            let turn = minus(times(da, b.clone()), times(db, a.clone()));
            return Some(over(turn, sum(square(a), square(b))));
        }
        F::LogBase => {
            let value = T::apply(F::LogBase, a.clone(), b.clone());
            let rate = minus(over(db, b), times(value, over(da, a.clone())));
            return Some(over(rate, unary(F::Log, a)));
        }
        F::Identity | F::Float | F::FractionalPart => return Some(da),
        F::Negate => (-1.0).into(),
        F::Abs => unary(F::Sign, a),
        F::Sqrt => over(0.5.into(), unary(F::Sqrt, a)),
        F::Exp => unary(F::Exp, a),
        F::Log | F::Log2 | F::Log10 => over(function.on_floats(E, 0.0).into(), a),
        F::Sin => unary(F::Cos, a),
        F::Cos => unary(F::Negate, unary(F::Sin, a)),
        F::Tan => over(1.0.into(), square(unary(F::Cos, a))),
        F::Sinh => unary(F::Cosh, a),
        F::Cosh => unary(F::Sinh, a),
        F::Tanh => over(1.0.into(), square(unary(F::Cosh, a))),
        F::Asin => over(1.0.into(), unary(F::Sqrt, minus(1.0.into(), square(a)))),
        F::Acos => over((-1.0).into(), unary(F::Sqrt, minus(1.0.into(), square(a)))),
        F::Atan => over(1.0.into(), sum(square(a), 1.0.into())),
        F::Asinh => over(1.0.into(), unary(F::Sqrt, sum(square(a), 1.0.into()))),
        F::Acosh => over(1.0.into(), unary(F::Sqrt, minus(square(a), 1.0.into()))),
        F::Atanh => over(1.0.into(), minus(1.0.into(), square(a))),
        F::Erf | F::Erfc => {
            let height = if function == F::Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI };
            times(unary(F::Exp, unary(F::Negate, square(a))), height.into())
        }
        F::Logistic => {
            times(unary(F::Logistic, a.clone()), unary(F::Logistic, unary(F::Negate, a)))
        }
        F::LogGamma => a.digamma()?,
        F::Gamma => times(unary(F::Gamma, a.clone()), a.digamma()?),
        _ => return Some(0.0.into()),
    };
    Some(times(outer, da))
}

/// The derivatives of a function by its two operands. One that does not exist counts as zero.
#[inline]
pub fn partials(function: Function, operands: [f64; 2]) -> [f64; 2] {
    let along = |direction| tangent(function, operands, direction).filter(|rate| !rate.is_nan());
    let second = (function.arity() == 2).then(|| along([0.0, 1.0])).flatten();
    [along([1.0, 0.0]).unwrap_or(0.0), second.unwrap_or(0.0)]
}

/// A derivative to about ten digits, where `function` bends over a length of `scale`. It is for
/// the parameters of distribution functions, whose derivatives have no closed form.
pub fn central_difference(at: f64, scale: f64, function: impl Fn(f64) -> f64) -> f64 {
    let (low, high) = (at - 1e-5 * scale, at + 1e-5 * scale);
    let slope = (function(high) - function(low)) / (high - low);
    if slope.is_finite() { slope } else { 0.0 }
}

fn has_jumps(function: Function) -> bool {
    use Function as F;
    let is_continuous = matches!(
        function,
        F::Add | F::Subtract | F::Multiply | F::Min | F::Max | F::Negate | F::Identity | F::Abs
    );
    function.rounds()
        || matches!(function, F::Atan2 | F::FractionalPart)
        || (function.keeps_integers() && !is_continuous)
}

impl Expr {
    /// The derivative; none if the expression has jumps, or holds a gamma function.
    pub fn derivative(&self, var: Var) -> Option<Expr> {
        match self {
            Expr::Affine(form) => Some(form.coefficient(var).into()),
            _ if !self.mentions(var) => Some(0.0.into()),
            Expr::Apply(function, _) if has_jumps(*function) => None,
            Expr::Apply(function, operands) => {
                let rates = [operands[0].derivative(var)?, operands[1].derivative(var)?];
                tangent(*function, (**operands).clone(), rates)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::{Affine, Domain};

    #[test]
    fn symbolic_and_numeric_derivatives_match_finite_differences() {
        let var = Var::new(0, Domain::Continuous);
        let mut compared = 0;
        for &function in Function::ALL {
            let second = Affine::from(var).times(2.0).shifted(0.3);
            let expr = Expr::binary(function, Affine::from(var).times(0.7).into(), second.into());
            for x in [0.6, 2.1] {
                let slope = (expr.evaluate(&|_| x + 1e-6) - expr.evaluate(&|_| x - 1e-6)) / 2e-6;
                let [first, second] = partials(function, [0.7 * x, 2.0 * x + 0.3]);
                let symbolic = expr.derivative(var).map(|derivative| derivative.evaluate(&|_| x));
                for found in symbolic.into_iter().chain([0.7 * first + 2.0 * second]) {
                    if slope.is_finite() {
                        assert!(
                            (found - slope).abs() < 1e-6 * slope.abs().max(1.0),
                            "{function:?}"
                        );
                        compared += 1;
                    }
                }
            }
        }
        assert!(compared > 120);
    }
}
