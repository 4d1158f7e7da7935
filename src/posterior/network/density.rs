//! The densities, masses and supports of the distributions, as instructions of a tape.

use std::f64::consts::{LN_2, PI};

use smallvec::SmallVec;

use crate::algebra::{Opcode, Register, Tape};
use crate::numeric::{Distribution, Family, LN_SQRT_2PI};
use crate::term::{Function, Relation};

/// A distribution whose parameters are registers.
#[derive(Clone, Debug)]
pub struct TapedLaw {
    pub family: Family,
    pub parameters: SmallVec<[Register; 3]>,
}

impl TapedLaw {
    /// The distribution before truncation, and the bounds, if it is truncated.
    fn untruncated(&self) -> Option<(TapedLaw, [Register; 2])> {
        let Family::Truncated(&family) = self.family else { return None };
        let (parameters, &bounds) = self.parameters.split_last_chunk()?;
        Some((TapedLaw { family, parameters: parameters.into() }, bounds))
    }

    fn constant(&self, tape: &Tape) -> Option<Distribution> {
        let values: Option<SmallVec<[f64; 5]>> =
            self.parameters.iter().map(|&p| tape.as_constant(p)).collect();
        Distribution::new(self.family, &values?).ok()
    }

    /// The lowest and the highest value.
    pub fn support(&self, tape: &mut Tape) -> [Register; 2] {
        if let Some((whole, [low, high])) = self.untruncated() {
            let [first, last] = whole.support(tape);
            return [tape.apply(Function::Max, first, low), tape.apply(Function::Min, last, high)];
        }
        let [low, high] = <[f64; 2]>::from(self.family.support()).map(|end| tape.constant(end));
        match self.family {
            Family::Uniform => [self.parameters[0], self.parameters[1]],
            Family::Binomial => [low, self.parameters[0]],
            _ => [low, high],
        }
    }

    /// The gate that a value is in the support.
    pub fn admits(&self, tape: &mut Tape, x: Register) -> Register {
        let [low, high] = self.support(tape);
        let mut gates = SmallVec::<[Register; 3]>::new();
        for (end, pair) in [(low, [low, x]), (high, [x, high])] {
            if tape.as_constant(end).is_none_or(f64::is_finite) {
                gates.push(tape.kernel(Opcode::Compare(Relation::LessOrEqual), &pair));
            }
        }
        if self.family.is_discrete()
            && tape.as_constant(x).is_some_and(|count| count.fract() != 0.0)
        {
            gates.push(tape.truth(false));
        }
        tape.kernel(Opcode::All, &gates)
    }

    /// Gates that all hold if the parameters are valid. A parameter may reach the edge of its range,
    /// since that happens by underflow.
    pub fn requirements(&self, tape: &mut Tape) -> Vec<Register> {
        let ranges = self.parameters.iter().zip(self.family.parameter_ranges());
        let mut gates: Vec<Register> = ranges
            .flat_map(|(&parameter, (low, high, _))| within(tape, parameter, (low, high)))
            .collect();
        if let [.., low, high] = self.parameters[..]
            && matches!(self.family, Family::Uniform | Family::Truncated(_))
        {
            gates.push(tape.kernel(Opcode::Compare(Relation::LessOrEqual), &[low, high]));
        }
        gates
    }

    /// The logarithm of the density or the mass at a value in the support.
    pub fn ln_density(&self, tape: &mut Tape, x: Register) -> Register {
        if let Some((law, at)) = self.constant(tape).zip(tape.as_constant(x)) {
            return tape.constant(law.ln_density(at));
        }
        if let Some((whole, [low, high])) = self.untruncated() {
            let low = if whole.family.is_discrete() { below_count(tape, low) } else { low };
            let (ln_density, ln_kept) = (whole.ln_density(tape, x), whole.ln_mass(tape, low, high));
            return tape.minus(ln_density, ln_kept);
        }
        let [a, b, c] =
            std::array::from_fn(|place| self.parameters.get(place).copied().unwrap_or(x));
        let mut sum = LnTerms { tape, terms: SmallVec::new(), offset: 0.0 };
        match self.family.is_discrete() {
            true => sum.count(self.family, x, a, b),
            false => sum.continuous(self.family, x, [a, b, c]),
        }
        sum.tape.affine(sum.offset, &sum.terms)
    }

