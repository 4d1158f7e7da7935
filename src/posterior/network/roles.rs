//! Decides what becomes of each variable: whether it is sampled, solved for, or integrated out.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::comparisons::{Comparisons, Isolated, Test};
use super::conjugacy::{ConjugateReaders, find_conjugates};
use super::stratum::WorldStratum;
use super::usage::{ReachedBy, ReadBy, Usage};
use crate::algebra::{Expression, ExpressionId, VariableId};
use crate::ground::{ComparisonId, Node, NodeId};
use crate::numeric::Family;
use crate::posterior::obstacle::Obstacle;
use crate::term::Function;

/// An equation is tried for so many of its variables, latest first. Chosen by hand.
const MOST_CANDIDATES: usize = 16;

/// What becomes of a variable.
#[derive(Clone, Debug)]
pub enum Treatment {
    /// The evidence does not depend on it, so it is drawn afresh for each draw.
    Generated,
    /// The evidence gives its value.
    Known(f64),
    /// An equation gives its value.
    Solved(Isolated),
    /// Only these tests read it, so it is integrated out between their thresholds. Gaussians that
    /// are merged into it add their variance, times the square of a factor.
    Thresholded { tests: Vec<(ComparisonId, Isolated)>, merged: Vec<(VariableId, f64)> },
    /// A Gaussian that is merged into another, and stands at its mean.
    Merged,
    /// It is part of the linear Gaussian block.
    Collapsed,
    /// Only observations that it is conjugate to read it, so it is integrated out.
    Conjugate(ConjugateReaders),
    /// It is part of the sampler's state. Each bound comes with whether it is a lower one. A symmetric
    /// variable whose sign nobody reads is folded onto the positive numbers.
    Sampled { bounds: Vec<(Isolated, bool)>, is_folded: bool },
}

/// The forms that a network can take. They all have the same posterior.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parameterisation {
    /// Whether an inequality of the evidence may become a bound of a variable.
    pub has_bounds: bool,
    /// Whether a linear Gaussian block and conjugate priors are integrated out.
    pub collapses: bool,
    /// Whether a Gaussian with an unknown deviation is sampled by its standard score.
    pub is_non_centred: bool,
}

/// The treatment of each variable.
pub struct Roles {
    pub variables: Vec<Treatment>,
    /// For each test that is integrated over, its variable.
    pub thresholded: FxHashMap<ComparisonId, VariableId>,
    /// The literals that have not become bounds.
    pub literals: Vec<NodeId>,
}

impl Roles {
    pub fn new(
        comparisons: &Comparisons<'_>,
        stratum: &WorldStratum,
        usage: &Usage,
        form: Parameterisation,
    ) -> Result<Roles, Obstacle> {
        let first = |(index, by): (usize, &ReadBy)| match comparisons.known[index] {
            Some(value) => Treatment::Known(value),
            None if *by == ReadBy::Nothing => Treatment::Generated,
            None => {
                let is_folded =
                    !usage.is_signed[index] && is_symmetric(comparisons, VariableId::new(index));
                Treatment::Sampled { bounds: Vec::new(), is_folded }
            }
        };
        let variables = usage.variables.iter().enumerate().map(first).collect();
        let mut roles = Roles {
            variables,
            thresholded: FxHashMap::default(),
            literals: stratum.literals.clone(),
        };
        for &id in &stratum.equations {
            roles.solve(comparisons, usage, comparisons.tests[id.index()])?;
        }
        roles.integrate_thresholds(comparisons, stratum, usage)?;
        if form.has_bounds {
            roles.literals = stratum
                .literals
                .iter()
                .copied()
                .filter(|&literal| roles.bound(comparisons, stratum, literal).is_none())
                .collect();
        }
        if form.collapses {
            roles.collapse(comparisons, stratum, usage);
            let is_free = |variable| roles.is_free(comparisons, variable);
            for (id, readers) in find_conjugates(comparisons, stratum, usage, &is_free) {
                roles.variables[id.index()] = Treatment::Conjugate(readers);
            }
        }
        Ok(roles)
    }

    /// Whether a variable is continuous, and sampled with no bound but its support.
    fn is_free(&self, comparisons: &Comparisons<'_>, variable: VariableId) -> bool {
        !comparisons.graph.variables[variable.index()].family.is_discrete()
            && matches!(&self.variables[variable.index()], Treatment::Sampled { bounds, is_folded: false } if bounds.is_empty())
    }

    /// Solves an equation for noise that is added to it if there is any, since that has a constant Jacobian.
    fn solve(
        &mut self,
        comparisons: &Comparisons<'_>,
        usage: &Usage,
        test: Test,
    ) -> Result<(), Obstacle> {
        if matches!(test, Test::Observed(_)) {
            return Ok(());
        }
        let candidates = variables_of(comparisons, test)
            .into_iter()
            .filter(|&variable| self.is_free(comparisons, variable));
        let solved = candidates
            .filter_map(|variable| Some((variable, comparisons.isolate(test, variable)?)));
        let best = solved.min_by_key(|(variable, isolated)| {
            (usage.tests_of(*variable).is_none(), !isolated.is_affine)
        });
        let (variable, isolated) =
            best.ok_or(Obstacle::Unsupported("an observed value cannot be solved for a variable"))?;
        self.variables[variable.index()] = Treatment::Solved(isolated);
        Ok(())
    }

