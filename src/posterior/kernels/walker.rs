//! A state of a network with its density, and the Metropolis-Hastings rule by which it changes.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::algebra::Machine;
use crate::posterior::network::{BoundRoutine, TapedNetwork};

pub type RandomStream = Xoshiro256PlusPlus;

/// With fewer continuous places than this, a change to one reaches so much that a whole run of the
/// routine is faster than following the change. Chosen by hand.
const FEWEST_FOR_PROPAGATION: usize = 64;

/// What the network says of a state.
#[derive(Clone, Copy, Debug)]
pub struct StateScore {
    pub ln_prior: f64,
    pub ln_likelihood: f64,
    /// Zero where all constraints hold, and else negative.
    pub violation: f64,
}

/// A distribution on the way from the prior to the posterior.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    /// The states with a violation below this are ruled out.
    pub least_violation: f64,
    /// The power of the likelihood.
    pub temperature: f64,
}

impl Level {
    pub const PRIOR: Level = Level { least_violation: f64::NEG_INFINITY, temperature: 0.0 };
    pub const POSTERIOR: Level = Level { least_violation: 0.0, temperature: 1.0 };

    /// The logarithm of its density over the prior's. A state where anything is undefined has none.
    pub fn ln_weight(self, score: StateScore) -> f64 {
        let is_allowed = self == Level::PRIOR || score.violation >= self.least_violation;
        let ln_weight =
            if self.temperature == 0.0 { 0.0 } else { self.temperature * score.ln_likelihood };
        if is_allowed && ln_weight < f64::INFINITY { ln_weight } else { f64::NEG_INFINITY }
    }

    pub fn ln_density(self, score: StateScore) -> f64 {
        Some(score.ln_prior + self.ln_weight(score))
            .filter(|&ln| ln < f64::INFINITY)
            .unwrap_or(f64::NEG_INFINITY)
    }
}

pub struct Walker<'a> {
    pub network: &'a TapedNetwork,
    pub machine: Machine<'a>,
    /// The routine that the machine runs, which in an open world depends on the state.
    density: &'a BoundRoutine,
    /// In an open world, the machine of each outcome but the present one.
    parked: Vec<Option<Machine<'a>>>,
    outcome: Option<usize>,
    pub state: Vec<f64>,
    pub score: StateScore,
    /// The distribution that its moves keep.
    pub level: Level,
    pub rng: RandomStream,
    /// Whether the machine holds the values of `state`.
    is_loaded: bool,
    trial: Vec<f64>,
}

impl<'a> Walker<'a> {
    /// A walker that has yet to be given a state.
    pub fn new(network: &'a TapedNetwork, rng: RandomStream) -> Walker<'a> {
        let score = StateScore { ln_prior: f64::NAN, ln_likelihood: f64::NAN, violation: f64::NAN };
        let (machine, level) = (network.density.machine(), Level::POSTERIOR);
        Walker {
            network,
            machine,
            density: &network.density,
            parked: Vec::new(),
            outcome: None,
            state: Vec::new(),
            score,
            level,
            rng,
            is_loaded: false,
            trial: Vec::new(),
        }
    }

    fn read(&self) -> StateScore {
        let [ln_prior, ln_likelihood, _, violation] =
            std::array::from_fn(|at| self.machine.value(self.density.results[at]));
        StateScore { ln_prior, ln_likelihood, violation }
    }

    /// The score of another state.
    pub fn evaluate(&mut self, state: &[f64]) -> StateScore {
        if let Some(world) = self
            .network
            .open_world
            .as_ref()
            .filter(|world| self.outcome != Some(state[world.place] as usize))
        {
            let outcome = state[world.place] as usize;
            self.parked.resize_with(world.densities.len(), || None);
            self.density = &world.densities[outcome];
            let next = self.parked[outcome].take().unwrap_or_else(|| self.density.machine());
            let old = std::mem::replace(&mut self.machine, next);
            self.machine.work = old.work;
            if let Some(left) = self.outcome.replace(outcome) {
                self.parked[left] = Some(old);
            }
        }
        self.density.load(&mut self.machine, state);
        self.is_loaded = false;
        self.read()
    }

    /// The score of the state with some changes.
    fn evaluate_with(&mut self, changes: impl IntoIterator<Item = (usize, f64)>) -> StateScore {
        let mut trial = std::mem::take(&mut self.trial);
        trial.clone_from(&self.state);
        changes.into_iter().for_each(|(place, value)| trial[place] = value);
        let score = self.evaluate(&trial);
        self.trial = trial;
        score
    }

    /// Whether nothing reads a place in the present state.
    pub fn is_idle(&self, place: usize) -> bool {
        self.network
            .open_world
            .as_ref()
            .is_some_and(|world| world.is_idle[self.state[world.place] as usize][place])
    }

    /// Goes to a state whose score is known.
    pub fn jump(&mut self, state: &[f64], score: StateScore) {
        state.clone_into(&mut self.state);
        (self.score, self.is_loaded) = (score, false);
    }

    pub fn go_to(&mut self, state: &[f64]) {
        let score = self.evaluate(state);
        self.jump(state, score);
        self.is_loaded = true;
    }

    pub fn ln_density(&self) -> f64 {
        self.level.ln_density(self.score)
    }

    /// The score with other continuous values, and the gradient of the log posterior by those.
    pub fn differentiate(&mut self, position: &[f64], gradient: &mut [f64]) -> StateScore {
        let score = self.evaluate_with(position.iter().copied().enumerate());
        self.machine.backward(self.density.results[2]);
        gradient
            .iter_mut()
            .zip(&self.density.results[4..])
            .for_each(|(slope, &input)| *slope = self.machine.adjoint(input));
        score
    }

    /// Whether a proposal with this score passes, given the logarithm of its Hastings ratio.
    pub fn accepts(&mut self, score: StateScore, ln_ratio: f64) -> bool {
        let gain = self.level.ln_density(score) - self.ln_density() + ln_ratio;
        gain >= 0.0 || (gain > -40.0 && self.rng.random::<f64>() < libm::exp(gain))
    }

    /// A symmetric proposal of new values for some places. Says whether it was taken.
    pub fn propose(&mut self, changes: &[(usize, f64)]) -> bool {
        self.attempt(changes, |walker, score| walker.accepts(score, 0.0))
    }

    /// Makes some changes if `keep` likes their score.
    pub fn attempt(
        &mut self,
        changes: &[(usize, f64)],
        keep: impl FnOnce(&mut Self, StateScore) -> bool,
    ) -> bool {
        let dimension = self.network.dimension;
        let propagates = self.network.open_world.is_none()
            && (dimension >= FEWEST_FOR_PROPAGATION
                || changes.iter().all(|change| change.0 >= dimension));
        let score = if propagates {
            if !self.is_loaded {
                self.evaluate_with([]);
            }
            changes.iter().for_each(|&(place, value)| {
                self.machine.change(self.density.results[4 + place], value)
            });
            self.machine.propagate();
            self.read()
        } else {
            self.evaluate_with(changes.iter().copied())
        };
        let is_kept = keep(self, score);
        if is_kept {
            changes.iter().for_each(|&(place, value)| self.state[place] = value);
            self.score = score;
            self.machine.commit();
        }
        self.machine.revert();
        self.is_loaded = propagates || is_kept;
        is_kept
    }
}
