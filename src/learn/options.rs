//! The choices that a user has in learning.

use std::fmt;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use crate::report::Optimiser;

/// How to run [`ModelBuilder::learn`](crate::ModelBuilder::learn).
#[derive(Clone)]
#[non_exhaustive]
pub struct LearnOptions {
    /// Fixes the random starts.
    pub seed: u64,
    /// Further runs from random starts, of which the best counts.
    pub restarts: usize,
    /// The most iterations of one run.
    pub max_iterations: usize,
    /// A run has converged when five iterations in a row each improve its score by less than this share.
    pub tolerance: f64,
    /// By default EM where its updates have a closed form, and otherwise L-BFGS.
    pub optimiser: Option<Optimiser>,
    /// So many trials are imagined at each parameter's start, which draw it towards that. Zero is
    /// maximum likelihood, or plain least squares.
    pub prior_weight: f64,
    /// Predicates, as `name/arity`, whose instances are false unless an example lists them.
    pub closed_world: Vec<String>,
    /// Leave out and count the interpretations that the model cannot explain, instead of failing.
    pub skip_impossible: bool,
    /// Let the heads of every disjunction sum to less than one, not only where an example demands it.
    pub open_disjunctions: bool,
    /// Approximate interpretations: an observed atom counts as true in bodies, even within its own cycle.
    pub assume_observed: bool,
    /// Approximate each goal by so many of its likeliest proofs.
    pub k_best: Option<NonZeroUsize>,
    /// Find those proofs anew after every iteration, instead of keeping those of the start.
    pub refresh_proofs: bool,
    /// Approximate each goal by its proofs with at most so many probabilistic facts.
    pub proof_depth: Option<NonZeroUsize>,
    /// What the error of a goal with target zero counts.
    pub negative_weight: NegativeWeight,
    /// By default as many as there are cores. The result does not depend on it.
    pub threads: Option<NonZeroUsize>,
    /// The folder in which the learned model will be saved. Tables that it would not find from there
    /// get absolute paths.
    pub folder: Option<PathBuf>,
    /// Called at the start of each run and after each iteration.
    pub progress: Option<Arc<dyn Fn(LearnProgress) + Send + Sync>>,
}

impl Default for LearnOptions {
    fn default() -> LearnOptions {
        LearnOptions {
            seed: 0,
            restarts: 0,
            max_iterations: 10_000,
            tolerance: 1e-9,
            optimiser: None,
            prior_weight: 0.0,
            closed_world: Vec::new(),
            proof_depth: None,
            skip_impossible: false,
            open_disjunctions: false,
            assume_observed: false,
            k_best: None,
            refresh_proofs: false,
            negative_weight: NegativeWeight::Fixed(1.0),
            threads: None,
            folder: None,
            progress: None,
        }
    }
}

impl fmt::Debug for LearnOptions {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = out.debug_struct("LearnOptions");
        fields.field("seed", &self.seed).field("optimiser", &self.optimiser).finish_non_exhaustive()
    }
}

/// What the squared error of a goal with target zero counts, where that of any other counts once.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum NegativeWeight {
    /// This factor.
    Fixed(f64),
    /// As much as makes all of them together count like all the others.
    Balanced,
}

/// How far learning has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LearnProgress {
    /// The run, from zero.
    pub run: usize,
    /// The iterations of that run so far.
    pub iteration: usize,
    /// The log-likelihood or the mean squared error.
    pub score: f64,
}

impl LearnOptions {
    /// Whether an option that only fitting reads has another value than its default.
    pub(crate) fn sets_the_fit(&self) -> bool {
        let of_fit = |own: &LearnOptions| {
            let search = (own.restarts, own.max_iterations, own.tolerance, own.optimiser);
            (search, own.assume_observed, own.k_best, own.proof_depth, own.negative_weight)
        };
        of_fit(self) != of_fit(&LearnOptions::default())
    }
}
