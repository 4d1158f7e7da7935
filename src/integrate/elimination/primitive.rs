//! The functions whose products the integrator works on.

use std::rc::Rc;

use smallvec::SmallVec;

use crate::algebra::{Affine, End, Expr, Interval, OrderedFloat, Var};
use crate::numeric::{Distribution, Family};

/// A distribution whose parameters may depend on variables.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ConditionalLaw {
    pub family: Family,
    pub parameters: SmallVec<[Expr; 2]>,
    /// Whether the parameters are valid in all worlds, not only in those that read the variable.
    pub always_valid: bool,
}

impl ConditionalLaw {
    pub fn fixed(family: Family, parameters: &[f64]) -> Rc<ConditionalLaw> {
        let parameters = parameters.iter().map(|&value| value.into()).collect();
        Rc::new(ConditionalLaw { family, parameters, always_valid: true })
    }

    pub fn standard_gaussian() -> Rc<ConditionalLaw> {
        ConditionalLaw::fixed(Family::Gaussian, &[0.0, 1.0])
    }

    pub fn mentions(&self, var: Var) -> bool {
        self.parameters.iter().any(|parameter| parameter.mentions(var))
    }

    /// The distribution, if the parameters are numbers.
    pub fn distribution(&self) -> Option<Distribution> {
        let values: Option<SmallVec<[f64; 3]>> =
            self.parameters.iter().map(Expr::as_constant).collect();
        Some(ConditionalLaw::nearest_valid(self.family, &values?))
    }

    /// Invalid parameters occur only on the edge of their range, or in worlds that do not read the
    /// variable. There any distribution will do, as long as its mass is one.
    pub fn nearest_valid(family: Family, values: &[f64]) -> Distribution {
        Distribution::new(family, values).unwrap_or_else(|_| {
            let is_huge = family == Family::Poisson && values[0] > 1.0;
            let stand_in = &if is_huge { vec![1e15] } else { family.standard_parameters() };
            Distribution::new(family, stand_in).expect("the stand-ins are valid")
        })
    }

    fn substitute(self: &Rc<ConditionalLaw>, var: Var, value: &Affine) -> Rc<ConditionalLaw> {
        if !self.mentions(var) {
            return Rc::clone(self);
        }
        let parameters = self.parameters.iter().map(|old| old.substitute(var, value)).collect();
        Rc::new(ConditionalLaw { parameters, ..**self })
    }
}

/// One end of an interval that may depend on variables.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Limit {
    pub at: Affine,
    pub closed: bool,
}

/// The probability that a law gives to an interval. A missing limit is infinite.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct IntervalMass {
    pub law: Rc<ConditionalLaw>,
    pub low: Option<Limit>,
    pub high: Option<Limit>,
    /// Whether it stays a primitive even when it is a number.
    pub symbolic: bool,
}

impl IntervalMass {
    pub fn limits(&self) -> impl Iterator<Item = &Affine> {
        self.low.iter().chain(&self.high).map(|limit| &limit.at)
    }

    /// The distribution and the interval `low < X <= high`, if all are numbers.
    pub fn as_numbers(&self) -> Option<(Distribution, f64, f64)> {
        let end = |limit: &Option<Limit>, missing: f64| match limit {
            Some(limit) => Some(End::new(limit.at.as_constant()?, limit.closed)),
            None => Some(End::new(missing, true)),
        };
        let (low, high) = (end(&self.low, f64::NEG_INFINITY)?, end(&self.high, f64::INFINITY)?);
        let distribution = self.law.distribution()?;
        Some(if self.law.family.is_discrete() {
            (distribution, low.first_whole() - 1.0, high.last_whole())
        } else {
            (distribution, low.at.0, high.at.0)
        })
    }
}

