//! The distributions of one number: drawing, density, cdf and parameter checks.

mod draw;
mod family;
mod tails;
#[cfg(test)]
mod tests;
mod truncated;

use libm::{exp, expm1, lgamma, log, log1p};

use super::special::{LN_SQRT_2PI, ln_beta, ln_binomial_term, ln_poisson_term, times};
pub use family::{Family, InvalidParameter};
pub use tails::middle_float;

/// A family with valid parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Distribution {
    family: Family,
    /// Padded with zeros.
    parameters: [f64; Family::MOST_PARAMETERS],
}

/// A draw from the standard Gaussian.
#[inline]
pub fn standard_gaussian(rng: &mut impl rand::Rng) -> f64 {
    Distribution { family: Family::Gaussian, parameters: [0.0, 1.0, 0.0, 0.0, 0.0] }.draw(rng)
}

impl Distribution {
    /// Checks the parameters, which stand in the order of [`Family::parameter_names`].
    #[inline]
    pub fn new(family: Family, parameters: &[f64]) -> Result<Distribution, InvalidParameter> {
        match family {
            Family::Truncated(&whole) => truncated::check(whole, parameters)?,
            _ => family.check(parameters)?,
        }
        let parameters = std::array::from_fn(|place| parameters.get(place).copied().unwrap_or(0.0));
        Ok(Distribution { family, parameters })
    }

    /// Its kind.
    pub fn family(&self) -> Family {
        self.family
    }

    /// The numbers it was made from.
    pub fn parameters(&self) -> &[f64] {
        &self.parameters[..self.family.arity()]
    }

    /// The same family with another value for one parameter, if that is valid.
    pub fn with_parameter(&self, place: usize, value: f64) -> Option<Distribution> {
        let mut parameters = self.parameters;
        parameters[place] = value;
        Distribution::new(self.family, &parameters[..self.family.arity()]).ok()
    }

    /// A change of one parameter over which the distribution changes markedly, and stays valid.
    pub fn length_scale(&self, place: usize) -> f64 {
        let value = self.parameters[place];
        match self.family.parameter_ranges().nth(place) {
            Some((0.0, high, _)) => value.min(high - value),
            _ => self.quantile(0.75) - self.quantile(0.25),
        }
    }

    /// The lowest and the highest value, which may be infinite.
    pub fn support(&self) -> (f64, f64) {
        let [a, b, ..] = self.parameters;
        match self.family {
            Family::Poisson if a == 0.0 => (0.0, 0.0),
            Family::Geometric if a == 1.0 => (1.0, 1.0),
            Family::Uniform => (a, b),
            Family::Binomial => (if b == 1.0 { a } else { 0.0 }, if b == 0.0 { 0.0 } else { a }),
            Family::NegativeBinomial if b == 1.0 => (0.0, 0.0),
            Family::Truncated(_) => self.truncation().support(),
            family => family.support(),
        }
    }

    /// The mean; NaN where there is none. That of a truncated distribution is only a rough one.
    pub fn mean(&self) -> f64 {
        let [a, b, ..] = self.parameters;
        match self.family {
            Family::Gaussian | Family::Poisson | Family::Laplace => a,
            Family::Gamma | Family::Binomial => a * b,
            Family::Exponential | Family::Geometric => 1.0 / a,
            Family::Beta => a / (a + b),
            Family::Uniform => a + (b - a) / 2.0,
            Family::LogNormal => exp(a + b * b / 2.0),
            Family::StudentT if a > 1.0 => b,
            Family::InverseGamma if a > 1.0 => b / (a - 1.0),
            Family::StudentT | Family::InverseGamma => f64::NAN,
            Family::Weibull => b * exp(lgamma(1.0 + 1.0 / a)),
            Family::NegativeBinomial => a * (1.0 - b) / b,
            Family::Truncated(_) => self.truncation().rough_moments().0,
        }
    }

