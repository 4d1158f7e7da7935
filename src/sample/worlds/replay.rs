//! The states of Markov chains, one in each world, and the proposal that a new batch makes from them.
//!
//! A proposal runs the program again, as in lightweight Metropolis-Hastings. A variable that is free in
//! both states keeps its value, unless the move changes it; any other is drawn afresh, and its proposal
//! probability enters the ratio. A variable under another distribution counts as another variable.

use rand::{Rng, RngExt};
use rustc_hash::FxHashMap;

use crate::engine::Draw;
use crate::numeric::{Distribution, Family};
use crate::term::Term;

/// What values a variable has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Support {
    /// Indexes below this number.
    Finite(usize),
    Whole,
    Continuous,
}

/// The part that a variable plays in one state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SiteStatus {
    #[default]
    Absent,
    /// The evidence leaves it one value.
    Forced,
    Free,
}

/// How one chain's proposal differs from its state.
#[derive(Clone, Debug, PartialEq)]
pub enum Move {
    Stay,
    /// Visits the state again, to ask the queries. It is always accepted.
    Repeat,
    /// Draws everything afresh.
    Restart,
    /// Draws the variable at this site afresh.
    Redraw(usize),
    /// Takes a symmetric step of about this size at this site.
    Step(usize, f64),
    /// Adds to several continuous variables at once. Sorted by site.
    Shift(Vec<(usize, f64)>),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct SiteValue {
    pub status: SiteStatus,
    pub value: f64,
    /// Its factor in the state's probability, and the chance that a fresh draw gives it.
    log_prior: f64,
    log_proposal: f64,
    is_inherited: bool,
}

/// One variable under one distribution, in every chain.
pub struct ChainSite {
    pub support: Support,
    pub current: Vec<SiteValue>,
    proposed: Vec<SiteValue>,
    is_proposed: bool,
    /// The chains whose state has it.
    holders: usize,
}

pub struct Replay {
    pub sites: Vec<ChainSite>,
    ids: FxHashMap<(Term, Term), usize>,
    pub moves: Vec<Move>,
    /// The chains whose proposal kept or stepped to a value that is impossible.
    is_void: Vec<bool>,
}

impl Replay {
    pub fn new(width: usize) -> Replay {
        Replay {
            sites: Vec::new(),
            ids: FxHashMap::default(),
            moves: vec![Move::Restart; width],
            is_void: vec![false; width],
        }
    }

    /// The same states, about to make these moves.
    pub fn proposing(self, moves: Vec<Move>) -> Replay {
        Replay { moves, ..self }
    }

    pub(super) fn site(&mut self, draw: &Draw, support: Support) -> usize {
        let id = *self.ids.entry((draw.name, draw.distribution)).or_insert(self.sites.len());
        if id == self.sites.len() {
            let blank = vec![SiteValue::default(); self.moves.len()];
            self.sites.push(ChainSite {
                support,
                current: blank.clone(),
                proposed: blank,
                is_proposed: false,
                holders: 0,
            });
        }
        self.sites[id].is_proposed = true;
        id
    }

    /// The value that a variable has in the state, if the move repeats that.
    #[inline]
    pub(super) fn repeated(&self, id: usize, world: usize) -> Option<f64> {
        let old = &self.sites[id].current[world];
        (matches!(self.moves[world], Move::Repeat) && old.status != SiteStatus::Absent)
            .then_some(old.value)
    }

    /// The value that the move gives a free variable, unless it is to be drawn afresh.
    #[inline]
    pub(super) fn carried(
        &mut self,
        id: usize,
        world: usize,
        is_possible: impl Fn(f64) -> bool,
        rng: &mut impl Rng,
    ) -> Option<f64> {
        let (site, old) = (&self.sites[id], self.sites[id].current[world]);
        let value = match self.moves[world] {
            Move::Repeat => self.repeated(id, world)?,
            _ if old.status != SiteStatus::Free => return None,
            Move::Restart => return None,
            Move::Redraw(chosen) if chosen == id => return None,
            Move::Step(chosen, size) if chosen == id => step(site.support, old.value, size, rng),
            Move::Shift(ref shifts) => {
                let place = shifts.binary_search_by_key(&id, |shift| shift.0);
                old.value + place.map_or(0.0, |place| shifts[place].1)
            }
            _ => old.value,
        };
        // The rest of the run still needs a valid value, although its result will be dropped.
        let is_valid = is_possible(value);
        self.is_void[world] |= !is_valid;
        is_valid.then_some(value)
    }

