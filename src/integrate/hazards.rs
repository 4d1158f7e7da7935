//! Values that may be invalid: a negative deviation, a probability above one, the root of a negative
//! number.
//!
//! Interval arithmetic clears most. Each of the others becomes a query for the worlds that read the
//! value while it is invalid, and the problem is refused unless there are none.

use super::Relevant;
use super::elimination::{Law, Variables};
use crate::algebra::{Expr, ExpressionId, Range, Window};
use crate::diagnostic::Span;
use crate::ground::{ChoiceId, Graph, Node, NodeId, Problem};
use crate::numeric::Family;
use crate::term::Function;

/// Weights may pass the ends of the unit interval by so much, for rounding.
const WEIGHT_SLACK: f64 = 1e-9;

/// What must be read for a hazard to count.
#[derive(Clone, Copy, Debug)]
pub enum Site {
    Expression(ExpressionId),
    Choice(ChoiceId),
}

/// Ways in which a value is invalid that interval arithmetic could not rule out.
#[derive(Clone, Debug, Default)]
pub struct Doubts {
    pub invalid: Vec<(Expr, Window)>,
    pub reason: String,
}

#[derive(Clone, Debug)]
pub struct Hazard {
    pub site: Site,
    pub span: Span,
    pub doubts: Doubts,
}

impl Doubts {
    pub fn is_empty(&self) -> bool {
        self.invalid.is_empty()
    }

    pub fn into_hazard(self, site: Site, span: Span) -> Option<Hazard> {
        (!self.is_empty()).then_some(Hazard { site, span, doubts: self })
    }

    /// Notes that an expression must not lie in a window. Touching it on an edge does no harm to a
    /// value that has no point masses.
    fn forbid(&mut self, expr: &Expr, window: Window, variables: &Variables) {
        let overlap = window.meet(variables.range_of(expr).into());
        let Range { low, high } = overlap.closure();
        if !(overlap.is_empty() || (low >= high && variables.is_diffuse(expr))) {
            self.invalid.push((expr.clone(), window));
        }
    }

    fn because(mut self, reason: impl FnOnce() -> String) -> Doubts {
        if !self.is_empty() {
            self.reason = reason();
        }
        self
    }
}

pub fn weight_hazards(weights: &[Expr], variables: &Variables) -> Doubts {
    let mut doubts = Doubts::default();
    // They sum to one, so none is above one unless another is negative.
    for weight in weights {
        doubts.forbid(weight, Window::below(-WEIGHT_SLACK, false), variables);
    }
    doubts.because(|| "a computed probability can fall outside the range from 0 to 1".into())
}

pub fn parameter_hazards(law: &Law, variables: &Variables) -> Doubts {
    let mut doubts = Doubts::default();
    let (positive, natural) = (Window::below(0.0, true), Window::below(0.0, false));
    let chance = Window::above(1.0, false);
    let forbidden: &[(usize, Window)] = match law.family {
        Family::Gaussian | Family::LogNormal => &[(1, positive)],
        Family::Gamma | Family::Beta => &[(0, positive), (1, positive)],
        Family::Exponential => &[(0, positive)],
        Family::StudentT => &[(0, positive), (2, positive)],
        Family::Poisson => &[(0, natural)],
        Family::Binomial => &[(0, natural), (1, natural), (1, chance)],
        Family::Geometric => &[(0, positive), (0, chance)],
        Family::Uniform => &[],
    };
    for &(place, window) in forbidden {
        doubts.forbid(&law.parameters[place], window, variables);
    }
    let first = law.parameters[0].clone();
    if law.family == Family::Uniform {
        doubts.forbid(&law.parameters[1].clone().minus(first), positive, variables);
    } else if law.family == Family::Binomial && !first.is_whole() {
        let fraction = Expr::binary(Function::Modulo, first, 1.0.into());
        doubts.forbid(&fraction, Window::above(0.0, false), variables);
    }
    doubts.because(|| format!("a parameter of {} can be invalid", law.family.name()))
}

