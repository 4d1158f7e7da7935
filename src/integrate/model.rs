//! Translates the expressions and variables of a ground graph into the integrator's terms.
//!
//! Long sums and the kinks of `min`, `max` and `abs` get variables of their own, tied to their
//! meaning by a delta. That keeps every factor small and linear, however long a chain is.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::counts::CountArithmetic;
use super::domain_checks::{
    CheckedValue, DomainCheck, Violations, check_operands, check_parameters, check_weights,
};
use super::elimination::{
    Bulk, ConditionalLaw, Factor, FactorList, Primitive, Product, Variables, monomials,
};
use super::refusal::unsupported;
use super::relevant::Relevant;
use crate::algebra::{Affine, Domain, Expr, Expression, ExpressionId, Range, Var, VariableId};
use crate::diagnostic::Span;
use crate::exact::Refusal;
use crate::ground::{ChoiceId, Graph};
use crate::numeric::Family;
use crate::term::Function;

/// A sum of more variables than this gets a name. Chosen by hand, to keep factors narrow.
const LONGEST_SUM: usize = 3;
/// Nested maxima are merged up to so many operands, whose cost is quadratic. Chosen by hand.
const MOST_RIVALS: usize = 128;

/// Where a variable's values come from.
#[derive(Clone, Debug)]
pub enum Definition {
    /// A random variable of the program.
    Drawn(Rc<ConditionalLaw>, VariableId),
    /// A choice with these weights.
    Chosen(Vec<Expr>),
    /// The name of a sum.
    Sum(Affine),
    /// The greatest of some forms, or with the sign minus one the least.
    Extreme(f64, Vec<Affine>),
}

/// The continuous side of a problem.
#[derive(Clone, Default)]
pub struct ContinuousModel {
    pub variables: Variables,
    pub domain_checks: Vec<DomainCheck>,
    origins: FxHashMap<Var, Definition>,
    expressions: Vec<Option<Expr>>,
    pub counts: CountArithmetic,
    choices: FxHashMap<ChoiceId, Var>,
}

impl ContinuousModel {
    pub fn new(graph: &Graph, relevant: &Relevant) -> Result<ContinuousModel, Refusal> {
        let mut model = ContinuousModel::default();
        for (index, &expression) in graph.expressions.all().iter().enumerate() {
            let id = ExpressionId::new(index);
            let expr =
                relevant.expressions[index].map(|span| model.lower(graph, id, expression, span));
            let expr = expr.transpose()?;
            model.counts.add(expression, expr.as_ref());
            model.expressions.push(expr);
        }
        for &choice in &relevant.choices {
            let choice_of = &graph.choices[choice.index()];
            let weights = choice_of.outcomes.iter().map(|outcome| model.expr(outcome.weight));
            let weights: Vec<Expr> = weights.collect();
            let found = check_weights(&weights, &model.variables);
            model
                .domain_checks
                .extend(found.into_check(CheckedValue::Choice(choice), choice_of.span));
        }
        Ok(model)
    }

    pub fn expr(&self, id: ExpressionId) -> Expr {
        self.expressions[id.index()].clone().expect("operands come before what uses them")
    }

    pub fn origin(&self, var: Var) -> Option<&Definition> {
        self.origins.get(&var)
    }

    pub fn choice(&mut self, graph: &Graph, choice: ChoiceId) -> Var {
        if let Some(&var) = self.choices.get(&choice) {
            return var;
        }
        let weight =
            |id| graph.expressions.as_constant(id).map_or_else(|| self.expr(id), Expr::from);
        let outcomes = &graph.choices[choice.index()].outcomes;
        let weights: Vec<Expr> = outcomes.iter().map(|outcome| weight(outcome.weight)).collect();
        let var = self.variables.add_finite(weights.len());
        self.origins.insert(var, Definition::Chosen(weights));
        self.choices.insert(choice, var);
        var
    }