    /// Picks for each test the variable to integrate over, and takes those that all their tests pick.
    fn integrate_thresholds(
        &mut self,
        comparisons: &Comparisons<'_>,
        stratum: &WorldStratum,
        usage: &Usage,
    ) -> Result<(), Obstacle> {
        let mut private: FxHashMap<ComparisonId, SmallVec<[VariableId; 2]>> = FxHashMap::default();
        for variable in (0..self.variables.len()).rev().map(VariableId::new) {
            if let (Treatment::Sampled { .. }, Some(tests)) =
                (&self.variables[variable.index()], usage.tests_of(variable))
            {
                tests.iter().for_each(|&test| private.entry(test).or_default().push(variable));
            }
        }
        stratum.equations.iter().for_each(|test| drop(private.remove(test)));
        let picks: FxHashMap<_, _> = private
            .iter()
            .filter_map(|(&id, variables)| Some((id, pick(comparisons, usage, id, variables)?)))
            .collect();
        for &id in &usage.tests {
            let Some((variable, _, merged)) =
                picks.get(&id).filter(|_| !self.thresholded.contains_key(&id))
            else {
                continue;
            };
            let own = |test: &ComparisonId| {
                picks
                    .get(test)
                    .filter(|pick| pick.0 == *variable)
                    .map(|pick| (*test, pick.1.clone()))
            };
            let Some(tests) = usage
                .tests_of(*variable)
                .into_iter()
                .flatten()
                .map(own)
                .collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            self.thresholded.extend(tests.iter().map(|test| (test.0, *variable)));
            merged.iter().for_each(|other| self.variables[other.0.index()] = Treatment::Merged);
            self.variables[variable.index()] =
                Treatment::Thresholded { tests, merged: merged.clone() };
        }
        let is_left = |id: &ComparisonId| {
            matches!(comparisons.tests[id.index()], Test::Equal(..))
                && !self.thresholded.contains_key(id)
        };
        match usage.tests.iter().any(is_left) {
            true => Err(Obstacle::Unsupported(
                "a variable that others depend on is observed in some worlds only",
            )),
            false => Ok(()),
        }
    }

    /// Makes an inequality a bound of its latest variable, if it is affine in that.
    fn bound(
        &mut self,
        comparisons: &Comparisons<'_>,
        stratum: &WorldStratum,
        literal: NodeId,
    ) -> Option<()> {
        let (leaf, holds) = if let Node::Not(inner) = stratum.logic[literal] {
            (inner, false)
        } else {
            (literal, true)
        };
        let Node::Comparison(id) = stratum.logic[leaf] else { return None };
        let test =
            Some(comparisons.tests[id.index()]).filter(|_| !self.thresholded.contains_key(&id))?;
        let variable = comparisons.latest(test).filter(|variable| {
            !comparisons.graph.variables[variable.index()].family.is_discrete()
        })?;
        let isolated = comparisons.isolate(test, variable).filter(|isolated| isolated.is_affine)?;
        let Treatment::Sampled { bounds, .. } = &mut self.variables[variable.index()] else {
            return None;
        };
        let is_lower = isolated.holds_below() != holds;
        bounds.push((isolated, is_lower));
        Some(())
    }

    /// Finds the Gaussians that are read only by the means of Gaussians, and only affinely.
    fn collapse(&mut self, comparisons: &Comparisons<'_>, stratum: &WorldStratum, usage: &Usage) {
        let (graph, expressions) = (comparisons.graph, comparisons.expressions.all());
        let is_gaussian = |id: VariableId| graph.variables[id.index()].family == Family::Gaussian;
        let mut varies: Vec<bool> = Vec::new();
        for &expression in expressions {
            varies.push(match expression {
                Expression::Variable(id) => is_gaussian(id) && self.is_free(comparisons, id),
                Expression::Apply(_, first, second) => {
                    varies[first.index()] || varies[second.unwrap_or(first).index()]
                }
                _ => false,
            });
        }
        let mut reads = vec![Linearity::Unread; expressions.len()];
        let read = |reads: &mut [Linearity], id: ExpressionId, how: Linearity| {
            reads[id.index()] = how.max(reads[id.index()])
        };
        let parameters = |reads: &mut [Linearity], id: VariableId, is_in_block: bool| {
            for (place, &parameter) in graph.variables[id.index()].parameters.iter().enumerate() {
                let is_mean = place == 0 && is_in_block && is_gaussian(id);
                read(reads, parameter, if is_mean { Linearity::Affine } else { Linearity::Other });
            }
        };
        let tests = usage
            .tests
            .iter()
            .map(|id| (id, false))
            .chain(stratum.equations.iter().map(|id| (id, true)));
        for (id, is_certain) in tests {
            match comparisons.tests[id.index()] {
                Test::Observed(variable) => parameters(&mut reads, variable, is_certain),
                test => test.sides().for_each(|side| read(&mut reads, side, Linearity::Other)),
            }
        }
        let reached =
            (0..graph.choices.len()).filter(|&choice| usage.choices[choice] != ReachedBy::Nothing);
        for choice in reached.chain(stratum.outcomes.iter().map(|settled| settled.0.index())) {
            graph.choices[choice]
                .outcomes
                .iter()
                .for_each(|outcome| read(&mut reads, outcome.weight, Linearity::Other));
        }
        for (index, &expression) in expressions.iter().enumerate().rev() {
            match (expression, reads[index]) {
                (_, Linearity::Unread) => {}
                (Expression::Variable(id), how) if comparisons.known[id.index()].is_none() => {
                    let is_collapsed = varies[index] && how == Linearity::Affine;
                    parameters(&mut reads, id, is_collapsed);
                    if is_collapsed {
                        self.variables[id.index()] = Treatment::Collapsed;
                    }
                }
                (Expression::Apply(function, first, second), how) => {
                    let operands = [first, second.unwrap_or(first)];
                    for (operand, is_affine) in
                        operands.into_iter().zip(affine_operands(function, operands, &varies))
                    {
                        read(&mut reads, operand, if is_affine { how } else { Linearity::Other });
                    }
                }
                _ => {}
            }
        }
    }
}

