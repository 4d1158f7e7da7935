//! Draws continuous and unbounded variables, as late as possible and within what the evidence allows.
//!
//! A variable that the evidence pins to one value takes it and is weighed by its density. One that
//! is confined to an interval is drawn from there and weighed by the interval's mass.

use std::rc::Rc;

use rand::Rng;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::columns::undefined;
use super::constraint::{Bounds, is_solvable};
use super::replay::{SiteStatus, Support};
use super::variables::ScalarDefinition;
use super::{Batch, FloatColumn, Mask, WorldBatch, kernels, lookahead};
use crate::diagnostic::{Diagnostic, Span};
use crate::engine::Halt;
use crate::model::describe_variable;
use crate::numeric::{Distribution, Family};
use crate::term::{Real, Relation, Term, Terms};

/// Draws every variable that some reals need in these worlds.
pub(super) fn draw_all(
    batch: &mut Batch<'_, '_>,
    reals: &[Term],
    worlds: &Mask,
) -> Result<(), Halt> {
    let mut pending = batch.annotation.undrawn(&batch.store.terms, reals, worlds);
    while let Some((variable, wanted)) = pending.last().cloned() {
        let (state, terms) = (&mut *batch.annotation, &batch.store.terms);
        let missing = wanted.and_not(&state.column_mut(variable).worlds);
        let parts =
            state.scalars.get(&variable, &mut state.lineage).map(|scalar| scalar.parts.clone());
        let parts = parts
            .into_iter()
            .flatten()
            .map(|part| ScalarDefinition { worlds: part.worlds.and(&missing), ..part });
        let parts: SmallVec<[ScalarDefinition; 1]> =
            parts.filter(|part| !part.worlds.is_empty()).collect();
        let before = pending.len();
        parts
            .iter()
            .for_each(|part| pending.extend(state.undrawn(terms, &part.parameters, &part.worlds)));
        if pending.len() == before {
            pending.pop();
            parts.iter().try_for_each(|part| draw(batch, variable, part))?;
        }
    }
    Ok(())
}

fn draw(batch: &mut Batch<'_, '_>, variable: Term, part: &ScalarDefinition) -> Result<(), Halt> {
    if batch.plan.stop.is_due() {
        return Err(Halt::Stopped);
    }
    let (constraints, receipt) =
        lookahead::constraints(batch, &part.draw, variable, part.family, &part.worlds)?;
    let (state, terms) = (&mut *batch.annotation, &batch.store.terms);
    let bounds = state.bounds(terms, variable, part.family, &constraints);
    let columns: Vec<FloatColumn> = part
        .parameters
        .iter()
        .map(|&parameter| state.compute(terms, parameter, &part.worlds).values)
        .collect();
    let constants: Option<Vec<f64>> =
        part.parameters.iter().map(|&parameter| terms.as_float(parameter)).collect();
    let mut values = std::mem::take(Rc::make_mut(&mut state.column_mut(variable).values));
    let gain = match constants.filter(|_| bounds.is_none() && state.replay.is_none()) {
        Some(constants) => Distribution::new(part.family, &constants)
            .map(|law| state.fill(&law, &part.worlds, &mut values))
            .map(|()| 0.0)
            .map_err(|error| error.to_string()),
        None => state.draw_each(part, &columns, bounds.as_ref(), &mut values),
    };
    let gain = gain.map_err(|reason| {
        let name = describe_variable(terms, part.draw.name);
        Diagnostic::error(format!("invalid distribution for {name} in some worlds: {reason}"))
            .at(part.draw.span)
    })?;
    state.lookahead.reward(&receipt, gain / state.width as f64);
    let column = state.column_mut(variable);
    (column.values, column.worlds) = (Rc::new(values), column.worlds.or(&part.worlds));
    Ok(())
}

/// The gain that lookahead is credited with for an observed value. The true gain is infinite, since no
/// world would survive otherwise, so any large number serves.
const GAIN_OF_A_PIN: f64 = 100.0;

