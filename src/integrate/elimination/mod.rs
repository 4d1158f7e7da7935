//! Integrates a product of factors over all its variables.
//!
//! A [`Factor`] is a sum of [`Product`]s of [`Primitive`]s. Variables are eliminated in closed form as
//! early as the factors allow. What remains falls into independent groups, and each group is taken
//! apart by cases or by quadrature over one variable, after which elimination starts again.

mod canonical;
mod ceiling;
mod change;
mod closed;
mod conditioning;
mod eliminate;
mod envelope;
mod factor;
mod features;
mod kernel;
mod marginal;
mod measure;
mod primitive;
mod product;
mod quadrature;

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashSet;

pub use conditioning::MOST_DIMENSIONS;
pub use eliminate::{Reduced, joint_scope};
pub use factor::{Factor, FactorList, monomials, multiply_all};
pub use measure::Measure;
pub use primitive::{ConditionalLaw, IntervalMass, Limit, Primitive};
pub use product::Product;
pub use quadrature::Bulk;

use crate::algebra::{Affine, Domain, Expr, Range, Var};
use crate::work::{Cutoff, Work};

/// The work for one optional part of a report, such as quantiles: about an eighth of the budget under
/// which exact inference is tried before sampling.
const SIDE_ALLOWANCE: u64 = 3_000_000;
/// The work for all optional parts together.
const MOST_SIDE_WORK: u64 = 8 * SIDE_ALLOWANCE;
/// The tolerance of their quadrature, which is about what a report prints.
const SIDE_TOLERANCE: f64 = 1e-7;

/// What is known of each variable beforehand.
#[derive(Clone, Debug, Default)]
pub struct Variables {
    all: Vec<(Range, Bulk)>,
    /// The continuous variables that may have point masses.
    with_point_masses: FxHashSet<Var>,
}

impl Variables {
    /// A new variable. Its range must hold; its bulk only guides quadrature.
    pub fn add(&mut self, domain: Domain, range: Range, bulk: Bulk) -> Var {
        let usable = bulk.centre.is_finite() && bulk.width.is_normal();
        self.all.push((range, if usable { bulk } else { Bulk { centre: 0.0, width: 1.0 } }));
        Var::new(self.all.len() - 1, domain)
    }

    pub fn add_finite(&mut self, outcomes: usize) -> Var {
        let range = Range { low: 0.0, high: outcomes as f64 - 1.0 };
        self.add(Domain::Finite, range, Bulk { centre: 0.0, width: 1.0 })
    }

    pub fn range(&self, var: Var) -> Range {
        self.all[var.index()].0
    }

    pub fn range_of(&self, expr: &Expr) -> Range {
        expr.range(&|var| self.range(var))
    }

    /// The value of an expression in the middle of the bulk.
    pub fn typical(&self, expr: &Expr) -> f64 {
        expr.evaluate(&|var| self.bulk(var).centre)
    }

    pub fn bulk_of(&self, form: &Affine) -> Bulk {
        let widths = form.multiples().map(|(var, by)| by * self.bulk(var).width);
        Bulk { centre: self.typical(&form.clone().into()), width: widths.fold(0.0, libm::hypot) }
    }

    pub fn mark_point_masses(&mut self, var: Var) {
        self.with_point_masses.insert(var);
    }

    /// Whether an expression is known to take each single value with probability zero.
    pub fn is_diffuse(&self, expr: &Expr) -> bool {
        let smooth =
            |var: &Var| var.domain() == Domain::Continuous && !self.with_point_masses.contains(var);
        let vars = expr.vars();
        !vars.is_empty() && vars.iter().all(smooth) && !expr.has_plateaus()
    }

    pub fn bulk(&self, var: Var) -> Bulk {
        self.all[var.index()].1
    }
}

#[derive(Clone, Debug)]
pub enum IntegrationFailure {
    Cutoff(Cutoff),
    /// Too many of these variables need quadrature at once.
    Dimensions(Vec<Var>),
    /// Neither a closed form nor quadrature applies to these variables.
    NoMethod(Vec<Var>),
    /// The work has outgrown what any integral is worth.
    TooSlow,
    /// The result is infinite, or its error bound is too wide.
    Imprecise,
    /// Quadrature ran out of panels before its error was small.
    Unresolved,
}

impl From<Cutoff> for IntegrationFailure {
    fn from(halt: Cutoff) -> IntegrationFailure {
        IntegrationFailure::Cutoff(halt)
    }
}

/// Which closed forms to use.
#[derive(Clone, Copy, Debug)]
struct ClosedForms {
    /// Whether terms may differ in sign, and so cancel.
    subtracts: bool,
    /// Whether distribution functions stay unevaluated.
    symbolic: bool,
}

/// The state of a computation of integrals.
pub struct Integrator<'a> {
    pub variables: Variables,
    pub work: &'a mut Work,
    /// Whether any quadrature or unbounded sum has been used.
    pub is_numerical: bool,
    /// Whether any quadrature has run out of panels.
    pub is_exhausted: bool,
    /// The largest relative error of any result so far.
    pub error: f64,
    closed_forms: ClosedForms,
    /// How many variables quadrature has fixed.
    depth: usize,
    nested_cases: usize,
    /// About how often the integral under way will be repeated, at other points and in other cases.
    pub repeats: f64,
    /// The relative tolerance of the quadrature under way, and the least that it may be.
    tolerance: f64,
    finest_tolerance: f64,
    spent_aside: u64,
}