/// A function of the variables. Primitives of one kind sort next to each other.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Primitive {
    /// One where a finite variable has this value.
    Is(Var, u32),
    /// One where the expression lies in the interval.
    Within(Expr, Interval),
    /// A Dirac delta that gives a name to an intermediate value.
    Defined(Affine),
    /// The observation that the expression is zero: a Dirac delta that counts as a density, or
    /// simply true where the expression is zero for certain.
    Observed(Expr),
    /// One where a continuous expression is not zero.
    Differs(Expr),
    /// `exp(-form^2 / 2)`.
    Bell(Affine),
    /// `exp(form)`.
    Exp(Affine),
    /// `form^power`.
    Power(Affine, OrderedFloat),
    /// The value of a nonlinear expression.
    Value(Expr),
    /// The density of a law at a point, where the primitives above cannot express it.
    Density(Rc<ConditionalLaw>, Affine),
    Mass(Rc<IntervalMass>),
}

impl Primitive {
    pub fn visit_vars(&self, visit: &mut impl FnMut(Var)) {
        match self {
            Primitive::Is(var, _) => visit(*var),
            Primitive::Within(expr, _)
            | Primitive::Observed(expr)
            | Primitive::Differs(expr)
            | Primitive::Value(expr) => expr.visit_vars(visit),
            Primitive::Defined(form)
            | Primitive::Bell(form)
            | Primitive::Exp(form)
            | Primitive::Power(form, _) => {
                form.vars().for_each(visit);
            }
            Primitive::Density(law, at) => {
                law.parameters.iter().for_each(|parameter| parameter.visit_vars(visit));
                at.vars().for_each(visit);
            }
            Primitive::Mass(mass) => {
                mass.law.parameters.iter().for_each(|parameter| parameter.visit_vars(visit));
                mass.limits().flat_map(Affine::vars).for_each(visit);
            }
        }
    }

    pub fn mentions(&self, var: Var) -> bool {
        let mut found = false;
        self.visit_vars(&mut |other| found |= other == var);
        found
    }

    /// The expressions in it that need not be linear.
    pub fn curves(&self) -> &[Expr] {
        match self {
            Primitive::Within(expr, _) | Primitive::Observed(expr) | Primitive::Value(expr) => {
                std::slice::from_ref(expr)
            }
            Primitive::Density(law, _) => &law.parameters,
            Primitive::Mass(mass) => &mass.law.parameters,
            _ => &[],
        }
    }

    pub fn is_delta(&self) -> bool {
        matches!(self, Primitive::Defined(_) | Primitive::Observed(_))
    }

    pub fn substitute(&self, var: Var, value: &Affine) -> Primitive {
        let in_expr = |expr: &Expr| expr.substitute(var, value);
        let in_form = |form: &Affine| form.substitute(var, value);
        let in_limit = |limit: &Limit| Limit { at: in_form(&limit.at), closed: limit.closed };
        match self {
            Primitive::Is(..) => self.clone(),
            Primitive::Within(expr, interval) => Primitive::Within(in_expr(expr), *interval),
            Primitive::Defined(form) => Primitive::Defined(in_form(form)),
            Primitive::Observed(expr) => Primitive::Observed(in_expr(expr)),
            Primitive::Differs(expr) => Primitive::Differs(in_expr(expr)),
            Primitive::Bell(form) => Primitive::Bell(in_form(form)),
            Primitive::Exp(form) => Primitive::Exp(in_form(form)),
            Primitive::Power(form, power) => Primitive::Power(in_form(form), *power),
            Primitive::Value(expr) => Primitive::Value(in_expr(expr)),
            Primitive::Density(law, at) => {
                Primitive::Density(law.substitute(var, value), in_form(at))
            }
            Primitive::Mass(mass) => Primitive::Mass(Rc::new(IntervalMass {
                law: mass.law.substitute(var, value),
                low: mass.low.as_ref().map(in_limit),
                high: mass.high.as_ref().map(in_limit),
                symbolic: mass.symbolic,
            })),
        }
    }
}