    fn lower(
        &mut self,
        graph: &Graph,
        id: ExpressionId,
        expression: Expression,
        span: Span,
    ) -> Result<Expr, Refusal> {
        let expr = match expression {
            Expression::Constant(value) => value.into(),
            Expression::Variable(variable) => self.draw(graph, variable, id).into(),
            Expression::Parameter(_) => {
                return Err(unsupported("a learnable parameter has no value yet", Some(span)));
            }
            Expression::Apply(function, first, second) => {
                let mut operands =
                    [self.expr(first), second.map_or(0.0.into(), |id| self.expr(id))];
                let found = check_operands(function, &mut operands, &self.variables);
                self.domain_checks.extend(found.into_check(CheckedValue::Expression(id), span));
                self.apply(function, operands)
            }
        };
        if expr.size() > Expr::LARGEST {
            let reason = "a nonlinear expression over continuous values is too large to integrate";
            return Err(unsupported(reason, Some(span)));
        }
        Ok(expr)
    }

    fn draw(&mut self, graph: &Graph, id: VariableId, site: ExpressionId) -> Var {
        let variable = &graph.variables[id.index()];
        let family = variable.family;
        let parameters = variable.parameters.iter().map(|&id| self.expr(id)).collect();
        let mut law = ConditionalLaw { family, parameters, always_valid: true };
        let found = check_parameters(&law, &self.variables);
        law.always_valid = found.is_empty();
        let check = |way: Violations| way.into_check(CheckedValue::Expression(site), variable.span);
        self.domain_checks.extend(found.into_iter().filter_map(check));
        let domain = if family.is_discrete() { Domain::Integer } else { Domain::Continuous };
        let (range, bulk) = (self.support(&law), self.bulk_of_law(&law));
        let var = self.variables.add(domain, range, bulk);
        self.origins.insert(var, Definition::Drawn(Rc::new(law), id));
        var
    }

    fn support(&self, law: &ConditionalLaw) -> Range {
        let range = |place: usize| self.variables.range_of(&law.parameters[place]);
        let (low, high) = match (law.distribution(), law.family) {
            (Some(distribution), _) => distribution.support(),
            (_, Family::Uniform) if law.always_valid => (range(0).low, range(1).high),
            (_, Family::Binomial) if law.always_valid => (0.0, range(0).high),
            (_, Family::Truncated(whole)) if law.always_valid => {
                let (low, high) = whole.support();
                (low.max(range(whole.arity()).low), high.min(range(whole.arity() + 1).high))
            }
            (_, family) => family.support(),
        };
        Range { low, high }
    }

    fn bulk_of_law(&self, law: &ConditionalLaw) -> Bulk {
        let typical: Vec<f64> = law.parameters.iter().map(|p| self.variables.typical(p)).collect();
        let own = Bulk::of(ConditionalLaw::nearest_valid(law.family, &typical));
        match (law.family, &law.parameters[0]) {
            (Family::Gaussian, Expr::Affine(mean)) => {
                Bulk { width: libm::hypot(own.width, self.variables.bulk_of(mean).width), ..own }
            }
            _ => own,
        }
    }

    fn apply(&mut self, function: Function, [left, right]: [Expr; 2]) -> Expr {
        let varies = left.as_constant().is_none() || right.as_constant().is_none();
        match (function, &left, &right) {
            (Function::Abs, Expr::Affine(form), _) if varies => {
                self.extreme(1.0, [form, &form.clone().times(-1.0)])
            }
            (Function::Max, Expr::Affine(a), Expr::Affine(b)) if varies => {
                self.extreme(1.0, [a, b])
            }
            (Function::Min, Expr::Affine(a), Expr::Affine(b)) if varies => {
                self.extreme(-1.0, [a, b])
            }
            _ => match Expr::binary(function, left, right) {
                Expr::Affine(form) if form.vars().len() > LONGEST_SUM => {
                    let range = form.range(&|var| self.variables.range(var));
                    let var = self.variables.add(
                        Domain::Continuous,
                        range,
                        self.variables.bulk_of(&form),
                    );
                    if !self.variables.is_diffuse(&form.clone().into()) {
                        self.variables.mark_point_masses(var);
                    }
                    self.origins.insert(var, Definition::Sum(form));
                    var.into()
                }
                other => other,
            },
        }
    }

