//! Random draws: one at a time, by the column, and truncated to an interval.
//!
//! They call `libm` alone, and so are the same on every processor. Those of `rand_distr` are not: it calls
//! the system's library as soon as any other crate turns on the `std` feature of `num-traits`.

use std::sync::LazyLock;

use libm::{exp, log, log1p};
use rand::distr::Open01;
use rand::{Rng, RngExt};

use super::family::LARGEST_COUNT;
use super::truncated::Truncation;
use super::{Distribution, Family};

/// Below this mean, a count is drawn by adding up masses from zero. Hörmann's method needs at least ten.
const SMALL_MEAN: f64 = 12.0;

/// A float tells apart values that differ by this share of their size, with three digits to spare.
const RESOLUTION: f64 = 1e-13;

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

    /// A draw from the exponential distribution with mean one.
    #[inline]
    pub fn unit_exponential(rng: &mut impl Rng) -> f64 {
        exponential(rng)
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

    /// Whether [`Distribution::is_blurred_at`] holds for more than one draw in a million.
    pub fn can_blur(&self) -> bool {
        if self.family.is_discrete() {
            return false;
        }
        let (low, high) = self.bulk(1e-6);
        self.is_blurred_at(low) || self.is_blurred_at(high)
    }

    /// Whether floats are too coarse to tell this draw from others near it, so that draws may tie.
    #[inline]
    pub fn is_blurred_at(&self, value: f64) -> bool {
        let [a, b, c, ..] = self.parameters;
        match self.family {
            Family::Gaussian | Family::Laplace => b < RESOLUTION * a.abs(),
            Family::StudentT => c < RESOLUTION * b.abs() || (value - b).abs() > 1e150 * c,
            Family::Uniform => b - a < RESOLUTION * a.abs(),
            Family::Beta => value <= f64::MIN_POSITIVE || value > 1.0 - RESOLUTION,
            Family::Gamma | Family::LogNormal | Family::Weibull | Family::InverseGamma => {
                value <= f64::MIN_POSITIVE || value >= f64::MAX
            }
            Family::Truncated(&family) => Distribution { family, ..*self }.is_blurred_at(value),
            _ => false,
        }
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
                let gamma = UnitGamma::new(a);
                column.fill_with(|| (b * gamma.draw(rng)).max(f64::MIN_POSITIVE));
            }
            Family::Beta => {
                let parts = [a, b].map(UnitGamma::new);
                column.fill_with(|| beta(parts, rng).clamp(f64::MIN_POSITIVE, 1_f64.next_down()));
            }
            Family::StudentT => {
                let gamma = UnitGamma::new((a / 2.0).max(f64::MIN_POSITIVE));
                column.fill_with(|| {
                    let precision = (gamma.draw(rng) * 2.0 / a).max(f64::MIN_POSITIVE);
                    b + c * gaussian(rng) / precision.sqrt()
                });
            }
            Family::Poisson if a < SMALL_MEAN => {
                let mass_at_zero = exp(-a);
                column.fill_with(|| small_count(mass_at_zero, |k| a / (k + 1.0), rng.random()));
            }
            Family::Poisson => {
                let hat = CountHat::poisson(a);
                column.fill_with(|| hat.draw(self, rng));
            }
            Family::Binomial if b > 0.5 => {
                let failures = Distribution { parameters: [a, 1.0 - b, 0.0, 0.0, 0.0], ..*self };
                failures.fill_directly(rng, column);
                column.iter_mut().for_each(|count| *count = a - *count);
            }
            Family::Binomial if a * b < SMALL_MEAN => {
                let (mass_at_zero, odds) = (exp(a * log1p(-b)), b / (1.0 - b));
                let ratio = |k: f64| (a - k) / (k + 1.0) * odds;
                column.fill_with(|| small_count(mass_at_zero, ratio, rng.random()).min(a));
            }
            Family::Binomial => {
                let hat = CountHat::binomial(a, b);
                column.fill_with(|| hat.draw(self, rng));
            }
            Family::Geometric => {
                let rate = -log1p(-a);
                column.fill_with(|| (exponential(rng) / rate).floor() + 1.0);
            }
            _ => column.fill_with(|| self.draw_derived(rng)),
        }
    }
}

