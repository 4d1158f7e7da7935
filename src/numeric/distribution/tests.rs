use Family::*;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use statrs::function::{beta::beta_reg, gamma::gamma_lr};

use super::*;
use crate::numeric::special::ln_add;

const INFINITY: f64 = f64::INFINITY;

/// A point, the logarithm of the density there and that of the smaller tail, from scipy.
const REFERENCE: &[(Family, &[f64], f64, [f64; 2])] = &[
    (Gaussian, &[2.0, 8.0], 5.0, [-3.06869257488e0, -1.03893804775e0]),
    (Gaussian, &[2.0, 8.0], -100.0, [-8.42796300749e1, -8.47517794345e1]),
    (Gaussian, &[2.0, 8.0], 330.0, [-8.43498380075e2, -8.45133104602e2]),
    (Gamma, &[2.5, 1.5], 1e-9, [-3.23832443968e1, -5.40228009655e1]),
    (Gamma, &[2.5, 1.5], 3.0, [-1.65042720774e0, -7.97210651861e-1]),
    (Gamma, &[2.5, 1.5], 400.0, [-2.58977815487e2, -2.58566730672e2]),
    (Gamma, &[0.01, 2.0], 1e-30, [6.37803659121e1, -6.94278948814e-1]),
    (Gamma, &[0.01, 2.0], 5.0, [-8.69975488316e0, -8.28009460299e0]),
    (Gamma, &[5000.0, 1.0], 4900.0, [-6.17088567586e0, -2.55175239081e0]),
    (Gamma, &[5000.0, 1.0], 5600.0, [-3.86474539459e1, -3.64288770530e1]),
    (Exponential, &[3.0], 1e-12, [1.09861228867e0, -2.65324088273e1]),
    (Exponential, &[3.0], 100.0, [-2.98901387711e2, -3.00000000000e2]),
    (Beta, &[8.0, 2.0], 0.001, [-4.40786213342e1, -5.30657069387e1]),
    (Beta, &[8.0, 2.0], 0.975, [4.10562009012e-1, -3.91113162256e0]),
    (Beta, &[0.5, 0.3], 0.2, [-5.55183817206e-1, -1.57684610759e0]),
    (Beta, &[40000.0, 60000.0], 0.4, [5.55107973823e0, -6.93490594884e-1]),
    (Beta, &[40000.0, 60000.0], 0.42, [-7.69503426379e1, -8.59694732524e1]),
    (Uniform, &[-1.0, 3.0], 0.5, [-1.38629436112e0, -9.80829253012e-1]),
    (LogNormal, &[1.0, 0.5], 0.1, [-1.97373428526e1, -2.46426636169e1]),
    (LogNormal, &[1.0, 0.5], 4.0, [-1.91053238063e0, -1.51466009937e0]),
    (StudentT, &[3.0, 1.0, 2.0], -1000000.0, [-5.19862689625e1, -3.92693696932e1]),
    (StudentT, &[3.0, 1.0, 2.0], 1.5, [-1.73527460459e0, -8.93149050101e-1]),
    (StudentT, &[3.0, 1.0, 2.0], 40.0, [-1.13941864884e1, -8.82295237936e0]),
    (StudentT, &[10000000.0, 0.0, 1.0], 2.0, [-2.91893835820e0, -3.78318374038e0]),
    (Poisson, &[6.0], 0.0, [-6.00000000000e0, -6.00000000000e0]),
    (Poisson, &[6.0], 6.0, [-1.82869439664e0, -9.32173148400e-1]),
    (Poisson, &[6.0], 80.0, [-1.36332366747e2, -1.38859145324e2]),
    (Poisson, &[1000.0], 900.0, [-9.49576441541e0, -7.26762485204e0]),
    (Poisson, &[1000.0], 1300.0, [-4.55776062152e1, -4.43876761408e1]),
    (Binomial, &[1000.0, 0.3], 0.0, [-3.56674943939e2, -3.56674943939e2]),
    (Binomial, &[1000.0, 0.3], 310.0, [-3.83861533115e0, -1.45373861842e0]),
    (Binomial, &[1000.0, 0.3], 600.0, [-1.95701515046e2, -1.96622444802e2]),
    (Geometric, &[0.2], 1.0, [-1.60943791243e0, -1.60943791243e0]),
    (Geometric, &[0.2], 500.0, [-1.12958070018e2, -1.11571775657e2]),
];

