//! Hands a ground problem to the exact method that suits it.

use crate::engine::Plan;
use crate::exact::{Refusal, Solution, SolverOptions, is_discrete, solve_discrete, solve_k_best};
use crate::ground::Problem;
use crate::integrate;
use crate::work::Work;

/// The options of exact inference that follow from a plan's bounds.
pub fn options(plan: &Plan<'_>) -> SolverOptions {
    let (limits, stop) = (plan.limits.clone(), plan.stop.clone());
    SolverOptions { limits, stop, ..SolverOptions::default() }
}

/// Computes the probability of each query given the evidence.
pub fn solve(problem: &Problem, options: &SolverOptions) -> Result<Solution, Refusal> {
    solve_with(problem, options, &mut options.work())
}

/// As [`solve`], with the caller's counter of work.
pub fn solve_with(
    problem: &Problem,
    options: &SolverOptions,
    work: &mut Work,
) -> Result<Solution, Refusal> {
    match options.k_best {
        Some(k) => solve_k_best(problem, k, work),
        None if is_discrete(problem) => solve_discrete(problem, work),
        None => integrate::solve(problem, options, work),
    }
}
