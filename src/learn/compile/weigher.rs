//! Finds the weight of each input of an example's circuits.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::cells::ObservedValues;
use super::independence::{independent_sets, random_expressions};
use super::subgraph::{ChoiceSource, Subgraph};
use crate::algebra::{Expression, ExpressionId, ParameterId, VariableId};
use crate::diagnostic::{Diagnostic, Span};
use crate::engine::Halt;
use crate::exact::{Input, Refusal, SolverOptions};
use crate::ground::{Cell, Choice, ChoiceId, Graph, NodeId, Variable};
use crate::learn::integral::{Argument, Integral, apply};
use crate::learn::parameters::{Learnables, Simplex};
use crate::learn::weights::{Weight, WeightId, Weights};
use crate::limits::Stop;
use crate::model::{MarkerRole, describe_variable};
use crate::numeric::{Distribution, Family};
use crate::term::{Function, Relation, Terms};

/// Carries the weights of one graph over to the tables that all graphs share.
pub struct Weigher<'a> {
    terms: &'a Terms,
    graph: &'a Graph,
    weights: &'a mut Weights,
    /// By the graph's [`ParameterId`].
    parameters: Vec<ParameterId>,
    /// By the graph's [`ExpressionId`]: the weight, where it is the same in every example.
    known: Vec<Option<WeightId>>,
    /// By the same: whether it reads a random variable.
    is_random: Vec<bool>,
    learnables: &'a mut Learnables,
}

