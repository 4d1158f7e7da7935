//! A first look at a network through draws from its prior, and the search for a state to start from.

use rand::RngExt;

use super::context::{PosteriorContext, Purpose};
use super::kernels::{Level, RandomStream, SiteScales, StateScore, Walker};
use super::network::{SiteKind, TapedNetwork};
use super::obstacle::Obstacle;

/// The work of the survey, about ten milliseconds', and the bounds on its draws. Chosen by hand.
const SURVEY_WORK: u64 = 10_000_000;
const DRAWS: (u64, u64) = (16, 2_000);
/// The work after which the search for a start gives up: about a fifth of a second's.
const SEARCH_WORK: u64 = 200_000_000;
const MANY_VARIABLES: usize = 24;
/// A coordinate beyond this comes from a prior whose draws underflow, such as `gamma(0.001, 1000)`.
const FARTHEST_LOGARITHM: f64 = 300.0;

/// A state with its score.
pub type Particle = (Vec<f64>, StateScore);

pub struct PriorSurvey {
    pub draws: Vec<Particle>,
    /// By place, the spread of its draws.
    pub spreads: Vec<f64>,
    /// Whether floats hold the draws, so that they can stand for the prior.
    pub is_faithful: bool,
}

/// Draws from the prior of a network.
pub fn prior_draws(walker: &mut Walker<'_>, count: usize) -> Vec<Particle> {
    let prior = &walker.network.prior;
    let mut machine = prior.machine();
    let mut draw = |_| {
        let state = prior.draw(&mut machine, &[], &mut walker.rng);
        let score = walker.evaluate(&state);
        (state, score)
    };
    let draws = (0..count).map(&mut draw).collect();
    walker.machine.work += machine.work;
    draws
}

/// Like a standard deviation, but from the quartiles, so that a heavy tail does not inflate it.
pub fn spread(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    values.sort_unstable_by(f64::total_cmp);
    let quartiles = values.get(values.len() / 4).zip(values.get(values.len() * 3 / 4));
    quartiles
        .map(|(low, high)| (high - low) / 1.35)
        .filter(|spread| spread.is_normal())
        .unwrap_or(1.0)
}

impl PriorSurvey {
    pub fn new(
        network: &TapedNetwork,
        context: PosteriorContext<'_>,
    ) -> Result<PriorSurvey, Obstacle> {
        let cost = network.density.routine.cost() + network.prior.routine.cost() + 100;
        let count =
            if network.sites.is_empty() { 1 } else { (SURVEY_WORK / cost).clamp(DRAWS.0, DRAWS.1) };
        let mut walker = Walker::new(network, context.stream(Purpose::Survey, 0));
        let mut draws = prior_draws(&mut walker, count as usize);
        let mut is_faithful = true;
        for (state, score) in &mut draws {
            let is_lost = |place: &usize| {
                !state[*place].is_finite()
                    || (network.is_logarithm[*place] && state[*place].abs() > FARTHEST_LOGARITHM)
            };
            let lost: Vec<usize> = (0..state.len()).filter(is_lost).collect();
            if !lost.is_empty() {
                is_faithful = false;
                lost.into_iter().for_each(|place| state[place] = 0.0);
                *score = walker.evaluate(state);
            }
            check_validity(&mut walker, state, *score)?;
        }
        let spreads = (0..network.sites.len())
            .map(|place| spread(draws.iter().map(|draw| draw.0[place])))
            .collect();
        Ok(PriorSurvey { draws, spreads, is_faithful })
    }

    /// The share of the prior in which all constraints hold.
    pub fn feasible_share(&self) -> f64 {
        self.draws.iter().filter(|draw| draw.1.violation >= 0.0).count() as f64
            / self.draws.len() as f64
    }

    /// About the work of moving each discrete place once, alone and in a block.
    pub fn discrete_sweep_cost(
        &self,
        network: &TapedNetwork,
        context: PosteriorContext<'_>,
    ) -> u64 {
        let discrete = network.dimension..network.sites.len();
        let mut walker = Walker::new(network, context.stream(Purpose::Survey, u64::MAX));
        let (scales, stride) = (self.scales(network, |_| 1.0), discrete.len().div_ceil(200).max(1));
        walker.go_to(&self.draws[0].0);
        let before = walker.machine.work;
        for place in discrete.step_by(stride) {
            walker.move_site(place, &scales);
            if network.has_constraints && walker.rng.random() {
                walker.move_block(&scales);
            }
        }
        (walker.machine.work - before) * stride as u64
    }