/// How the evidence reads an expression.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Linearity {
    Unread,
    Affine,
    Other,
}

/// The operands in which a function counts as affine. Of two factors that both vary, the earlier is
/// taken to be the coefficient, as a parameter is drawn before the states that it multiplies.
fn affine_operands(function: Function, [a, b]: [ExpressionId; 2], varies: &[bool]) -> [bool; 2] {
    match function {
        Function::Add
        | Function::Subtract
        | Function::Negate
        | Function::Identity
        | Function::Float => [true; 2],
        Function::Multiply if varies[a.index()] && varies[b.index()] => [a > b, b > a],
        Function::Multiply => [true; 2],
        Function::Divide => [a != b, false],
        _ => [false; 2],
    }
}

type PickedVariable = (VariableId, Isolated, Vec<(VariableId, f64)>);

/// The variable to integrate a test over, among those that only tests read.
///
/// An inequality is integrated over all of them or over none. If one summand of a rare sum were
/// integrated out, a sampler of the others would never see the worlds in which another is the large one.
fn pick(
    comparisons: &Comparisons<'_>,
    usage: &Usage,
    id: ComparisonId,
    private: &[VariableId],
) -> Option<PickedVariable> {
    let test = comparisons.tests[id.index()];
    let family = |variable: VariableId| comparisons.graph.variables[variable.index()].family;
    let isolated = |&variable: &VariableId| Some((variable, comparisons.isolate(test, variable)?));
    if matches!(test, Test::Equal(..)) {
        let continuous = private
            .iter()
            .filter(|&&variable| !family(variable).is_discrete())
            .take(MOST_CANDIDATES);
        let (variable, isolated) =
            continuous.filter_map(isolated).min_by_key(|solved| !solved.1.is_affine)?;
        return Some((variable, isolated, Vec::new()));
    }
    let (variable, own) = isolated(&private[0])?;
    let slope = own.slope?;
    // A threshold on a count must be exact, and only a shift leaves it so.
    (!family(variable).is_discrete() || (own.is_affine && slope.abs() == 1.0)).then_some(())?;
    let may_merge = |variable: VariableId, isolated: &Isolated| {
        family(variable) == Family::Gaussian
            && isolated.is_affine
            && !usage.asked_variables[variable.index()]
            && usage.tests_of(variable) == Some(&[id])
    };
    let merge = |other: &VariableId| {
        let (other, theirs) = isolated(other)?;
        (may_merge(variable, &own) && may_merge(other, &theirs))
            .then_some((other, theirs.slope? / slope))
    };
    let merged = private[1..].iter().map(merge).collect::<Option<_>>()?;
    Some((variable, own, merged))
}

/// The latest variables that a test reads.
fn variables_of(comparisons: &Comparisons<'_>, test: Test) -> Vec<VariableId> {
    let (mut pending, mut found): (std::collections::BTreeSet<_>, _) =
        (test.sides().collect(), Vec::new());
    while let Some(id) = pending.pop_last().filter(|_| found.len() < MOST_CANDIDATES) {
        match comparisons.expressions[id] {
            Expression::Variable(variable) => found.push(variable),
            Expression::Apply(_, first, second) => {
                pending.extend([first].into_iter().chain(second))
            }
            _ => {}
        }
    }
    found
}

fn is_symmetric(comparisons: &Comparisons<'_>, id: VariableId) -> bool {
    let variable = &comparisons.graph.variables[id.index()];
    let constant = |place: usize| comparisons.expressions.as_constant(variable.parameters[place]);
    match variable.family {
        Family::Gaussian | Family::Laplace => constant(0) == Some(0.0),
        Family::StudentT => constant(1) == Some(0.0),
        Family::Uniform => constant(0).zip(constant(1)).is_some_and(|(low, high)| low == -high),
        _ => false,
    }
}
