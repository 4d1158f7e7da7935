//! The operations of a tape other than affine forms, each with its partial derivatives.

use rand::SeedableRng;
use rand_xoshiro::SplitMix64;

use super::lanes::{at_least, exp, ln, ln_gaussian_cdf, softplus};
use crate::algebra::derivative::{central_difference, partials};
use crate::algebra::inverse::Inverse;
use crate::numeric::{Distribution, Family};
use crate::term::{Function, Relation};

/// The size of a gate that no continuous change can flip. It is meant to exceed any distance that a
/// comparison has to cover, so that a search settles discrete conditions first.
pub const CERTAIN: f64 = 1e12;

/// An operation. The comments name its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Opcode {
    /// The operands of the function.
    Apply(Function),
    /// `x`: its square.
    Square,
    /// `x`: `ln(1 + e^x)`.
    Softplus,
    /// Any number of logarithms: the logarithm of the sum.
    LnSumExp,
    /// `z`: the logarithm of the standard Gaussian's mass below it.
    LnGaussianCdf,
    /// `low, high, parameters`: the logarithm of the mass of `low < X <= high`. The bits say which
    /// parameters vary.
    LnMass(Family, u8),
    /// `share, low, high, parameters`: the quantile within that interval. It has no derivatives.
    Quantile(Family),
    /// `share, parameters`: a draw, whose random stream the share seeds. It is much cheaper than a quantile.
    Draw(Family),
    /// `share, weights`: the index at which the running sum of the weights passes that share of them.
    Choose,
    /// `result, other operand`: the operand that gives the result, or an infinity if none does.
    Invert(Inverse),
    /// `operand, other operand`: the logarithm of the Jacobian of that inverse.
    LnSlope(Inverse),
    /// `gate, then, else`.
    Select,
    /// `index, cases`.
    Switch,
    /// `index`: the gate that it is this one.
    Is(u32),
    /// `left, right`: the gate that they are so related.
    Compare(Relation),
    /// Gates: their conjunction.
    All,
    /// Gates: their disjunction.
    Any,
}

impl Opcode {
    /// The result. `slopes` gets the derivative by each operand, unless that is always zero.
    #[inline(always)]
    pub(super) fn evaluate(self, x: &[f64], slopes: &mut [f64]) -> f64 {
        match self {
            Opcode::Apply(Function::Exp) => with_slope((exp(x[0]), exp(x[0])), slopes),
            Opcode::Apply(Function::Log) => with_slope((ln(x[0]), 1.0 / x[0]), slopes),
            Opcode::Square => with_slope((x[0] * x[0], 2.0 * x[0]), slopes),
            Opcode::Softplus => with_slope(softplus(x[0]), slopes),
            Opcode::LnGaussianCdf => with_slope(ln_gaussian_cdf(x[0]), slopes),
            Opcode::Apply(Function::Multiply) => {
                (slopes[0], slopes[1]) = (x[1], x[0]);
                x[0] * x[1]
            }
            Opcode::Apply(Function::Divide) => {
                (slopes[0], slopes[1]) = (1.0 / x[1], -(x[0] / x[1]) * (1.0 / x[1]));
                x[0] / x[1]
            }
            Opcode::LnSumExp => {
                slopes.copy_from_slice(x);
                let largest = subtract_largest(slopes);
                slopes.iter_mut().for_each(|term| *term = exp_of_gap(*term));
                largest + ln(normalise(slopes))
            }
            Opcode::Select if x[0].is_nan() => f64::NAN,
            Opcode::Select => pick(if x[0] > 0.0 { 1 } else { 2 }, x, slopes),
            Opcode::Switch => pick(1 + x[0] as usize, x, slopes),
            Opcode::Is(index) if x[0] == f64::from(index) => CERTAIN,
            Opcode::Is(_) => -CERTAIN,
            Opcode::Compare(relation) => compare(relation, x[0], x[1]),
            Opcode::All | Opcode::Any => combine(self, x.iter().copied()),
            _ => self.evaluate_seldom_used(x, slopes),
        }
    }

    #[inline(never)]
    fn evaluate_seldom_used(self, x: &[f64], slopes: &mut [f64]) -> f64 {
        slopes.fill(0.0);
        match self {
            Opcode::Apply(function) => {
                let operands = [x[0], x[x.len() - 1]];
                slopes.copy_from_slice(&partials(function, operands)[..x.len()]);
                function.on_floats(operands[0], operands[1])
            }
            Opcode::LnMass(family, varying) => ln_mass(family, varying, x, slopes),
            Opcode::Quantile(family) => Distribution::new(family, &x[3..])
                .map_or(f64::NAN, |law| law.quantile_between(x[0], x[1], x[2])),
            Opcode::Draw(family) => Distribution::new(family, &x[1..])
                .map_or(f64::NAN, |law| law.draw(&mut SplitMix64::seed_from_u64(x[0].to_bits()))),
            Opcode::Choose => {
                let mut left = x[0] * x[1..].iter().sum::<f64>();
                let passes = |weight: &f64| {
                    left -= weight;
                    left < 0.0
                };
                let last = x[1..].iter().rposition(|&weight| weight > 0.0).unwrap_or(0);
                x[1..].iter().position(passes).unwrap_or(last) as f64
            }
            Opcode::Invert(inverse) => {
                let operand = inverse.bound(x[0], x[1]);
                if operand.is_finite() {
                    slopes.copy_from_slice(&inverse.partials(operand, x[1]));
                }
                operand
            }
            Opcode::LnSlope(inverse) => {
                let at = |operand: f64, other: f64| ln(inverse.slope(operand, other).abs());
                slopes[0] = central_difference(x[0], x[0].abs().max(1e-3), |a| at(a, x[1]));
                slopes[1] = central_difference(x[1], x[1].abs().max(1e-3), |b| at(x[0], b));
                Some(at(x[0], x[1])).filter(|_| x[0].is_finite()).unwrap_or(0.0)
            }
            _ => unreachable!("the other kernels are evaluated in line"),
        }
    }

