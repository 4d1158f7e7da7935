//! Finds the weight of each input of an example's circuits.

use smallvec::SmallVec;

use super::cells::ObservedValues;
use super::subgraph::{ChoiceSource, Subgraph};
use crate::algebra::{Expression, ExpressionId, ParameterId, VariableId};
use crate::diagnostic::{Diagnostic, Span};
use crate::engine::Halt;
use crate::exact::Input;
use crate::ground::{Cell, Choice, ChoiceId, Graph};
use crate::learn::parameters::Parameters;
use crate::learn::weights::{Weight, WeightId, Weights};
use crate::model::{MarkerRole, describe_variable};
use crate::numeric::{Distribution, Family};
use crate::term::{Function, Terms};

/// Carries the weights of one graph over to the tables that all graphs share.
pub struct Weigher<'a> {
    terms: &'a Terms,
    graph: &'a Graph,
    weights: &'a mut Weights,
    /// By the graph's [`ParameterId`].
    parameters: Vec<ParameterId>,
    /// By the graph's [`ExpressionId`]: the weight, where it is the same in every example.
    known: Vec<Option<WeightId>>,
}

impl<'a> Weigher<'a> {
    /// Registers the graph's parameters and their groups.
    pub fn new(
        terms: &'a Terms,
        graph: &'a Graph,
        parameters: &mut Parameters,
        weights: &'a mut Weights,
    ) -> Result<Weigher<'a>, Diagnostic> {
        let ids = graph.parameters.iter().map(|&key| parameters.intern(terms, key));
        let (ids, known) =
            (ids.collect::<Result<_, _>>()?, vec![None; graph.expressions.all().len()]);
        let mut weigher = Weigher { terms, graph, weights, parameters: ids, known };
        graph.choices.iter().try_for_each(|choice| weigher.group(choice, parameters))?;
        Ok(weigher)
    }

    fn group(&mut self, choice: &Choice, parameters: &mut Parameters) -> Result<(), Diagnostic> {
        let expressions = &self.graph.expressions;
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
        let (graph, shared) = (self.graph, &mut self.weights.expressions);
        let translated = graph.expressions.fold(root, |expression, [first, second]| {
            Ok::<_, VariableId>(match (expression, first, second.transpose()?) {
                (Expression::Variable(id), ..) => {
                    shared.constant(observed.value(self.terms, graph, id).ok_or(id)?)
                }
                (Expression::Parameter(id), ..) => {
                    shared.add(Expression::Parameter(self.parameters[id.index()]))
                }
                (Expression::Apply(function, ..), Some(first), second) => {
                    let first = first?;
                    match shared.as_constant(first).zip(shared.as_constant(second.unwrap_or(first)))
                    {
                        Some((x, y)) => shared.constant(function.on_floats(x, y)),
                        None => shared.add(Expression::Apply(function, first, second)),
                    }
                }
                (constant, ..) => shared.add(constant),
            })
        });
        translated.map_err(|hidden: VariableId| {
            let hidden = &graph.variables[hidden.index()];
            let name = describe_variable(self.terms, hidden.name);
            let error = Diagnostic::error(format!(
                "learning cannot integrate over {name}, which this distribution depends on"
            ));
            let error = error.at(span).also(hidden.span, "its distribution");
            Halt::NotExact(Box::new(
                error.hint(format!("observe it, as in `evidence({name} ~= 1.5).`")),
            ))
        })
    }

    /// Whether a weight is above zero under some values of the parameters.
    pub fn is_possible(&self, id: WeightId) -> bool {
        match self.weights.all[id.index()] {
            Weight::Value(value) => {
                self.weights.expressions.as_constant(value).is_none_or(|p| p > 0.0)
            }
            Weight::Cell(..) => true,
        }
    }
}

/// The refusal of a comparison that is no test of one variable.
pub fn coupled(span: Span) -> Halt {
    let error = Diagnostic::error("learning cannot weigh this comparison").at(span).hint(
        "it can weigh observed values, and thresholds on a function of one unobserved variable",
    );
    Halt::NotExact(Box::new(error))
}