    /// Steps from far below some widths up to the prior's.
    pub fn scales(&self, network: &TapedNetwork, width: impl Fn(usize) -> f64) -> SiteScales {
        let range = |(place, (site, &prior)): (usize, (&SiteKind, &f64))| match site {
            SiteKind::Continuous => (0.3 * width(place).min(prior), 2.0 * prior.max(width(place))),
            _ => (1.0, 2.0 * prior.max(1.0)),
        };
        SiteScales(network.sites.iter().zip(&self.spreads).enumerate().map(range).collect())
    }

    /// A state for the chain with this index. Most chains start anywhere in the prior, so that they are
    /// apart. Every fourth starts at one of the best draws, which may lie in a mode with a small basin.
    pub fn start(
        &self,
        network: &TapedNetwork,
        index: usize,
        rng: RandomStream,
    ) -> Option<Vec<f64>> {
        let ln_density = |draw: &Particle| Level::POSTERIOR.ln_density(draw.1);
        let mut possible: Vec<&Particle> =
            self.draws.iter().filter(|draw| ln_density(draw).is_finite()).collect();
        // Among many variables some draws are so bad that a chain would take long to leave them.
        if network.dimension > MANY_VARIABLES {
            let better =
                |a: &&&Particle, b: &&&Particle| a.1.ln_likelihood.total_cmp(&b.1.ln_likelihood);
            possible =
                possible.chunks(3).filter_map(|some| some.iter().max_by(better).copied()).collect();
        }
        if index % 4 == 3 {
            possible.sort_by(|a, b| b.1.ln_likelihood.total_cmp(&a.1.ln_likelihood));
        }
        let found =
            possible.get(if index % 4 == 3 { index / 4 } else { index }).map(|draw| draw.0.clone());
        found.or_else(|| self.search(Walker::new(network, rng), index))
    }

    /// Changes one place at a time, and keeps what does not take the constraints further from holding.
    fn search(&self, mut walker: Walker<'_>, index: usize) -> Option<Vec<f64>> {
        let places = walker.network.sites.len();
        let scales = self.scales(walker.network, |place| 1e-3 * self.spreads[place]);
        walker.go_to(&self.draws[index % self.draws.len()].0);
        while walker.ln_density() == f64::NEG_INFINITY {
            if places == 0 || walker.machine.work > SEARCH_WORK {
                return None;
            }
            let place = walker.rng.random_range(0..places);
            let change = [(place, walker.other_value(place, &scales))];
            // A rare step back leads out of a dead end.
            let is_free = walker.rng.random_ratio(1, 50) || walker.score.violation.is_nan();
            walker.attempt(&change, |walker, score| {
                let fall = walker.score.ln_prior - score.ln_prior;
                // Where the constraints give no direction, the prior keeps the search from drifting off.
                let is_near = place >= walker.network.dimension || fall.is_nan() || fall < 1.0;
                score.violation > walker.score.violation
                    || (is_near && (is_free || score.violation == walker.score.violation))
            });
            walker.machine.work += 100;
        }
        Some(walker.state)
    }
}

/// A model with an invalid parameter or an undefined function is left to a sampler that interprets the
/// program, which knows whether a guard protects that place, and else reports it.
pub fn check_validity(
    walker: &mut Walker<'_>,
    state: &[f64],
    score: StateScore,
) -> Result<(), Obstacle> {
    if score.violation < 0.0 {
        return Ok(());
    }
    let validity = &walker.network.validity;
    let mut machine = validity.machine();
    validity.load(&mut machine, state);
    let is_undefined = (score.ln_prior + score.ln_likelihood + score.violation).is_nan() && {
        walker.evaluate(state);
        !walker.machine.has_overflowed()
    };
    match machine.value(validity.results[0]) < 0.0 || is_undefined {
        true => Err(Obstacle::Unsupported("a parameter or a function is invalid in some worlds")),
        false => Ok(()),
    }
}
