//! What an integrand could hide between the nodes of a quadrature rule.
//!
//! The rule's error estimate knows only its nodes. So a panel is trusted only if no primitive can
//! peak or turn unseen on it. Any other panel counts with all the mass that it could hold.

use std::f64::consts::PI;

use super::{Factor, FactorList, Measure, Primitive, Variables};
use crate::algebra::{Expr, Range, Var};
use crate::term::Function;

/// A primitive whose logarithm rises by less than this inside a panel has no peak that the nodes
/// could miss: a Gaussian is then at least an eighth as wide as the panel.
const VISIBLE_RISE: f64 = 8.0;
/// The integral over other variables has no useful bound. It is taken to stay within this logarithm
/// of the largest value that it was seen to have. Chosen by hand.
const LN_COUPLED_MARGIN: f64 = 30.0;

/// Bounds on an integrand as a function of one variable.
#[derive(Default)]
pub struct IntegrandEnvelope<'a> {
    /// The factors of this variable alone.
    own: Vec<&'a Factor>,
    /// Their primitives that may peak at a place which is not known beforehand.
    peaked: Vec<&'a Primitive>,
    /// The operands of periodic functions, each with half a period.
    phases: Vec<(Expr, f64)>,
    /// If other variables are coupled: the logarithm of the most that their integral has been.
    ln_coupled: Option<f64>,
}

impl<'a> IntegrandEnvelope<'a> {
    pub fn new(factors: &'a FactorList, var: Var, variables: &Variables) -> IntegrandEnvelope<'a> {
        let mut envelope = IntegrandEnvelope::default();
        for factor in factors {
            if factor.scope == [var] {
                envelope.own.push(factor);
                envelope.peaked.extend(factor.primitives().filter(|found| may_peak(found)));
            } else {
                envelope.ln_coupled = Some(f64::NEG_INFINITY);
            }
            for expr in factor.primitives().flat_map(Primitive::curves) {
                envelope.find_phases(expr, var, variables);
            }
        }
        envelope.phases.sort_by(|a, b| a.0.cmp(&b.0));
        envelope.phases.dedup();
        envelope
    }

    fn find_phases(&mut self, expr: &Expr, var: Var, variables: &Variables) {
        let Expr::Apply(function, operands) = expr else { return };
        let half_period = match function {
            Function::Sin | Function::Cos | Function::Tan => Some(PI),
            Function::FractionalPart => Some(0.5),
            Function::Modulo => Some(variables.typical(&operands[1]).abs() / 2.0),
            _ => None,
        };
        if let Some(half_period) = half_period.filter(|_| operands[0].mentions(var)) {
            let others = operands[0].vars().into_iter().filter(|&other| other != var);
            let phase = others.fold(operands[0].clone(), |phase, other| {
                let bulk = variables.bulk(other);
                phase.substitute(other, &(bulk.centre.abs() + bulk.width).into())
            });
            self.phases.push((phase, half_period));
        }
        operands.iter().for_each(|operand| self.find_phases(operand, var, variables));
    }

    /// Whether a rule's nodes see every peak and turn of the integrand on a piece of its range.
    pub fn is_resolved(&self, piece: Range) -> bool {
        let turns_once = |(phase, half_period): &(Expr, f64)| {
            let range = phase.range(&|_| piece);
            range.high - range.low <= *half_period
        };
        let shows_peak = |primitive: &&Primitive| {
            let [low, high] =
                [piece.low, piece.high].map(|end| primitive.ln_ceiling(&|_| Range::around([end])));
            let top = primitive.ln_ceiling(&|_| piece);
            top <= low.max(high) + 1e-9 || top <= low.min(high) + VISIBLE_RISE
        };
        self.phases.iter().all(turns_once) && self.peaked.iter().all(shows_peak)
    }

    /// The logarithm of a bound on the factors of the variable alone.
    pub fn ln_ceiling(&self, piece: Range) -> f64 {
        let of_factor = |factor: &&Factor| {
            let heights = factor.products.iter().map(|product| {
                let logs = product.primitives.iter().map(|part| part.ln_ceiling(&|_| piece));
                product.weight.ln() + logs.fold(0.0, ln_product)
            });
            heights.fold(f64::NEG_INFINITY, f64::max) + libm::log(factor.products.len() as f64)
        };
        self.own.iter().map(of_factor).fold(0.0, ln_product)
    }

    /// Whether [`IntegrandEnvelope::ln_ceiling`] bounds the whole integrand, and is worth its cost.
    pub fn is_strict(&self) -> bool {
        self.ln_coupled.is_none() && !self.peaked.is_empty()
    }

    /// The logarithm of what the other factors may multiply the ceiling by.
    pub fn ln_margin(&self) -> f64 {
        self.ln_coupled.map_or(0.0, |seen| seen + LN_COUPLED_MARGIN)
    }

    /// Notes a value of the whole integrand.
    pub fn observe(&mut self, x: f64, value: Measure) {
        if let Some(seen) = self.ln_coupled.filter(|_| !self.phases.is_empty() && !value.is_zero())
        {
            self.ln_coupled = Some(seen.max(value.ln() - self.ln_ceiling(Range::around([x]))));
        }
    }
}

/// The sum of two logarithms, where zero times anything is zero and what is undefined is unbounded.
fn ln_product(a: f64, b: f64) -> f64 {
    match a + b {
        _ if a == f64::NEG_INFINITY || b == f64::NEG_INFINITY => f64::NEG_INFINITY,
        sum if sum.is_nan() => f64::INFINITY,
        sum => sum,
    }
}

/// The other primitives are monotone, or have their peaks and jumps among the first edges.
fn may_peak(primitive: &Primitive) -> bool {
    match primitive {
        Primitive::Value(_) => true,
        Primitive::Density(law, _) => law.distribution().is_none(),
        Primitive::Mass(mass) => mass.law.distribution().is_none(),
        _ => false,
    }
}
