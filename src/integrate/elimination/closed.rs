//! Integrates one variable out of one product in closed form.
//!
//! A delta is integrated by substitution. Otherwise the conditions on the variable become limits,
//! with a case for each choice of the tightest two, and the rest goes to a [`Kernel`].

use super::kernel::Kernel;
use super::{Integrator, Limit, Measure, Primitive, Product};
use crate::algebra::{Domain, End, Expr, Interval, Partition, Range, Var};
use crate::work::Cutoff;

/// A whole-number variable with at most this many values is summed term by term. Chosen by hand.
const MOST_LISTED_VALUES: f64 = 256.0;

impl Integrator<'_> {
    /// The integral, or the sum, over a variable that the product mentions; none if it has no
    /// closed form here.
    pub(super) fn integrate_out(
        &mut self,
        mut product: Product,
        var: Var,
    ) -> Result<Option<Vec<Product>>, Cutoff> {
        if var.domain() == Domain::Finite {
            product
                .primitives
                .retain(|primitive| !matches!(primitive, Primitive::Is(other, _) if *other == var));
            return Ok(Some(vec![product]));
        }
        if var.domain() == Domain::Continuous {
            if let Some(at) = linear_delta(&product, var) {
                return Ok(Some(vec![apply_delta(product, at, var)]));
            }
            if let Some(at) =
                product.primitives.iter().position(|a| a.is_delta() && a.mentions(var))
            {
                return self.apply_curved_observation(product, at, var);
            }
            product.primitives.retain(|primitive| {
                !(matches!(primitive, Primitive::Differs(_)) && primitive.mentions(var))
            });
        }
        let domain = self.domain(&product, var);
        let listable =
            var.domain() == Domain::Integer && domain.high - domain.low < MOST_LISTED_VALUES;
        let listed = listable.then(|| list_values(&product, var, domain));
        if listable && domain.low >= domain.high {
            return Ok(listed);
        }
        let Some(pieces) = self.solve_conditions(product, var)? else { return Ok(listed) };
        let mut result = Vec::new();
        for piece in pieces {
            let Some(integral) = self.integrate_within_limits(piece, var) else {
                return Ok(listed);
            };
            result.extend(integral);
        }
        Ok(Some(result))
    }

    fn domain(&self, product: &Product, var: Var) -> Range {
        product.interval_of(var).closure().meet(self.variables.range(var))
    }

    pub(super) fn partition(
        &mut self,
        expr: &Expr,
        var: Var,
        interval: Interval,
        domain: Range,
    ) -> Result<Option<Partition>, Cutoff> {
        let mut steps = 0;
        let partition = Partition::solve(expr, var, interval, domain, &mut steps);
        self.work.charge((steps * expr.size() / 2) as u64)?;
        Ok(partition)
    }

    /// An observation on a function of the variable alone holds at each root, with the Jacobian.
    fn apply_curved_observation(
        &mut self,
        mut product: Product,
        at: usize,
        var: Var,
    ) -> Result<Option<Vec<Product>>, Cutoff> {
        let Primitive::Observed(expr) = product.primitives.remove(at) else { return Ok(None) };
        let Some(slope) = expr.derivative(var).filter(|_| expr.vars() == [var]) else {
            return Ok(None);
        };
        // A little more than the domain, so that a root on its edge shows as a crossing.
        let Range { low, high } = self.domain(&product, var);
        let domain = Range { low: low - 1e-9 * low.abs(), high: high + 1e-9 * high.abs() };
        let mut crossings = Vec::new();
        for closed in [false, true] {
            let (side, interval) = Interval::below(0.0, closed).normalise(expr.clone());
            let Some(partition) = self.partition(&side, var, interval, domain)? else {
                return Ok(None);
            };
            crossings.push(partition.cuts);
        }
        // The two differ where the function touches zero, and the density is infinite.
        if crossings[0].len() != crossings[1].len() {
            return Ok(None);
        }
        product.weight.densities += 1;
        let mut result = Vec::new();
        for (&from, &to) in crossings[0].iter().zip(&crossings[1]) {
            let size = |x: f64| expr.evaluate(&|_| x).abs();
            let root = std::cmp::min_by(from.next_up(), to, |&a, &b| size(a).total_cmp(&size(b)));
            let step = 1e-6 * root.abs().max(1e-6);
            let is_pole = size(root) > size(root - step).max(size(root + step));
            if !is_pole {
                let jacobian = Measure::power(slope.evaluate(&|_| root).abs(), -1.0);
                result.push(product.substitute(var, &root.into()).scaled(jacobian));
            }
        }
        Ok(Some(result))
    }

    /// Replaces nonlinear conditions on the variable alone by the intervals where they hold.
    fn solve_conditions(
        &mut self,
        mut product: Product,
        var: Var,
    ) -> Result<Option<Vec<Product>>, Cutoff> {
        let is_curved = |primitive: &mut Primitive| {
            matches!(primitive, Primitive::Within(Expr::Apply(..), _)) && primitive.mentions(var)
        };
        let curved: Vec<Primitive> = product.primitives.extract_if(.., is_curved).collect();
        let mut pieces = vec![product];
        for primitive in curved {
            let Primitive::Within(expr, interval) = primitive else { continue };
            if expr.vars() != [var] {
                return Ok(None);
            }
            let mut narrower = Vec::new();
            for piece in pieces {
                let domain = self.domain(&piece, var);
                if domain.low > domain.high {
                    continue;
                }
                let Some(partition) = self.partition(&expr, var, interval, domain)? else {
                    return Ok(None);
                };
                narrower.extend(partition.intervals().map(|Range { low, high }| {
                    let interval =
                        Interval { low: End::new(low, false), high: End::new(high, true) };
                    piece.clone().with(Primitive::Within(var.into(), interval))
                }));
            }
            pieces = narrower;
        }
        Ok(Some(pieces))
    }

    fn integrate_within_limits(&self, mut product: Product, var: Var) -> Option<Vec<Product>> {
        let range_of = |other| self.variables.range(other);
        product.canonicalise_within(&range_of);
        if product.weight.is_zero() {
            return Some(Vec::new());
        }
        let (mut lows, mut highs, mut kernel) =
            (Vec::new(), Vec::new(), Kernel::new(var, self.closed_forms));
        for primitive in product.primitives.extract_if(.., |primitive| primitive.mentions(var)) {
            let Primitive::Within(Expr::Affine(form), interval) = primitive else {
                kernel.add(primitive);
                continue;
            };
            let limit = |end: End| {
                let at = || form.clone().shifted(-end.at.0).root(var);
                end.at.0.is_finite().then(|| Limit { at: at(), closed: end.closed })
            };
            let rising = form.coefficient(var) > 0.0;
            lows.extend(limit(if rising { interval.low } else { interval.high }));
            highs.extend(limit(if rising { interval.high } else { interval.low }));
        }
        kernel.release_others(&mut product);
        let mut result = Vec::new();
        for (low, case) in tightest(&product, &mut lows, 1.0) {
            for (high, mut case) in tightest(&case, &mut highs, -1.0) {
                if let (Some(low), Some(high)) = (&low, &high) {
                    case.push_order(&low.at, &high.at, var.domain() == Domain::Integer);
                }
                case.canonicalise_within(&range_of);
                if !case.weight.is_zero() {
                    let integral = kernel.integrate(low.as_ref(), high.as_ref())?;
                    result.extend(integral.iter().map(|part| case.times(part)));
                }
            }
        }
        Some(result)
    }
}