    /// Nested maxima become one, so that independent rivals can be integrated apart.
    fn extreme(&mut self, sign: f64, operands: [&Affine; 2]) -> Expr {
        let mut rivals: Vec<Affine> = Vec::new();
        for operand in operands {
            let alone = operand.single().map(|(var, _)| var).filter(|&var| *operand == var.into());
            match alone.and_then(|var| self.origin(var)) {
                Some(Definition::Extreme(same, inner))
                    if *same == sign && inner.len() < MOST_RIVALS =>
                {
                    rivals.extend_from_slice(inner);
                }
                _ => rivals.push(operand.clone()),
            }
        }
        let function = if sign > 0.0 { Function::Max } else { Function::Min };
        let [a, b] = operands.map(|form| form.range(&|var| self.variables.range(var)));
        let is_abs = *operands[0] == operands[1].clone().times(-1.0);
        let range = a.apply(if is_abs && sign > 0.0 { Function::Abs } else { function }, b);
        let [a, b] = operands.map(|form| self.variables.bulk_of(form));
        let centre = function.on_floats(a.centre, b.centre);
        let bulk = Bulk { centre, width: a.width.max(b.width) };
        let var = self.variables.add(Domain::Continuous, range, bulk);
        if !is_abs || !self.variables.is_diffuse(&operands[0].clone().into()) {
            self.variables.mark_point_masses(var);
        }
        self.origins.insert(var, Definition::Extreme(sign, rivals));
        var.into()
    }

    /// The variables that a variable's distribution or definition reads.
    pub fn visit_parents(&self, var: Var, visit: &mut impl FnMut(Var)) {
        match self.origin(var) {
            Some(Definition::Drawn(law, _)) => {
                law.parameters.iter().for_each(|p| p.visit_vars(visit))
            }
            Some(Definition::Chosen(weights)) => weights.iter().for_each(|w| w.visit_vars(visit)),
            Some(Definition::Sum(form)) => form.vars().for_each(visit),
            Some(Definition::Extreme(_, rivals)) => {
                rivals.iter().flat_map(Affine::vars).for_each(visit)
            }
            None => {}
        }
    }

    /// Some variables and all that they depend on, sorted.
    pub fn ancestry(&self, vars: impl IntoIterator<Item = Var>) -> Vec<Var> {
        let (mut pending, mut seen): (Vec<Var>, rustc_hash::FxHashSet<Var>) =
            (vars.into_iter().collect(), Default::default());
        while let Some(var) = pending.pop() {
            if seen.insert(var) {
                self.visit_parents(var, &mut |parent| pending.push(parent));
            }
        }
        let mut all: Vec<Var> = seen.into_iter().collect();
        all.sort_unstable();
        all
    }

    /// The distributions of some variables and of all that they depend on.
    pub fn priors(&self, vars: impl IntoIterator<Item = Var>, subtracts: bool) -> FactorList {
        let prior =
            |var| Some(Rc::new(Factor::defining(var, prior(var, self.origin(var)?, subtracts))));
        self.ancestry(vars).into_iter().filter_map(prior).collect()
    }
}

fn prior(var: Var, origin: &Definition, subtracts: bool) -> Vec<Product> {
    let equals = |form: &Affine| Product::of([Primitive::Defined(Affine::from(var).minus(form))]);
    match origin {
        Definition::Drawn(law, _) => {
            vec![Product::of([Primitive::Density(Rc::clone(law), var.into())])]
        }
        Definition::Sum(form) => vec![equals(form)],
        Definition::Chosen(weights) => {
            let outcome = |(index, weight): (usize, &Expr)| {
                monomials(weight, subtracts)
                    .into_iter()
                    .map(move |part| part.with(Primitive::Is(var, index as u32)))
            };
            weights.iter().enumerate().flat_map(outcome).collect()
        }
        Definition::Extreme(sign, rivals) => {
            let wins = |(winner, form): (usize, &Affine)| {
                let mut case = equals(form);
                for (index, rival) in rivals.iter().enumerate().filter(|&(at, _)| at != winner) {
                    // Against a single rival the direct comparison is simpler, as for `abs`.
                    let best = if rivals.len() == 2 { form.clone() } else { var.into() };
                    case.push_order(
                        &rival.clone().times(*sign),
                        &best.times(*sign),
                        winner < index,
                    );
                }
                case
            };
            rivals.iter().enumerate().map(wins).collect()
        }
    }
}