    /// Adds a variable to a proposal, with its log probability, and the log weight that a fresh draw of this
    /// value would have.
    #[inline]
    pub(super) fn record(
        &mut self,
        id: usize,
        world: usize,
        (status, value): (SiteStatus, f64),
        (log_prior, log_weight): (f64, f64),
        is_inherited: bool,
    ) {
        let log_proposal = log_prior - log_weight;
        self.is_void[world] |= !log_proposal.is_finite();
        self.sites[id].proposed[world] =
            SiteValue { status, value, log_prior, log_proposal, is_inherited };
    }

    /// The chains whose state has a variable under this distribution.
    pub fn holders(&self, draw: &Draw) -> Vec<bool> {
        let site = self.ids.get(&(draw.name, draw.distribution)).map(|&id| &self.sites[id]);
        let holds = |chain: usize| {
            site.is_some_and(|site| site.current[chain].status != SiteStatus::Absent)
        };
        (0..self.moves.len()).map(holds).collect()
    }

    /// The sites where each chain has a free variable.
    pub fn free_sites(&self) -> Vec<Vec<usize>> {
        let mut free = vec![Vec::new(); self.moves.len()];
        for (id, site) in self.sites.iter().enumerate().filter(|(_, site)| site.holders > 0) {
            site.current
                .iter()
                .zip(&mut free)
                .filter(|(value, _)| value.status == SiteStatus::Free)
                .for_each(|(_, free)| free.push(id));
        }
        free
    }

    /// The logarithm of each chain's Metropolis-Hastings ratio, given that its proposal meets the evidence.
    pub fn log_ratios(&self) -> Vec<f64> {
        let width = self.moves.len();
        let (mut ratios, mut free) = (vec![0.0; width], vec![(0_u32, 0_u32); width]);
        for site in self.sites.iter().filter(|site| site.is_proposed || site.holders > 0) {
            for (world, (old, new)) in site.current.iter().zip(&site.proposed).enumerate() {
                let correction =
                    if new.is_inherited { 0.0 } else { old.log_proposal - new.log_proposal };
                ratios[world] += new.log_prior - old.log_prior + correction;
                free[world].0 += u32::from(old.status == SiteStatus::Free);
                free[world].1 += u32::from(new.status == SiteStatus::Free);
            }
        }
        for (world, ratio) in ratios.iter_mut().enumerate() {
            // The reverse move must be able to choose the same sites.
            let stays_free = |id: usize| self.sites[id].proposed[world].status == SiteStatus::Free;
            *ratio += match self.moves[world] {
                _ if self.is_void[world] => f64::NEG_INFINITY,
                Move::Repeat => f64::INFINITY,
                Move::Stay | Move::Restart => 0.0,
                Move::Redraw(id) | Move::Step(id, _) if stays_free(id) => {
                    libm::log(f64::from(free[world].0) / f64::from(free[world].1))
                }
                Move::Shift(ref shifts) if shifts.iter().all(|shift| stays_free(shift.0)) => 0.0,
                _ => f64::NEG_INFINITY,
            };
        }
        ratios
    }

    /// Makes the accepted proposals the chains' states, and forgets the others.
    pub fn commit(&mut self, accepted: &[bool]) {
        for site in self.sites.iter_mut().filter(|site| site.is_proposed || site.holders > 0) {
            for ((old, new), &is_accepted) in
                site.current.iter_mut().zip(&mut site.proposed).zip(accepted)
            {
                let new = std::mem::take(new);
                *old = if is_accepted { new } else { *old };
            }
            (site.is_proposed, site.holders) = (
                false,
                site.current.iter().filter(|value| value.status != SiteStatus::Absent).count(),
            );
        }
        self.is_void.fill(false);
    }
}

fn step(support: Support, from: f64, size: f64, rng: &mut impl Rng) -> f64 {
    if let Support::Finite(count) = support {
        return ((from as usize + rng.random_range(1..count)) % count) as f64;
    }
    let distance =
        Distribution::new(Family::Gaussian, &[0.0, size]).map_or(0.0, |law| law.draw(rng));
    from + if support == Support::Whole {
        distance.abs().ceil().copysign(distance)
    } else {
        distance
    }
}