/// Layers of equal area that cover a falling density (Marsaglia and Tsang, 2000). The first holds the tail.
struct Ziggurat {
    /// The width of each layer, and zero.
    edges: [f64; Ziggurat::LAYERS + 1],
    /// The density at each edge.
    heights: [f64; Ziggurat::LAYERS + 1],
}

// The start of the tail and the area of a layer are those that make 256 layers end at the mode.
static GAUSSIAN: LazyLock<Ziggurat> = LazyLock::new(|| {
    let (start, area) = (3.654_152_885_361_009, 4.928_673_233_974_658e-3);
    Ziggurat::new(start, area, |x| exp(-0.5 * x * x), |y| (-2.0 * log(y)).sqrt())
});
static EXPONENTIAL: LazyLock<Ziggurat> = LazyLock::new(|| {
    Ziggurat::new(7.697_117_470_131_05, 3.949_659_822_581_557e-3, |x| exp(-x), |y| -log(y))
});

impl Ziggurat {
    const LAYERS: usize = 256;

    fn new(start: f64, area: f64, density: fn(f64) -> f64, inverse: fn(f64) -> f64) -> Ziggurat {
        let mut edges = [0.0; Ziggurat::LAYERS + 1];
        (edges[0], edges[1]) = (area / density(start), start);
        for layer in 2..Ziggurat::LAYERS {
            edges[layer] = inverse(area / edges[layer - 1] + density(edges[layer - 1]));
        }
        Ziggurat { edges, heights: edges.map(density) }
    }

    /// A layer, and a point across it from the 52 highest of the same bits.
    #[inline]
    fn point(&self, bits: u64) -> (usize, f64) {
        let (layer, share) = (usize::from(bits as u8), ((bits >> 12) as i64) as f64 + 0.5);
        (layer, share * f64::EPSILON * self.edges[layer])
    }

    /// Whether a random height within a layer lies under this density.
    fn is_under(&self, layer: usize, density: f64, rng: &mut impl Rng) -> bool {
        let (low, high) = (self.heights[layer], self.heights[layer + 1]);
        low + (high - low) * rng.random::<f64>() < density
    }
}

#[inline]
fn gaussian(rng: &mut impl Rng) -> f64 {
    let table = &*GAUSSIAN;
    loop {
        let bits = rng.next_u64();
        let (layer, x) = table.point(bits);
        let size = match layer {
            _ if x < table.edges[layer + 1] => x,
            0 => gaussian_tail(table.edges[1], rng),
            _ if table.is_under(layer, exp(-0.5 * x * x), rng) => x,
            _ => continue,
        };
        // The ninth bit is the sign.
        return f64::from_bits(size.to_bits() | (bits >> 8) << 63);
    }
}

#[cold]
fn gaussian_tail(start: f64, rng: &mut impl Rng) -> f64 {
    loop {
        let excess = exponential(rng) / start;
        if 2.0 * exponential(rng) > excess * excess {
            return start + excess;
        }
    }
}

#[inline(always)]
fn exponential(rng: &mut impl Rng) -> f64 {
    let table = &*EXPONENTIAL;
    loop {
        match table.point(rng.next_u64()) {
            (layer, x) if x < table.edges[layer + 1] => return x,
            (0, _) => return table.edges[1] - log(rng.sample(Open01)),
            (layer, x) if table.is_under(layer, exp(-x), rng) => return x,
            _ => {}
        }
    }
}

/// A gamma distribution of scale one, drawn as the cube of a Gaussian (Marsaglia and Tsang, 2000).
#[derive(Clone, Copy)]
struct UnitGamma {
    shape: f64,
    centre: f64,
    spread: f64,
}

impl UnitGamma {
    #[inline]
    fn new(shape: f64) -> UnitGamma {
        let centre = if shape < 1.0 { shape + 1.0 } else { shape } - 1.0 / 3.0;
        UnitGamma { shape, centre, spread: 1.0 / (3.0 * centre.sqrt()) }
    }