fn make(family: Family, parameters: &[f64]) -> Distribution {
    Distribution::new(family, parameters).unwrap()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    let allowed = tolerance * expected.abs().max(1.0);
    assert!((found - expected).abs() <= allowed, "{found} is not {expected}");
}

#[test]
fn densities_tails_and_quantiles_match_scipy() {
    for &(family, parameters, x, [ln_density, ln_tail]) in REFERENCE {
        let distribution = make(family, parameters);
        assert_close(distribution.ln_density(x), ln_density, 1e-8);
        let below = distribution.ln_mass_between(-INFINITY, x);
        assert_close(below.min(distribution.ln_mass_between(x, INFINITY)), ln_tail, 1e-10);
        if (1e-300..0.999).contains(&distribution.cdf(x)) {
            assert_close(distribution.quantile(distribution.cdf(x)), x, 1e-9);
        }
    }
}

/// Distributions, each with a point and the density and the cdf there, worked out by hand.
fn by_closed_form() -> [(Distribution, f64, f64, f64); 6] {
    let (decay, kept) = (exp(-1.0), 1.0 - exp(-2.0));
    [
        (make(Laplace, &[1.0, 2.0]), -1.0, decay / 4.0, decay / 2.0),
        (make(Weibull, &[2.0, 3.0]), 3.0, 2.0 * decay / 3.0, 1.0 - decay),
        (make(InverseGamma, &[3.0, 2.0]), 2.0, decay / 4.0, 2.5 * decay),
        (make(NegativeBinomial, &[2.0, 0.25]), 1.0, 3.0 / 32.0, 5.0 / 32.0),
        (make(Truncated(&Exponential), &[1.0, 5.0, 7.0]), 6.0, decay / kept, (1.0 - decay) / kept),
        (make(Truncated(&Poisson), &[2.0, 1.0, 2.0]), 1.0, 0.5, 0.5),
    ]
}

#[test]
fn derived_families_match_their_closed_forms() {
    for (distribution, x, density, cdf) in by_closed_form() {
        assert_close(exp(distribution.ln_density(x)), density, 1e-13);
        assert_close(distribution.cdf(x), cdf, 1e-13);
        assert_close(distribution.quantile(cdf), x, 1e-9);
    }
    assert!(Distribution::new(Truncated(&Beta), &[1.0, 1.0, 2.0, 3.0]).is_err());
}

#[test]
fn incomplete_functions_match_statrs_in_the_bulk() {
    for a in [0.1, 1.0, 2.5, 30.0] {
        for x in [0.01, 0.3, 0.5, 0.9] {
            assert_close(make(Gamma, &[a, 0.1]).cdf(x), gamma_lr(a, x * 10.0), 1e-12);
            for b in [0.4, 1.0, 2.0, 17.0] {
                assert_close(make(Beta, &[a, b]).cdf(x), beta_reg(a, b, x), 1e-12);
            }
        }
    }
}

#[test]
fn neighbouring_tails_of_huge_counts_differ_by_the_mass_between() {
    for distribution in [make(Poisson, &[1e10]), make(Binomial, &[1e10, 0.25])] {
        for deviations in [-3.0, 0.0, 50.0] {
            let low = (distribution.mean() + deviations * distribution.variance().sqrt()).floor();
            let masses = (1..=1000).map(|k| distribution.ln_density(low + f64::from(k)));
            let sum = masses.fold(-INFINITY, ln_add);
            assert_close(distribution.ln_mass_between(low, low + 1000.0), sum, 1e-8);
        }
    }
}

