//! Values that may be invalid: a negative deviation, a probability above one, the root of a negative
//! number.
//!
//! Interval arithmetic clears most. Each of the others becomes a query for the worlds that read the
//! value while it is invalid, and the problem is refused unless there are none.

use super::elimination::{ConditionalLaw, Variables};
use super::relevant::Relevant;
use crate::algebra::{Expr, ExpressionId, Interval, Range, forbidden_operands};
use crate::diagnostic::{Diagnostic, Span};
use crate::ground::{ChoiceId, Graph, Node, NodeId, Problem};
use crate::numeric::{Family, rounded};
use crate::term::Function;

/// Weights may pass the ends of the unit interval by so much, for rounding.
const WEIGHT_SLACK: f64 = 1e-9;

/// What must be read for a check to count.
#[derive(Clone, Copy, Debug)]
pub enum CheckedValue {
    Expression(ExpressionId),
    Choice(ChoiceId),
}

/// Ways in which a value is invalid that interval arithmetic could not rule out.
#[derive(Clone, Debug, Default)]
pub struct Violations {
    pub invalid: Vec<(Expr, Interval)>,
    pub reason: String,
}

#[derive(Clone, Debug)]
pub struct DomainCheck {
    pub site: CheckedValue,
    pub span: Span,
    pub violations: Violations,
}

impl DomainCheck {
    /// The error for a value that is invalid with this probability.
    pub fn error(&self, probability: f64) -> Diagnostic {
        let message =
            format!("{}, with probability {}", self.violations.reason, rounded(probability, 2));
        Diagnostic::error(message).at(self.span).hint(
            "test the value earlier in the body, as in `S > 0`, or draw it from a distribution \
             that keeps it valid, such as `truncated(D, Low, High)`",
        )
    }
}

impl Violations {
    pub fn is_empty(&self) -> bool {
        self.invalid.is_empty()
    }

    pub fn into_check(self, site: CheckedValue, span: Span) -> Option<DomainCheck> {
        (!self.is_empty()).then_some(DomainCheck { site, span, violations: self })
    }

    /// Notes that an expression must not lie in an interval. Touching it on an edge does no harm to a
    /// value that has no point masses.
    fn forbid(&mut self, expr: &Expr, interval: Interval, variables: &Variables) {
        let overlap = interval.meet(variables.range_of(expr).into());
        let Range { low, high } = overlap.closure();
        if !(overlap.is_empty() || (low >= high && variables.is_diffuse(expr))) {
            self.invalid.push((expr.clone(), interval));
        }
    }

    fn because(mut self, reason: impl FnOnce() -> String) -> Violations {
        if !self.is_empty() {
            self.reason = reason();
        }
        self
    }
}

pub fn check_weights(weights: &[Expr], variables: &Variables) -> Violations {
    let mut violations = Violations::default();
    // They sum to one, so none is above one unless another is negative.
    for weight in weights {
        violations.forbid(weight, Interval::below(-WEIGHT_SLACK, false), variables);
    }
    violations.because(|| "a computed probability can fall outside the range from 0 to 1".into())
}

/// One entry for each way in which a parameter may be invalid.
pub fn check_parameters(law: &ConditionalLaw, variables: &Variables) -> Vec<Violations> {
    let (mut all, family) = (Vec::new(), law.family.name());
    let named = law.parameters.iter().zip(law.family.parameter_names());
    for ((parameter, name), (low, high, is_closed)) in named.zip(law.family.parameter_ranges()) {
        let too_low = if is_closed { "negative" } else { "zero or negative" };
        let outside = [
            (Interval::below(low, !is_closed), too_low),
            (Interval::above(high, false), "above 1"),
        ];
        for (interval, fault) in outside.into_iter().filter(|(outside, _)| outside.has_numbers()) {
            let mut violations = Violations::default();
            violations.forbid(parameter, interval, variables);
            all.push(violations.because(|| format!("the {name} of {family} can be {fault}")));
        }
    }
    let (mut violations, first) = (Violations::default(), law.parameters[0].clone());
    if let (Family::Uniform | Family::Truncated(_), [.., low, high]) =
        (law.family, &law.parameters[..])
        && [low, high].iter().all(|end| end.as_constant().is_none_or(f64::is_finite))
    {
        // Both bounds of a count belong to its range.
        let empty = Interval::below(0.0, !law.family.is_discrete());
        violations.forbid(&high.clone().minus(low.clone()), empty, variables);
        all.push(
            violations.because(|| format!("the bounds of {family} can be in the wrong order")),
        );
    } else if law.family == Family::Binomial && !first.is_whole() {
        let fraction = Expr::binary(Function::Modulo, first, 1.0.into());
        violations.forbid(&fraction, Interval::above(0.0, false), variables);
        all.push(
            violations.because(|| "the number of trials of binomial can be a fraction".into()),
        );
    }
    all.retain(|violations| !violations.is_empty());
    all
}

/// Also extends the function to all numbers where an operand may be invalid, because a diagram may test a
/// comparison before the guard that protects it.
pub fn check_operands(
    function: Function,
    operands: &mut [Expr; 2],
    variables: &Variables,
) -> Violations {
    let mut violations = Violations::default();
    let forbidden = forbidden_operands(function, operands);
    for &(place, interval) in &forbidden {
        violations.forbid(&operands[place], interval, variables);
    }
    for (place, interval) in forbidden.into_iter().filter(|_| !violations.is_empty()) {
        let (clamp, bound) = match interval.closure() {
            Range { low: f64::NEG_INFINITY, high } => (Function::Max, high),
            Range { low, high: f64::INFINITY } => (Function::Min, low),
            _ => continue,
        };
        operands[place] = Expr::binary(clamp, operands[place].clone(), bound.into());
    }
    violations
        .because(|| format!("`{}` can be applied to a value outside its domain", function.name()))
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
            let operands = graph.operands(ExpressionId::new(index));
            links.extend(operands.iter().map(|id| (self.expressions[id.index()], reader)));
        }
    }

    pub fn of(&self, site: CheckedValue) -> NodeId {
        match site {
            CheckedValue::Expression(id) => self.expressions[id.index()],
            CheckedValue::Choice(id) => self.choices[id.index()],
        }
    }
}
