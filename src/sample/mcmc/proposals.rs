//! Chooses each chain's next move. The sizes adapt during warm-up, and are fixed after it.
//!
//! A move is a fresh draw, a random-walk step in one variable, or a shift of many variables by the
//! difference of two chains, as in differential-evolution MCMC. How often each kind is made never
//! depends on a chain's state, so their mixture has the posterior as its stationary distribution.

use libm::{exp, exp10};
use rand::{Rng, RngExt};

use crate::sample::statistics::Moments;
use crate::sample::worlds::{Move, Replay, SiteStatus, Support};

// The shares and bounds in this file are rules of thumb.
/// Fresh worlds get twice the share of them that is accepted, within these bounds. They are the only
/// move between explanations that have nothing in common.
const RESTART_SHARES: (f64, f64) = (0.05, 0.6);
const SHIFT_SHARE: f64 = 0.4;
/// Target rates of acceptance. Theory gives 0.44 for a random walk in one dimension, and 0.234 in many.
const STEP_TARGET: f64 = 0.44;
const SHIFT_TARGET: f64 = 0.25;
const MOST_SHIFTED: usize = 200;

#[derive(Default)]
pub(super) struct Proposals {
    /// The size of a step, by site.
    sizes: Vec<Option<f64>>,
    /// The continuous sites that every chain has, with the values that the chains had at the end of
    /// warm-up. The difference between two chains has the shape of the posterior, correlations included.
    archive: Vec<(usize, Vec<f64>)>,
    log_shift_size: f64,
    /// The outcomes of the restarts, with less weight for older ones.
    restarts: Moments,
}

impl Proposals {
    /// Moves of the continuous variables alone, which keep each chain in its branch of the program.
    pub(super) fn choose_within_branch(&self, replay: &Replay, rng: &mut impl Rng) -> Vec<Move> {
        let choose = |mut free: Vec<usize>| {
            free.retain(|&site| replay.sites[site].support == Support::Continuous);
            self.local(replay, &free, rng)
        };
        replay.free_sites().into_iter().map(choose).collect()
    }

    pub(super) fn choose(&self, replay: &Replay, rng: &mut impl Rng) -> Vec<Move> {
        let restart_share = (2.0 * self.restarts.mean).clamp(RESTART_SHARES.0, RESTART_SHARES.1);
        let choose = |free: &Vec<usize>| match rng.random_bool(restart_share) {
            true => Move::Restart,
            false => self.local(replay, free, rng),
        };
        replay.free_sites().iter().map(choose).collect()
    }

    fn local(&self, replay: &Replay, free: &[usize], rng: &mut impl Rng) -> Move {
        if self.archive.len() > 1 && rng.random_bool(SHIFT_SHARE) {
            return self.shift(free, rng);
        }
        if free.is_empty() {
            return Move::Stay;
        }
        let site = free[rng.random_range(0..free.len())];
        let redraw_share =
            if replay.sites[site].support == Support::Continuous { 0.1 } else { 0.3 };
        let size = self.sizes.get(site).copied().flatten().unwrap_or(1.0);
        if rng.random_bool(redraw_share) {
            Move::Redraw(site)
        } else {
            Move::Step(site, size * jitter(rng))
        }
    }

    fn shift(&self, free: &[usize], rng: &mut impl Rng) -> Move {
        if !self.archive.iter().all(|(site, _)| free.binary_search(site).is_ok()) {
            return Move::Stay;
        }
        let [from, to] = [(); 2].map(|()| rng.random_range(0..self.archive[0].1.len()));
        // A whole difference can carry a chain from one mode to another.
        let factor =
            if rng.random_bool(0.1) { 1.0 } else { exp(self.log_shift_size) * jitter(rng) };
        Move::Shift(
            self.archive
                .iter()
                .map(|(site, values)| (*site, factor * (values[to] - values[from])))
                .collect(),
        )
    }

    /// Adapts the sizes to the step that was just made.
    pub(super) fn adapt(&mut self, replay: &Replay, accepted: &[bool]) {
        let (mut steps, mut shifts) =
            (vec![Moments::default(); replay.sites.len()], Moments::default());
        self.restarts.scale(0.95);
        for (made, &is_accepted) in replay.moves.iter().zip(accepted) {
            let outcome = Moments::point(f64::from(u8::from(is_accepted)), 1.0);
            match *made {
                Move::Step(site, _) => steps[site].merge(outcome),
                Move::Shift(_) => shifts.merge(outcome),
                Move::Restart => self.restarts.merge(outcome),
                _ => {}
            }
        }
        let correction = |outcomes: Moments, target: f64| {
            (outcomes.mean - target) * (outcomes.weight / 16.0).min(1.0)
        };
        self.log_shift_size =
            (self.log_shift_size + correction(shifts, SHIFT_TARGET)).clamp(-8.0, 0.5);
        self.sizes.resize(replay.sites.len(), None);
        self.archive.clear();
        let has_state: Vec<bool> =
            replay.free_sites().iter().map(|free| !free.is_empty()).collect();
        for (id, site) in replay
            .sites
            .iter()
            .enumerate()
            .filter(|(_, site)| !matches!(site.support, Support::Finite(_)))
        {
            let values: Vec<f64> = site
                .current
                .iter()
                .filter(|value| value.status == SiteStatus::Free)
                .map(|value| value.value)
                .collect();
            let spread = Moments::of(values.iter().map(|&value| (value, 1.0)));
            let deviation = (spread.spread > 0.0).then(|| (spread.spread / spread.weight).sqrt());
            let least = if site.support == Support::Whole { 0.5 } else { 1e-300 };
            self.sizes[id] = self.sizes[id]
                .or(deviation)
                .map(|size| (size * exp(correction(steps[id], STEP_TARGET))).clamp(least, 1e300));
            if site.support == Support::Continuous
                && values.len() > 1
                && values.len() == has_state.iter().filter(|&&has| has).count()
            {
                self.archive.push((id, values));
            }
        }
        self.archive.truncate(MOST_SHIFTED);
    }
}

/// Some steps are much smaller or larger, for chains that sit where the adapted size does not fit.
fn jitter(rng: &mut impl Rng) -> f64 {
    if rng.random_bool(0.25) {
        exp10(rng.random_range(-1.5..1.0))
    } else {
        rng.random_range(0.8..1.25)
    }
}
