//! Draws variables with finitely many values, leaving out those that lookahead rules out.
//!
//! This is algorithm 9 of Gutmann's thesis, for many worlds at once.

use libm::log;
use rand::{Rng, RngExt};
use smallvec::{SmallVec, smallvec};

use super::detours::{Detour, is_unlikely};
use super::replay::{SiteStatus, Support};
use super::variables::FiniteDraws;
use super::{Batch, FloatColumn, Mask, WorldBatch, cases, lookahead};
use crate::diagnostic::Diagnostic;
use crate::engine::{Draw, Halt, Outcomes};
use crate::model::describe_variable;
use crate::term::Term;

/// Up to this many values, a draw thins whole masks instead of choosing world by world. A rule of thumb.
const FEW_VALUES: usize = 4;
/// A computed weight may miss its range by the first of these tolerances, and a sum by the second.
const ROUNDING: f64 = 1e-6;
const SUM_ROUNDING: f64 = 1.001e-3;

impl FiniteDraws {
    #[inline]
    fn listed(&self, values: &[Term], wanted: Option<Term>, within: &Mask) -> Outcomes<Mask> {
        let may_match = |index: usize| {
            wanted.is_none_or(|wanted| wanted == values[index] || !values[index].is_plain())
        };
        let mut outcomes = Outcomes::new();
        for (index, worlds) in self.parts(within, may_match).filter(|part| !part.1.is_empty()) {
            outcomes.push((values[index], worlds));
        }
        outcomes
    }
}

#[inline]
pub(super) fn outcomes(
    batch: &mut Batch<'_, '_>,
    draw: &Draw,
    law: (&[Term], &[Term]),
    wanted: Option<Term>,
    tag: &Mask,
) -> Result<Outcomes<Mask>, Halt> {
    if let Some(outcome) = cases::draw(batch, draw, law, wanted, tag)? {
        return Ok(smallvec![(outcome, tag.clone())]);
    }
    let (known, missing) = batch.annotation.drawn_outcomes(draw, law.0, wanted, tag);
    if missing.is_empty() {
        return Ok(known);
    }
    let variable = (draw.name, draw.distribution);
    batch.annotation.check_shape(&mut batch.store.terms, variable, &missing)?;
    let parts = draw_missing(batch, draw, law, &missing)?;
    let worlds = &mut *batch.annotation;
    let blank = || FiniteDraws::new(law.0, wanted);
    let drawn = worlds.finite.get_or_insert(variable, &mut worlds.lineage, blank);
    drawn.worlds = drawn.worlds.or(&missing);
    parts.into_iter().for_each(|(index, mask)| drawn.add(index, mask));
    Ok(drawn.listed(law.0, wanted, tag))
}

fn draw_missing(
    batch: &mut Batch<'_, '_>,
    draw: &Draw,
    (values, weights): (&[Term], &[Term]),
    missing: &Mask,
) -> Result<Vec<(usize, Mask)>, Halt> {
    let constants: Option<SmallVec<[f64; 4]>> =
        weights.iter().map(|&weight| batch.store.terms.as_float(weight)).collect();
    let columns = match (&constants, &batch.annotation.replay) {
        (Some(_), None) => Vec::new(),
        _ => weights
            .iter()
            .map(|&weight| WorldBatch::values(batch, weight, draw.span, missing))
            .collect::<Result<_, _>>()?,
    };
    let is_possible = |index: usize| constants.as_ref().is_none_or(|weights| weights[index] > 0.0);
    let (ruled_out, receipt) =
        lookahead::rule_out_values(batch, draw, values, is_possible, missing)?;
    let worlds = &mut *batch.annotation;
    let sorts = worlds.start_draw(missing);
    let (mut parts, gain) = match constants.filter(|_| columns.is_empty()) {
        Some(weights) => worlds.draw_in_groups(draw, &weights, &ruled_out, missing),
        None => worlds.draw_one_by_one(draw, &columns, &ruled_out, missing).map_err(|reason| {
            let name = describe_variable(&batch.store.terms, draw.name);
            Diagnostic::error(format!("invalid distribution for {name}: in some worlds {reason}"))
                .at(draw.span)
        })?,
    };
    if sorts {
        parts = missing.as_runs(worlds.width, parts);
    }
    worlds.lookahead.reward(&receipt, gain / worlds.width as f64);
    Ok(parts)
}

