//! A ground graph together with its queries and its evidence.

use super::graph::{Graph, NodeId};
use crate::algebra::ExpressionId;
use crate::diagnostic::Diagnostic;
use crate::term::Relation;

/// A graph and what is asked of it.
#[derive(Clone, Debug, Default)]
pub struct Problem {
    /// Every proof of the queries and the evidence.
    pub graph: Graph,
    /// One entry for each row of the result.
    pub queries: Vec<Query>,
    /// Nodes that are known to hold, one for each literal of the evidence.
    pub evidence: Vec<NodeId>,
    /// Errors that count only if their node holds in some world, such as two distributions for
    /// one variable under conditions that may or may not exclude each other.
    pub faults: Vec<(NodeId, Diagnostic)>,
}

impl Problem {
    /// Whether it may hold an observation: an equality between real expressions.
    pub fn observes(&self) -> bool {
        self.graph.comparisons.iter().any(|comparison| comparison.relation == Relation::Equal)
    }
}

#[derive(Clone, Debug)]
pub struct Query {
    pub node: NodeId,
    /// For an answer with continuous values, each way to get them; empty for a discrete answer.
    pub alternatives: Vec<Alternative>,
}

/// One way in which an answer gets its continuous values. Alternatives usually exclude each other;
/// where several hold in one world, each counts towards the summary of the values.
#[derive(Clone, Debug)]
pub struct Alternative {
    /// Holds where the answer has these values.
    pub node: NodeId,
    /// One expression for each continuous place in the answer.
    pub values: Vec<ExpressionId>,
}
