//! Sequential Monte Carlo from the prior to the posterior (Del Moral, Doucet and Jasra, 2006), in the
//! waste-free form of Dau and Chopin (2022), which keeps every state that its chains pass.
//!
//! Constraints are tightened level by level, as in subset simulation (Au and Beck, 2001), and then the
//! likelihood is raised to growing powers. A pilot fixes these stages and their moves. Each unit then
//! passes through them with particles of its own, so its estimate of the evidence is unbiased.

use rand::RngExt;

use super::context::{BUDGET, PosteriorContext, Purpose};
use super::kernels::{Level, Metric, Reference, SiteScales, Walker};
use super::network::TapedNetwork;
use super::obstacle::Obstacle;
use super::record::{Recorder, UnitRecord};
use super::survey::{Particle, PriorSurvey, check_validity, prior_draws, spread};

// These are chosen by hand.
/// Moves without gradients are too slow for more continuous variables than this.
const LARGEST_DIMENSION: usize = 40;
const FEW_VARIABLES: usize = 12;
/// The particles of a unit, of which a costly network gets the lower number.
const PARTICLES: (usize, usize) = (1_024, 4_096);
/// Each particle that survives a stage starts a chain of this length.
const CHAIN_LENGTH: usize = 32;
/// A level keeps the first share of the particles, and a power the second share of their effective number.
const KEPT: (f64, f64) = (0.3, 0.5);
const MOST_STAGES: usize = 400;
/// The pilot gives up on constraints whose log probability is below this.
const LN_RAREST: f64 = -120.0;
/// Importance sampling replaces the levels if it needs at most so many draws for an effective one.
const LARGEST_RELATIVE_VARIANCE: f64 = 50.0;
/// So many units give the first error bars.
pub const FEWEST_UNITS: u64 = 16;

#[derive(Clone)]
struct TemperingStage {
    level: Level,
    reference: Reference,
    /// The step of the move around the reference.
    step: f64,
    scales: SiteScales,
}

pub struct Tempering {
    stages: Vec<TemperingStage>,
    /// A fit to the pilot's last particles, if weighted draws from it can replace the stages.
    shortcut: Option<Reference>,
    pub particles: usize,
    pub typical_state: Vec<f64>,
    pub work: u64,
}

/// How a pilot ended.
pub enum Reached {
    Posterior(Tempering),
    /// It got no nearer to the evidence. This is about the most that the evidence's logarithm can be, if
    /// the constraints were to blame.
    Nothing(f64),
}

impl Tempering {
    /// Whether a network is small enough, going by a run of twenty stages within four budgets.
    pub fn suits(network: &TapedNetwork, survey: &PriorSurvey) -> bool {
        let run = 20 * FEWEST_UNITS * PARTICLES.0 as u64 * step_cost(network);
        survey.is_faithful && network.dimension <= LARGEST_DIMENSION && run <= 4 * BUDGET
    }

    /// Whether so many draws are likely to come sooner than from the particle filter, which follows a long
    /// sequence one step at a time.
    pub fn beats_a_filter(network: &TapedNetwork, draws: u64) -> bool {
        let moves = 1 + (network.sites.len() - network.dimension).min(8) as u64;
        network.dimension <= FEW_VARIABLES && 20 * draws * moves * step_cost(network) <= 2 * BUDGET
    }

    /// Whether such a run with the most particles fits in one budget.
    pub fn is_cheap(network: &TapedNetwork) -> bool {
        20 * FEWEST_UNITS * PARTICLES.1 as u64 * step_cost(network) <= BUDGET
    }