    #[inline]
    fn draw(self, rng: &mut impl Rng) -> f64 {
        let (factor, exponent) = self.in_parts(rng);
        if exponent == 0.0 { factor } else { factor * exp(exponent) }
    }

    /// A draw as `factor * exp(exponent)`. Only a shape below one has an exponent, which may be huge.
    #[inline]
    fn in_parts(self, rng: &mut impl Rng) -> (f64, f64) {
        loop {
            let (z, uniform): (f64, f64) = (gaussian(rng), rng.random());
            let (y, square) = (self.spread * z, z * z);
            // In this form the terms do not cancel for a huge shape.
            let ln_ratio =
                || 0.5 * square + self.centre * (3.0 * (log1p(y) - y) - y * y * (3.0 + y));
            if y > -1.0 && (uniform < 1.0 - 0.0331 * square * square || log(uniform) < ln_ratio()) {
                let exponent = if self.shape < 1.0 { -exponential(rng) / self.shape } else { 0.0 };
                return (self.centre * (1.0 + y) * (1.0 + y) * (1.0 + y), exponent.max(f64::MIN));
            }
        }
    }
}

/// The share of the first of two gamma draws in their sum, also where both underflow.
#[inline]
fn beta([first, second]: [UnitGamma; 2], rng: &mut impl Rng) -> f64 {
    let (own, other) = (first.in_parts(rng), second.in_parts(rng));
    let scale = if own.1 == other.1 { 1.0 } else { exp(other.1 - own.1) };
    own.0 / (own.0 + other.0 * scale)
}

/// Inverts the cdf. `ratio(k)` is the mass of `k + 1` over that of `k`.
#[inline]
fn small_count(mass_at_zero: f64, ratio: impl Fn(f64) -> f64, mut uniform: f64) -> f64 {
    let (mut count, mut mass) = (0.0, mass_at_zero);
    while uniform >= mass && mass > 1e-18 {
        uniform -= mass;
        mass *= ratio(count);
        count += 1.0;
    }
    count
}

/// A curve above the masses of a count, for transformed rejection. The constants are Hörmann's (1993), from
/// his algorithms PTRS and BTRS.
struct CountHat {
    a: f64,
    b: f64,
    centre: f64,
    /// Below this height, a point away from the tails is accepted without a look at its mass.
    squeeze: f64,
    /// The height of the curve, relative to the mass of `reference` if there is one.
    scale: f64,
    reference: Option<f64>,
}

impl CountHat {
    fn poisson(mean: f64) -> CountHat {
        let b = 0.931 + 2.53 * mean.sqrt();
        CountHat {
            a: -0.059 + 0.02483 * b,
            b,
            centre: mean + 0.43,
            squeeze: 0.9277 - 3.6224 / (b - 2.0),
            scale: 1.1239 + 1.1328 / (b - 3.4),
            reference: None,
        }
    }

    /// For a probability of at most a half.
    fn binomial(trials: f64, p: f64) -> CountHat {
        let deviation = (trials * p * (1.0 - p)).sqrt();
        let b = 1.15 + 2.53 * deviation;
        CountHat {
            a: -0.0873 + 0.0248 * b + 0.01 * p,
            b,
            centre: trials * p + 0.5,
            squeeze: 0.92 - 4.2 / b,
            scale: (2.83 + 5.1 / b) * deviation,
            reference: Some(((trials + 1.0) * p).floor()),
        }
    }

    #[inline]
    fn draw(&self, law: &Distribution, rng: &mut impl Rng) -> f64 {
        // Adding the whole part last keeps the digits of the fraction when the mean is huge.
        let whole = self.centre.floor();
        loop {
            let (across, height): (f64, f64) = (rng.sample::<f64, _>(Open01) - 0.5, rng.random());
            let margin = 0.5 - across.abs();
            let offset = (2.0 * self.a / margin + self.b) * across + (self.centre - whole);
            let count = whole + offset.floor();
            if margin >= 0.07 && height <= self.squeeze {
                return count;
            }
            let reached = log(height * self.scale / (self.a / (margin * margin) + self.b));
            if reached + self.reference.map_or(0.0, |mode| law.ln_density(mode))
                < law.ln_density(count)
            {
                return count;
            }
        }
    }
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
