//! The normal form of a small expression: a tree in which affine parts are folded into one leaf.

use std::rc::Rc;

use super::{Affine, Domain, Var};
use crate::term::Function;

/// A real function of the variables. Its size is bounded where it is made, so recursion is safe.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Expr {
    Affine(Affine),
    /// A function of one operand has zero for its second.
    Apply(Function, Rc<[Expr; 2]>),
}

impl<T: Into<Affine>> From<T> for Expr {
    fn from(form: T) -> Expr {
        Expr::Affine(form.into())
    }
}

impl Expr {
    /// The most nodes in a normal form. Chosen by hand, to keep recursion and copying cheap.
    pub const LARGEST: usize = 400;

    pub fn unary(function: Function, operand: Expr) -> Expr {
        Expr::binary(function, operand, 0.0.into())
    }

    pub fn binary(function: Function, left: Expr, right: Expr) -> Expr {
        use Function::{Add, Divide, Float, Identity, Multiply, Negate, Power, Subtract};
        let constants = (left.as_constant(), right.as_constant());
        match (function, left, right, constants) {
            (_, _, _, (Some(x), Some(y))) => function.on_floats(x, y).into(),
            (Add, Expr::Affine(a), Expr::Affine(b), _) => a.plus(1.0, &b).into(),
            (Subtract, Expr::Affine(a), Expr::Affine(b), _) => a.minus(&b).into(),
            (Multiply, Expr::Affine(form), _, (_, Some(factor)))
            | (Multiply, _, Expr::Affine(form), (Some(factor), _)) => form.times(factor).into(),
            (Divide, Expr::Affine(form), _, (_, Some(by))) if by != 0.0 => form.over(by).into(),
            (Multiply, _, _, (Some(0.0), _) | (_, Some(0.0))) => 0.0.into(),
            (Identity | Float, same, _, _)
            | (Add | Subtract, same, _, (_, Some(0.0)))
            | (Multiply | Divide | Power, same, _, (_, Some(1.0)))
            | (Add, _, same, (Some(0.0), _))
            | (Multiply, _, same, (Some(1.0), _)) => same,
            (Negate, operand, _, _) => Expr::binary(Multiply, operand, (-1.0).into()),
            (Subtract, a, b, _) if a == b => 0.0.into(),
            // `a - a*s` is `a*(1 - s)`, which keeps a Dirichlet's stick-breaking a plain product.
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

    pub fn as_affine(&self) -> Option<&Affine> {
        match self {
            Expr::Affine(form) => Some(form),
            Expr::Apply(..) => None,
        }
    }

    pub fn as_constant(&self) -> Option<f64> {
        self.as_affine()?.as_constant()
    }

    pub fn size(&self) -> usize {
        match self {
            Expr::Affine(_) => 1,
            Expr::Apply(_, operands) => 1 + operands[0].size() + operands[1].size(),
        }
    }

    pub fn visit_vars(&self, visit: &mut impl FnMut(Var)) {
        match self {
            Expr::Affine(form) => form.vars().for_each(visit),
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
            Expr::Affine(form) => form.mentions(var),
            Expr::Apply(_, operands) => operands.iter().any(|part| part.mentions(var)),
        }
    }

    /// Whether it takes only countably many values, so that an equality on it can have a mass.
    pub fn is_stepwise(&self) -> bool {
        match self {
            Expr::Affine(form) => form.vars().all(|var| var.domain() == Domain::Integer),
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
            Expr::Affine(form) => {
                let whole =
                    |(var, by): (Var, f64)| var.domain() == Domain::Integer && by.fract() == 0.0;
                form.offset().fract() == 0.0 && form.multiples().all(whole)
            }
            Expr::Apply(function, operands) => {
                function.rounds()
                    || (function.keeps_integers() && operands.iter().all(Expr::is_whole))
            }
        }
    }

    /// Whether it can be constant on some interval of its continuous variables.
    pub fn has_plateaus(&self) -> bool {
        match self {
            Expr::Affine(_) => false,
            Expr::Apply(function, operands) => {
                let flattens = matches!(function, Function::Min | Function::Max);
                !operands.iter().all(Expr::is_stepwise)
                    && (flattens || self.is_stepwise() || operands.iter().any(Expr::has_plateaus))
            }
        }
    }

    pub fn substitute(&self, var: Var, value: &Affine) -> Expr {
        match self {
            Expr::Affine(form) => form.substitute(var, value).into(),
            Expr::Apply(function, operands) => {
                let [left, right] = operands.each_ref().map(|part| part.substitute(var, value));
                Expr::binary(*function, left, right)
            }
        }
    }

    pub fn evaluate(&self, value_of: &impl Fn(Var) -> f64) -> f64 {
        match self {
            Expr::Affine(form) => {
                form.multiples().fold(form.offset(), |sum, (var, by)| sum + by * value_of(var))
            }
            Expr::Apply(function, operands) => {
                function.on_floats(operands[0].evaluate(value_of), operands[1].evaluate(value_of))
            }
        }
    }
}
