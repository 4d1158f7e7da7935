//! Nodes of the ground graph as tags.

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::exclusion::Exclusion;
use super::possibility::Possibility;
use crate::algebra::ExpressionId;
use crate::diagnostic::{Diagnostic, Span};
use crate::engine::{
    Annotation, Approximation, Columns, Draw, Evaluator, Fallible, Halt, Outcomes, RandomChoices,
    TagAlgebra, TagValue,
};
use crate::ground::{Graph, Node, NodeId};
use crate::numeric::Family;
use crate::term::{Relation, Row, Term, Terms};

/// The graph so far, and the leaves that it has.
#[derive(Default)]
pub(super) struct Proofs {
    pub(super) graph: Graph,
    pub(super) faults: Vec<(NodeId, Diagnostic)>,
    /// For each variable and distribution, its distinct values and their nodes.
    pub(super) choices: FxHashMap<(Term, Term), Outcomes<NodeId>>,
    pub(super) expressions: FxHashMap<Term, ExpressionId>,
    pub(super) comparisons: FxHashMap<(Relation, ExpressionId, ExpressionId), NodeId>,
    /// If set, an unbounded count is listed like a choice, but for tails of this mass.
    pub(super) neglected_tail: Option<f64>,
    /// Whether a proof that holds everywhere has hidden another one of its tuple.
    pub(super) has_hidden_proofs: bool,
    exclusion: Exclusion,
    possibility: Possibility,
}

impl TagValue for NodeId {
    const NEVER: NodeId = NodeId::FALSE;
    const ALWAYS: NodeId = NodeId::TRUE;

    #[inline]
    fn is_never(&self) -> bool {
        *self == NodeId::FALSE
    }
}

impl TagAlgebra for Proofs {
    type Tag = NodeId;

    const IS_SYMBOLIC: bool = true;

    fn is_possible(&mut self, tag: &NodeId) -> bool {
        self.possibility.admits(&self.graph, *tag)
    }

    fn and(&mut self, left: &NodeId, right: &NodeId) -> NodeId {
        self.graph.and(*left, *right)
    }

    fn or(&mut self, left: &NodeId, right: &NodeId) -> NodeId {
        self.graph.any([*left, *right])
    }

    fn and_not(&mut self, left: &NodeId, right: &NodeId) -> NodeId {
        if left.is_never() || left == right {
            return NodeId::FALSE;
        }
        let absent = self.graph.not(*right);
        self.graph.and(*left, absent)
    }

    fn scope(tag: &NodeId) -> NodeId {
        if tag.is_never() { NodeId::FALSE } else { NodeId::TRUE }
    }

    fn absorb(&mut self, stable: &NodeId, recent: &mut NodeId, derived: NodeId) {
        let known = if stable.is_never() { *recent } else { *stable };
        self.has_hidden_proofs |= known != derived
            && [known, derived].contains(&NodeId::TRUE)
            && ![known, derived].contains(&NodeId::FALSE);
        match (known, derived) {
            (NodeId::TRUE, _) | (_, NodeId::FALSE) => {}
            (NodeId::FALSE, NodeId::TRUE) => *recent = NodeId::TRUE,
            (NodeId::FALSE, _) => *recent = self.graph.add(Node::Or(smallvec![derived])),
            (node, NodeId::TRUE) if stable.is_never() => {
                self.graph.add_alternative(node, derived);
                *recent = NodeId::TRUE;
            }
            (node, _) => self.graph.add_alternative(node, derived),
        }
    }

    fn split(&mut self, tag: &NodeId, answer: &NodeId) -> (NodeId, NodeId) {
        let parts = (self.and(tag, answer), self.and_not(tag, answer));
        self.exclusion.prune(&self.graph, *tag, *answer, parts)
    }

    fn label(&mut self, tag: &NodeId, atom: impl FnOnce() -> Term) {
        if *tag != NodeId::TRUE {
            self.graph.labels.insert(*tag, atom());
        }
    }
}

impl RandomChoices for Proofs {
    fn finite(
        evaluator: &mut Evaluator<'_, Self>,
        draw: &Draw,
        law: (&[Term], &[Term]),
        wanted: Option<Term>,
        tag: &NodeId,
    ) -> Fallible<Outcomes<NodeId>> {
        Ok(evaluator.annotation.choose(
            &evaluator.store.terms,
            (draw.name, draw.distribution),
            draw.span,
            law,
            wanted,
            *tag,
        ))
    }

    fn real(
        &mut self,
        terms: &mut Terms,
        draw: &Draw,
        family: Family,
        parameters: Row,
        _: &NodeId,
    ) -> Term {
        self.variable(terms, draw, family, &parameters)
    }

    fn integers(
        evaluator: &mut Evaluator<'_, Self>,
        real: Term,
        _: Span,
        tag: &NodeId,
    ) -> Fallible<Outcomes<NodeId>> {
        let listed = evaluator.annotation.list_count(&mut evaluator.store.terms, real, *tag);
        Ok(listed.unwrap_or_else(|| smallvec![(real, *tag)]))
    }

    fn compare(
        evaluator: &mut Evaluator<'_, Self>,
        comparison: (Relation, Term, Term),
        span: Span,
        tag: &NodeId,
    ) -> Fallible<NodeId> {
        let leaf = evaluator.annotation.comparison(&evaluator.store.terms, comparison, span);
        Ok(evaluator.annotation.graph.and(*tag, leaf))
    }
}

impl Approximation for Proofs {}

impl Columns for Proofs {}

impl Annotation for Proofs {
    fn size(&self) -> usize {
        self.graph.nodes().len() + 2 * self.graph.choices.len() + 16 * self.faults.len()
    }

    /// A derivation may combine outcomes that no world has together. So its error is only recorded, and
    /// the solver reports it if its node is possible.
    fn fault(&mut self, error: Diagnostic, tag: &NodeId) -> Fallible {
        if *tag == NodeId::TRUE {
            return Err(error.into());
        }
        self.faults.push((*tag, error));
        Ok(())
    }

    fn indefinite(error: Diagnostic) -> Halt {
        Halt::NotExact(Box::new(error))
    }
}
