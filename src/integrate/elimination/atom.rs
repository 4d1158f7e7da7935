//! The functions whose products the integrator works on.

use std::rc::Rc;

use smallvec::SmallVec;

use crate::algebra::{End, Expr, Linear, Real, Var, Window};
use crate::numeric::{Distribution, Family};

/// A distribution whose parameters may depend on variables.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Law {
    pub family: Family,
    pub parameters: SmallVec<[Expr; 2]>,
    /// Whether the parameters are valid in all worlds, not only in those that read the variable.
    pub always_valid: bool,
}

impl Law {
    pub fn fixed(family: Family, parameters: &[f64]) -> Rc<Law> {
        let parameters = parameters.iter().map(|&value| value.into()).collect();
        Rc::new(Law { family, parameters, always_valid: true })
    }

    pub fn standard_gaussian() -> Rc<Law> {
        Law::fixed(Family::Gaussian, &[0.0, 1.0])
    }

    pub fn mentions(&self, var: Var) -> bool {
        self.parameters.iter().any(|parameter| parameter.mentions(var))
    }

    /// The distribution, if the parameters are numbers.
    pub fn distribution(&self) -> Option<Distribution> {
        let values: Option<SmallVec<[f64; 3]>> =
            self.parameters.iter().map(Expr::as_constant).collect();
        Some(Law::nearest_valid(self.family, &values?))
    }

    /// Invalid parameters occur only on the edge of their range, or in worlds that do not read the
    /// variable. There any distribution will do, as long as its mass is one.
    pub fn nearest_valid(family: Family, values: &[f64]) -> Distribution {
        Distribution::new(family, values).unwrap_or_else(|_| {
            let stand_in: &[f64] = match family {
                Family::Uniform => &[0.0, 1.0],
                Family::Poisson if values[0] > 1.0 => &[1e15],
                _ => &[1.0; 3][..values.len()],
            };
            Distribution::new(family, stand_in).expect("the stand-ins are valid")
        })
    }

    fn substitute(self: &Rc<Law>, var: Var, value: &Linear) -> Rc<Law> {
        if !self.mentions(var) {
            return Rc::clone(self);
        }
        let parameters = self.parameters.iter().map(|old| old.substitute(var, value)).collect();
        Rc::new(Law { parameters, ..**self })
    }
}

/// One end of an interval that may depend on variables.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Limit {
    pub at: Linear,
    pub closed: bool,
}

/// The probability that a law gives to an interval. A missing limit is infinite.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mass {
    pub law: Rc<Law>,
    pub low: Option<Limit>,
    pub high: Option<Limit>,
    /// Whether it stays an atom even when it is a number.
    pub symbolic: bool,
}

impl Mass {
    pub fn limits(&self) -> impl Iterator<Item = &Linear> {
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

/// A function of the variables. Atoms of one kind sort next to each other.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Atom {
    /// One where a finite variable has this value.
    Is(Var, u32),
    /// One where the expression lies in the window.
    Within(Expr, Window),
    /// A Dirac delta that gives a name to an intermediate value.
    Defined(Linear),
    /// The observation that the expression is zero: a Dirac delta that counts as a density, or
    /// simply true where the expression is zero for certain.
    Observed(Expr),
    /// One where a continuous expression is not zero.
    Differs(Expr),
    /// `exp(-form^2 / 2)`.
    Bell(Linear),
    /// `exp(form)`.
    Exp(Linear),
    /// `form^power`.
    Power(Linear, Real),
    /// The value of a nonlinear expression.
    Value(Expr),
    /// The density of a law at a point, where the atoms above cannot express it.
    Density(Rc<Law>, Linear),
    /// The mass of an interval.
    Mass(Rc<Mass>),
}

impl Atom {
    pub fn visit_vars(&self, visit: &mut impl FnMut(Var)) {
        match self {
            Atom::Is(var, _) => visit(*var),
            Atom::Within(expr, _)
            | Atom::Observed(expr)
            | Atom::Differs(expr)
            | Atom::Value(expr) => expr.visit_vars(visit),
            Atom::Defined(form) | Atom::Bell(form) | Atom::Exp(form) | Atom::Power(form, _) => {
                form.vars().for_each(visit);
            }
            Atom::Density(law, at) => {
                law.parameters.iter().for_each(|parameter| parameter.visit_vars(visit));
                at.vars().for_each(visit);
            }
            Atom::Mass(mass) => {
                mass.law.parameters.iter().for_each(|parameter| parameter.visit_vars(visit));
                mass.limits().flat_map(Linear::vars).for_each(visit);
            }
        }
    }

    pub fn mentions(&self, var: Var) -> bool {
        let mut found = false;
        self.visit_vars(&mut |other| found |= other == var);
        found
    }

    pub fn is_delta(&self) -> bool {
        matches!(self, Atom::Defined(_) | Atom::Observed(_))
    }

    pub fn substitute(&self, var: Var, value: &Linear) -> Atom {
        let in_expr = |expr: &Expr| expr.substitute(var, value);
        let in_form = |form: &Linear| form.substitute(var, value);
        let in_limit = |limit: &Limit| Limit { at: in_form(&limit.at), closed: limit.closed };
        match self {
            Atom::Is(..) => self.clone(),
            Atom::Within(expr, window) => Atom::Within(in_expr(expr), *window),
            Atom::Defined(form) => Atom::Defined(in_form(form)),
            Atom::Observed(expr) => Atom::Observed(in_expr(expr)),
            Atom::Differs(expr) => Atom::Differs(in_expr(expr)),
            Atom::Bell(form) => Atom::Bell(in_form(form)),
            Atom::Exp(form) => Atom::Exp(in_form(form)),
            Atom::Power(form, power) => Atom::Power(in_form(form), *power),
            Atom::Value(expr) => Atom::Value(in_expr(expr)),
            Atom::Density(law, at) => Atom::Density(law.substitute(var, value), in_form(at)),
            Atom::Mass(mass) => Atom::Mass(Rc::new(Mass {
                law: mass.law.substitute(var, value),
                low: mass.low.as_ref().map(in_limit),
                high: mass.high.as_ref().map(in_limit),
                symbolic: mass.symbolic,
            })),
        }
    }
}