#[test]
fn narrow_intervals_keep_their_digits() {
    let gaussian = make(Gaussian, &[0.0, 1.0]);
    assert_close(gaussian.ln_mass_between(0.0, 1e-20), log(1e-20) - LN_SQRT_2PI, 1e-14);
    assert_eq!(gaussian.ln_mass_between(1.0, 1.0), -INFINITY);
    assert_eq!(gaussian.ln_mass_between(-INFINITY, INFINITY), 0.0);
}

#[test]
fn draws_follow_the_cdf_and_the_moments() {
    const DRAWS: usize = 20_000;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut all: Vec<_> = REFERENCE.iter().map(|row| make(row.0, row.1)).collect();
    all.dedup();
    all.extend([make(Binomial, &[20.0, 0.7]), make(Poisson, &[60.0]), make(Beta, &[0.1, 0.2])]);
    all.extend(by_closed_form().map(|row| row.0));
    for distribution in all {
        let mut column = vec![0.0; DRAWS];
        distribution.fill(&mut rng, &mut column);
        let singles = (0..DRAWS).map(|_| distribution.draw(&mut rng)).collect();
        for draws in [column, singles] {
            let mean = draws.iter().sum::<f64>() / DRAWS as f64;
            let error = (distribution.variance() / DRAWS as f64).sqrt();
            assert!((mean - distribution.mean()).abs() < 4.5 * error, "{distribution:?}");
            for x in [0.1, 0.5, 0.9].map(|p| distribution.quantile(p)) {
                let share = draws.iter().filter(|&&draw| draw <= x).count() as f64 / DRAWS as f64;
                assert_close(share, distribution.cdf(x), 4.5 * (0.25 / DRAWS as f64).sqrt());
            }
        }
    }
}

/// Pearson's statistic over cells that reach into both tails, where a wrong table or hat would show.
#[test]
fn draws_have_the_right_shape_for_ordinary_and_extreme_parameters() {
    const DRAWS: usize = 200_000;
    const LEVELS: [f64; 11] = [1e-4, 1e-3, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.999, 0.9999];
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(5);
    let standard = make(Gaussian, &[0.0, 1.0]);
    let check = |law: Distribution, reference: Distribution, rng: &mut Xoshiro256PlusPlus| {
        let mut cuts = LEVELS.map(|level| reference.quantile(level)).to_vec();
        cuts.dedup();
        let mut counts = vec![0.0; cuts.len() + 1];
        for draw in (0..DRAWS).map(|_| law.draw(rng)) {
            counts[cuts.partition_point(|&cut| cut < draw)] += 1.0;
        }
        let ends = [&[-INFINITY], &cuts[..], &[INFINITY]].concat();
        let term = |(cell, count): (&[f64], f64)| {
            let expected = DRAWS as f64 * exp(reference.ln_mass_between(cell[0], cell[1]));
            (count - expected) * (count - expected) / expected.max(1.0)
        };
        let statistic: f64 = ends.windows(2).zip(counts).map(term).sum();
        // With eleven degrees of freedom, chance gives more than this once in 30,000 times.
        assert!(statistic < 40.0, "{law:?}: {statistic}");
    };
    for law in [
        standard,
        make(Exponential, &[1.0]),
        make(Gamma, &[0.3, 1.0]),
        make(Gamma, &[1.0, 2.0]),
        make(Beta, &[0.4, 3.0]),
        make(Poisson, &[12.0]),
        make(Poisson, &[700.5]),
        make(Binomial, &[24.0, 0.5]),
        make(Binomial, &[400.0, 0.9]),
        make(Binomial, &[30.0, 0.2]),
    ] {
        check(law, law, &mut rng);
    }
    for (law, limit) in [
        (make(Binomial, &[1e15, 1.6e-16]), make(Poisson, &[0.16])),
        (make(Binomial, &[1e15, 3e-14]), make(Poisson, &[30.0])),
        (make(Binomial, &[1e15, 0.5]), make(Gaussian, &[5e14, 2.5e14_f64.sqrt()])),
        (make(Poisson, &[1e15]), make(Gaussian, &[1e15, 1e15_f64.sqrt()])),
        (make(Beta, &[1e15, 1e15]), make(Gaussian, &[0.5, 1.25e-16_f64.sqrt()])),
    ] {
        check(law, limit, &mut rng);
    }
}

