//! The No-U-Turn sampler (Hoffman and Gelman, JMLR 2014), with the multinomial choice of a point and the
//! criterion of Betancourt's *A Conceptual Introduction to Hamiltonian Monte Carlo*, appendix A.
//!
//! Momenta live in the coordinates in which the metric is the identity.

use rand::RngExt;
use smallvec::{SmallVec, smallvec};

use super::metric::{Metric, dot};
use super::walker::{StateScore, Walker};
use super::warp::Warp;
use crate::numeric::{ln_add, standard_gaussian};

/// A trajectory whose energy errs by more than this has diverged. Stan uses the same bound.
const LARGEST_ERROR: f64 = 1000.0;

/// Small models then need no heap.
type PhaseVector = SmallVec<[f64; 12]>;

/// The tuned parameters of the kernel.
#[derive(Clone, Debug)]
pub struct Nuts {
    /// It is the metric of the warped coordinates.
    pub metric: Metric,
    /// One for each continuous place, or none at all.
    pub warps: Vec<Warp>,
    pub step: f64,
    /// A trajectory is doubled at most so many times.
    pub most_doublings: u32,
}

/// How one transition went.
#[derive(Clone, Copy, Debug, Default)]
pub struct Transition {
    /// The mean probability with which its points would be accepted.
    pub acceptance: f64,
    pub has_diverged: bool,
}

#[derive(Clone)]
struct PhasePoint {
    position: PhaseVector,
    momentum: PhaseVector,
    gradient: PhaseVector,
    score: StateScore,
    /// The log density of the warped coordinates.
    ln_density: f64,
}

/// A run of leapfrog steps.
struct Leapfrogs {
    /// At its first and its last point, in the order of building.
    momenta: [PhaseVector; 2],
    momentum_sum: PhaseVector,
    chosen: (PhaseVector, StateScore),
    ln_weight: f64,
}

struct Trajectory<'a, 'b> {
    nuts: &'a Nuts,
    walker: &'a mut Walker<'b>,
    start_energy: f64,
    steps: u32,
    acceptance_sum: f64,
    has_diverged: bool,
}

impl Nuts {
    /// Moves the continuous part of a walker's state.
    pub fn transition(&self, walker: &mut Walker<'_>) -> Transition {
        let (mut trajectory, start) = Trajectory::start(self, walker);
        let mut whole = Leapfrogs::of(&start, 0.0);
        let mut ends = [start.clone(), start];
        for depth in 0..self.most_doublings {
            let is_forwards: bool = trajectory.walker.rng.random();
            let step = if is_forwards { self.step } else { -self.step };
            let Some(part) = trajectory.build(&mut ends[usize::from(is_forwards)], depth, step)
            else {
                break;
            };
            // The new half is favoured, which moves further than a choice in proportion would.
            let takes_new =
                libm::log(trajectory.walker.rng.random()) < part.ln_weight - whole.ln_weight;
            let flip = |tree: &mut Leapfrogs| tree.momenta.swap(0, usize::from(!is_forwards));
            flip(&mut whole);
            let goes_on = whole.extend(part, takes_new);
            flip(&mut whole);
            if !goes_on {
                break;
            }
        }
        let Trajectory { steps, acceptance_sum, has_diverged, .. } = trajectory;
        let mut state = [&whole.chosen.0[..], &walker.state[whole.chosen.0.len()..]].concat();
        state.iter_mut().zip(&self.warps).for_each(|(value, warp)| *value = warp.at(*value).value);
        walker.jump(&state, whole.chosen.1);
        Transition { acceptance: acceptance_sum / f64::from(steps.max(1)), has_diverged }
    }

    /// Gives a point the score, the density and the whitened gradient of its position.
    fn evaluate(&self, walker: &mut Walker<'_>, point: &mut PhasePoint) {
        let warped: SmallVec<[_; 12]> =
            self.warps.iter().zip(&point.position).map(|(warp, &z)| warp.at(z)).collect();
        let values: PhaseVector = warped.iter().map(|at| at.value).collect();
        point.score = walker.differentiate(
            if warped.is_empty() { &point.position } else { &values },
            &mut point.gradient,
        );
        point
            .gradient
            .iter_mut()
            .zip(&warped)
            .for_each(|(slope, at)| *slope = *slope * at.slope + at.bend);
        point.ln_density =
            walker.level.ln_density(point.score) + warped.iter().map(|at| at.ln_slope).sum::<f64>();
        optional(walker).iter().for_each(|&place| point.gradient[place] = 0.0);
        self.metric.whiten_gradient(&mut point.gradient);
        // The last two terms are rough estimates of the work of the warps and of the tree.
        walker.machine.work += 2 * self.metric.cost() + 60 * warped.len() as u64 + 300;
    }

