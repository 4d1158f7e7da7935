//! Brings comparisons to a normal form, so that equal ones become one leaf and opposite ones a leaf
//! and its negation.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::elimination::Atom;
use super::model::{Model, Origin};
use super::unsupported;
use crate::algebra::{Expr, Linear, Normaliser, Range, Window};
use crate::exact::Refusal;
use crate::ground::{Comparison, ComparisonId, Graph, Node, NodeId};
use crate::term::{Function, Relation};

/// What a leaf says.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Condition {
    /// The expression lies in the window, which has no upper end.
    Above(Expr, Window),
    /// The expression is zero, which has a density.
    Zero(Expr),
}

impl Condition {
    pub fn expr(&self) -> &Expr {
        let (Condition::Above(expr, _) | Condition::Zero(expr)) = self;
        expr
    }

    /// The function that is one where it has this truth.
    pub fn indicator(&self, holds: bool) -> Atom {
        let expr = self.expr().clone();
        match (self, holds) {
            (Condition::Above(_, window), true) => Atom::Within(expr, *window),
            (Condition::Above(_, Window { low, .. }), false) => {
                Atom::Within(expr, Window::below(low.at.0, !low.closed))
            }
            (Condition::Zero(_), true) => Atom::Observed(expr),
            (Condition::Zero(_), false) => Atom::Differs(expr),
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
        model: &Model,
        comparison: Comparison,
    ) -> Result<NodeId, Refusal> {
        let difference = model.expr(comparison.left).minus(model.expr(comparison.right));
        let expr = self.normaliser.normalise(difference);
        let window = match comparison.relation {
            Relation::Less => Window::below(0.0, false),
            Relation::LessOrEqual => Window::below(0.0, true),
            Relation::Equal if expr.is_stepwise() => Window::point(0.0),
            Relation::Equal if expr.has_plateaus() => {
                let reason = "an observed nonlinear value may have both point masses and a density";
                return Err(unsupported(reason, Some(comparison.span)));
            }
            Relation::Equal => {
                let leading = expr.as_linear().and_then(Linear::leading).map_or(1.0, |(_, by)| by);
                return Ok(self.leaf(
                    graph,
                    Condition::Zero(expr.times(leading.signum())),
                    comparison,
                ));
            }
        };
        Ok(self.within(graph, model, expr, window, comparison))
    }

    /// A node that holds where an expression lies in a window.
    pub fn within(
        &mut self,
        graph: &mut Graph,
        model: &Model,
        expr: Expr,
        window: Window,
        like: Comparison,
    ) -> NodeId {
        let (expr, Window { low, high }) = window.normalise(expr);
        let [from_low, past_high] = [(low.at.0, low.closed), (high.at.0, !high.closed)]
            .map(|(at, closed)| self.above(graph, model, &expr, Window::above(at, closed), like));
        let up_to_high = graph.not(past_high);
        graph.and(from_low, up_to_high)
    }

    fn above(
        &mut self,
        graph: &mut Graph,
        model: &Model,
        expr: &Expr,
        window: Window,
        like: Comparison,
    ) -> NodeId {
        let (expr, window) = window.normalise(expr.clone());
        let range = model.variables.range_of(&expr);
        if window.covers(range) {
            return NodeId::TRUE;
        }
        if !window.has_numbers() || window.meet(range.into()).is_empty() {
            return NodeId::FALSE;
        }
        if let Some((expr, window)) = clear_fraction(&expr, window, model) {
            return self.within(graph, model, expr, window, like);
        }
        let alone = expr.as_linear().and_then(Linear::single).map(|(var, _)| model.origin(var));
        match alone.flatten() {
            // Rivals that are extremes themselves stay whole, which bounds the recursion.
            Some(Origin::Extreme(sign, rivals)) if !has_extremes(rivals, model) => {
                let each =
                    |rival: &Linear| self.within(graph, model, rival.clone().into(), window, like);
                let parts: Vec<NodeId> = rivals.iter().map(each).collect();
                if *sign > 0.0 {
                    graph.any(parts)
                } else {
                    parts.into_iter().fold(NodeId::TRUE, |all, part| graph.and(all, part))
                }
            }
            _ => self.leaf(graph, Condition::Above(expr, window), like),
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

fn has_extremes(forms: &[Linear], model: &Model) -> bool {
    let mut vars = forms.iter().filter_map(Linear::single);
    vars.any(|(var, _)| matches!(model.origin(var), Some(Origin::Extreme(..))))
}

/// `a / b > c` as `a - c b > 0`, where both are linear and `b` is positive.
fn clear_fraction(expr: &Expr, window: Window, model: &Model) -> Option<(Expr, Window)> {
    let Expr::Apply(Function::Divide, operands) = expr else { return None };
    let [Expr::Linear(dividend), Expr::Linear(divisor)] = &**operands else { return None };
    let Range { low, .. } = model.variables.range_of(&operands[1]);
    let positive = low > 0.0 || (low == 0.0 && model.variables.is_diffuse(&operands[1]));
    let cleared = dividend.plus(-window.low.at.0, divisor);
    positive.then(|| (cleared.into(), Window::above(0.0, window.low.closed)))
}