    /// The logarithm of the mass of `low < X <= high`.
    pub fn ln_mass(&self, tape: &mut Tape, low: Register, high: Register) -> Register {
        let is_infinite =
            [low, high].map(|end| tape.as_constant(end).is_some_and(f64::is_infinite));
        if tape.as_constant(low) == Some(f64::NEG_INFINITY)
            && tape.as_constant(high) == Some(f64::INFINITY)
        {
            return tape.constant(0.0);
        }
        if self.family != Family::Gaussian {
            let varies = |(place, &parameter): (usize, &Register)| {
                u8::from(tape.as_constant(parameter).is_none()) << place
            };
            let varying = self.parameters.iter().enumerate().map(varies).sum();
            return tape.kernel(
                Opcode::LnMass(self.family, varying),
                &[&[low, high], &self.parameters[..]].concat(),
            );
        }
        let [low, high] =
            [(low, is_infinite[0]), (high, is_infinite[1])].map(|(end, is_infinite)| {
                if is_infinite {
                    end
                } else {
                    score(tape, end, self.parameters[0], self.parameters[1])
                }
            });
        match [low, high].map(|end| tape.as_constant(end)) {
            [Some(f64::NEG_INFINITY), _] => tape.kernel(Opcode::LnGaussianCdf, &[high]),
            [_, Some(f64::INFINITY)] => {
                let mirrored = tape.scale(0.0, -1.0, low);
                tape.kernel(Opcode::LnGaussianCdf, &[mirrored])
            }
            _ => {
                let [mean, deviation] = [0.0, 1.0].map(|value| tape.constant(value));
                tape.kernel(Opcode::LnMass(Family::Gaussian, 0), &[low, high, mean, deviation])
            }
        }
    }

    /// The value with this share of the mass of `low < X <= high` below it.
    pub fn quantile(
        &self,
        tape: &mut Tape,
        share: Register,
        [low, high]: [Register; 2],
    ) -> Register {
        tape.kernel(
            Opcode::Quantile(self.family),
            &[&[share, low, high], &self.parameters[..]].concat(),
        )
    }
}

/// The greatest whole number below a threshold.
pub fn below_count(tape: &mut Tape, threshold: Register) -> Register {
    let ceiling = tape.unary(Function::Ceiling, threshold);
    tape.scale(-1.0, 1.0, ceiling)
}

/// The gates that a number lies between two ends, but for those that are sure to hold.
pub fn within(tape: &mut Tape, x: Register, (low, high): (f64, f64)) -> SmallVec<[Register; 2]> {
    let (least, most) = tape.range(x);
    let mut gates = SmallVec::new();
    for (is_needed, end, is_low) in [(least < low, low, true), (most > high, high, false)] {
        if is_needed {
            let end = tape.constant(end);
            gates.push(tape.kernel(
                Opcode::Compare(Relation::LessOrEqual),
                &if is_low { [end, x] } else { [x, end] },
            ));
        }
    }
    gates
}

fn score(tape: &mut Tape, x: Register, location: Register, scale: Register) -> Register {
    let (distance, one) = (tape.minus(x, location), tape.constant(1.0));
    let reciprocal = tape.over(one, scale);
    tape.times(distance, reciprocal)
}

/// The summands of a log density.
struct LnTerms<'a> {
    tape: &'a mut Tape,
    terms: SmallVec<[(Register, f64); 8]>,
    offset: f64,
}