    pub fn pilot(
        network: &TapedNetwork,
        survey: &PriorSurvey,
        context: PosteriorContext<'_>,
    ) -> Result<Reached, Obstacle> {
        let is_cheap = Tempering::is_cheap(network);
        let mut walker = Walker::new(network, context.stream(Purpose::Pilot, u64::MAX));
        let mut particles =
            prior_draws(&mut walker, if is_cheap { PARTICLES.1 } else { PARTICLES.0 });
        let (mut stages, mut level, mut ln_evidence, mut step) =
            (Vec::new(), Level::PRIOR, 0.0, 1.0);
        while level != Level::POSTERIOR {
            context.check_stop()?;
            let is_hopeless = level.temperature == 0.0 && ln_evidence < LN_RAREST;
            let next = next_level(&particles, level).filter(|_| {
                stages.len() < MOST_STAGES && !is_hopeless && walker.machine.work < BUDGET
            });
            let Some((next, (seeds, ln_share))) =
                next.and_then(|next| Some((next, select(&particles, level, next, &mut walker)?)))
            else {
                return Ok(Reached::Nothing(if level.temperature == 0.0 {
                    ln_evidence
                } else {
                    f64::INFINITY
                }));
            };
            let mut stage = TemperingStage::new(network, survey, &particles, (level, next), step);
            particles = stage.spread_out(&seeds, &mut walker, true);
            (level, ln_evidence, step) = (next, ln_evidence + ln_share, stage.step);
            stages.push(stage);
        }
        for (state, score) in particles.iter().step_by(CHAIN_LENGTH) {
            check_validity(&mut walker, state, *score)?;
        }
        let is_one_event = network.dimension == network.sites.len()
            && stages.iter().filter(|stage| stage.level.temperature == 0.0).count() > 2;
        Ok(Reached::Posterior(Tempering {
            shortcut: is_one_event.then(|| shortcut(&particles, &mut walker)).flatten(),
            stages,
            particles: particles.len(),
            typical_state: particles.swap_remove(0).0,
            work: walker.machine.work,
        }))
    }

    /// One pass through the stages, of whose last particles so many are recorded.
    pub fn unit(
        &self,
        network: &TapedNetwork,
        context: PosteriorContext<'_>,
        index: u64,
        length: u64,
    ) -> Result<UnitRecord, Obstacle> {
        let mut walker = Walker::new(network, context.stream(Purpose::Unit, index));
        let mut recorder = Recorder::of_particles(network, context.layout, index, length);
        if let Some(fit) = &self.shortcut {
            let (draws, ln_weights) = importance_draws(fit, self.particles, &mut walker);
            let Some((weights, ln_evidence)) = normalised(&ln_weights) else {
                return Ok(UnitRecord { ln_weight: None, ..recorder.finish(walker.machine.work) });
            };
            for (state, score) in resample(&draws, weights, length as usize, &mut walker) {
                recorder.add(
                    &state,
                    [Level::POSTERIOR.ln_density(score), 0.0],
                    [0.0; 2],
                    &mut walker.rng,
                )?;
            }
            return Ok(UnitRecord {
                ln_weight: Some(ln_evidence),
                ..recorder.finish(walker.machine.work)
            });
        }
        let (mut particles, mut level, mut ln_evidence) =
            (prior_draws(&mut walker, self.particles), Level::PRIOR, 0.0);
        for stage in &self.stages {
            context.check_stop()?;
            let Some((seeds, ln_share)) = select(&particles, level, stage.level, &mut walker)
            else {
                return Ok(UnitRecord { ln_weight: None, ..recorder.finish(walker.machine.work) });
            };
            particles = stage.clone().spread_out(&seeds, &mut walker, false);
            (level, ln_evidence) = (stage.level, ln_evidence + ln_share);
        }
        for draw in 0..length as usize {
            let (state, score) =
                &particles[draw * particles.len() / length as usize % particles.len()];
            recorder.add(state, [level.ln_density(*score), 0.0], [0.0; 2], &mut walker.rng)?;
        }
        Ok(UnitRecord { ln_weight: Some(ln_evidence), ..recorder.finish(walker.machine.work) })
    }
}

