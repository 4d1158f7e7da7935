//! Expression trees whose linear parts are folded.

use std::rc::Rc;

use super::{Kind, Linear, Var};
use crate::term::Function;

/// A real function of the variables. Its size is bounded where it is made, so recursion is safe.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Expr {
    Linear(Linear),
    /// A function of one operand has zero for its second.
    Apply(Function, Rc<[Expr; 2]>),
}

impl<T: Into<Linear>> From<T> for Expr {
    fn from(form: T) -> Expr {
        Expr::Linear(form.into())
    }
}

impl Expr {
    pub fn unary(function: Function, operand: Expr) -> Expr {
        Expr::binary(function, operand, 0.0.into())
    }

    pub fn binary(function: Function, left: Expr, right: Expr) -> Expr {
        use Function::{Add, Divide, Float, Identity, Multiply, Negate, Power, Subtract};
        let constants = (left.as_constant(), right.as_constant());
        match (function, left, right, constants) {
            (_, _, _, (Some(x), Some(y))) => function.on_floats(x, y).into(),
            (Add, Expr::Linear(a), Expr::Linear(b), _) => a.plus(1.0, &b).into(),
            (Subtract, Expr::Linear(a), Expr::Linear(b), _) => a.minus(&b).into(),
            (Multiply, Expr::Linear(form), _, (_, Some(factor)))
            | (Multiply, _, Expr::Linear(form), (Some(factor), _)) => form.times(factor).into(),
            (Divide, Expr::Linear(form), _, (_, Some(by))) if by != 0.0 => form.over(by).into(),
            (Multiply, _, _, (Some(0.0), _) | (_, Some(0.0))) => 0.0.into(),
            (Identity | Float, same, _, _)
            | (Add | Subtract, same, _, (_, Some(0.0)))
            | (Multiply | Divide | Power, same, _, (_, Some(1.0)))
            | (Add, _, same, (Some(0.0), _))
            | (Multiply, _, same, (Some(1.0), _)) => same,
            (Negate, operand, _, _) => Expr::binary(Multiply, operand, (-1.0).into()),
            (Subtract, a, b, _) if a == b => 0.0.into(),
            // What is left of a stick when a share of it is broken off.
            (Subtract, a, Expr::Apply(Multiply, parts), _) if parts.contains(&a) => {
                let share = parts[usize::from(parts[0] == a)].clone();
                a.times(Expr::from(1.0).minus(share))
            }
            (Multiply, a, b, _) if a == b => Expr::binary(Power, a, 2.0.into()),
            (Add | Multiply, a, b, _) if b < a => Expr::Apply(function, Rc::new([b, a])),
            (_, a, b, _) => Expr::Apply(function, Rc::new([a, b])),
        }
    }

    pub fn minus(self, other: impl Into<Expr>) -> Expr {
        Expr::binary(Function::Subtract, self, other.into())
    }

    pub fn times(self, other: impl Into<Expr>) -> Expr {
        Expr::binary(Function::Multiply, self, other.into())
    }

    pub fn as_linear(&self) -> Option<&Linear> {
        match self {
            Expr::Linear(form) => Some(form),
            Expr::Apply(..) => None,
        }
    }

    pub fn as_constant(&self) -> Option<f64> {
        self.as_linear()?.as_constant()
    }

    pub fn size(&self) -> usize {
        match self {
            Expr::Linear(_) => 1,
            Expr::Apply(_, operands) => 1 + operands[0].size() + operands[1].size(),
        }
    }

    pub fn visit_vars(&self, visit: &mut impl FnMut(Var)) {
        match self {
            Expr::Linear(form) => form.vars().for_each(visit),
            Expr::Apply(_, operands) => operands.iter().for_each(|part| part.visit_vars(visit)),
        }
    }

