//! Integrates out a conjugate variable.
//!
//! Its observations are weighed like any others, with the variable at a fixed placeholder. One more factor
//! turns that weight into their integral over the prior.

use super::conjugacy::{ConjugatePrior, ConjugateReaders};
use super::density::TapedLaw;
use super::lowering::{NoisyTape, TapeLowering};
use crate::algebra::{Register, Tape, VariableId};
use crate::numeric::Family;
use crate::posterior::obstacle::Obstacle;
use crate::term::Function;

/// No round number, so that weights which sum to one there do so everywhere.
const SOME_CHANCE: f64 = std::f64::consts::FRAC_1_SQRT_2;

/// The value at which a variable stands in the densities of its observations.
pub fn placeholder(readers: &ConjugateReaders) -> f64 {
    match readers.prior {
        ConjugatePrior::Beta => SOME_CHANCE,
        ConjugatePrior::Gamma => 1.0,
    }
}

pub struct IntegratedPrior {
    pub ln_factor: Register,
    /// About the rounding error of that.
    pub rounding: Register,
    pub posterior: TapedLaw,
}

impl IntegratedPrior {
    /// The lowering must have the variable at its placeholder.
    pub fn new(
        lowering: &mut TapeLowering<'_>,
        out: &mut NoisyTape,
        id: VariableId,
        readers: &ConjugateReaders,
    ) -> Result<IntegratedPrior, Obstacle> {
        let mut sums = readers.powers.map(|power| vec![out.tape.constant(power)]);
        for &reader in &readers.observations {
            let (law, value) = (lowering.law(out, reader)?, lowering.variable(out, reader)?);
            for (sum, term) in sums.iter_mut().zip(statistics(&mut out.tape, &law, value)) {
                sum.push(term);
            }
        }
        let (TapedLaw { family, parameters }, tape) = (lowering.law(out, id)?, &mut out.tape);
        let (sums, one) = (sums.map(|terms| tape.sum(&terms)), tape.constant(1.0));
        Ok(match family {
            Family::Beta => beta(tape, [parameters[0], parameters[1]], sums),
            Family::Uniform => beta(tape, [one, one], sums),
            Family::Exponential => gamma(tape, [one, parameters[0]], sums),
            _ => {
                let rate = tape.over(one, parameters[1]);
                gamma(tape, [parameters[0], rate], sums)
            }
        })
    }
}

/// What an observation adds to a beta's two shapes, or to a gamma's shape and rate.
fn statistics(tape: &mut Tape, law: &TapedLaw, value: Register) -> [Register; 2] {
    let (first, one) = (law.parameters[0], tape.constant(1.0));
    match law.family {
        Family::Binomial => [value, tape.minus(first, value)],
        Family::Geometric => [one, tape.minus(value, one)],
        Family::NegativeBinomial => [first, value],
        Family::Poisson => [value, first],
        _ => [one, tape.times(first, value)],
    }
}

fn beta(tape: &mut Tape, before: [Register; 2], [wins, losses]: [Register; 2]) -> IntegratedPrior {
    let after = [tape.sum(&[before[0], wins]), tape.sum(&[before[1], losses])];
    let mut terms = vec![(wins, -libm::log(SOME_CHANCE)), (losses, -libm::log1p(-SOME_CHANCE))];
    for ([a, b], sign) in [(after, 1.0), (before, -1.0)] {
        let total = tape.sum(&[a, b]);
        for (shape, sign) in [(total, -sign), (a, sign), (b, sign)] {
            terms.push((tape.unary(Function::LogGamma, shape), sign));
        }
    }
    IntegratedPrior {
        ln_factor: tape.affine(0.0, &terms),
        rounding: tape.scale(0.0, f64::EPSILON, terms[2].0),
        posterior: TapedLaw { family: Family::Beta, parameters: after[..].into() },
    }
}

fn gamma(
    tape: &mut Tape,
    before: [Register; 2],
    [events, exposure]: [Register; 2],
) -> IntegratedPrior {
    let after = [tape.sum(&[before[0], events]), tape.sum(&[before[1], exposure])];
    let mut terms = vec![(exposure, 1.0)];
    for ([shape, rate], sign) in [(after, 1.0), (before, -1.0)] {
        let ln_rate = tape.ln(rate);
        terms.push((tape.unary(Function::LogGamma, shape), sign));
        terms.push((tape.times(shape, ln_rate), -sign));
    }
    let one = tape.constant(1.0);
    IntegratedPrior {
        ln_factor: tape.affine(0.0, &terms),
        rounding: tape.affine(0.0, &[(terms[1].0, f64::EPSILON), (exposure, f64::EPSILON)]),
        posterior: TapedLaw {
            family: Family::Gamma,
            parameters: [after[0], tape.over(one, after[1])][..].into(),
        },
    }
}