/// A fit whose importance weights vary little. Their mean under the posterior is the evidence times one
/// plus their relative variance, and the particles show that mean even where the fit draws seldom.
fn shortcut(particles: &[Particle], walker: &mut Walker<'_>) -> Option<Reference> {
    let fit = Reference::of_states(
        particles.iter().map(|particle| &particle.0[..]),
        walker.network.dimension,
    );
    let ln_evidence = normalised(&importance_draws(&fit, particles.len(), walker).1)?.1;
    let ln_mean = normalised(
        &particles.iter().map(|particle| ln_importance(&fit, particle)).collect::<Vec<_>>(),
    )?
    .1;
    (libm::exp(ln_mean - ln_evidence) < LARGEST_RELATIVE_VARIANCE).then_some(fit)
}

fn importance_draws(
    fit: &Reference,
    count: usize,
    walker: &mut Walker<'_>,
) -> (Vec<Particle>, Vec<f64>) {
    let draw = |_| {
        let state = fit.heavy_draw(&mut walker.rng);
        let score = walker.evaluate(&state);
        walker.machine.work += 2 * fit.metric.cost() + 300;
        let particle = (state, score);
        let ln_weight = ln_importance(fit, &particle);
        (particle, ln_weight)
    };
    (0..count).map(draw).unzip()
}

fn ln_importance(fit: &Reference, (state, score): &Particle) -> f64 {
    Level::POSTERIOR.ln_density(*score) - fit.heavy_ln_density(state)
}

fn step_cost(network: &TapedNetwork) -> u64 {
    network.density.routine.cost() + (network.dimension * network.dimension) as u64 + 200
}

/// The next distribution, as far on as leaves enough particles. None if no particle leads on.
fn next_level(particles: &[Particle], level: Level) -> Option<Level> {
    let mut violations: Vec<f64> =
        particles.iter().map(|particle| particle.1.violation.max(f64::NEG_INFINITY)).collect();
    violations.sort_unstable_by(|a, b| b.total_cmp(a));
    if violations[violations.len() - 1] < 0.0 {
        let worst = violations[violations.len() - 1];
        // Discrete constraints tie. If too many particles do, the few that are better must serve.
        let kept = violations
            .partition_point(|&violation| violation > worst)
            .min((KEPT.0 * violations.len() as f64) as usize);
        let holding = violations.partition_point(|&violation| violation >= 0.0);
        let least_violation =
            if 3 * holding >= kept.max(1) { 0.0 } else { violations[kept.checked_sub(1)?] };
        return Some(Level { least_violation, ..level });
    }
    let at = |temperature| Level { least_violation: 0.0, temperature };
    let enough = KEPT.1
        * particles.iter().filter(|particle| particle.1.ln_likelihood.is_finite()).count() as f64;
    let suffices = |temperature| {
        weights(particles, level, at(temperature))
            .is_some_and(|(weights, _)| 1.0 / weights.iter().map(|w| w * w).sum::<f64>() >= enough)
    };
    // The first powers can be astronomically small, so the search is over the logarithm of the rise.
    let rise = |ln: f64| level.temperature + (1.0 - level.temperature) * libm::exp(ln);
    let halve = |(low, high): (f64, f64), _| {
        if suffices(rise(low.midpoint(high))) {
            (low.midpoint(high), high)
        } else {
            (low, low.midpoint(high))
        }
    };
    Some(at(if suffices(1.0) { 1.0 } else { rise((0..14).fold((-200.0, 0.0), halve).0) }))
}

/// The particles' shares of the weight that leads from one level to the next, and its log mean.
fn weights(particles: &[Particle], from: Level, to: Level) -> Option<(Vec<f64>, f64)> {
    let ln_weights: Vec<f64> = particles
        .iter()
        .map(|particle| to.ln_weight(particle.1) - from.ln_weight(particle.1))
        .collect();
    normalised(&ln_weights)
}