/// Definitions come before observations, so that an observed value which turns out to be a
/// constant has a mass and not a density.
fn linear_delta(product: &Product, var: Var) -> Option<usize> {
    product.primitives.iter().position(|primitive| match primitive {
        Primitive::Defined(form) | Primitive::Observed(Expr::Affine(form)) => form.mentions(var),
        _ => false,
    })
}

fn apply_delta(mut product: Product, at: usize, var: Var) -> Product {
    let primitive = product.primitives.remove(at);
    product.weight.densities += u32::from(matches!(primitive, Primitive::Observed(_)));
    let (Primitive::Defined(form) | Primitive::Observed(Expr::Affine(form))) = primitive else {
        return product;
    };
    product.substitute(var, &form.root(var)).scaled(1.0 / form.coefficient(var).abs())
}

fn list_values(product: &Product, var: Var, domain: Range) -> Vec<Product> {
    let values = (0..(domain.high - domain.low + 1.0) as u32).map(|k| domain.low + f64::from(k));
    values.map(|value| product.substitute(var, &value.into())).collect()
}

/// Each limit, with the product on the condition that this limit is the tightest. `side` is one for
/// lower limits and minus one for upper ones. A tie goes to an open limit.
fn tightest(product: &Product, limits: &mut [Limit], side: f64) -> Vec<(Option<Limit>, Product)> {
    if limits.is_empty() {
        return vec![(None, product.clone())];
    }
    limits.sort_by_key(|limit| limit.closed);
    let case = |(index, limit): (usize, &Limit)| {
        let mut case = product.clone();
        for (rival, other) in limits.iter().enumerate().filter(|&(rival, _)| rival != index) {
            let lead = limit.at.minus(&other.at).times(side);
            case.push(Primitive::Within(lead.into(), Interval::above(0.0, index < rival)));
        }
        (Some(limit.clone()), case)
    };
    limits.iter().enumerate().map(case).filter(|(_, case)| !case.weight.is_zero()).collect()
}
