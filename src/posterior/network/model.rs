//! A ground problem, with its comparisons in normal form and its questions in one list.

use super::comparisons::Comparisons;
use super::stratum::WorldStratum;
use crate::algebra::{ExpressionId, VariableId};
use crate::ground::{ChoiceId, Node, NodeId, Problem};
use crate::model::{Role, Root};
use crate::numeric::Family;
use crate::term::{Term, Terms};

/// What all strata of a problem share.
pub struct GraphModel<'a> {
    pub problem: &'a Problem,
    pub terms: &'a Terms,
    pub(super) comparisons: Comparisons<'a>,
    /// The expressions that are evaluated for each draw.
    pub(super) values: Vec<ExpressionId>,
    /// All worlds that agree with the evidence. Its questions are the queries, then the alternatives of
    /// each query in turn, then the faults that are kept, and last the ends at which counts were cut off.
    pub whole: WorldStratum,
    /// Which of those questions are faults.
    pub(super) faults: std::ops::Range<usize>,
}

impl<'a> GraphModel<'a> {
    pub fn new(
        problem: &'a Problem,
        terms: &'a Terms,
        evidence: &[&Root],
        faults: impl Iterator<Item = NodeId>,
    ) -> GraphModel<'a> {
        let observed: rustc_hash::FxHashMap<Term, f64> =
            evidence.iter().filter_map(|root| observation(terms, root)).collect();
        let known =
            problem.graph.variables.iter().map(|variable| observed.get(&variable.name).copied());
        let mut comparisons = Comparisons::new(&problem.graph, known.collect());
        let ways = || problem.queries.iter().flat_map(|query| &query.alternatives);
        let mut questions: Vec<NodeId> = problem.queries.iter().map(|query| query.node).collect();
        questions.extend(ways().map(|way| way.node));
        let first_fault = questions.len();
        questions.extend(faults);
        let faults = first_fault..questions.len();
        questions.extend(&problem.graph.cut_ends);
        let whole = WorldStratum::new(&mut comparisons, &problem.evidence, &questions);
        GraphModel {
            problem,
            terms,
            comparisons,
            values: ways().flat_map(|way| way.values.iter().copied()).collect(),
            whole,
            faults,
        }
    }

    pub(super) fn variables(&self) -> impl Iterator<Item = VariableId> + use<> {
        (0..self.problem.graph.variables.len()).map(VariableId::new)
    }

    pub(super) fn possible_outcomes(&self, choice: ChoiceId) -> Vec<u32> {
        let graph = &self.problem.graph;
        let outcomes = graph.choices[choice.index()].outcomes.iter().zip(0..);
        outcomes
            .filter(|(outcome, _)| graph.expressions.as_constant(outcome.weight) != Some(0.0))
            .map(|pair| pair.1)
            .collect()
    }

    /// See [`WorldStratum::by_alternatives`].
    pub fn alternatives(&self, stratum: &WorldStratum, most: usize) -> Option<Vec<WorldStratum>> {
        stratum.by_alternatives(&self.comparisons, most)
    }

    /// Whether the tail of some variable falls only like a power.
    pub fn has_power_tail(&self) -> bool {
        use Family::{InverseGamma, StudentT, Truncated};
        let mut families = self.problem.graph.variables.iter().map(|variable| variable.family);
        families
            .any(|own| matches!(own, StudentT | InverseGamma | Truncated(StudentT | InverseGamma)))
    }

    /// Whether a query depends on a comparison.
    pub fn is_continuous(&self, query: usize) -> bool {
        let reached = self.whole.logic.reach([self.whole.questions[query]]);
        self.whole
            .logic
            .nodes()
            .iter()
            .zip(reached)
            .any(|(node, is_reached)| is_reached && matches!(node, Node::Comparison(_)))
    }

    /// The worlds of a stratum in which a query holds.
    pub fn given_query(&self, stratum: &WorldStratum, query: usize) -> WorldStratum {
        stratum.where_holds(&self.comparisons, query)
    }
}

/// The name and the number of a literal `Name ~= Number`.
fn observation(terms: &Terms, root: &Root) -> Option<(Term, f64)> {
    let (Role::Evidence(true), Some(("~=", &[name, value]))) = (root.role, terms.shape(root.goal))
    else {
        return None;
    };
    Some((name, terms.as_float(value)?))
}
