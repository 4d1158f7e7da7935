//! A network in the form that samplers run.

use rand::distr::Open01;
use rand::{Rng, RngExt};

use super::lowering::NoisyTape;
use super::sites::{SiteKind, Symmetries};
use crate::algebra::{Address, Machine, Register, Routine};
use crate::numeric::standard_gaussian;

/// A routine, with the places of its inputs and its results.
pub struct BoundRoutine {
    pub routine: Routine,
    /// By place of the state, if the routine reads it.
    pub state: Vec<Option<Address>>,
    pub results: Vec<Address>,
    uniform: Vec<Address>,
    gaussian: Vec<Address>,
}

impl BoundRoutine {
    pub(super) fn new(out: &NoisyTape, state: &[Register], results: &[Register]) -> BoundRoutine {
        BoundRoutine::of(Routine::new(&out.tape, results), out, state, results)
    }

    pub(super) fn of(
        routine: Routine,
        out: &NoisyTape,
        state: &[Register],
        results: &[Register],
    ) -> BoundRoutine {
        let places = |registers: &[Register]| {
            registers.iter().filter_map(|&register| routine.place(register)).collect()
        };
        let (results, uniform, gaussian) =
            (places(results), places(&out.uniform), places(&out.gaussian));
        BoundRoutine {
            state: state.iter().map(|&input| routine.place(input)).collect(),
            results,
            uniform,
            gaussian,
            routine,
        }
    }

    pub fn machine(&self) -> Machine<'_> {
        Machine::new(&self.routine)
    }

    /// Runs the routine on a state.
    pub fn load(&self, machine: &mut Machine<'_>, state: &[f64]) {
        for (place, &value) in self.state.iter().zip(state) {
            place.iter().for_each(|&place| machine.set(place, value));
        }
        machine.forward();
    }

    /// Runs it on a state and fresh random numbers, and gives the results.
    pub fn draw(&self, machine: &mut Machine<'_>, state: &[f64], rng: &mut impl Rng) -> Vec<f64> {
        self.uniform.iter().for_each(|&place| machine.set(place, rng.sample(Open01)));
        self.gaussian.iter().for_each(|&place| machine.set(place, standard_gaussian(rng)));
        self.load(machine, state);
        self.results.iter().map(|&place| machine.value(place)).collect()
    }
}

/// A choice, such as a number of objects, that decides which continuous variables the evidence reads.
pub struct OpenWorld {
    /// Its place in the state.
    pub place: usize,
    /// By outcome: the density, without the work that only other outcomes need.
    pub densities: Vec<BoundRoutine>,
    /// By outcome and place: whether nothing reads the variable, which then follows its prior.
    pub is_idle: Vec<Vec<bool>>,
    /// The continuous places that are idle under some outcome.
    pub optional: Vec<usize>,
}

/// The posterior of one stratum, as a function of a state.
pub struct TapedNetwork {
    /// The places of the state. The continuous ones come first.
    pub sites: Vec<SiteKind>,
    /// How many are continuous.
    pub dimension: usize,
    /// By place, whether it is the logarithm of a distance from a bound.
    pub is_logarithm: Vec<bool>,
    /// Gives the logarithms of the prior, the likelihood and their product, and then the violation: zero
    /// where all constraints hold, and else minus the sum of the distances by which they fail.
    pub density: BoundRoutine,
    /// Gives a state from the prior.
    pub prior: BoundRoutine,
    /// Gives the gate that all parameters are valid in a state.
    pub validity: BoundRoutine,
    /// Gives about the rounding error that integrating variables out adds to the log density.
    pub rounding: BoundRoutine,
    /// Gives the gates of the stratum's questions but for the faults, and then the values, for one draw
    /// given a state.
    pub answers: BoundRoutine,
    /// Gives the gates of the faults in the same way.
    pub faults: BoundRoutine,
    /// The choice between many models, if there is one.
    pub open_world: Option<OpenWorld>,
    /// Whether the evidence rules out some states.
    pub has_constraints: bool,
    /// The number of densities in the likelihood.
    pub densities: u32,
    /// Whether some inequality of the evidence is a bound or a constraint on continuous variables.
    pub has_walls: bool,
    /// Whether some sampled Gaussian has an unknown deviation.
    pub has_funnel: bool,
    pub symmetries: Symmetries,
    pub blocks: Vec<Vec<usize>>,
    /// What was removed, in words.
    pub reductions: Vec<&'static str>,
}
