//! Draws continuous and unbounded variables, as late as possible and within what the evidence allows.
//!
//! A variable that the evidence pins to one value takes it and is weighed by its density. One that
//! is confined to an interval is drawn from there and weighed by the interval's mass.

use std::rc::Rc;

use rand::RngExt;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::bounds::{Allowed, Bounds};
use super::columns::undefined;
use super::constraint::difficulty;
use super::detours::{Detour, ScalarMixture};
use super::replay::{SiteStatus, Support};
use super::variables::ScalarDefinition;
use super::{Batch, FloatColumn, Mask, WorldBatch, kernels, lookahead};
use crate::diagnostic::{Diagnostic, Span};
use crate::engine::Halt;
use crate::model::describe_variable;
use crate::numeric::{Distribution, Family, ln_add};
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
    let free = part.worlds.and_not(bounds.as_ref().map_or(&Mask::Empty, |bounds| &bounds.pinned));
    state.note_chances(&free);
    if let Some(log) = state.detour_log.as_mut().filter(|_| state.lookahead.step.is_some()) {
        log.has_latent_reals |= !part.family.is_discrete() && !free.is_empty();
    }
    let detours =
        state.detours().filter(|detours| detours.applies_to(&part.draw) && !free.is_empty());
    let cuts = detours.map(|detours| {
        let comparisons = detours.comparisons.get(&part.draw.name).map_or(&[][..], Vec::as_slice);
        state.thresholds(terms, (variable, part.family), comparisons, &free)
    });
    let is_plain = bounds.is_none() && state.replay.is_none() && cuts.is_none();
    let sorts = state.start_draw(&part.worlds) && is_plain && part.family.is_discrete();
    let gain = match constants.filter(|_| is_plain) {
        Some(constants) => Distribution::new(part.family, &constants)
            .map(|law| state.fill(&law, &part.worlds, sorts, &mut values))
            .map(|()| 0.0)
            .map_err(|error| error.to_string()),
        None => state.draw_each(part, &columns, bounds.as_ref(), cuts.as_deref(), &mut values),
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

/// Sorts whole numbers by counting them, unless they lie too far apart to gain from an order.
fn sort_counts(counts: &mut [f64]) {
    let low =
        counts.iter().fold(f64::INFINITY, |low, &count| if count < low { count } else { low });
    let mut tallies = vec![0_u32; counts.len() / 16];
    for count in &*counts {
        let Some(tally) = tallies.get_mut((count - low) as usize) else { return };
        *tally += 1;
    }
    let mut rest = counts;
    for (offset, tally) in tallies.into_iter().enumerate() {
        let run;
        (run, rest) = rest.split_at_mut(tally as usize);
        run.fill(low + offset as f64);
    }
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
        let lacking = Mask::filled(values.len(), |out| kernels::undefined(out, &values, &values));
        match lacking.and(worlds).is_empty() {
            true => Ok(values),
            false => Err(undefined(span)),
        }
    }

    /// The variables that some reals still need, with the one to draw first at the end.
    ///
    /// Only the one drawn last can be solved for, so that is the newest for which solving is easiest.
    fn undrawn(&mut self, terms: &Terms, reals: &[Term], worlds: &Mask) -> Vec<(Term, Mask)> {
        let parts = self.unknown_parts(terms, reals, worlds);
        let order = |&part: &Term| Some((self.scalars.get(&part, &mut self.lineage)?.order, part));
        let mut variables: Vec<(usize, Term)> = parts.iter().filter_map(order).collect();
        variables.sort_unstable_by(|a, b| b.cmp(a));
        if variables.len() > 1 && reals.len() == 2 {
            let rank = |(place, &(_, variable)): (usize, &(usize, Term))| {
                Some((difficulty(terms, &parts, reals, variable)?, place))
            };
            let ranks = || variables.iter().take(8).enumerate().filter_map(rank);
            let solvable =
                ranks().find(|rank| rank.0 == 0).or_else(|| ranks().next()).map(|rank| rank.1);
            variables[..=solvable.unwrap_or(0)].rotate_right(1);
        }
        variables.into_iter().map(|(_, variable)| (variable, worlds.clone())).collect()
    }

    /// The part of some worlds where the sides of an equation hold a continuous variable, other than
    /// `except`, that the evidence does not determine.
    pub(super) fn where_random(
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

    fn fill(&mut self, law: &Distribution, worlds: &Mask, sorts: bool, values: &mut [f64]) {
        // A local copy of the stream stays in registers.
        let mut rng = self.rng.clone();
        let mut fill = |column: &mut [f64]| {
            law.fill(&mut rng, column);
            if sorts {
                sort_counts(column);
            }
        };
        if let Mask::Full = worlds {
            fill(values);
        } else {
            let (mut drawn, mut next) = (vec![0.0; worlds.count(self.width)], 0);
            fill(&mut drawn);
            worlds
                .worlds(self.width)
                .for_each(|world| (values[world], next) = (drawn[next], next + 1));
        }
        self.rng = rng;
        if law.can_blur() {
            let blurred =
                worlds.worlds(self.width).filter(|&world| law.is_blurred_at(values[world]));
            self.blurred.include(&Mask::of(self.width, blurred));
        }
    }

    /// Draws world by world, and gives the gain of lookahead, summed over the worlds. A variable that takes
    /// detours has `cuts`.
    fn draw_each(
        &mut self,
        part: &ScalarDefinition,
        columns: &[FloatColumn],
        bounds: Option<&Bounds>,
        cuts: Option<&[Vec<f64>]>,
        values: &mut [f64],
    ) -> Result<f64, String> {
        let support = if part.family.is_discrete() { Support::Whole } else { Support::Continuous };
        let site = self.replay.as_mut().map(|replay| replay.site(&part.draw, support));
        let mut pass = ScalarPass::new(part.draw.name, site);
        for world in part.worlds.worlds(self.width) {
            let mut parameters = [0.0; Family::MOST_PARAMETERS];
            parameters
                .iter_mut()
                .zip(columns)
                .for_each(|(parameter, column)| *parameter = column[world]);
            let law = Distribution::new(part.family, &parameters[..columns.len()])
                .map_err(|error| error.to_string())?;
            let value = match bounds.filter(|bounds| bounds.pinned.contains(world)) {
                Some(bounds) => self.observe(&law, bounds, world, &mut pass)?,
                None => {
                    let cuts = cuts.map(|cuts| cuts.get(world).map_or(&[][..], Vec::as_slice));
                    self.draw_allowed(&law, bounds, cuts, world, &mut pass)
                }
            };
            // The rest of the run needs a valid value even in a world that has no weight.
            values[world] = value.unwrap_or_else(|| law.draw(&mut self.rng));
            pass.impossible.extend(value.is_none().then_some(world));
        }
        self.alive = self.alive.and_not(&Mask::of(self.width, pass.impossible));
        self.blurred.include(&Mask::of(self.width, pass.blurred));
        self.note_visits(&part.draw, pass.visits);
        Ok(pass.gain)
    }

    /// A value from what the bounds allow in one world. None if the world gets no weight.
    #[inline]
    fn draw_allowed<'c>(
        &mut self,
        law: &Distribution,
        bounds: Option<&Bounds>,
        cuts: Option<&'c [f64]>,
        world: usize,
        pass: &mut ScalarPass<'c>,
    ) -> Option<f64> {
        let allowed = bounds.map_or(Allowed::ALL, |bounds| bounds.allowed(world));
        let is_plain = allowed == Allowed::ALL && cuts.is_none();
        if is_plain {
            (pass.last, pass.ln_kept, pass.mixture) = (None, 0.0, None);
        } else if pass.last != Some((*law, allowed, cuts)) {
            (pass.last, pass.ln_kept) = (Some((*law, allowed, cuts)), allowed.ln_mass(law));
            let mixture = cuts.filter(|_| pass.ln_kept.is_finite()).zip(self.detours());
            pass.mixture = mixture.map(|(cuts, detours)| {
                detours.scalar(pass.name, *law, (allowed, pass.ln_kept), cuts)
            });
        }
        let ln_kept = pass.ln_kept;
        if ln_kept == f64::NEG_INFINITY {
            // A comparison is left to fail at the literal that is to blame. An equation would count as
            // unweighed there.
            let is_censored = bounds.is_some_and(|bounds| bounds.censored.contains(world));
            return (!is_censored).then(|| law.draw(&mut self.rng));
        }
        pass.gain -= ln_kept;
        if law.family().is_discrete() && allowed.high - allowed.low == 1.0 {
            return Some(self.force(pass.site, world, allowed.high, ln_kept));
        }
        let ln_prior = |x| if allowed.contains(x) { law.ln_density(x) } else { f64::NEG_INFINITY };
        let carried = self.carried(pass.site, world, |x| ln_prior(x).is_finite());
        let value = match (carried, &pass.mixture) {
            (Some(value), _) => value,
            (None, Some(mixture)) => mixture.draw(&mut self.rng)?,
            (None, None) => allowed.draw(law, ln_kept, &mut self.rng),
        };
        let mut ln_boost = 0.0;
        if let Some(mixture) = &pass.mixture {
            let first = pass.visits.len();
            ln_boost = mixture.ln_boost(value, |detour| pass.visits.push((detour, world, 0.0)));
            pass.visits[first..].iter_mut().for_each(|visit| visit.2 = ln_boost);
            self.boosts_mut()[world] += ln_boost;
        }
        self.log_weights[world] += ln_kept - ln_boost;
        if let Some((replay, site)) = self.replay.as_mut().zip(pass.site) {
            let logs = (ln_prior(value), ln_kept - ln_boost);
            replay.record(site, world, (SiteStatus::Free, value), logs, carried.is_some());
        }
        if law.is_blurred_at(value) {
            pass.blurred.push(world);
        }
        Some(value)
    }

    /// The value to which a variable is pinned in one world, unless it has no density there. Of two
    /// solutions, it takes one in proportion to their densities.
    #[inline]
    fn observe(
        &mut self,
        law: &Distribution,
        bounds: &Bounds,
        world: usize,
        pass: &mut ScalarPass<'_>,
    ) -> Result<Option<f64>, String> {
        self.densities.resize(self.width, 0);
        self.densities[world] += 1;
        pass.gain += GAIN_OF_A_PIN;
        let (first, second) = bounds.pins(world);
        let (mut point, mut ln_density) = (first.point, first.ln_density(law));
        if let Some(second) = second {
            let own = second.ln_density(law);
            ln_density = ln_add(ln_density, own);
            if self.rng.random::<f64>() < libm::exp(own - ln_density) {
                point = second.point;
            }
        }
        if ln_density == f64::INFINITY {
            return Err(format!(
                "its density at the observed {point} is infinite, so that cannot be weighed"
            ));
        }
        Ok(ln_density.is_finite().then(|| self.force(pass.site, world, point, ln_density)))
    }
}

/// What the draws of one variable share, and what they leave to be done for all worlds together.
struct ScalarPass<'c> {
    name: Term,
    /// For MCMC, its place in the states.
    site: Option<usize>,
    gain: f64,
    impossible: Vec<usize>,
    blurred: Vec<usize>,
    /// Each with its world, and the logarithm of its boost.
    visits: Vec<(Detour, usize, f64)>,
    /// The mass and the mixture are usually those of the world before, which had these inputs.
    last: Option<(Distribution, Allowed, Option<&'c [f64]>)>,
    ln_kept: f64,
    mixture: Option<ScalarMixture>,
}

impl ScalarPass<'_> {
    fn new(name: Term, site: Option<usize>) -> Self {
        let (gain, impossible, blurred, visits, last, ln_kept, mixture) = Default::default();
        ScalarPass { name, site, gain, impossible, blurred, visits, last, ln_kept, mixture }
    }
}
