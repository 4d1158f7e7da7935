//! The operations of a tape other than affine forms, each with its partial derivatives.

use libm::{exp, log, log1p};

use crate::algebra::derivative::{central_difference, partials};
use crate::algebra::inverse::Inverse;
use crate::numeric::{Distribution, Family, LN_SQRT_2PI, ln_gaussian_cdf};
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
    /// The result. `slopes` starts at zero, and gets the derivative by each operand.
    #[inline(always)]
    pub(super) fn evaluate(self, x: &[f64], slopes: &mut [f64]) -> f64 {
        match self {
            Opcode::Apply(Function::Exp) => {
                slopes[0] = exp(x[0]);
                slopes[0]
            }
            Opcode::Apply(function) => {
                let operands = [x[0], x[x.len() - 1]];
                slopes.copy_from_slice(&partials(function, operands)[..x.len()]);
                function.on_floats(operands[0], operands[1])
            }
            Opcode::Square => {
                slopes[0] = 2.0 * x[0];
                x[0] * x[0]
            }
            Opcode::Softplus => {
                let small = exp(-x[0].abs());
                slopes[0] = if x[0] > 0.0 { 1.0 } else { small } / (1.0 + small);
                x[0].max(0.0) + log1p(small)
            }
            Opcode::LnSumExp => ln_sum_exp(x, slopes),
            Opcode::LnGaussianCdf => {
                let ln_mass = ln_gaussian_cdf(x[0]);
                slopes[0] = exp(-0.5 * x[0] * x[0] - LN_SQRT_2PI - ln_mass);
                ln_mass
            }
            Opcode::Select if x[0].is_nan() => f64::NAN,
            Opcode::Select => pick(if x[0] > 0.0 { 1 } else { 2 }, x, slopes),
            Opcode::Switch => pick(1 + x[0] as usize, x, slopes),
            Opcode::Is(index) if x[0] == f64::from(index) => CERTAIN,
            Opcode::Is(_) => -CERTAIN,
            Opcode::Compare(relation) => compare(relation, x[0], x[1]),
            Opcode::All => all(x.iter().copied()),
            Opcode::Any => -all(x.iter().map(|gate| -gate)),
            _ => self.evaluate_seldom_used(x, slopes),
        }
    }

    #[inline(never)]
    fn evaluate_seldom_used(self, x: &[f64], slopes: &mut [f64]) -> f64 {
        match self {
            Opcode::LnMass(family, varying) => ln_mass(family, varying, x, slopes),
            Opcode::Quantile(family) => Distribution::new(family, &x[3..])
                .map_or(f64::NAN, |law| law.quantile_between(x[0], x[1], x[2])),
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
                let at = |operand: f64, other: f64| log(inverse.slope(operand, other).abs());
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
        use Function::{Abs, Divide, Max, Min, Multiply};
        match self {
            Opcode::Apply(Multiply | Divide | Min | Max | Abs) | Opcode::Square => 4,
            Opcode::Apply(_) => 16,
            Opcode::Softplus => 30,
            Opcode::LnSumExp => 8 + 12 * operands,
            Opcode::LnGaussianCdf => 60,
            Opcode::LnMass(_, varying) => 200 * (1 + 2 * varying.count_ones() as usize),
            Opcode::Quantile(_) => 500,
            Opcode::Invert(_) | Opcode::LnSlope(_) => 100,
            _ => 3 + 2 * operands,
        }
    }
}

#[inline(always)]
fn pick(index: usize, x: &[f64], slopes: &mut [f64]) -> f64 {
    slopes[index] = 1.0;
    x[index]
}

#[inline(always)]
fn ln_sum_exp(x: &[f64], slopes: &mut [f64]) -> f64 {
    let largest = x.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if largest == f64::NEG_INFINITY {
        return x.iter().sum();
    }
    let mut sum = 0.0;
    for (&term, share) in x.iter().zip(slopes.iter_mut()) {
        // A term that is this much smaller does not change the sum.
        *share = match term - largest {
            0.0 => 1.0,
            ..-40.0 => 0.0,
            gap => exp(gap),
        };
        sum += *share;
    }
    slopes.iter_mut().for_each(|share| *share /= sum);
    largest + log(sum)
}

#[inline(always)]
fn compare(relation: Relation, left: f64, right: f64) -> f64 {
    let Some(order) = left.partial_cmp(&right) else { return f64::NAN };
    let distance = (right - left).abs().min(CERTAIN).max(f64::MIN_POSITIVE);
    if relation.accepts(order) { distance } else { -distance }
}

/// A gate that fails outweighs one that is undefined, as a guard protects the goals after it.
#[inline(always)]
fn all(gates: impl Iterator<Item = f64>) -> f64 {
    let (least, is_undefined) =
        gates.fold((CERTAIN, false), |(least, nan), gate| (least.min(gate), nan || gate.is_nan()));
    if is_undefined && least > 0.0 { f64::NAN } else { least }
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