    /// Halves or doubles the step until a single one is accepted about half the time.
    pub fn find_step(&mut self, walker: &mut Walker<'_>) {
        let mut was_accepted = None;
        for _ in 0..60 {
            let (mut trajectory, mut point) = Trajectory::start(self, walker);
            trajectory.build(&mut point, 0, self.step);
            let is_accepted = trajectory.acceptance_sum > 0.5;
            if *was_accepted.get_or_insert(is_accepted) != is_accepted
                || (is_accepted && self.step > 1.0)
            {
                self.step /= if is_accepted { 1.0 } else { 2.0 };
                return;
            }
            self.step *= if is_accepted { 2.0 } else { 0.5 };
        }
    }
}

impl<'a, 'b> Trajectory<'a, 'b> {
    fn start(nuts: &'a Nuts, walker: &'a mut Walker<'b>) -> (Trajectory<'a, 'b>, PhasePoint) {
        let mut position = PhaseVector::from_slice(&walker.state[..walker.network.dimension]);
        position.iter_mut().zip(&nuts.warps).for_each(|(value, warp)| *value = warp.invert(*value));
        let mut momentum: PhaseVector =
            position.iter().map(|_| standard_gaussian(&mut walker.rng)).collect();
        optional(walker).iter().for_each(|&place| momentum[place] = 0.0);
        let mut point = PhasePoint {
            gradient: smallvec![0.0; position.len()],
            position,
            momentum,
            score: walker.score,
            ln_density: 0.0,
        };
        nuts.evaluate(walker, &mut point);
        let start_energy = 0.5 * dot(&point.momentum, &point.momentum) - point.ln_density;
        let trajectory = Trajectory {
            nuts,
            walker,
            start_energy,
            steps: 0,
            acceptance_sum: 0.0,
            has_diverged: false,
        };
        (trajectory, point)
    }

    fn leapfrog(&mut self, point: &mut PhasePoint, step: f64) {
        let PhasePoint { position, momentum, gradient, .. } = point;
        add(momentum, step / 2.0, gradient);
        gradient.copy_from_slice(momentum);
        self.nuts.metric.colour(gradient);
        add(position, step, gradient);
        self.nuts.evaluate(self.walker, point);
        add(&mut point.momentum, step / 2.0, &point.gradient);
    }

    /// Takes `2^depth` steps on from an end. None if they turn back, diverge or meet a constraint.
    fn build(&mut self, end: &mut PhasePoint, depth: u32, step: f64) -> Option<Leapfrogs> {
        if depth > 0 {
            let mut first = self.build(end, depth - 1, step)?;
            let second = self.build(end, depth - 1, step)?;
            let share = 1.0 / (1.0 + libm::exp(first.ln_weight - second.ln_weight));
            let takes_second = self.walker.rng.random::<f64>() < share;
            return first.extend(second, takes_second).then_some(first);
        }
        self.leapfrog(end, step);
        let ln_weight =
            self.start_energy + end.ln_density - 0.5 * dot(&end.momentum, &end.momentum);
        let is_sound = ln_weight > -LARGEST_ERROR;
        // To meet the edge of what the evidence allows is no failure of the integrator.
        let is_outside = end.score.violation < 0.0 || end.score.ln_likelihood == f64::NEG_INFINITY;
        self.has_diverged |= !is_sound && !is_outside;
        self.steps += 1;
        self.acceptance_sum += if is_sound { libm::exp(ln_weight.min(0.0)) } else { 0.0 };
        is_sound.then(|| Leapfrogs::of(end, ln_weight))
    }
}

impl Leapfrogs {
    fn of(point: &PhasePoint, ln_weight: f64) -> Leapfrogs {
        let (momenta, momentum_sum) =
            ([point.momentum.clone(), point.momentum.clone()], point.momentum.clone());
        Leapfrogs {
            momenta,
            momentum_sum,
            chosen: (point.position.clone(), point.score),
            ln_weight,
        }
    }

    /// Appends the steps that follow it. False if the whole, or either part with one more step, turns back.
    fn extend(&mut self, next: Leapfrogs, takes_next: bool) -> bool {
        let goes_on = |ends: [&PhaseVector; 2], sums: [&PhaseVector; 2]| {
            ends.iter().all(|end| dot(end, sums[0]) + dot(end, sums[1]) > 0.0)
        };
        let (own, theirs) = (&self.momenta, &next.momenta);
        let is_straight = goes_on([&own[0], &theirs[1]], [&self.momentum_sum, &next.momentum_sum])
            && goes_on([&own[0], &theirs[0]], [&self.momentum_sum, &theirs[0]])
            && goes_on([&own[1], &theirs[1]], [&own[1], &next.momentum_sum]);
        add(&mut self.momentum_sum, 1.0, &next.momentum_sum);
        self.ln_weight = ln_add(self.ln_weight, next.ln_weight);
        [_, self.momenta[1]] = next.momenta;
        if takes_next {
            self.chosen = next.chosen;
        }
        is_straight
    }
}

/// The places that come and go in an open world. No one step size suits them, so they are left where they
/// are. The metric must not tie them to the others.
fn optional<'a>(walker: &Walker<'a>) -> &'a [usize] {
    walker.network.open_world.as_ref().map_or(&[], |world| &world.optional)
}

fn add(sum: &mut [f64], factor: f64, other: &[f64]) {
    sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += factor * other);
}