impl<'a> Weigher<'a> {
    /// Registers the graph's parameters and their groups.
    pub fn new(
        terms: &'a Terms,
        graph: &'a Graph,
        learnables: &'a mut Learnables,
        weights: &'a mut Weights,
    ) -> Result<Weigher<'a>, Diagnostic> {
        let ids = graph.parameters.iter().map(|&key| learnables.intern(terms, key));
        let (ids, known) =
            (ids.collect::<Result<_, _>>()?, vec![None; graph.expressions.all().len()]);
        let is_random = random_expressions(graph);
        let mut weigher =
            Weigher { terms, graph, weights, parameters: ids, known, is_random, learnables };
        graph.choices.iter().try_for_each(|choice| weigher.group(choice))?;
        Ok(weigher)
    }

    fn group(&mut self, choice: &Choice) -> Result<(), Diagnostic> {
        // A known rest means that another instance of the clause has made the group.
        if choice.outcomes.last().is_some_and(|last| self.known[last.weight.index()].is_some()) {
            return Ok(());
        }
        let (expressions, parameters) = (&self.graph.expressions, &mut *self.learnables);
        let (listed, rest) = match &choice.outcomes[..] {
            [.., before, last]
                if matches!(expressions[last.weight],
                    Expression::Apply(Function::Subtract, _, second) if second == Some(before.weight)) =>
            {
                (&choice.outcomes[..choice.outcomes.len() - 1], Some(last.weight))
            }
            all => (all, None),
        };
        let (mut heads, mut mass, mut is_computed) = (SmallVec::new(), 1.0, false);
        for outcome in listed {
            match expressions[outcome.weight] {
                Expression::Constant(value) => mass -= value,
                Expression::Parameter(id)
                    if parameters[self.parameters[id.index()]].role == MarkerRole::Probability =>
                {
                    heads.push(self.parameters[id.index()]);
                }
                _ => is_computed = true,
            }
        }
        if heads.is_empty() {
            return Ok(());
        }
        if is_computed || mass < -1e-6 {
            let message = "the probabilities beside a t(...) must be numbers that sum to 1 at most";
            return Err(Diagnostic::error(message).at(choice.span));
        }
        let mass = if mass < 1e-12 { 0.0 } else { mass };
        // The rest is a parameter of its own, so that it keeps its digits when it is tiny.
        if let Some((id, rest)) =
            parameters.group(heads, mass, rest.is_some(), choice.span)?.zip(rest)
        {
            let value = self.weights.expressions.add(Expression::Parameter(id));
            self.known[rest.index()] = Some(self.weights.intern(Weight::Value(value)));
        }
        Ok(())
    }

    /// The weight of an input of a circuit that was compiled from the subgraph, or else from the graph.
    pub fn weigh(
        &mut self,
        input: Input,
        subgraph: Option<&Subgraph>,
        observed: &ObservedValues,
    ) -> Result<WeightId, Halt> {
        match input {
            Input::Comparison(id, _) => {
                let graph = subgraph.map_or(self.graph, |subgraph| &subgraph.graph);
                Err(coupled(graph.comparisons[id.index()].span))
            }
            Input::Outcome(id, outcome) => {
                match subgraph.map(|subgraph| &subgraph.sources[id.index()]) {
                    None => self.outcome(id, outcome, observed),
                    Some(&ChoiceSource::Choice(id)) => self.outcome(id, outcome, observed),
                    Some(ChoiceSource::Cells(id, cells)) => {
                        self.cell(*id, cells[outcome as usize], observed)
                    }
                }
            }
        }
    }

    fn outcome(
        &mut self,
        id: ChoiceId,
        outcome: u32,
        observed: &ObservedValues,
    ) -> Result<WeightId, Halt> {
        let choice = &self.graph.choices[id.index()];
        let expression = choice.outcomes[outcome as usize].weight;
        if let Some(known) = self.known[expression.index()] {
            return Ok(known);
        }
        let value = self.translate(expression, observed, choice.span)?;
        if self
            .weights
            .expressions
            .as_constant(value)
            .is_some_and(|p| !(-1e-12..=1.0 + 1e-12).contains(&p))
        {
            let name = describe_variable(self.terms, choice.name);
            let message =
                format!("in an example, the probability of {name} is not between 0 and 1");
            return Err(Diagnostic::error(message).at(choice.span).into());
        }
        let weight = self.weights.intern(Weight::Value(value));
        if let Expression::Constant(_) | Expression::Parameter(_) =
            self.graph.expressions[expression]
        {
            self.known[expression.index()] = Some(weight);
        }
        Ok(weight)
    }

    fn cell(
        &mut self,
        id: VariableId,
        cell: Cell,
        observed: &ObservedValues,
    ) -> Result<WeightId, Halt> {
        let variable = &self.graph.variables[id.index()];
        let ids = variable.parameters.iter().map(|&id| self.translate(id, observed, variable.span));
        let ids = ids.collect::<Result<SmallVec<[ExpressionId; 3]>, Halt>>()?;
        let complain = |reason: &str| {
            let name = describe_variable(self.terms, variable.name);
            Err(Diagnostic::error(format!("in an example, {name} {reason}"))
                .at(variable.span)
                .into())
        };
        // What is learned never decides which values are possible, so any valid number stands in.
        let stand_in = |&id: &ExpressionId| self.weights.expressions.as_constant(id).unwrap_or(0.5);
        let stand_ins: SmallVec<[f64; 3]> = ids.iter().map(stand_in).collect();
        let ln_weight = match Distribution::new(variable.family, &stand_ins) {
            Ok(law) => cell.ln_weight(&law),
            Err(reason) => return complain(&format!("has an invalid distribution: {reason}")),
        };
        let is_far = matches!(variable.family, Family::Gaussian | Family::StudentT);
        let weight = match ln_weight {
            f64::INFINITY => {
                return complain("lies at the edge of its range, where its density has no bound");
            }
            f64::NEG_INFINITY if !is_far => Weight::Value(self.weights.expressions.constant(0.0)),
            _ if cell.marks().next().is_none() => {
                Weight::Value(self.weights.expressions.constant(1.0))
            }
            _ => Weight::Cell(variable.family, ids, cell),
        };
        Ok(self.weights.intern(weight))
    }

    /// An expression with the observed values in the place of its variables.
    fn translate(
        &mut self,
        root: ExpressionId,
        observed: &ObservedValues,
        span: Span,
    ) -> Result<ExpressionId, Halt> {
        let (terms, graph) = (self.terms, self.graph);
        let translated = self.substitute(root, |id| observed.value(terms, graph, id));
        translated.map_err(|hidden: VariableId| {
            let hidden = &graph.variables[hidden.index()];
            let name = describe_variable(self.terms, hidden.name);
            let message = format!("this distribution depends on {name}, which is not observed");
            let error = Diagnostic::error(message).at(span).also(hidden.span, "its distribution");
            Halt::NotExact(Box::new(error.hint(WITHOUT_RANKING)))
        })
    }

    /// An expression with numbers for its variables, or else a variable that has none.
    fn substitute(
        &mut self,
        root: ExpressionId,
        value: impl Fn(VariableId) -> Option<f64>,
    ) -> Result<ExpressionId, VariableId> {
        let shared = &mut self.weights.expressions;
        self.graph.expressions.fold(root, |expression, [first, second]| {
            Ok(match (expression, first, second.transpose()?) {
                (Expression::Variable(id), ..) => shared.constant(value(id).ok_or(id)?),
                (Expression::Parameter(id), ..) => {
                    shared.add(Expression::Parameter(self.parameters[id.index()]))
                }
                (Expression::Apply(function, ..), Some(first), second) => {
                    apply(shared, function, first?, second)
                }
                (constant, ..) => shared.add(constant),
            })
        })
    }

    /// The indexes of some roots, in sets that are independent of each other.
    pub fn independent_sets(&self, roots: &[NodeId]) -> Vec<Vec<usize>> {
        independent_sets(self.graph, &self.is_random, roots)
    }

    /// The weight of a conjunction that needs integration, unless it is impossible.
    pub fn integral(
        &mut self,
        roots: &[NodeId],
        options: SolverOptions,
    ) -> Result<Option<WeightId>, Refusal> {
        let problem = self.graph.excerpt(roots, &|id| self.parameter(id));
        let graph = &problem.graph;
        let is_density = graph.comparisons.iter().any(|one| {
            one.relation == Relation::Equal
                && !(is_count(graph, one.left) && is_count(graph, one.right))
        });
        let (arguments, laws) = (self.arguments(graph), self.laws(graph));
        let mut integral = Integral { problem, options, arguments, is_density, laws };
        // Any probability above zero shows what is possible.
        let trial = |at: usize| {
            let place = integral.arguments.partition_point(|argument| argument.parameter < at);
            let even = |group: &Simplex| group.mass / group.members().count() as f64;
            integral.arguments[place].group.as_ref().map_or(self.learnables.all[at].start, even)
        };
        if integral.ln_weight(trial)? == f64::NEG_INFINITY {
            return Ok(None);
        }
        // The result is scored even after the run has been stopped.
        integral.options.stop = Stop::default();
        self.weights.integrals.push(integral);
        Ok(Some(self.weights.intern(Weight::Integral(self.weights.integrals.len() - 1))))
    }

    /// The parameter that an expression of the graph is, which may be the rest of a group.
    fn parameter(&self, id: ExpressionId) -> Option<ParameterId> {
        let known = self.known[id.index()].map(|weight| &self.weights.all[weight.index()]);
        match (self.graph.expressions[id], known) {
            (Expression::Parameter(own), _) => Some(self.parameters[own.index()]),
            (_, Some(&Weight::Value(value))) => match self.weights.expressions[value] {
                Expression::Parameter(rest) => Some(rest),
                _ => None,
            },
            _ => None,
        }
    }

    fn arguments(&self, excerpt: &Graph) -> Vec<Argument> {
        let mut groups = BTreeMap::new();
        for expression in excerpt.expressions.all() {
            let &Expression::Parameter(id) = expression else { continue };
            match self.learnables.group_of(id) {
                Some(group) => groups.extend(group.members().map(|at| (at, Some(group)))),
                None => drop(groups.entry(id.index()).or_insert(None)),
            }
        }
        let argument = |(parameter, group): (usize, Option<&Simplex>)| Argument {
            parameter,
            role: self.learnables.all[parameter].role,
            group: group.cloned(),
        };
        groups.into_iter().map(argument).collect()
    }

    fn laws(&mut self, excerpt: &Graph) -> Vec<(Family, SmallVec<[ExpressionId; 3]>)> {
        let (shared, mut images) = (&mut self.weights.expressions, Vec::<ExpressionId>::new());
        for &expression in excerpt.expressions.all() {
            images.push(match expression {
                Expression::Variable(_) => shared.constant(1.0),
                Expression::Apply(function, first, second) => {
                    let second = second.map(|id| images[id.index()]);
                    apply(shared, function, images[first.index()], second)
                }
                other => shared.add(other),
            });
        }
        let law = |one: &Variable| {
            (one.family, one.parameters.iter().map(|id| images[id.index()]).collect())
        };
        excerpt.variables.iter().map(law).collect()
    }

    pub fn zero(&mut self) -> WeightId {
        let zero = self.weights.expressions.constant(0.0);
        self.weights.intern(Weight::Value(zero))
    }

    /// Whether a weight is above zero under some values of the parameters.
    pub fn is_possible(&self, id: WeightId) -> bool {
        match self.weights.all[id.index()] {
            Weight::Value(value) => {
                self.weights.expressions.as_constant(value).is_none_or(|p| p > 0.0)
            }
            _ => true,
        }
    }
}

/// Whether an expression takes only isolated values, because it reads no continuous variable or is rounded.
fn is_count(graph: &Graph, root: ExpressionId) -> bool {
    graph.expressions.fold(root, |expression, [first, second]| match expression {
        Expression::Variable(id) => graph.variables[id.index()].family.is_discrete(),
        Expression::Apply(function, ..) if function.rounds() => true,
        _ => first.unwrap_or(true) && second.unwrap_or(true),
    })
}

const WITHOUT_RANKING: &str = "that takes an integral, which --k-best cannot rank; leave it out";

/// The refusal of a comparison that is no test of one variable.
pub fn coupled(span: Span) -> Halt {
    let error = Diagnostic::error("this comparison is no threshold on one unobserved variable");
    Halt::NotExact(Box::new(error.at(span).hint(WITHOUT_RANKING)))
}