    /// The work of one instruction with so many operands, in units of about one multiplication and
    /// addition. These are rough estimates, which only serve repeatable budgets.
    pub(super) fn cost(self, operands: usize) -> usize {
        use Function::{Divide, Exp, Log, LogGamma, Multiply, Power};
        match self {
            Opcode::Apply(Multiply | Divide) | Opcode::Square => 4,
            Opcode::Apply(Exp | Log) => 6,
            Opcode::Apply(LogGamma | Power) | Opcode::Draw(_) => 90,
            Opcode::Apply(_) => 24,
            Opcode::Softplus => 8,
            Opcode::LnSumExp => 6 + 5 * operands,
            Opcode::LnGaussianCdf => 12,
            Opcode::LnMass(_, varying) => 200 * (1 + 2 * varying.count_ones() as usize),
            Opcode::Quantile(_) => 500,
            Opcode::Invert(_) | Opcode::LnSlope(_) => 100,
            _ => 3 + 2 * operands,
        }
    }
}

#[inline(always)]
fn pick(index: usize, x: &[f64], slopes: &mut [f64]) -> f64 {
    slopes.iter_mut().enumerate().for_each(|(at, slope)| *slope = f64::from(at == index));
    x[index]
}

#[inline(always)]
fn with_slope((value, slope): (f64, f64), slopes: &mut [f64]) -> f64 {
    slopes[0] = slope;
    value
}

/// The first step of `LnSumExp`. Gives what it has subtracted.
#[inline(always)]
pub(super) fn subtract_largest(terms: &mut [f64]) -> f64 {
    let largest = terms.iter().fold(f64::MIN, |largest, &term| at_least(largest, term));
    terms.iter_mut().for_each(|term| *term -= largest);
    largest
}

/// The second step. A term that is so much smaller than the largest does not change the sum.
#[inline(always)]
pub(super) fn exp_of_gap(gap: f64) -> f64 {
    let power = exp(at_least(gap, -40.0));
    if gap < -40.0 { 0.0 } else { power }
}

/// The third step. Gives the sum.
#[inline(always)]
pub(super) fn normalise(shares: &mut [f64]) -> f64 {
    let sum = shares.iter().fold(0.0, |sum, share| sum + share);
    let factor = 1.0 / at_least(sum, 1.0);
    shares.iter_mut().for_each(|share| *share *= factor);
    sum
}

#[inline(always)]
fn compare(relation: Relation, left: f64, right: f64) -> f64 {
    let Some(order) = left.partial_cmp(&right) else { return f64::NAN };
    let distance = (right - left).abs().min(CERTAIN);
    let distance = at_least(distance, f64::MIN_POSITIVE);
    if relation.accepts(order) { distance } else { -distance }
}

/// `All` or `Any`. A gate that fails outweighs one that is undefined, as a guard protects the goals after it.
#[inline(always)]
pub(super) fn combine(kernel: Opcode, gates: impl Iterator<Item = f64>) -> f64 {
    let sign = if kernel == Opcode::All { 1.0 } else { -1.0 };
    let (least, is_undefined) = gates.fold((CERTAIN, false), |(least, nan), gate| {
        (if sign * gate < least { sign * gate } else { least }, nan | gate.is_nan())
    });
    if is_undefined && least > 0.0 { f64::NAN } else { sign * least }
}

fn ln_mass(family: Family, varying: u8, x: &[f64], slopes: &mut [f64]) -> f64 {
    let Ok(law) = Distribution::new(family, &x[2..]) else { return f64::NAN };
    let ln_mass = law.ln_mass_between(x[0], x[1]);
    if ln_mass == f64::NEG_INFINITY {
        return ln_mass;
    }
    if !family.is_discrete() {
        slopes[0] = -exp(law.ln_density(x[0]) - ln_mass);
        slopes[1] = exp(law.ln_density(x[1]) - ln_mass);
    }
    for place in (0..x.len() - 2).filter(|place| varying >> place & 1 == 1) {
        let (value, scale) = (x[2 + place], law.length_scale(place));
        slopes[2 + place] = central_difference(value, scale, |moved| {
            law.with_parameter(place, moved).map_or(f64::NAN, |law| law.ln_mass_between(x[0], x[1]))
        });
    }
    ln_mass
}
