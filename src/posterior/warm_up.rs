//! Brings a chain from its start into the posterior, and tunes its kernels.
//!
//! The metric is the curvature of the log density, averaged over a few draws. That equals the covariance
//! of the gradient, so it suits correlated and badly scaled variables after a handful of draws, where the
//! covariance of the draws themselves would take hundreds.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::context::{BUDGET, PosteriorContext};
use super::kernels::{DualAveraging, Metric, Nuts, Reference, SiteScales, Walker, Warp};
use super::network::TapedNetwork;
use super::obstacle::Obstacle;
use super::survey::PriorSurvey;

// The schedule is chosen by hand, on regressions, hierarchies, mixtures and time series.
/// A chain descends in rounds of so many sweeps, until a round gains nothing or so many have passed.
const ROUND: usize = 8;
const MOST_ROUNDS: usize = 80;
/// Then the metric is fitted to a window of the first length, and the step size tuned over the second.
const WINDOWS: (usize, usize) = (30, 50);
/// The curvature is averaged over so many draws of that window.
const CURVATURE_POINTS: usize = 5;
/// With more continuous variables the metric is diagonal, since the curvature takes a gradient for each.
const LARGEST_DENSE: usize = 300;
/// Trajectories are short while the metric is poor. Later they may have 1,024 steps, as in Stan.
const DOUBLINGS: (u32, u32) = (5, 10);

/// A chain that jumps does so this often in a sweep. One sweep in so many still has a trajectory, for the
/// parts of the posterior that the fit misses.
const JUMPS: (usize, u32) = (2, 5);

/// Under constraints, a sweep proposes so many changes of a choice along with a continuous variable.
const CROSSINGS: usize = 12;

/// In an open world, a sweep proposes so many births and deaths, since few births meet the data.
const WORLD_CHANGES: usize = 16;

/// Whether some variable is moved by its gradient.
pub fn has_gradient_moves(network: &TapedNetwork) -> bool {
    network.dimension > network.open_world.as_ref().map_or(0, |world| world.optional.len())
}

/// A chain between two runs.
#[derive(Clone, Debug)]
pub struct Chain {
    pub state: Vec<f64>,
    pub nuts: Nuts,
    scales: SiteScales,
    /// Whether swaps are worth proposing.
    pub swaps: bool,
    /// The mean and the deviation of the log density in its last window.
    pub height: (f64, f64),
    /// A Gaussian at its centre, with the curvature there.
    pub reference: Reference,
    /// A fit to the whole posterior, if jumps to draws from it are cheaper than trajectories.
    pub jumps: Option<Reference>,
}

/// Which places a sweep moves.
#[derive(Clone, Copy, PartialEq)]
enum Moves {
    Continuous,
    All,
}

/// How a sweep went.
pub struct SweepOutcome {
    acceptance: f64,
    pub has_diverged: bool,
    has_swapped: bool,
}

impl Chain {
    /// Moves every place once.
    pub fn sweep(&self, walker: &mut Walker<'_>) -> SweepOutcome {
        self.sweep_of(Moves::All, walker)
    }

    fn sweep_of(&self, moves: Moves, walker: &mut Walker<'_>) -> SweepOutcome {
        let network = walker.network;
        let (dimension, places) = (network.dimension, network.sites.len());
        if let Some(fit) = &self.jumps {
            (0..JUMPS.0).for_each(|_| _ = walker.move_around(fit, 1.0));
        }
        let is_turn = self.jumps.is_none() || walker.rng.random_ratio(1, JUMPS.1);
        let transition = if is_turn && has_gradient_moves(network) {
            self.nuts.transition(walker)
        } else {
            Default::default()
        };
        self.explore_world(moves, walker);
        if moves == Moves::All && places > dimension {
            (dimension..places).for_each(|place| _ = walker.move_site(place, &self.scales));
            // Without constraints, single moves reach every state, and blocks only help where the noise is small.
            let blocks =
                (places - dimension).div_ceil(if network.has_constraints { 2 } else { 16 });
            (0..blocks).for_each(|_| _ = walker.move_block(&self.scales));
            // A variable that the present choices leave unused ranges over its whole prior.
            for _ in 0..dimension.min(4) {
                let place = walker.rng.random_range(0..dimension);
                walker.move_site(place, &self.scales);
            }
            let crossings = if network.has_walls { dimension.min(1) * CROSSINGS } else { 0 };
            (0..crossings).for_each(|_| _ = walker.move_across(&self.scales));
        }
        let has_swapped = moves == Moves::All && self.swaps && walker.swap();
        SweepOutcome {
            acceptance: transition.acceptance,
            has_diverged: transition.has_diverged,
            has_swapped,
        }
    }