#[test]
fn truncated_draws_are_right_in_far_tails() {
    const DRAWS: usize = 4000;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for (distribution, low, cut, high) in [
        (make(Gaussian, &[0.0, 1.0]), 50.0, 50.02, INFINITY),
        (make(Gaussian, &[0.0, 1.0]), -INFINITY, -7.1, -7.0),
        (make(Gaussian, &[0.0, 1.0]), -0.5, 0.1, 1.0),
        (make(Gamma, &[2.0, 1.0]), 2000.0, 2001.0, INFINITY),
        (make(Beta, &[5.0, 5.0]), -1.0, 0.9e-80, 1e-80),
        (make(StudentT, &[3.0, 0.0, 1.0]), 1e6, 1.3e6, INFINITY),
        (make(Poisson, &[100.0]), 300.5, 301.0, INFINITY),
        (make(Binomial, &[100.0, 0.1]), -INFINITY, 1.0, 2.0),
        (make(Geometric, &[0.5]), 3000.0, 3001.0, 3005.0),
    ] {
        let draws: Vec<_> =
            (0..DRAWS).map(|_| distribution.draw_between(&mut rng, low, high)).collect();
        assert!(draws.iter().all(|&x| low < x && x <= high));
        let share = draws.iter().filter(|&&x| x <= cut).count() as f64 / DRAWS as f64;
        let ln_share =
            distribution.ln_mass_between(low, cut) - distribution.ln_mass_between(low, high);
        assert_close(share, exp(ln_share), 4.5 * (0.25 / DRAWS as f64).sqrt());
    }
}

#[test]
fn degenerate_counts_have_one_value() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    for (distribution, only) in [
        (make(Poisson, &[0.0]), 0.0),
        (make(Binomial, &[7.0, 0.0]), 0.0),
        (make(Binomial, &[7.0, 1.0]), 7.0),
        (make(Binomial, &[0.0, 0.5]), 0.0),
        (make(Geometric, &[1.0]), 1.0),
    ] {
        let mut column = [f64::NAN; 200];
        distribution.fill(&mut rng, &mut column);
        assert_eq!(column, [only; 200]);
        assert_eq!(distribution.draw(&mut rng), only);
        assert_eq!(distribution.ln_density(only), 0.0);
        assert_eq!(distribution.ln_density(only + 1.0), -INFINITY);
        assert_eq!(distribution.quantile(0.3), only);
    }
}

#[test]
fn extreme_parameters_never_give_nan() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(4);
    let sizes = [1e-300, 1e-3, 1.0, 1e6, 1e15];
    for &family in Family::ALL {
        for (a, b) in sizes.into_iter().flat_map(|a| sizes.map(|b| (a, b))) {
            let parameters = &[a, b, 1.0][..family.parameter_names().len()];
            let Ok(distribution) = Distribution::new(family, parameters) else { continue };
            assert!(!distribution.draw(&mut rng).is_nan(), "{distribution:?}");
            for x in [-INFINITY, -1.0, 0.0, 1e-300, 0.5, 1.0, 1e300, INFINITY, f64::NAN] {
                assert!(!distribution.ln_density(x).is_nan(), "{distribution:?} at {x}");
                assert!((0.0..=1.0).contains(&distribution.cdf(x)), "{distribution:?} at {x}");
            }
        }
    }
}

#[test]
fn invalid_parameters_are_named() {
    let message =
        |family, parameters: &[f64]| Distribution::new(family, parameters).unwrap_err().to_string();
    assert_eq!(
        message(Gaussian, &[0.0, -1.0]),
        "the standard deviation of gaussian must be positive, but is -1"
    );
    assert_eq!(
        message(Poisson, &[1e18]),
        "the mean of poisson must be between 0 and 1e15, but is 1e18"
    );
    assert!(message(Gamma, &[f64::NAN, 1.0]).contains("finite"));
    assert!(message(Uniform, &[2.0, 2.0]).contains("above the lower bound 2"));
    assert!(message(Binomial, &[2.5, 0.5]).contains("whole"));
}