/// Weights as shares of their sum, and their log mean.
fn normalised(ln_weights: &[f64]) -> Option<(Vec<f64>, f64)> {
    let largest = Some(ln_weights.iter().copied().fold(f64::NEG_INFINITY, f64::max))
        .filter(|largest| largest.is_finite())?;
    let weights: Vec<f64> = ln_weights.iter().map(|ln| libm::exp(ln - largest).max(0.0)).collect();
    let total: f64 = weights.iter().sum();
    Some((
        weights.iter().map(|weight| weight / total).collect(),
        largest + libm::log(total / weights.len() as f64),
    ))
}

/// The starts of the next chains, with the log mean weight.
fn select(
    particles: &[Particle],
    from: Level,
    to: Level,
    walker: &mut Walker<'_>,
) -> Option<(Vec<Particle>, f64)> {
    let (weights, ln_mean) = weights(particles, from, to)?;
    Some((resample(particles, weights, particles.len() / CHAIN_LENGTH, walker), ln_mean))
}

/// Systematic resampling.
fn resample(
    particles: &[Particle],
    weights: Vec<f64>,
    count: usize,
    walker: &mut Walker<'_>,
) -> Vec<Particle> {
    let (mut seeds, mut reached) = (Vec::new(), walker.rng.random::<f64>());
    for (particle, weight) in particles.iter().zip(weights) {
        reached += weight * count as f64;
        seeds.resize_with((reached as usize).clamp(seeds.len(), count), || particle.clone());
    }
    seeds
}

impl TemperingStage {
    fn new(
        network: &TapedNetwork,
        survey: &PriorSurvey,
        particles: &[Particle],
        (from, level): (Level, Level),
        step: f64,
    ) -> TemperingStage {
        let weights = weights(particles, from, level).unwrap_or_default().0;
        let kept = || {
            particles
                .iter()
                .zip(&weights)
                .filter(|(_, weight)| **weight > 0.0)
                .map(|(particle, &weight)| (&particle.0[..], weight))
        };
        let places = 0..network.dimension;
        let (mean, metric) = Metric::of_points(kept(), network.dimension);
        let widths: Vec<f64> =
            places.map(|at| spread(kept().map(|(state, _)| state[at]))).collect();

        TemperingStage {
            level,
            reference: Reference { mean, metric },
            step,
            scales: survey.scales(network, |at| 0.05 * widths[at]),
        }
    }

    /// Runs a chain from each seed, and keeps all its states. Only the pilot tunes the step.
    fn spread_out(
        &mut self,
        seeds: &[Particle],
        walker: &mut Walker<'_>,
        tunes: bool,
    ) -> Vec<Particle> {
        let (dimension, places) = (walker.network.dimension, walker.network.sites.len());
        let mut particles = Vec::with_capacity(seeds.len() * CHAIN_LENGTH);
        walker.level = self.level;
        for (state, score) in seeds {
            walker.jump(state, *score);
            for length in 0..CHAIN_LENGTH {
                // Short steps need more moves to get as far.
                let moves = if dimension == 0 {
                    0.0
                } else {
                    (0.2 / (self.step * self.step)).clamp(1.0, 4.0)
                };
                for _ in 0..moves as usize {
                    let is_accepted = walker.move_around(&self.reference, self.step);
                    if tunes {
                        self.step =
                            (self.step * libm::exp(0.02 * (f64::from(is_accepted) - 0.3))).min(1.0);
                    }
                }
                self.move_sites(walker, length, dimension..places);
                particles.push((walker.state.clone(), walker.score));
            }
        }
        particles
    }

    /// The moves that can leave a mode, which take turns, and those of the discrete places.
    fn move_sites(&self, walker: &mut Walker<'_>, turn: usize, discrete: std::ops::Range<usize>) {
        if turn.is_multiple_of(3) {
            walker.swap();
        } else if discrete.start > 0 && (turn % 3 == 1 || self.step < 0.2) {
            let place = walker.rng.random_range(0..discrete.start);
            walker.move_site(place, &self.scales);
        }
        for _ in 0..discrete.len().min(4 + discrete.len() / 8) {
            let place = walker.rng.random_range(discrete.clone());
            walker.move_site(place, &self.scales);
        }
        walker.move_block(&self.scales);
    }
}