impl<'a> Integrator<'a> {
    pub fn new(variables: Variables, subtracts: bool, work: &'a mut Work) -> Integrator<'a> {
        let (depth, nested_cases, tolerance) = (0, 0, 0.0);
        let closed_forms = ClosedForms { subtracts, symbolic: false };
        Integrator {
            variables,
            work,
            is_numerical: false,
            is_exhausted: false,
            error: 0.0,
            closed_forms,
            depth,
            nested_cases,
            repeats: 1.0,
            tolerance,
            finest_tolerance: 0.0,
            spent_aside: 0,
        }
    }

    pub fn note_error(&mut self, relative: f64) {
        self.error = if relative.is_nan() { f64::INFINITY } else { self.error.max(relative) };
    }

    /// Eliminates what has a closed form, and leaves distribution functions as they are.
    pub fn reduce_symbolically(&mut self, factors: FactorList) -> Result<Reduced, Cutoff> {
        self.closed_forms.symbolic = true;
        let reduced = self.eliminate(factors, &|_| false, None);
        self.closed_forms.symbolic = false;
        reduced
    }

    pub fn integrate(&mut self, factors: FactorList) -> Result<Measure, IntegrationFailure> {
        Ok(self.reduce(factors, &|_| false, None)?.weight)
    }

    /// Integrates out whatever is not tied to a variable to keep, and of the rest what has a closed
    /// form. With a `widening`, only where no factor gains more variables than that.
    pub fn reduce(
        &mut self,
        factors: FactorList,
        keep: &dyn Fn(Var) -> bool,
        widening: Option<usize>,
    ) -> Result<Reduced, IntegrationFailure> {
        let Reduced { mut weight, factors } = self.eliminate(factors, keep, widening)?;
        let mut kept = FactorList::new();
        for group in independent_groups(factors) {
            if group.iter().any(|factor| factor.scope.iter().any(|&var| keep(var))) {
                kept.extend(group);
            } else if !weight.is_zero() {
                weight *= if widening.is_some() {
                    self.integrate(group)
                } else {
                    self.integrate_by_conditioning(&group)
                }?;
            }
        }
        Ok(Reduced { weight, factors: kept })
    }

    /// Whether closed forms may have terms of both signs.
    pub fn subtracts(&self) -> bool {
        self.closed_forms.subtracts
    }

    /// Runs a computation with closed forms alone; none if it needs quadrature.
    pub fn in_closed_form<T>(
        &mut self,
        computation: impl FnOnce(&mut Self) -> Result<T, IntegrationFailure>,
    ) -> Result<Option<T>, IntegrationFailure> {
        let depth = std::mem::replace(&mut self.depth, MOST_DIMENSIONS);
        let result = computation(self);
        self.depth = depth;
        match result {
            Err(IntegrationFailure::Dimensions(_) | IntegrationFailure::NoMethod(_)) => Ok(None),
            other => other.map(Some),
        }
    }

    /// Runs a computation [`optionally`], so that it leaves no trace in the error or the budget.
    pub fn attempt<T>(
        &mut self,
        computation: impl FnOnce(&mut Integrator<'_>) -> Result<T, IntegrationFailure>,
    ) -> Result<Option<T>, Cutoff> {
        if self.spent_aside > MOST_SIDE_WORK {
            return Ok(None);
        }
        optionally(self.work, |work| {
            let start = work.remaining();
            let variables = std::mem::take(&mut self.variables);
            let mut aside = Integrator::new(variables, self.closed_forms.subtracts, work);
            aside.finest_tolerance = SIDE_TOLERANCE;
            let result = computation(&mut aside);
            self.spent_aside += start - aside.work.remaining();
            self.variables = aside.variables;
            result
        })
    }
}

/// Runs a computation that only improves a report: none if it fails or is too costly.
pub fn optionally<T>(
    work: &Work,
    computation: impl FnOnce(&mut Work) -> Result<T, IntegrationFailure>,
) -> Result<Option<T>, Cutoff> {
    let outcome = work.clone().attempt(SIDE_ALLOWANCE, |work| match computation(work) {
        Err(IntegrationFailure::Cutoff(halt)) => Err(halt),
        other => Ok(other.ok()),
    });
    match outcome {
        Err(Cutoff::Stopped) => Err(Cutoff::Stopped),
        other => Ok(other.ok().flatten().flatten()),
    }
}

/// Groups of factors that share no variable with other groups.
pub fn independent_groups(factors: FactorList) -> Vec<FactorList> {
    if factors.len() <= 1 {
        return factors.into_iter().map(|factor| vec![factor]).collect();
    }
    let vars = joint_scope(&factors);
    let place = |var: Var| vars.partition_point(|&other| other < var);
    let mut sets = UnionFind::<usize>::new(vars.len());
    for pair in factors.iter().flat_map(|factor| factor.scope.windows(2)) {
        sets.union(place(pair[0]), place(pair[1]));
    }
    let mut groups = vec![FactorList::new(); vars.len()];
    for factor in factors {
        groups[sets.find_mut(place(factor.scope[0]))].push(factor);
    }
    groups.retain(|group| !group.is_empty());
    groups
}