/// Also extends the function to all numbers where there is a doubt, because a diagram may test a
/// comparison before the guard that protects it.
pub fn domain_hazards(
    function: Function,
    operands: &mut [Expr; 2],
    variables: &Variables,
) -> Doubts {
    use Function as F;
    let mut doubts = Doubts::default();
    let (first, second) = (0..1, 1..2);
    let (places, low, high) = match function {
        F::Sqrt => (first, Window::below(0.0, false), None),
        F::Power if !operands[1].is_whole() => (first, Window::below(0.0, false), None),
        F::Log | F::Log2 | F::Log10 => (first, Window::below(0.0, true), None),
        F::LogBase => (0..2, Window::below(0.0, true), None),
        F::Acosh => (first, Window::below(1.0, false), None),
        F::Asin | F::Acos | F::Atanh => (first, Window::below(-1.0, false), Some(1.0)),
        F::Divide | F::FloorDivide | F::Modulo => (second, Window::point(0.0), None),
        _ => return doubts,
    };
    for operand in &mut operands[places] {
        doubts.forbid(operand, low, variables);
        high.inspect(|&high| doubts.forbid(operand, Window::above(high, false), variables));
        if !doubts.is_empty() && low != Window::point(0.0) {
            *operand = Expr::binary(F::Max, operand.clone(), low.high.at.0.into());
            if let Some(high) = high {
                *operand = Expr::binary(F::Min, operand.clone(), high.into());
            }
        }
    }
    doubts.because(|| format!("`{}` can be applied to a value outside its domain", function.name()))
}

/// For each node, choice and expression, a node that holds where evaluation gets to it.
pub struct Readers {
    choices: Vec<NodeId>,
    expressions: Vec<NodeId>,
}

impl Readers {
    pub fn new(problem: &mut Problem, relevant: &Relevant) -> Readers {
        let graph = &mut problem.graph;
        let sizes = [graph.nodes().len(), graph.choices.len(), graph.expressions.all().len()];
        let [nodes, choices, expressions] = sizes.map(|count| -> Vec<NodeId> {
            (0..count).map(|_| graph.add(Node::Or(Default::default()))).collect()
        });
        let mut links: Vec<(NodeId, NodeId)> = Vec::new();
        let asked = problem.queries.iter().map(|query| query.node);
        let ways = problem.queries.iter().flat_map(|query| &query.alternatives);
        for root in asked.chain(problem.evidence.iter().copied()) {
            links.push((nodes[root.index()], NodeId::TRUE));
        }
        for way in ways {
            links.push((nodes[way.node.index()], NodeId::TRUE));
            links.extend(way.values.iter().map(|value| (expressions[value.index()], way.node)));
        }
        for &id in &relevant.nodes {
            let mut reached = nodes[id.index()];
            match graph[id].clone() {
                Node::Outcome(choice, _) => links.push((choices[choice.index()], reached)),
                Node::Comparison(comparison) => {
                    let comparison = graph.comparisons[comparison.index()];
                    let sides = [comparison.left, comparison.right];
                    links.extend(sides.map(|side| (expressions[side.index()], reached)));
                }
                Node::And(children) => {
                    for child in children {
                        links.push((nodes[child.index()], reached));
                        reached = graph.and(reached, child);
                    }
                }
                other => links.extend(other.children().iter().map(|c| (nodes[c.index()], reached))),
            }
        }
        let readers = Readers { choices, expressions };
        readers.link_expressions(graph, relevant, &mut links);
        links.into_iter().for_each(|(reader, way)| graph.add_alternative(reader, way));
        readers
    }

    fn link_expressions(
        &self,
        graph: &Graph,
        relevant: &Relevant,
        links: &mut Vec<(NodeId, NodeId)>,
    ) {
        for &choice in &relevant.choices {
            let weights = graph.choices[choice.index()].outcomes.iter().map(|o| o.weight);
            links.extend(
                weights.map(|id| (self.expressions[id.index()], self.choices[choice.index()])),
            );
        }
        for (index, &reader) in self.expressions.iter().enumerate() {
            let operands = super::operands(graph, ExpressionId::new(index));
            links.extend(operands.iter().map(|id| (self.expressions[id.index()], reader)));
        }
    }

    pub fn of(&self, site: Site) -> NodeId {
        match site {
            Site::Expression(id) => self.expressions[id.index()],
            Site::Choice(id) => self.choices[id.index()],
        }
    }
}