    /// The variance, which may be infinite. That of a truncated distribution is only a rough one.
    pub fn variance(&self) -> f64 {
        let [a, b, c, ..] = self.parameters;
        match self.family {
            Family::Gaussian => b * b,
            Family::Gamma => a * b * b,
            Family::Exponential => 1.0 / (a * a),
            Family::Beta => a / (a + b) * (b / (a + b)) / (a + b + 1.0),
            Family::Uniform => (b - a) * (b - a) / 12.0,
            Family::LogNormal => expm1(b * b) * exp(2.0 * a + b * b),
            Family::StudentT if a > 2.0 => c * c * a / (a - 2.0),
            Family::InverseGamma if a > 2.0 => self.mean() * self.mean() / (a - 2.0),
            Family::StudentT | Family::InverseGamma => f64::INFINITY,
            Family::Laplace => 2.0 * b * b,
            Family::Weibull => {
                self.mean()
                    * self.mean()
                    * expm1(lgamma(1.0 + 2.0 / a) - 2.0 * lgamma(1.0 + 1.0 / a))
            }
            Family::NegativeBinomial => self.mean() / b,
            Family::Truncated(_) => self.truncation().rough_moments().1,
            Family::Poisson => a,
            Family::Binomial => a * b * (1.0 - b),
            Family::Geometric => (1.0 - a) / (a * a),
        }
    }

    /// The logarithm of the density, or of the mass for a discrete family. Never NaN: negative
    /// infinity outside the support, and positive infinity at a pole.
    #[inline]
    pub fn ln_density(&self, x: f64) -> f64 {
        let [a, b, c, ..] = self.parameters;
        let (low, high) = self.support();
        let between_integers = self.family.is_discrete() && x.fract() != 0.0;
        if !x.is_finite() || x < low || x > high || between_integers {
            return f64::NEG_INFINITY;
        }
        let gaussian = |z: f64| -0.5 * z * z - log(b) - LN_SQRT_2PI;
        match self.family {
            Family::Gaussian => gaussian((x - a) / b),
            Family::Gamma if a < 1.0 => (a - 1.0) * log(x) - a * log(b) - x / b - lgamma(a),
            Family::Gamma => ln_poisson_term(a - 1.0, x / b) - log(b),
            Family::Exponential => log(a) - a * x,
            Family::Beta if a.min(b) > 2.0 => {
                ln_binomial_term(a - 1.0, b - 1.0, x, 1.0 - x) + log(a + b - 1.0)
            }
            Family::Beta => times(a - 1.0, log(x)) + times(b - 1.0, log1p(-x)) - ln_beta(a, b),
            Family::Uniform => -log(b - a),
            Family::LogNormal if x == 0.0 => f64::NEG_INFINITY,
            Family::LogNormal => gaussian((log(x) - a) / b) - log(x),
            Family::StudentT => {
                let t = ((x - b) / c).abs() / a.sqrt();
                let ln_base = if t > 1e100 { 2.0 * log(t) } else { log1p(t * t) };
                -(a + 1.0) / 2.0 * ln_base - ln_beta(a / 2.0, 0.5) - 0.5 * log(a) - log(c)
            }
            Family::Poisson => ln_poisson_term(x, a),
            Family::Binomial => ln_binomial_term(x, a - x, b, 1.0 - b),
            Family::Geometric => times(x - 1.0, log1p(-a)) + log(a),
            Family::Laplace => -(x - a).abs() / b - log(2.0 * b),
            Family::Weibull => {
                times(a - 1.0, log(x) - log(b)) - libm::pow(x / b, a) + log(a) - log(b)
            }
            Family::InverseGamma if x == 0.0 => f64::NEG_INFINITY,
            Family::InverseGamma => ln_poisson_term(a, b / x) + log(a) - log(x),
            Family::NegativeBinomial => ln_binomial_term(a, x, b, 1.0 - b) + log(a / (a + x)),
            Family::Truncated(_) => self.truncation().ln_density(x),
        }
    }
}