    /// Its variables, sorted.
    pub fn vars(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        self.visit_vars(&mut |var| vars.push(var));
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    pub fn mentions(&self, var: Var) -> bool {
        match self {
            Expr::Linear(form) => form.mentions(var),
            Expr::Apply(_, operands) => operands.iter().any(|part| part.mentions(var)),
        }
    }

    /// Whether it takes only countably many values, so that an equality on it can have a mass.
    pub fn is_stepwise(&self) -> bool {
        match self {
            Expr::Linear(form) => form.vars().all(|var| var.kind() == Kind::Integer),
            Expr::Apply(function, operands) => {
                function.rounds()
                    || *function == Function::FloorDivide
                    || operands.iter().all(Expr::is_stepwise)
            }
        }
    }

    /// Whether all its values are whole numbers.
    pub fn is_whole(&self) -> bool {
        match self {
            Expr::Linear(form) => {
                let whole =
                    |(var, by): (Var, f64)| var.kind() == Kind::Integer && by.fract() == 0.0;
                form.offset().fract() == 0.0 && form.multiples().all(whole)
            }
            Expr::Apply(function, operands) => {
                function.rounds()
                    || (function.keeps_integers() && operands.iter().all(Expr::is_whole))
            }
        }
    }

    /// Whether it can be constant on some stretch of its continuous variables.
    pub fn has_plateaus(&self) -> bool {
        match self {
            Expr::Linear(_) => false,
            Expr::Apply(function, operands) => {
                let flattens = matches!(function, Function::Min | Function::Max);
                !operands.iter().all(Expr::is_stepwise)
                    && (flattens || self.is_stepwise() || operands.iter().any(Expr::has_plateaus))
            }
        }
    }

    pub fn substitute(&self, var: Var, value: &Linear) -> Expr {
        match self {
            Expr::Linear(form) => form.substitute(var, value).into(),
            Expr::Apply(function, operands) => {
                let [left, right] = operands.each_ref().map(|part| part.substitute(var, value));
                Expr::binary(*function, left, right)
            }
        }
    }

    pub fn evaluate(&self, value_of: &impl Fn(Var) -> f64) -> f64 {
        match self {
            Expr::Linear(form) => {
                form.multiples().fold(form.offset(), |sum, (var, by)| sum + by * value_of(var))
            }
            Expr::Apply(function, operands) => {
                function.on_floats(operands[0].evaluate(value_of), operands[1].evaluate(value_of))
            }
        }
    }

    /// The derivative; none for a function with jumps, or one whose derivative is not at hand.
    pub fn derivative(&self, var: Var) -> Option<Expr> {
        use Function as F;
        let (function, [a, b]) = match self {
            Expr::Linear(form) => return Some(form.coefficient(var).into()),
            _ if !self.mentions(var) => return Some(0.0.into()),
            Expr::Apply(function, operands) => (*function, (**operands).clone()),
        };
        let (da, db) = (a.derivative(var)?, b.derivative(var)?);
        let sum = |x: Expr, y: Expr| Expr::binary(F::Add, x, y);
        let power = |base: Expr, exponent: f64| Expr::binary(F::Power, base, exponent.into());
        let square_plus = |sign: f64, one: f64| power(a.clone(), 2.0).times(sign).minus(-one);
        let outer = match function {
            F::Add | F::Subtract => return Some(Expr::binary(function, da, db)),
            F::Multiply => return Some(sum(da.times(b), db.times(a))),
            F::Divide => return Some(da.times(b.clone()).minus(db.times(a)).times(power(b, -2.0))),
            F::Power => match b.as_constant() {
                Some(exponent) => power(a, exponent - 1.0).times(exponent),
                None => {
                    let by_base = da.times(b).times(power(a.clone(), -1.0));
                    return Some(
                        sum(by_base, db.times(Expr::unary(F::Log, a))).times(self.clone()),
                    );
                }
            },
            F::Abs => Expr::unary(F::Sign, a),
            F::Sqrt => power(a, -0.5).times(0.5),
            F::Exp => self.clone(),
            F::Log | F::Log2 | F::Log10 => {
                power(a, -1.0).times(function.on_floats(std::f64::consts::E, 0.0))
            }
            F::Sin => Expr::unary(F::Cos, a),
            F::Cos => Expr::unary(F::Sin, a).times(-1.0),
            F::Tan => power(Expr::unary(F::Cos, a), -2.0),
            F::Sinh => Expr::unary(F::Cosh, a),
            F::Cosh => Expr::unary(F::Sinh, a),
            F::Tanh => power(Expr::unary(F::Cosh, a), -2.0),
            F::Asin => power(square_plus(-1.0, 1.0), -0.5),
            F::Acos => power(square_plus(-1.0, 1.0), -0.5).times(-1.0),
            F::Atan => power(square_plus(1.0, 1.0), -1.0),
            F::Asinh => power(square_plus(1.0, 1.0), -0.5),
            F::Acosh => power(square_plus(1.0, -1.0), -0.5),
            F::Atanh => power(square_plus(-1.0, 1.0), -1.0),
            _ => return None,
        };
        Some(outer.times(da))
    }
}
