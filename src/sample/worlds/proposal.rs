//! The bookkeeping that finite and scalar draws share: forced values, values that a Markov chain keeps, and
//! the detours that were taken.

use super::detours::{Detour, DetourPolicy, Visit};
use super::replay::SiteStatus;
use super::{Mask, WorldBatch};
use crate::engine::Draw;
use crate::term::Term;

impl<'g> WorldBatch<'g> {
    /// Gives a variable the one value that the evidence leaves it, which has this log probability or density.
    #[inline]
    pub(super) fn force(
        &mut self,
        site: Option<usize>,
        world: usize,
        value: f64,
        ln_prior: f64,
    ) -> f64 {
        self.log_weights[world] += ln_prior;
        let Some((replay, site)) = self.replay.as_mut().zip(site) else { return value };
        let value = replay.repeated(site, world).unwrap_or(value);
        replay.record(site, world, (SiteStatus::Forced, value), (ln_prior, ln_prior), false);
        value
    }

    /// The value that a chain's move gives a free variable, unless it is to be drawn afresh.
    #[inline]
    pub(super) fn carried(
        &mut self,
        site: Option<usize>,
        world: usize,
        is_possible: impl Fn(f64) -> bool,
    ) -> Option<f64> {
        self.replay.as_mut()?.carried(site?, world, is_possible, &mut self.rng)
    }

    /// None while the queries are evaluated, since their variables have nothing to explain.
    #[inline]
    pub(super) fn detours(&self) -> Option<&'g DetourPolicy> {
        let detours = &self.lookahead.policy.detours;
        (detours.rate > 0.0 && self.lookahead.step.is_some()).then_some(detours)
    }

    pub(super) fn boosts_mut(&mut self) -> &mut [f64] {
        self.log_boosts.resize(self.width, 0.0);
        &mut self.log_boosts
    }

    /// Notes that a variable has a detour to take in these worlds.
    pub(super) fn note_chances(&mut self, worlds: &Mask) {
        if let Some(log) = self.detour_log.as_mut().filter(|_| self.lookahead.step.is_some()) {
            log.chances += worlds.count(self.width);
        }
    }

    pub(super) fn note_visit(&mut self, draw: &Draw, detour: Detour, worlds: &Mask, expected: f64) {
        let Some(log) = &mut self.detour_log else { return };
        let blank = || Visit { worlds: Mask::Empty, expected: 0.0 };
        let visit = log.visits.get_or_insert((draw.name, detour), &mut self.lineage, blank);
        visit.worlds.include(worlds);
        visit.expected += expected;
    }

    /// The same for single worlds, each with the logarithm of its boost.
    pub(super) fn note_visits(&mut self, draw: &Draw, mut visits: Vec<(Detour, usize, f64)>) {
        if self.detour_log.is_none() {
            return;
        }
        visits.sort_by_key(|visit| visit.0);
        for same in visits.chunk_by(|a, b| a.0 == b.0) {
            let worlds = Mask::of(self.width, same.iter().map(|visit| visit.1));
            let expected = same.iter().map(|visit| libm::exp(-visit.2)).sum();
            self.note_visit(draw, same[0].0, &worlds, expected);
        }
    }

    /// The unlikely outcomes that the log holds, by the name of the variable.
    pub fn visits(&mut self) -> impl Iterator<Item = (&(Term, Detour), &mut Visit)> {
        self.detour_log.as_mut().map(|log| log.visits.iter(&mut self.lineage)).into_iter().flatten()
    }

    /// Each definition of a scalar variable, with the worlds where it applies.
    pub fn definitions(&mut self) -> Vec<(Draw, Mask)> {
        let parts = self.scalars.iter(&mut self.lineage).flat_map(|(_, scalar)| &scalar.parts);
        parts.map(|part| (part.draw, part.worlds.clone())).collect()
    }
}