impl WorldBatch<'_> {
    /// The outcomes among some worlds that are drawn already, and the worlds that are left.
    #[inline]
    pub fn drawn_outcomes(
        &mut self,
        draw: &Draw,
        values: &[Term],
        wanted: Option<Term>,
        worlds: &Mask,
    ) -> (Outcomes<Mask>, Mask) {
        match self.finite.get(&(draw.name, draw.distribution), &mut self.lineage) {
            Some(drawn) => (drawn.listed(values, wanted, worlds), worlds.and_not(&drawn.worlds)),
            None => (Outcomes::new(), worlds.clone()),
        }
    }

    /// Draws together the worlds in which the same values are left. Also gives the total log weight lost.
    fn draw_in_groups(
        &mut self,
        draw: &Draw,
        weights: &[f64],
        ruled_out: &[(usize, Mask)],
        worlds: &Mask,
    ) -> (Vec<(usize, Mask)>, f64) {
        if ruled_out.is_empty() {
            return (self.split_with_detours(draw, weights, worlds), 0.0);
        }
        let mut groups = vec![(worlds.clone(), weights.to_vec())];
        for (index, impossible) in ruled_out {
            for place in 0..groups.len() {
                let (with, without) =
                    (groups[place].0.and(impossible), groups[place].0.and_not(impossible));
                if !with.is_empty() {
                    if !without.is_empty() {
                        groups.push((without, groups[place].1.clone()));
                    }
                    (groups[place].0, groups[place].1[*index]) = (with, 0.0);
                }
            }
        }
        let (mut parts, mut gain) = (Vec::new(), 0.0);
        for (group, left) in &groups {
            let kept: f64 = left.iter().sum();
            // If no value is left, draw from the prior. The world then fails at the literal that is to
            // blame.
            let left = if kept > 0.0 { left } else { weights };
            if left != weights {
                group.add_to(&mut self.log_weights, log(kept));
                gain -= log(kept) * group.count(self.width) as f64;
            }
            parts.extend(self.split_with_detours(draw, left, group));
        }
        (parts, gain)
    }

    fn split_with_detours(
        &mut self,
        draw: &Draw,
        weights: &[f64],
        worlds: &Mask,
    ) -> Vec<(usize, Mask)> {
        let kept: f64 = weights.iter().sum();
        let is_rare = |index: usize| is_unlikely(weights[index] / kept, weights.len());
        if self.detour_log.is_some() && (0..weights.len()).any(is_rare) {
            self.note_chances(worlds);
        }
        let Some(proposal) =
            self.detours().and_then(|detours| detours.finite(draw.name, weights, kept))
        else {
            return self.split(weights, worlds);
        };
        let parts = self.split(&proposal, worlds);
        for (index, part) in &parts {
            let ln_boost = log(proposal[*index] * kept) - log(weights[*index]);
            part.add_to(&mut self.log_weights, -ln_boost);
            part.add_to(self.boosts_mut(), ln_boost);
            if is_rare(*index) {
                let expected = part.count(self.width) as f64 * libm::exp(-ln_boost);
                self.note_visit(draw, Detour::Value(*index), part, expected);
            }
        }
        parts
    }

    /// Splits worlds among values in proportion to their weights.
    pub(super) fn split(&mut self, weights: &[f64], worlds: &Mask) -> Vec<(usize, Mask)> {
        let mut possible: SmallVec<[usize; FEW_VALUES]> =
            (0..weights.len()).filter(|&index| weights[index] > 0.0).collect();
        if possible.len() <= FEW_VALUES {
            // The rarest goes first, since a probability near one would lose the digits of its complement.
            possible.sort_by(|&a, &b| weights[a].total_cmp(&weights[b]));
            let (mut rest, mut parts) = (worlds.clone(), Vec::with_capacity(possible.len()));
            for (place, &index) in possible.iter().enumerate() {
                let total: f64 = possible[place..].iter().map(|&later| weights[later]).sum();
                let chosen = rest.thinned(self.width, weights[index] / total, &mut self.streams);
                rest = rest.and_not(&chosen);
                parts.push((index, chosen));
            }
            return parts;
        }
        let (count, rng) = (possible.len(), &mut self.rng);
        let parts = if possible.iter().all(|&index| weights[index] == weights[possible[0]]) {
            worlds.partition(self.width, count, |_| {
                ((u128::from(rng.next_u64()) * count as u128) >> 64) as usize
            })
        } else {
            let running = possible.iter().scan(0.0, |total, &index| {
                Some(*total + weights[index]).inspect(|&sum| *total = sum)
            });
            let bounds: Vec<f64> = running.collect();
            worlds.partition(self.width, count, |_| {
                let point = rng.random::<f64>() * bounds[count - 1];
                bounds[..count - 1].partition_point(|&bound| bound <= point)
            })
        };
        parts.into_iter().map(|(place, mask)| (possible[place], mask)).collect()
    }

    /// For weights that differ between worlds, and for the proposals of MCMC.
    fn draw_one_by_one(
        &mut self,
        draw: &Draw,
        columns: &[FloatColumn],
        ruled_out: &[(usize, Mask)],
        worlds: &Mask,
    ) -> Result<(Vec<(usize, Mask)>, f64), String> {
        let site =
            self.replay.as_mut().map(|replay| replay.site(draw, Support::Finite(columns.len())));
        let (mut weights, mut left) = (vec![0.0; columns.len()], vec![0.0; columns.len()]);
        let (mut gain, mut problem, mut visits) = (0.0, None, Vec::new());
        let parts = worlds.partition(self.width, columns.len(), |world| {
            if let Err(reason) = read_weights(columns, world, &mut weights) {
                problem.get_or_insert(reason);
                return 0;
            }
            left.copy_from_slice(&weights);
            ruled_out
                .iter()
                .filter(|(_, mask)| mask.contains(world))
                .for_each(|&(index, _)| left[index] = 0.0);
            let (left, kept) = match left.iter().sum::<f64>() {
                kept if kept > 0.0 && left != weights => (&left, kept),
                _ => (&weights, 1.0),
            };
            let log_kept = if kept == 1.0 { 0.0 } else { log(kept) };
            gain -= log_kept;
            if left.iter().filter(|&&weight| weight > 0.0).count() == 1 {
                return self.force(site, world, pick(left, 0.0) as f64, log_kept) as usize;
            }
            let is_rare = |weight: f64| is_unlikely(weight / kept, left.len());
            if let Some(log) = self.detour_log.as_mut().filter(|_| self.lookahead.step.is_some()) {
                log.chances += usize::from(left.iter().copied().any(is_rare));
            }
            let proposal = self.detours().and_then(|detours| detours.finite(draw.name, left, kept));
            let carried = self.carried(site, world, |value| left[value as usize] > 0.0);
            let index = match (carried, &proposal) {
                (Some(value), _) => value as usize,
                (None, Some(proposal)) => pick(proposal, self.rng.random()),
                (None, None) => pick(left, self.rng.random::<f64>() * kept),
            };
            let mut ln_boost = 0.0;
            if let Some(proposal) = proposal {
                ln_boost = log(proposal[index] * kept) - log(left[index]);
                self.boosts_mut()[world] += ln_boost;
                visits.extend(is_rare(left[index]).then_some((
                    Detour::Value(index),
                    world,
                    ln_boost,
                )));
            }
            self.log_weights[world] += log_kept - ln_boost;
            if let Some((replay, site)) = self.replay.as_mut().zip(site) {
                let logs = (log(left[index]), log_kept - ln_boost);
                replay.record(
                    site,
                    world,
                    (SiteStatus::Free, index as f64),
                    logs,
                    carried.is_some(),
                );
            }
            index
        });
        self.note_visits(draw, visits);
        problem.map_or(Ok((parts, gain)), Err)
    }
}

#[inline]
fn read_weights(columns: &[FloatColumn], world: usize, weights: &mut [f64]) -> Result<(), String> {
    for (weight, column) in weights.iter_mut().zip(columns) {
        if !(-ROUNDING..=1.0 + ROUNDING).contains(&column[world]) {
            return Err(format!("the probability {} is not between 0 and 1", column[world]));
        }
        *weight = column[world].max(0.0);
    }
    let total: f64 = weights.iter().sum();
    if (total - 1.0).abs() > SUM_ROUNDING {
        return Err(format!("the weights sum to {total}, not to 1"));
    }
    weights.iter_mut().for_each(|weight| *weight /= total);
    Ok(())
}

/// The index whose interval of cumulative weight holds the point. It never has weight zero.
#[inline]
fn pick(weights: &[f64], mut point: f64) -> usize {
    let mut chosen = 0;
    for (index, &weight) in weights.iter().enumerate() {
        chosen = if weight > 0.0 && point >= 0.0 { index } else { chosen };
        point -= weight;
    }
    chosen
}
