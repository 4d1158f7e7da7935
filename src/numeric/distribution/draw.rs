//! Random draws: one at a time, by the column, and truncated to an interval.

use libm::{exp, log1p};
use rand::distr::Open01;
use rand::{Rng, RngExt};
use rand_distr::{Beta, Binomial, Exp1, Gamma, Poisson, StandardNormal};

use super::family::LARGEST_COUNT;
use super::truncated::Truncation;
use super::{Distribution, Family};

const CHECKED: &str = "the parameters were checked when the distribution was made";

/// Below this mean, a Poisson draw adds up masses from zero. `rand_distr` changes its method here too.
const SMALL_MEAN: f64 = 12.0;

/// Draws from the whole distribution that are tried before inverting the cdf of an interval, which
/// costs several of them. Chosen by hand.
const REJECTION_TRIES: usize = 4;

impl Distribution {
    #[inline]
    pub fn draw(&self, rng: &mut impl Rng) -> f64 {
        let mut value = [0.0];
        self.fill_directly(rng, &mut value);
        value[0]
    }

    /// Fills a column with independent values.
    pub fn fill(&self, rng: &mut impl Rng, column: &mut [f64]) {
        match GuideTable::worth_making(self, column.len()) {
            Some(table) => column.fill_with(|| table.draw(self, rng)),
            None => self.fill_directly(rng, column),
        }
    }

    /// One random value given `low < X <= high`, which must have some mass.
    pub fn draw_between(&self, rng: &mut impl Rng, low: f64, high: f64) -> f64 {
        for _ in 0..REJECTION_TRIES {
            let value = self.draw(rng);
            if low < value && value <= high {
                return value;
            }
        }
        self.quantile_between(rng.sample(Open01), low, high)
    }

    /// A draw from a family that is a simple function of the others.
    fn draw_derived(&self, rng: &mut impl Rng) -> f64 {
        let [a, b, ..] = self.parameters;
        let mut draw = |family, first: f64| {
            Distribution { family, parameters: [first, 1.0, 0.0, 0.0, 0.0] }.draw(rng)
        };
        match self.family {
            Family::Laplace => {
                a + b * (draw(Family::Exponential, 1.0) - draw(Family::Exponential, 1.0))
            }
            Family::Weibull => b * libm::pow(draw(Family::Exponential, 1.0), 1.0 / a),
            Family::InverseGamma => (b / draw(Family::Gamma, a)).min(f64::MAX),
            Family::NegativeBinomial => {
                let mean = draw(Family::Gamma, a) * (1.0 - b) / b;
                draw(Family::Poisson, mean.min(LARGEST_COUNT))
            }
            _ => {
                let Truncation { whole, low, high } = self.truncation();
                whole.draw_between(rng, low, high)
            }
        }
    }

    #[inline]
    fn fill_directly(&self, rng: &mut impl Rng, column: &mut [f64]) {
        let [a, b, c, ..] = self.parameters;
        match self.family {
            Family::Gaussian => column.fill_with(|| a + b * gaussian(rng)),
            Family::LogNormal => column.fill_with(|| exp(a + b * gaussian(rng))),
            Family::Exponential => column.fill_with(|| exponential(rng) / a),
            Family::Uniform => column.fill_with(|| a + (b - a) * rng.sample::<f64, _>(Open01)),
            // Tiny shapes round to an end of the support, where the value is no valid parameter
            // for another distribution and the density has a pole.
            Family::Gamma => {
                let gamma = Gamma::new(a, 1.0).expect(CHECKED);
                column.fill_with(|| (b * rng.sample(gamma)).max(f64::MIN_POSITIVE));
            }
            Family::Beta => {
                let beta = Beta::new(a, b).expect(CHECKED);
                column.fill_with(|| rng.sample(beta).clamp(f64::MIN_POSITIVE, 1_f64.next_down()));
            }
            Family::StudentT => {
                let gamma = Gamma::new((a / 2.0).max(f64::MIN_POSITIVE), 1.0).expect(CHECKED);
                column.fill_with(|| {
                    let precision = (rng.sample(gamma) * 2.0 / a).max(f64::MIN_POSITIVE);
                    b + c * gaussian(rng) / precision.sqrt()
                });
            }
            Family::Poisson if a < SMALL_MEAN => {
                let mass_at_zero = exp(-a);
                column.fill_with(|| small_poisson(a, mass_at_zero, rng.random()));
            }
            Family::Poisson => {
                let poisson = Poisson::new(a).expect(CHECKED);
                column.fill_with(|| rng.sample(poisson));
            }
            Family::Binomial => {
                let binomial = Binomial::new(a as u64, b).expect(CHECKED);
                column.fill_with(|| rng.sample(binomial) as f64);
            }
            Family::Geometric => {
                let rate = -log1p(-a);
                column.fill_with(|| (exponential(rng) / rate).floor() + 1.0);
            }
            _ => column.fill_with(|| self.draw_derived(rng)),
        }
    }
}