impl WorldBatch<'_> {
    /// The values of a number or a real in some worlds, where its variables are drawn if need be.
    pub fn values(
        batch: &mut Batch<'_, '_>,
        real: Term,
        span: Span,
        worlds: &Mask,
    ) -> Result<FloatColumn, Halt> {
        draw_all(batch, &[real], worlds)?;
        let values = batch.annotation.compute(&batch.store.terms, real, worlds).values;
        match Mask::from_words(&kernels::undefined(&values, &values)).and(worlds).is_empty() {
            true => Ok(values),
            false => Err(undefined(span)),
        }
    }

    /// The variables that some reals still need, with the one to draw first at the end.
    ///
    /// Only the one drawn last can be solved for, so that is the newest for which solving works.
    fn undrawn(&mut self, terms: &Terms, reals: &[Term], worlds: &Mask) -> Vec<(Term, Mask)> {
        let parts = self.unknown_parts(terms, reals, worlds);
        let order = |&part: &Term| Some((self.scalars.get(&part, &mut self.lineage)?.order, part));
        let mut variables: Vec<(usize, Term)> = parts.iter().filter_map(order).collect();
        variables.sort_unstable_by(|a, b| b.cmp(a));
        if variables.len() > 1 && reals.len() == 2 {
            let solvable = variables
                .iter()
                .take(8)
                .position(|&(_, variable)| is_solvable(terms, &parts, reals, variable));
            variables[..=solvable.unwrap_or(0)].rotate_right(1);
        }
        variables.into_iter().map(|(_, variable)| (variable, worlds.clone())).collect()
    }

    /// The part of some worlds where the sides of an equation hold a continuous variable, other than
    /// `except`, that the evidence does not determine.
    fn where_random(
        &mut self,
        terms: &Terms,
        sides: [Term; 2],
        except: Option<Term>,
        among: &Mask,
    ) -> Mask {
        let (mut pending, mut seen, mut found) =
            (sides.to_vec(), FxHashSet::default(), Mask::Empty);
        while let Some(real) = pending.pop().filter(|_| !among.is_within(&found)) {
            match (terms.as_real(real), self.scalars.get(&real, &mut self.lineage)) {
                _ if Some(real) == except => {}
                (_, Some(scalar)) => found = found.or(&among.and_not(&scalar.fixed)),
                (Some(Real::Apply(function, first, second)), _) if !function.rounds() => {
                    pending.extend(
                        [first].into_iter().chain(second).filter(|&operand| seen.insert(operand)),
                    );
                }
                _ => {}
            }
        }
        found
    }

    /// Of the worlds where a comparison failed, those where it is an equation with a randomly drawn
    /// side.
    pub(super) fn unweighed_equations(
        &mut self,
        terms: &Terms,
        (relation, left, right): (Relation, Term, Term),
        failed: &Mask,
    ) -> Mask {
        match relation {
            Relation::Equal => self.where_random(terms, [left, right], None, failed),
            _ => Mask::Empty,
        }
    }

    /// Notes that an equation gives a variable its value in these worlds.
    pub(super) fn note_solved(
        &mut self,
        terms: &Terms,
        variable: Term,
        [left, right]: [Term; 2],
        worlds: &Mask,
    ) {
        self.solved
            .get_or_insert((left.min(right), left.max(right)), &mut self.lineage, || Mask::Empty)
            .include(worlds);
        let fixed =
            worlds.and_not(&self.where_random(terms, [left, right], Some(variable), worlds));
        if let Some(scalar) = self.scalars.get(&variable, &mut self.lineage) {
            scalar.fixed.include(&fixed);
        }
    }

    fn fill(&mut self, law: &Distribution, worlds: &Mask, values: &mut [f64]) {
        if let Mask::Full = worlds {
            return law.fill(&mut self.rng, values);
        }
        let mut drawn = vec![0.0; worlds.count(self.width)];
        law.fill(&mut self.rng, &mut drawn);
        worlds.worlds(self.width).zip(drawn).for_each(|(world, value)| values[world] = value);
    }

    /// Draws world by world, and gives the gain of lookahead, summed over the worlds.
    fn draw_each(
        &mut self,
        part: &ScalarDefinition,
        columns: &[FloatColumn],
        bounds: Option<&Bounds>,
        values: &mut [f64],
    ) -> Result<f64, String> {
        let support = if part.family.is_discrete() { Support::Whole } else { Support::Continuous };
        let site = self.replay.as_mut().map(|replay| replay.site(&part.draw, support));
        let (mut gain, mut impossible, mut truncation) =
            (0.0, Vec::new(), TruncatedDraws::default());
        for world in part.worlds.worlds(self.width) {
            let mut parameters = [0.0; Family::MOST_PARAMETERS];
            parameters
                .iter_mut()
                .zip(columns)
                .for_each(|(parameter, column)| *parameter = column[world]);
            let law = Distribution::new(part.family, &parameters[..columns.len()])
                .map_err(|error| error.to_string())?;
            let (low, high) =
                bounds.map_or(UNBOUNDED, |bounds| (bounds.low[world], bounds.high[world]));
            let pin = bounds.filter(|bounds| bounds.pinned.contains(world));
            let drawn = match pin {
                Some(bounds) => self.observe(&law, bounds, world)?,
                None if (low, high) == UNBOUNDED => {
                    Some((law.draw(&mut self.rng), 0.0, SiteStatus::Free))
                }
                None => truncation.draw(&law, (low, high), &mut self.rng),
            };
            // A world with an empty interval is left to fail at the literal that is to blame.
            impossible.extend((drawn.is_none() && pin.is_some()).then_some(world));
            let (value, log_kept, status) =
                drawn.unwrap_or_else(|| (law.draw(&mut self.rng), 0.0, SiteStatus::Forced));
            self.log_weights[world] += log_kept;
            gain += if pin.is_some() { GAIN_OF_A_PIN } else { -log_kept };
            let log_prior =
                |x: f64| if low < x && x <= high { law.ln_density(x) } else { f64::NEG_INFINITY };
            values[world] = match self.replay.as_mut().zip(site) {
                None => value,
                Some((replay, site)) => {
                    replay.settle(site, world, status, (value, log_kept), log_prior, &mut self.rng)
                }
            };
        }
        self.alive = self.alive.and_not(&Mask::of(self.width, impossible));
        Ok(gain)
    }

    /// The value to which a variable is pinned in one world, unless it has no density there.
    #[inline]
    fn observe(
        &mut self,
        law: &Distribution,
        bounds: &Bounds,
        world: usize,
    ) -> Result<Option<WeightedDraw>, String> {
        self.densities.resize(self.width, 0);
        self.densities[world] += 1;
        let point = bounds.point[world];
        match if point.is_nan() {
            f64::NEG_INFINITY
        } else {
            law.ln_density(point) + bounds.log_slope[world]
        } {
            f64::INFINITY => Err(format!(
                "its density at the observed {point} is infinite, so that cannot be weighed"
            )),
            log_density => {
                Ok(log_density.is_finite().then_some((point, log_density, SiteStatus::Forced)))
            }
        }
    }
}

/// A value, the log weight that comes with it, and whether it was drawn or forced.
type WeightedDraw = (f64, f64, SiteStatus);

const UNBOUNDED: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// The mass of the last interval, which is usually the same in every world.
#[derive(Default)]
struct TruncatedDraws(Option<((Distribution, f64, f64), f64)>);

impl TruncatedDraws {
    /// None if the interval has no mass.
    #[inline]
    fn draw(
        &mut self,
        law: &Distribution,
        (low, high): (f64, f64),
        rng: &mut impl Rng,
    ) -> Option<WeightedDraw> {
        let key = (*law, low, high);
        let log_mass = match self.0 {
            Some((last, mass)) if last == key => mass,
            _ => self.0.insert((key, law.ln_mass_between(low, high))).1,
        };
        (log_mass > f64::NEG_INFINITY).then(|| {
            match law.family().is_discrete() && high - low == 1.0 {
                true => (high, log_mass, SiteStatus::Forced),
                false => (law.draw_between(rng, low, high), log_mass, SiteStatus::Free),
            }
        })
    }
}