impl LnTerms<'_> {
    fn add(&mut self, factor: f64, term: Register) {
        self.terms.push((term, factor));
    }

    fn ln(&mut self, factor: f64, x: Register) {
        let ln = self.tape.ln(x);
        self.add(factor, ln);
    }

    /// Adds `(shift + factor * power) * ln(x)`.
    fn power(&mut self, x: Register, shift: f64, factor: f64, power: Register) {
        let (ln, power) = (self.tape.ln(x), self.tape.scale(shift, factor, power));
        let term = self.tape.times(power, ln);
        self.add(1.0, term);
    }

    /// Adds `factor * lgamma(shift + x)`.
    fn ln_gamma(&mut self, factor: f64, shift: f64, x: Register) {
        let shifted = self.tape.scale(shift, 1.0, x);
        let term = self.tape.unary(Function::LogGamma, shifted);
        self.add(factor, term);
    }

    fn apply(&mut self, factor: f64, function: Function, x: Register, y: Register) {
        let term = self.tape.apply(function, x, y);
        self.add(factor, term);
    }

    fn gaussian(&mut self, x: Register, mean: Register, deviation: Register) {
        let score = score(self.tape, x, mean, deviation);
        self.apply(-0.5, Function::Multiply, score, score);
        self.ln(-1.0, deviation);
        self.offset -= LN_SQRT_2PI;
    }

    fn continuous(&mut self, family: Family, x: Register, [a, b, c]: [Register; 3]) {
        match family {
            Family::Gaussian => self.gaussian(x, a, b),
            Family::LogNormal => {
                let ln = self.tape.ln(x);
                self.gaussian(ln, a, b);
                self.add(-1.0, ln);
            }
            Family::Gamma | Family::InverseGamma => {
                let sign = if family == Family::Gamma { 1.0 } else { -1.0 };
                self.power(x, -1.0, sign, a);
                self.power(b, 0.0, -sign, a);
                let [dividend, divisor] = if family == Family::Gamma { [x, b] } else { [b, x] };
                self.apply(-1.0, Function::Divide, dividend, divisor);
                self.ln_gamma(-1.0, 0.0, a);
            }
            Family::Exponential => {
                self.ln(1.0, a);
                self.apply(-1.0, Function::Multiply, a, x);
            }
            Family::Beta => {
                let (rest, total) = (self.tape.scale(1.0, -1.0, x), self.tape.sum(&[a, b]));
                self.power(x, -1.0, 1.0, a);
                self.power(rest, -1.0, 1.0, b);
                [(1.0, total), (-1.0, a), (-1.0, b)]
                    .into_iter()
                    .for_each(|(sign, shape)| self.ln_gamma(sign, 0.0, shape));
            }
            Family::StudentT => {
                let score = score(self.tape, x, b, c);
                let (square, half) = (self.tape.times(score, score), self.tape.scale(0.0, 0.5, a));
                let ratio = self.tape.over(square, a);
                let base = self.tape.scale(1.0, 1.0, ratio);
                self.power(base, -0.5, -1.0, half);
                self.ln_gamma(1.0, 0.5, half);
                self.ln_gamma(-1.0, 0.0, half);
                self.ln(-0.5, a);
                self.ln(-1.0, c);
                self.offset -= 0.5 * libm::log(PI);
            }
            Family::Laplace => {
                let score = score(self.tape, x, a, b);
                self.apply(-1.0, Function::Abs, score, score);
                self.ln(-1.0, b);
                self.offset -= LN_2;
            }
            Family::Weibull => {
                let ratio = self.tape.over(x, b);
                self.power(ratio, -1.0, 1.0, a);
                let ln_ratio = self.tape.ln(ratio);
                let exponent = self.tape.times(a, ln_ratio);
                self.apply(-1.0, Function::Exp, exponent, exponent);
                self.ln(1.0, a);
                self.ln(-1.0, b);
            }
            _ => {
                let width = self.tape.minus(b, a);
                self.ln(-1.0, width);
            }
        }
    }

    fn count(&mut self, family: Family, count: Register, a: Register, b: Register) {
        match family {
            Family::Poisson => {
                self.power(a, 0.0, 1.0, count);
                self.add(-1.0, a);
                self.ln_gamma(-1.0, 1.0, count);
            }
            Family::Geometric => {
                let (one, failures) = (self.tape.constant(1.0), self.tape.scale(-1.0, 1.0, count));
                self.trials(a, one, failures);
            }
            Family::Binomial => {
                let failures = self.tape.minus(a, count);
                self.trials(b, count, failures);
                [(1.0, a), (-1.0, count), (-1.0, failures)]
                    .into_iter()
                    .for_each(|(sign, n)| self.ln_gamma(sign, 1.0, n));
            }
            _ => {
                let total = self.tape.sum(&[a, count]);
                self.trials(b, a, count);
                [(1.0, 0.0, total), (-1.0, 0.0, a), (-1.0, 1.0, count)]
                    .into_iter()
                    .for_each(|(sign, shift, n)| self.ln_gamma(sign, shift, n));
            }
        }
    }

    fn trials(&mut self, chance: Register, successes: Register, failures: Register) {
        let rest = self.tape.scale(1.0, -1.0, chance);
        self.power(chance, 0.0, 1.0, successes);
        self.power(rest, 0.0, 1.0, failures);
    }
}
