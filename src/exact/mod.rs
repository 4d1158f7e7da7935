//! Exact inference on the ground graph.
//!
//! The relevant part of the graph becomes a `formula`, which is simplified under the evidence and
//! split into independent parts. Each part is compiled to a `circuit`, by a decision `diagram` or by
//! eliminating the variables of a `network`, and the circuit is evaluated over a `semiring`.

mod circuit;
mod compile;
mod diagram;
mod discrete;
mod formula;
mod graphviz;
mod marginals;
mod network;
mod proofs;
mod reusable;
#[cfg(test)]
mod tests;
mod world;

pub use circuit::{Circuit, Gradient, Input};

pub use compile::Factors;
pub use diagram::{Decision, DecisionId, Diagram};
pub use discrete::{check_faults, find_clash, satisfiable, solve_discrete};
pub use graphviz::{Caption, graphviz};
pub use proofs::{Proof, Statement, best_proofs, best_proofs_under};
pub use reusable::CompiledProblem;
pub use world::most_likely_world;

use crate::diagnostic::{Diagnostic, Span};

use crate::ground::{Graph, Node, NodeId, Problem};
use crate::limits::{Limits, Stop};
use crate::numeric::MixtureComponent;
use crate::work::{Cutoff, Exceeded, Work};

/// The budget under which exact inference is tried before sampling: about two seconds of work.
pub const AUTOMATIC_BUDGET: u64 = 25_000_000;

/// How to run exact inference.
#[derive(Clone, Debug, Default)]
pub struct SolverOptions {
    /// The bounds on size.
    pub limits: Limits,
    /// The signal to give up.
    pub stop: Stop,
    /// The most units of [`Work`] to spend. Unlike a timeout, it gives the same result every time.
    pub budget: Option<u64>,
    /// Count only so many of the likeliest proofs of each query.
    pub k_best: Option<usize>,
    /// Also give each probability as an expression.
    pub symbolic: bool,
}

/// The answers to a problem.
#[derive(Clone, Debug, Default)]
pub struct Solution {
    /// One for each query.
    pub answers: Vec<ExactAnswer>,
    /// The natural logarithm of the probability, or the density, of the evidence.
    pub log_evidence: f64,
    /// The estimated relative error of the least precise result, where quadrature was used.
    pub error_estimate: Option<f64>,
}

/// The answer to one query.
#[derive(Clone, Debug, Default)]
pub struct ExactAnswer {
    /// Its probability given the evidence.
    pub probability: f64,
    /// False if it is known to hold in no world, even without the evidence.
    pub possible: bool,
    /// One summary for each continuous place in the answer.
    pub values: Vec<ValueSummary>,
    /// The probability as an expression, if that was asked for.
    pub expression: Option<String>,
}

/// The distribution of a continuous value, given that its answer holds.
#[derive(Clone, Debug, Default)]
pub struct ValueSummary {
    /// Its mean.
    pub mean: f64,
    /// Its variance.
    pub variance: f64,
    /// Levels, each with the value below which that share of the mass lies.
    pub quantiles: Vec<(f64, f64)>,
    /// Its density, where that has a closed form.
    pub density: Option<Density>,
}

/// A mixture of distributions.
pub type Density = Vec<MixtureComponent>;

/// Why there is no exact answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// These literals of the evidence, by index, hold together in no world. None can be left out,
    /// unless finding that out was too costly.
    ImpossibleEvidence(Vec<usize>),
    /// One of the problem's faults occurs in some world.
    Fault(Diagnostic),
    /// The computation outgrew a bound.
    TooLarge(Exceeded),
    /// No exact method covers the model.
    Unsupported(Diagnostic),
    /// The run was told to stop.
    Stopped,
}

impl From<Cutoff> for Refusal {
    fn from(halt: Cutoff) -> Refusal {
        match halt {
            Cutoff::TooLarge(exceeded) => Refusal::TooLarge(exceeded),
            Cutoff::Stopped => Refusal::Stopped,
        }
    }
}

impl SolverOptions {
    /// A fresh account under this budget, these limits and this stop signal.
    pub fn work(&self) -> Work {
        Work::new(&self.limits, &self.stop, self.budget)
    }
}

/// Counts only the likeliest proofs of each query, which gives lower bounds.
pub fn solve_k_best(problem: &Problem, k: usize, work: &mut Work) -> Result<Solution, Refusal> {
    require_discrete(problem)?;
    solve_discrete(&proofs::restrict(problem, k, work)?, work)
}

/// Whether the discrete solver can answer a problem as it is.
pub fn is_discrete(problem: &Problem) -> bool {
    problem.queries.iter().all(|query| query.alternatives.is_empty())
        && continuous_place(&problem.graph, roots(problem)).is_none()
}

/// Refuses a problem that depends on a continuous value.
fn require_discrete(problem: &Problem) -> Result<(), Refusal> {
    let place = continuous_place(&problem.graph, roots(problem));
    place.map_or(Ok(()), |span| Err(needs_constant_weights(span)))
}

/// The refusal to list proofs or worlds that depend on a continuous value at this place.
fn needs_constant_weights(span: Span) -> Refusal {
    let message = "proofs and worlds that depend on a continuous variable cannot be listed";
    let hint = "`sortes exact` without `--k-best`, or `sortes sample`, gives the probabilities";
    Refusal::Unsupported(Diagnostic::error(message).at(span).hint(hint))
}

/// The nodes of a problem's queries, evidence and faults.
pub fn roots(problem: &Problem) -> impl Iterator<Item = NodeId> {
    let queries = problem.queries.iter().map(|query| query.node);
    queries.chain(problem.evidence.iter().copied()).chain(problem.faults.iter().map(|f| f.0))
}

/// The place of a comparison or a computed weight that some nodes depend on.
fn continuous_place(graph: &Graph, roots: impl IntoIterator<Item = NodeId>) -> Option<Span> {
    let mut seen = vec![false; graph.nodes().len()];
    let mut seen_choices = vec![false; graph.choices.len()];
    let mut pending: Vec<NodeId> = roots.into_iter().collect();
    while let Some(node) = pending.pop() {
        match graph[node] {
            _ if std::mem::replace(&mut seen[node.index()], true) => {}
            Node::Comparison(id) => return Some(graph.comparisons[id.index()].span),
            Node::Outcome(id, _) if !std::mem::replace(&mut seen_choices[id.index()], true) => {
                let choice = &graph.choices[id.index()];
                let mut weights = choice.outcomes.iter().map(|outcome| outcome.weight);
                if weights.any(|weight| graph.expressions.as_constant(weight).is_none()) {
                    return Some(choice.span);
                }
            }
            ref other => pending.extend(other.children()),
        }
    }
    None
}