#[inline]
fn gaussian(rng: &mut impl Rng) -> f64 {
    rng.sample(StandardNormal)
}

#[inline]
fn exponential(rng: &mut impl Rng) -> f64 {
    rng.sample(Exp1)
}

fn small_poisson(mean: f64, mass_at_zero: f64, mut uniform: f64) -> f64 {
    let (mut count, mut mass) = (0.0, mass_at_zero);
    while uniform >= mass && mass > 1e-18 {
        uniform -= mass;
        count += 1.0;
        mass *= mean / count;
    }
    count
}

/// The cdf of a Poisson or binomial distribution at its first values, with a guide into it.
struct GuideTable {
    cdf: [f64; GuideTable::SIZE],
    /// For each equal slice of the unit interval, the first count whose cdf is above its start.
    guide: [u8; GuideTable::SIZE],
}

impl GuideTable {
    const SIZE: usize = 128;

    fn worth_making(distribution: &Distribution, draws: usize) -> Option<GuideTable> {
        let [a, b, ..] = distribution.parameters;
        if draws < GuideTable::SIZE
            || !matches!(distribution.family, Family::Poisson | Family::Binomial)
            || distribution.mean() > GuideTable::SIZE as f64 / 2.0
        {
            return None;
        }
        match distribution.family {
            Family::Poisson => Some(GuideTable::new(-a, |k| a / (k + 1.0))),
            Family::Binomial if b < 0.99 => {
                Some(GuideTable::new(a * log1p(-b), |k| (a - k) / (k + 1.0) * b / (1.0 - b)))
            }
            _ => None,
        }
    }

    /// `ratio(k)` is the mass of `k + 1` over that of `k`.
    fn new(ln_mass_at_zero: f64, ratio: impl Fn(f64) -> f64) -> GuideTable {
        let (mut mass, mut total) = (exp(ln_mass_at_zero), 0.0);
        let cdf: [f64; GuideTable::SIZE] = std::array::from_fn(|count| {
            total += mass;
            mass = if mass < 1e-290 { 0.0 } else { mass * ratio(count as f64) };
            total
        });
        let mut count = 0;
        let guide = std::array::from_fn(|slice| {
            while count < GuideTable::SIZE && cdf[count] <= slice as f64 / GuideTable::SIZE as f64 {
                count += 1;
            }
            count as u8
        });
        GuideTable { cdf, guide }
    }

    #[inline]
    fn draw(&self, distribution: &Distribution, rng: &mut impl Rng) -> f64 {
        let uniform: f64 = rng.random();
        let start = usize::from(self.guide[(uniform * GuideTable::SIZE as f64) as usize]);
        match self.cdf[start..].iter().position(|&cdf| uniform < cdf) {
            Some(offset) => (start + offset) as f64,
            None => distribution.quantile(uniform),
        }
    }
}
