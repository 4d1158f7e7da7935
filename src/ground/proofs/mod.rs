//! Proof tracking: each tuple carries a node of the ground graph, from which the exact methods work.
//!
//! Calls only say what is wanted, and stay out of the graph. A second derivation of a tuple becomes one
//! more child of its node, so the tuples that already use that node need not be derived again.

mod annotation;
mod exclusion;
mod explanations;
mod leaves;
mod possibility;

use rustc_hash::FxHashSet;

use annotation::Proofs;
use explanations::Explanations;

use crate::algebra::ExpressionId;
use crate::diagnostic::{Diagnostic, Span};
use crate::engine::{Evaluator, Fallible, Horizon, Plan, Store, Tables, TaggedAnswer, Wanted};
use crate::ground::{NodeId, Problem, Query};
use crate::model::{Namespace, PredicateId};
use crate::term::{Term, Terms};

/// Builds one ground graph for any number of goals.
pub struct Prover<'a> {
    plan: &'a Plan<'a>,
    store: &'a mut Store,
    tables: Tables<NodeId>,
    proofs: Proofs,
    /// For a PRISM program. None once a goal has shown that it needs more than such a graph can say.
    explanations: Option<Explanations>,
    sums_of_products: FxHashSet<NodeId>,
}

impl<'a> Prover<'a> {
    /// A prover with an empty graph.
    pub fn new(plan: &'a Plan<'a>, store: &'a mut Store) -> Prover<'a> {
        Prover {
            plan,
            store,
            tables: Tables::default(),
            proofs: Proofs::default(),
            explanations: Some(Explanations::default()),
            sums_of_products: FxHashSet::default(),
        }
    }

    /// Lists the values of each unbounded count but for tails of this mass, so that a program can
    /// count up to it. [`Graph::cut_ends`](crate::ground::Graph::cut_ends) says where the lists stop.
    pub fn neglecting_tails(mut self, tail: Option<f64>) -> Prover<'a> {
        self.proofs.neglected_tail = tail;
        self
    }

    /// Drops the derivations that lie deeper than this, and keeps a record of them.
    pub fn within(mut self, deepest: Option<u32>) -> Prover<'a> {
        self.tables.horizon = deepest.map(|deepest| Horizon {
            deepest,
            roots: Vec::new(),
            calls: Vec::new(),
            dropped: Vec::new(),
        });
        self
    }

    /// The record that [`Prover::within`] asked for.
    pub fn take_horizon(&mut self) -> Option<Horizon<NodeId>> {
        self.tables.horizon.take()
    }

    fn evaluator(&mut self) -> Evaluator<'_, Proofs> {
        Evaluator {
            plan: self.plan,
            store: self.store,
            tables: &mut self.tables,
            annotation: &mut self.proofs,
        }
    }

    /// Every answer that a seed may have, with the node of its proofs.
    pub fn prove(&mut self, seed: PredicateId) -> Fallible<Vec<TaggedAnswer<NodeId>>> {
        match self.explain(seed)? {
            Some(answers) => Ok(answers),
            None => self.evaluator().solve(seed, NodeId::TRUE),
        }
    }

    /// Proves a seed of a PRISM program through its explanation graph, if that can be done.
    fn explain(&mut self, seed: PredicateId) -> Fallible<Option<Vec<TaggedAnswer<NodeId>>>> {
        let program = self.plan.program;
        let numbered = program.numbered(seed).filter(|_| self.tables.horizon.is_none());
        let Some((numbered, mut explanations)) =
            numbered.and_then(|id| Some((id, self.explanations.take()?)))
        else {
            return Ok(None);
        };
        let (arity, any) = (program[seed].signature.arity, self.store.terms.atom("any"));
        let row: Vec<Term> =
            (0..arity).map(Term::variable).chain([any, Term::variable(arity)]).collect();
        let (site, nodes, faults) = (
            program[program[seed].rules[0].clause].span,
            self.proofs.graph.nodes().len(),
            self.proofs.faults.len(),
        );
        let mut answers = self.evaluator().solve_call(numbered, &row, NodeId::TRUE, site)?;
        let has_faults = self.proofs.faults.drain(faults..).count() > 0;
        let roots: Vec<NodeId> = answers.iter().map(|answer| answer.tag).collect();
        let Some(roots) = explanations
            .read(&self.proofs, &self.store.terms, nodes, &roots)
            .filter(|_| !has_faults)
        else {
            return Ok(None);
        };
        for (answer, root) in answers.iter_mut().zip(roots) {
            answer.row.truncate(arity);
            if self.store.wanted == Wanted::Likelihoods && explanations.is_sum_of_products(root) {
                self.sums_of_products.insert(answer.tag);
                continue;
            }
            let node =
                explanations.ground(&mut self.proofs, self.store, self.plan.limits, root, site)?;
            let Some(node) = node else { return Ok(None) };
            answer.tag = node;
        }
        self.explanations = Some(explanations);
        Ok(Some(answers))
    }

    /// Whether the node of an answer is no formula but an explanation graph, in which each visit of a leaf
    /// is a new trial. Only [`Wanted::Likelihoods`] gives such nodes.
    pub fn is_sum_of_products(&self, node: NodeId) -> bool {
        self.sums_of_products.contains(&node)
    }

    /// Like [`Prover::prove`], for a goal that was built at run time.
    pub fn prove_goal(&mut self, goal: Term, site: Span) -> Fallible<Vec<(Term, NodeId)>> {
        let call = self.store.terms.symbol("call");
        let call = self
            .plan
            .program
            .defined(Namespace::Library, call, 1)
            .ok_or_else(|| Diagnostic::error("call/1 is missing").at(site))?;
        let answers = self.evaluator().solve_call(call, &[goal], NodeId::TRUE, site)?;
        Ok(answers.into_iter().map(|answer| (answer.row[0], answer.tag)).collect())
    }

    /// The steps of evaluation so far.
    pub fn steps(&self) -> u64 {
        self.store.work
    }

    pub fn terms(&mut self) -> &mut Terms {
        &mut self.store.terms
    }

    /// The node that holds where any of these does.
    pub fn any(&mut self, nodes: impl IntoIterator<Item = NodeId>) -> NodeId {
        self.proofs.graph.any(nodes)
    }

    /// The expression of a number or a real.
    pub fn expression(&mut self, value: Term) -> ExpressionId {
        self.proofs.expression(&self.store.terms, value)
    }

    /// The graph, with what is asked of it.
    pub fn finish(mut self, queries: Vec<Query>, evidence: Vec<NodeId>) -> Problem {
        self.proofs.graph.find_families(&self.store.terms);
        Problem { graph: self.proofs.graph, queries, evidence, faults: self.proofs.faults }
    }
}
