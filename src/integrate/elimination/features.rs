//! Finds where an integrand jumps, bends or peaks, so that quadrature starts with edges there.

use super::quadrature::{Bulk, IntegrandShape};
use super::{ConditionalLaw, FactorList, Integrator, Primitive};
use crate::algebra::{Affine, Expr, Interval, Range, Var};
use crate::numeric::{Family, middle_float};
use crate::term::Function;
use crate::work::Cutoff;

/// The search for the shadow of a region ends after so many intervals, which is enough for eight
/// ends that take 64 halvings each.
const MOST_SHADOW_INTERVALS: usize = 1024;

impl Integrator<'_> {
    /// What is known of some factors as a function of one variable.
    pub(super) fn shape(
        &mut self,
        factors: &FactorList,
        var: Var,
    ) -> Result<IntegrandShape, Cutoff> {
        let mut shape = IntegrandShape::new(self.extent(factors, var), self.variables.bulk(var));
        let mut primitives: Vec<&Primitive> =
            factors.iter().flat_map(|factor| factor.primitives()).collect();
        primitives.retain(|primitive| primitive.mentions(var));
        primitives.sort_unstable();
        primitives.dedup();
        for primitive in primitives {
            primitive.curves().iter().for_each(|expr| find_bumps(expr, var, false, &mut shape));
            match primitive {
                Primitive::Within(expr, interval) => {
                    self.find_breaks(expr, *interval, var, &mut shape)?;
                }
                _ => find_peaks(primitive, var, &mut shape),
            }
        }
        Ok(shape)
    }

    fn find_breaks(
        &mut self,
        expr: &Expr,
        interval: Interval,
        var: Var,
        shape: &mut IntegrandShape,
    ) -> Result<(), Cutoff> {
        match expr {
            Expr::Affine(form) if form.vars().len() <= 2 => {
                // The integrand bends where the condition passes a corner of the other's range.
                let rest = form.without(var).range(&|other| self.variables.range(other));
                for end in [interval.low.at.0, interval.high.at.0] {
                    let roots = [rest.low, rest.high].map(|x| (end - x) / form.coefficient(var));
                    shape.breaks.extend(roots);
                }
            }
            Expr::Affine(_) => {}
            _ if expr.vars() == [var] => {
                let Bulk { centre, width } = shape.bulk;
                for reach in [f64::INFINITY, 12.0 * width] {
                    let domain = shape.range.meet(Range::around([centre - reach, centre + reach]));
                    if domain.low < domain.high
                        && let Some(partition) = self.partition(expr, var, interval, domain)?
                    {
                        shape.breaks.extend(partition.cuts);
                        break;
                    }
                }
            }
            _ => {
                let may_hold = |range: Range| !interval.meet(range.into()).is_empty();
                shape.breaks.extend(self.shadow(expr, may_hold, var, shape.range)?);
                let may_fail = |range| !interval.covers(range);
                shape.breaks.extend(self.shadow(expr, may_fail, var, shape.range)?);
            }
        }
        Ok(())
    }

    /// The ends of the intervals in which an expression may pass a test, for some values of its
    /// other variables. Without them, a small region could lie between two nodes.
    fn shadow(
        &mut self,
        expr: &Expr,
        test: impl Fn(Range) -> bool,
        var: Var,
        domain: Range,
    ) -> Result<Vec<f64>, Cutoff> {
        let may_hold = |part: Range| {
            let range_of = |other| if other == var { part } else { self.variables.range(other) };
            test(expr.range(&range_of))
        };
        let mut pending = vec![domain.meet(Range { low: f64::MIN, high: f64::MAX })];
        let (mut ends, mut steps) = (Vec::new(), 0);
        while let Some(part) = pending.pop().filter(|_| steps < MOST_SHADOW_INTERVALS) {
            steps += 1;
            let [first, last] = [part.low, part.high].map(|x| may_hold(Range::around([x])));
            let middle = middle_float(part.low, part.high);
            if (first && last) || !may_hold(part) {
                continue;
            } else if part.low < middle && middle < part.high {
                pending.extend([Range { low: middle, ..part }, Range { high: middle, ..part }]);
            } else if first || last {
                ends.push(middle);
            }
        }
        self.work.charge((steps * expr.size()) as u64)?;
        Ok(ends)
    }
}

fn find_peaks(primitive: &Primitive, var: Var, shape: &mut IntegrandShape) {
    let mut note = |form: &Affine, Bulk { centre, width }: Bulk, has_kink: bool| {
        if let Some((_, slope)) = form.single().filter(|&(only, _)| only == var) {
            let centre = (centre - form.offset()) / slope;
            shape.features.push(Bulk { centre, width: width / slope.abs() });
            shape.breaks.extend(has_kink.then_some(centre));
        }
    };
    match primitive {
        Primitive::Bell(form) => note(form, Bulk { centre: 0.0, width: 1.0 }, false),
        Primitive::Density(law, at) => {
            let has_kink = law.family == Family::Laplace;
            if let Some(distribution) = law.distribution() {
                note(at, Bulk::of(distribution), has_kink);
            } else if let Some((location, width)) = location_and_scale(law) {
                note(&at.minus(location), Bulk { centre: 0.0, width }, has_kink);
            }
        }
        Primitive::Mass(mass) => {
            if let Some(distribution) = mass.law.distribution() {
                mass.limits().for_each(|limit| note(limit, Bulk::of(distribution), false));
            }
        }
        _ => {}
    }
}

/// The parameters of a law that has a linear location and a fixed scale.
fn location_and_scale(law: &ConditionalLaw) -> Option<(&Affine, f64)> {
    let (Family::StudentT | Family::Laplace, [.., location, scale]) =
        (law.family, &law.parameters[..])
    else {
        return None;
    };
    location.as_affine().zip(scale.as_constant())
}

/// Notes the centre of each bump such as `exp(-(X-3)**2)` or `1/(1+(X-3)**2)`, which is flat
/// elsewhere and so gives no sign of itself.
fn find_bumps(expr: &Expr, var: Var, flattens: bool, shape: &mut IntegrandShape) {
    let Expr::Apply(function, operands) = expr else { return };
    if let (Function::Power | Function::Abs | Function::Cosh, Expr::Affine(form)) =
        (function, &operands[0])
        && flattens
        && form.single().is_some_and(|(only, _)| only == var)
    {
        shape.bumps.push(form.root(var).offset());
    }
    for (place, operand) in operands.iter().enumerate() {
        let is_flat = match function {
            Function::Divide | Function::Power => place == 1,
            Function::Exp | Function::Logistic | Function::Max | Function::Min => true,
            _ => false,
        };
        find_bumps(operand, var, flattens || is_flat, shape);
    }
}