    /// The moves of the variables that come and go in an open world.
    fn explore_world(&self, moves: Moves, walker: &mut Walker<'_>) {
        let Some(world) = &walker.network.open_world else { return };
        let mut prior = walker.network.prior.machine();
        for _ in 0..WORLD_CHANGES {
            if moves == Moves::All {
                walker.change_world(&mut prior, &self.scales);
                walker.swap();
            }
            let busy: Vec<usize> =
                world.optional.iter().copied().filter(|&place| !walker.is_idle(place)).collect();
            if let Some(&place) = busy.choose(&mut walker.rng) {
                walker.move_site(place, &self.scales);
            }
        }
    }

    /// The logarithm of the mass around it, by Laplace's approximation and but for a constant.
    pub fn ln_mass(&self) -> f64 {
        self.height.0 - self.reference.metric.ln_root_determinant()
    }
}

pub struct WarmUp<'a> {
    pub walker: Walker<'a>,
    pub survey: &'a PriorSurvey,
    pub context: PosteriorContext<'a>,
    /// The mean acceptance that the step size is tuned to.
    pub target: f64,
}

impl WarmUp<'_> {
    /// A chain that has gone downhill from a start as far as it can.
    pub fn descend(&mut self, state: Vec<f64>) -> Result<Chain, Obstacle> {
        let (network, dimension) = (self.walker.network, self.walker.network.dimension);
        let metric = Metric::diagonal((0..dimension).map(|place| self.least_curvature(place)));
        let (nuts, scales) = (
            Nuts { metric, warps: Vec::new(), step: 0.5, most_doublings: DOUBLINGS.0 },
            self.survey.scales(network, |_| 1.0),
        );
        let reference = Reference { mean: Vec::new(), metric: nuts.metric.clone() };
        let mut chain = Chain {
            state,
            nuts,
            scales,
            swaps: false,
            height: (f64::NEG_INFINITY, 0.0),
            reference,
            jumps: None,
        };
        // The continuous variables go first, so that each model is tried at its best before it is left.
        let is_mixed = 0 < dimension && dimension < network.sites.len();
        for moves in is_mixed.then_some(Moves::Continuous).into_iter().chain([Moves::All]) {
            let mut states = vec![chain.state.clone()];
            for _ in 0..MOST_ROUNDS {
                let before = chain.height.0;
                self.fit_metric(&mut chain, &states, 1);
                states = self.window(&mut chain, moves, ROUND)?.0;
                let gain = chain.height.0 - before;
                if gain < 1.0 + 0.5 * (network.sites.len() as f64).sqrt()
                    || self.walker.machine.work > BUDGET / 12
                {
                    break;
                }
            }
        }
        Ok(chain)
    }

    /// Tunes a chain that has reached the posterior.
    pub fn tune(&mut self, mut chain: Chain) -> Result<Chain, Obstacle> {
        (chain.swaps, chain.nuts.most_doublings) = (true, DOUBLINGS.0 + 2);
        let (states, mut swaps) = self.window(&mut chain, Moves::All, WINDOWS.0)?;
        self.fit_metric(&mut chain, &states, CURVATURE_POINTS);
        chain.nuts.most_doublings = DOUBLINGS.1;
        let (states, more) = self.window(&mut chain, Moves::All, WINDOWS.1)?;
        swaps += more;
        let mean = |place: usize| {
            states.iter().map(|state| state[place]).sum::<f64>() / states.len() as f64
        };
        chain.reference.mean = (0..self.walker.network.dimension).map(mean).collect();
        Ok(Chain { swaps: swaps > 0, ..chain })
    }

    /// Gives a tuned chain warped coordinates and their metric, and tunes its step size anew.
    pub fn warp(
        &mut self,
        mut chain: Chain,
        warps: &[Warp],
        metric: &Metric,
    ) -> Result<Chain, Obstacle> {
        chain.nuts =
            Nuts { metric: metric.clone(), warps: warps.to_vec(), step: 0.5, ..chain.nuts };
        self.window(&mut chain, Moves::All, WINDOWS.1)?;
        Ok(chain)
    }

    /// Some sweeps that tune the step size. Gives their states, and the number of swaps.
    fn window(
        &mut self,
        chain: &mut Chain,
        moves: Moves,
        length: usize,
    ) -> Result<(Vec<Vec<f64>>, usize), Obstacle> {
        self.walker.go_to(&chain.state);
        let mut tuning = DualAveraging::new(chain.nuts.step, self.target);
        let (mut states, mut heights, mut swaps) = (Vec::new(), Vec::new(), 0);
        for _ in 0..length {
            self.context.check_stop()?;
            let outcome = chain.sweep_of(moves, &mut self.walker);
            chain.nuts.step = tuning.update(outcome.acceptance);
            swaps += usize::from(outcome.has_swapped);
            states.push(self.walker.state.clone());
            heights.push(self.walker.ln_density());
        }
        let mean = heights.iter().sum::<f64>() / length as f64;
        let variance = heights.iter().map(|height| (height - mean) * (height - mean)).sum::<f64>()
            / length as f64;
        (chain.height, chain.nuts.step) = ((mean, variance.sqrt()), tuning.settled());
        chain.state.clone_from(&self.walker.state);
        Ok((states, swaps))
    }

    /// Where the density is straight, the prior's spread still gives a scale.
    fn least_curvature(&self, place: usize) -> f64 {
        0.25 / (self.survey.spreads[place] * self.survey.spreads[place])
    }

    /// Fits the metric to some states, taking the curvature at so many of them.
    fn fit_metric(&mut self, chain: &mut Chain, states: &[Vec<f64>], points: usize) {
        let network = self.walker.network;
        if network.dimension > LARGEST_DENSE {
            chain.nuts.metric = self.diagonal_metric(states);
        } else {
            let points: Vec<_> =
                states.iter().rev().step_by(states.len().div_ceil(points)).collect();
            chain.nuts.metric = Metric::dense(&self.curvature(&chain.nuts.metric, &points));
        }
        chain.reference.metric = chain.nuts.metric.clone();
        // An idle variable has no curvature, and may be much narrower once it is read.
        let is_optional = |place| {
            network.open_world.as_ref().is_some_and(|world| world.optional.contains(&place))
        };
        let width = |place| {
            if is_optional(place) {
                0.01 * self.survey.spreads[place]
            } else {
                chain.nuts.metric.length_scale(place)
            }
        };
        chain.scales = self.survey.scales(network, width);
        self.walker.go_to(&chain.state);
        if has_gradient_moves(network) {
            chain.nuts.find_step(&mut self.walker);
        }
    }

    fn gradient(&mut self, state: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; self.walker.network.dimension];
        self.walker.jump(state, self.walker.score);
        self.walker.differentiate(&state[..gradient.len()], &mut gradient);
        gradient
    }

    /// Minus the mean Hessian, by differences of the gradient.
    fn curvature(&mut self, old: &Metric, points: &[&Vec<f64>]) -> Vec<Vec<f64>> {
        let dimension = self.walker.network.dimension;
        let mut matrix = vec![vec![0.0; dimension]; dimension];
        for &state in points {
            let (base, mut moved) = (self.gradient(state), state.clone());
            for place in 0..dimension {
                let size = state[place].abs();
                moved[place] +=
                    (1e-3 * old.length_scale(place)).min(1e-4 * (1.0 + size)).max(1e-10 * size);
                let step = moved[place] - state[place];
                for (other, (slope, base)) in
                    self.gradient(&moved).into_iter().zip(&base).enumerate()
                {
                    let half = Some((base - slope) / step / (2 * points.len()) as f64)
                        .filter(|half| half.is_finite());
                    matrix[place][other] += half.unwrap_or(0.0);
                    matrix[other][place] += half.unwrap_or(0.0);
                }
                moved[place] = state[place];
            }
        }
        for &place in self.walker.network.open_world.iter().flat_map(|world| &world.optional) {
            (0..dimension)
                .for_each(|other| (matrix[place][other], matrix[other][place]) = (0.0, 0.0));
        }
        (0..dimension).for_each(|place| {
            matrix[place][place] = matrix[place][place].abs().max(self.least_curvature(place))
        });
        matrix
    }

    /// For each place, the spread of its slopes over that of its values, which is the precision of a
    /// Gaussian even before the chain has explored it.
    fn diagonal_metric(&mut self, states: &[Vec<f64>]) -> Metric {
        let gradients: Vec<Vec<f64>> = states.iter().map(|state| self.gradient(state)).collect();
        let spread = |rows: &[Vec<f64>], place: usize| {
            let mean = rows.iter().map(|row| row[place]).sum::<f64>() / rows.len() as f64;
            rows.iter().map(|row| (row[place] - mean) * (row[place] - mean)).sum::<f64>().sqrt()
        };
        Metric::diagonal((0..self.walker.network.dimension).map(|place| {
            let estimates =
                [spread(&gradients, place) / spread(states, place), gradients[0][place].abs()];
            estimates
                .into_iter()
                .find(|estimate| estimate.is_normal())
                .unwrap_or(0.0)
                .max(self.least_curvature(place))
        }))
    }
}
