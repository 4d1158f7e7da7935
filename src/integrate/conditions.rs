//! Brings comparisons to a normal form, so that equal ones become one leaf and opposite ones a leaf
//! and its negation.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::elimination::Primitive;
use super::model::{ContinuousModel, Definition};
use super::refusal::unsupported;
use crate::algebra::{Affine, Expr, Interval, Normaliser, Range};
use crate::exact::Refusal;
use crate::ground::{Comparison, ComparisonId, Graph, Node, NodeId};
use crate::term::{Function, Relation};

/// What a leaf says.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Condition {
    /// The expression lies in the interval, which has no upper end.
    Above(Expr, Interval),
    /// The expression is zero, which has a density.
    Zero(Expr),
}

impl Condition {
    pub fn expr(&self) -> &Expr {
        let (Condition::Above(expr, _) | Condition::Zero(expr)) = self;
        expr
    }

    /// The function that is one where it has this truth.
    pub fn indicator(&self, holds: bool) -> Primitive {
        let expr = self.expr().clone();
        match (self, holds) {
            (Condition::Above(_, interval), true) => Primitive::Within(expr, *interval),
            (Condition::Above(_, Interval { low, .. }), false) => {
                Primitive::Within(expr, Interval::below(low.at.0, !low.closed))
            }
            (Condition::Zero(_), true) => Primitive::Observed(expr),
            (Condition::Zero(_), false) => Primitive::Differs(expr),
        }
    }
}

/// The leaves in normal form. Each has a comparison of its own in the graph, whose sides are those
/// of the first comparison that led to it and matter no more.
#[derive(Default)]
pub struct Conditions {
    leaves: BTreeMap<Condition, NodeId>,
    meanings: FxHashMap<ComparisonId, Condition>,
    normaliser: Normaliser,
}

/// Makes a node stand for another, which may have a larger id.
pub fn redirect(graph: &mut Graph, from: NodeId, to: NodeId) {
    graph.replace(from, Node::Or(smallvec![to]));
}

impl Conditions {
    pub fn meaning(&self, comparison: ComparisonId) -> &Condition {
        &self.meanings[&comparison]
    }

    pub fn leaves(&self) -> impl Iterator<Item = (&Condition, NodeId)> {
        self.leaves.iter().map(|(condition, &node)| (condition, node))
    }

    /// A node over leaves in normal form that holds where a comparison does.
    pub fn translate(
        &mut self,
        graph: &mut Graph,
        model: &ContinuousModel,
        comparison: Comparison,
    ) -> Result<NodeId, Refusal> {
        if let Some(test) = model.counts.test(comparison, &model.variables) {
            let within = |(expr, interval)| self.within(graph, model, expr, interval, comparison);
            let ways: Vec<NodeId> = test.into_iter().map(within).collect();
            return Ok(graph.any(ways));
        }
        let difference = model.expr(comparison.left).minus(model.expr(comparison.right));
        let expr = self.normaliser.normalise(difference);
        let interval = match comparison.relation {
            relation if relation != Relation::Equal || expr.is_stepwise() => {
                Interval::of_difference(relation)
            }
            _ if expr.has_plateaus() => {
                let reason = "an observed nonlinear value may have both point masses and a density";
                return Err(unsupported(reason, Some(comparison.span)));
            }
            _ => {
                let leading = expr.as_affine().and_then(Affine::leading).map_or(1.0, |(_, by)| by);
                return Ok(self.leaf(
                    graph,
                    Condition::Zero(expr.times(leading.signum())),
                    comparison,
                ));
            }
        };
        Ok(self.within(graph, model, expr, interval, comparison))
    }

    /// A node that holds where an expression lies in an interval.
    pub fn within(
        &mut self,
        graph: &mut Graph,
        model: &ContinuousModel,
        expr: Expr,
        interval: Interval,
        like: Comparison,
    ) -> NodeId {
        let (expr, Interval { low, high }) = interval.normalise(expr);
        let [from_low, past_high] = [(low.at.0, low.closed), (high.at.0, !high.closed)]
            .map(|(at, closed)| self.above(graph, model, &expr, Interval::above(at, closed), like));
        let up_to_high = graph.not(past_high);
        graph.and(from_low, up_to_high)
    }

    fn above(
        &mut self,
        graph: &mut Graph,
        model: &ContinuousModel,
        expr: &Expr,
        interval: Interval,
        like: Comparison,
    ) -> NodeId {
        let (expr, interval) = interval.normalise(expr.clone());
        let range = model.variables.range_of(&expr);
        if interval.covers(range) {
            return NodeId::TRUE;
        }
        if !interval.has_numbers() || interval.meet(range.into()).is_empty() {
            return NodeId::FALSE;
        }
        if let Some((expr, interval)) = clear_fraction(&expr, interval, model) {
            return self.within(graph, model, expr, interval, like);
        }
        let alone = expr.as_affine().and_then(Affine::single).map(|(var, _)| model.origin(var));
        match alone.flatten() {
            // Rivals that are extremes themselves stay whole, which bounds the recursion.
            Some(Definition::Extreme(sign, rivals)) if !has_extremes(rivals, model) => {
                let each = |rival: &Affine| {
                    self.within(graph, model, rival.clone().into(), interval, like)
                };
                let parts: Vec<NodeId> = rivals.iter().map(each).collect();
                if *sign > 0.0 {
                    graph.any(parts)
                } else {
                    parts.into_iter().fold(NodeId::TRUE, |all, part| graph.and(all, part))
                }
            }
            _ => self.leaf(graph, Condition::Above(expr, interval), like),
        }
    }

    fn leaf(&mut self, graph: &mut Graph, condition: Condition, like: Comparison) -> NodeId {
        *self.leaves.entry(condition).or_insert_with_key(|condition| {
            let id = ComparisonId::new(graph.comparisons.len());
            graph.comparisons.push(like);
            self.meanings.insert(id, condition.clone());
            graph.add(Node::Comparison(id))
        })
    }
}

fn has_extremes(forms: &[Affine], model: &ContinuousModel) -> bool {
    let mut vars = forms.iter().filter_map(Affine::single);
    vars.any(|(var, _)| matches!(model.origin(var), Some(Definition::Extreme(..))))
}

/// `a / b > c` as `a - c b > 0`, where both are linear and `b` is positive.
fn clear_fraction(
    expr: &Expr,
    interval: Interval,
    model: &ContinuousModel,
) -> Option<(Expr, Interval)> {
    let Expr::Apply(Function::Divide, operands) = expr else { return None };
    let [Expr::Affine(dividend), Expr::Affine(divisor)] = &**operands else { return None };
    let Range { low, .. } = model.variables.range_of(&operands[1]);
    let positive = low > 0.0 || (low == 0.0 && model.variables.is_diffuse(&operands[1]));
    let cleared = dividend.plus(-interval.low.at.0, divisor);
    positive.then(|| (cleared.into(), Interval::above(0.0, interval.low.closed)))
}
