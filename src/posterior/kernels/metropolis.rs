//! Metropolis-Hastings moves without gradients: of one place, of a block of choices, between places
//! that are alike, and around a Gaussian fit.

use rand::RngExt;
use rand::seq::IndexedRandom;
use smallvec::{SmallVec, smallvec};

use super::metric::{Metric, dot};
use super::walker::{RandomStream, Walker};
use crate::algebra::Machine;
use crate::numeric::{Distribution, Family, LN_SQRT_2PI, standard_gaussian};
use crate::posterior::network::{ChoiceSite, SiteKind};

/// The degrees of freedom of the Student's t that proposals follow. With Gaussian tails, a state far out
/// could never be left, and the evidence of a rare event came out too low by half.
const FREEDOM: f64 = 8.0;

/// By place, the least and the greatest size of a random step. Each step takes a size between them, even
/// on a logarithmic scale, so that some explore a mode and some leave it.
#[derive(Clone, Debug)]
pub struct SiteScales(pub Vec<(f64, f64)>);

/// A Gaussian that resembles the continuous part of a posterior.
#[derive(Clone, Debug)]
pub struct Reference {
    pub mean: Vec<f64>,
    /// Its precision matrix.
    pub metric: Metric,
}

impl Reference {
    fn scores(&self, state: &[f64]) -> Vec<f64> {
        let mut scores: Vec<f64> = state.iter().zip(&self.mean).map(|(x, mean)| x - mean).collect();
        self.metric.whiten(&mut scores);
        scores
    }

    /// The state with the continuous part that has these standard scores.
    fn with_scores(&self, mut scores: Vec<f64>, state: &[f64]) -> Vec<f64> {
        self.metric.colour(&mut scores);
        scores.iter_mut().zip(&self.mean).for_each(|(x, mean)| *x += mean);
        scores.extend(&state[self.mean.len()..]);
        scores
    }

    pub fn ln_density(&self, state: &[f64]) -> f64 {
        let scores = self.scores(state);
        self.metric.ln_root_determinant()
            - 0.5 * dot(&scores, &scores)
            - LN_SQRT_2PI * scores.len() as f64
    }

    /// The Gaussian with the mean and the covariance of some states.
    pub fn of_states<'a>(
        states: impl ExactSizeIterator<Item = &'a [f64]> + Clone,
        dimension: usize,
    ) -> Reference {
        let share = 1.0 / states.len() as f64;
        let (mean, metric) = Metric::of_points(states.map(|state| (state, share)), dimension);
        Reference { mean, metric }
    }

    /// The log density of the Student's t with its centre and its shape.
    pub fn heavy_ln_density(&self, state: &[f64]) -> f64 {
        let (scores, half) = (self.scores(state), self.mean.len() as f64 / 2.0);
        let constant = libm::lgamma(FREEDOM / 2.0 + half)
            - libm::lgamma(FREEDOM / 2.0)
            - half * libm::log(FREEDOM * std::f64::consts::PI);
        constant + self.metric.ln_root_determinant()
            - (FREEDOM / 2.0 + half) * libm::log1p(dot(&scores, &scores) / FREEDOM)
    }

    /// A draw from that.
    pub fn heavy_draw(&self, rng: &mut RandomStream) -> Vec<f64> {
        let squares: f64 =
            (0..FREEDOM as usize).map(|_| standard_gaussian(rng)).map(|z| z * z).sum();
        let widening = (FREEDOM / squares).sqrt();
        self.with_scores(
            self.mean.iter().map(|_| widening * standard_gaussian(rng)).collect(),
            &self.mean,
        )
    }

    pub fn draw(&self, walker: &mut Walker<'_>) -> Vec<f64> {
        self.with_scores(
            self.mean.iter().map(|_| standard_gaussian(&mut walker.rng)).collect(),
            &walker.state,
        )
    }
}

impl Walker<'_> {
    /// Another value for one place, by a symmetric rule.
    pub fn other_value(&mut self, place: usize, scales: &SiteScales) -> f64 {
        let (value, (least, most)) = (self.state[place], scales.0[place]);
        let mut jump = || {
            least * libm::pow(most / least, self.rng.random()) * standard_gaussian(&mut self.rng)
        };
        match &self.network.sites[place] {
            SiteKind::Continuous => value + jump(),
            SiteKind::Count => {
                value + Some(jump()).map_or(0.0, |jump| jump.abs().ceil().copysign(jump))
            }
            SiteKind::Choice(site @ ChoiceSite { outcomes, .. }) => {
                let (own, count) = (site.position(value), outcomes.len());
                // Neighbours in a long list, such as the next number, tend to be alike.
                let reach = if count > 4 && self.rng.random() {
                    1 + usize::from(self.rng.random_ratio(1, 3))
                } else {
                    count - 1
                };
                let distance = self.rng.random_range(1..=reach.max(1));
                f64::from(
                    outcomes[(own + if self.rng.random() { distance } else { count - distance })
                        % count],
                )
            }
        }
    }

    pub fn move_site(&mut self, place: usize, scales: &SiteScales) -> bool {
        match &self.network.sites[place] {
            SiteKind::Choice(site) if site.outcomes.len() <= 4 || self.rng.random_ratio(1, 3) => {
                self.redraw(place, site)
            }
            _ => {
                let value = self.other_value(place, scales);
                self.propose(&[(place, value)])
            }
        }
    }

    /// Proposes an outcome whatever the present one is.
    fn redraw(&mut self, place: usize, site: &ChoiceSite) -> bool {
        let (old, mut left) = (site.position(self.state[place]), self.rng.random::<f64>());
        let passes = |share: &f64| {
            left -= share;
            left < 0.0
        };
        let Some(new) = site.proposals.iter().position(passes).filter(|&new| new != old) else {
            return false;
        };
        let ln_ratio = libm::log(site.proposals[old] / site.proposals[new]);
        self.attempt(&[(place, f64::from(site.outcomes[new]))], |walker, score| {
            walker.accepts(score, ln_ratio)
        })
    }

    /// Draws the idle variables of an open world afresh, which is their Gibbs step, and then proposes
    /// another model. Together that is the birth or the death of an object.
    pub fn change_world(&mut self, prior: &mut Machine<'_>, scales: &SiteScales) {
        let Some(world) = &self.network.open_world else { return };
        let mut state = self.network.prior.draw(prior, &[], &mut self.rng);
        (0..state.len())
            .filter(|&place| !self.is_idle(place))
            .for_each(|place| state[place] = self.state[place]);
        self.machine.work += std::mem::take(&mut prior.work);
        self.go_to(&state);
        self.move_site(world.place, scales);
    }

    /// Changes a few choices that one literal ties together.
    pub fn move_block(&mut self, scales: &SiteScales) -> bool {
        let Some(block) = self.network.blocks.choose(&mut self.rng) else { return false };
        let changes: SmallVec<[_; 4]> =
            block.iter().map(|&place| (place, self.other_value(place, scales))).collect();
        self.propose(&changes)
    }

    /// Changes a discrete place and a continuous one at once, since a constraint may allow neither change alone.
    pub fn move_across(&mut self, scales: &SiteScales) -> bool {
        let (dimension, places) = (self.network.dimension, self.network.sites.len());
        let (discrete, continuous) =
            (self.rng.random_range(dimension..places), self.rng.random_range(0..dimension));
        let step =
            scales.0[continuous].1 * self.rng.random::<f64>() * standard_gaussian(&mut self.rng);
        let changes = [
            (discrete, self.other_value(discrete, scales)),
            (continuous, self.state[continuous] + step),
        ];
        self.propose(&changes)
    }

    /// Exchanges the values of two places that are alike, and half the time those of all places with the
    /// same arguments, as the mean and the deviation of a mixture's component have.
    pub fn swap(&mut self) -> bool {
        let symmetries = &self.network.symmetries;
        let Some(class) = symmetries.classes.choose(&mut self.rng) else { return false };
        // Which places are idle does not change in a swap, so leaving those out keeps the move symmetric.
        let busy: Vec<(usize, usize)> = class
            .iter()
            .copied()
            .filter(|member| self.network.open_world.is_some() && !self.is_idle(member.0))
            .collect();
        let class = if busy.len() > 1 { &busy } else { class };
        let first = self.rng.random_range(0..class.len());
        let [one, other] = [first, (first + self.rng.random_range(1..class.len())) % class.len()]
            .map(|at| class[at]);
        let mut pairs: SmallVec<[(usize, usize); 4]> = smallvec![(one.0, other.0)];
        if self.rng.random() && one.1 != other.1 {
            let partner = |&(class, place): &(usize, usize)| {
                Some((place, symmetries.by_label[other.1].iter().find(|entry| entry.0 == class)?.1))
            };
            pairs = symmetries.by_label[one.1].iter().filter_map(partner).collect();
            // Two variables of one class may share a name, and a swap must not use a place twice.
            pairs.dedup_by_key(|pair| pair.1);
        }
        let changes: SmallVec<[_; 8]> =
            pairs.iter().flat_map(|&(a, b)| [(a, self.state[b]), (b, self.state[a])]).collect();
        self.propose(&changes)
    }

    /// The preconditioned Crank-Nicolson move (Cotter, Roberts, Stuart and White, 2013), around a Student's t
    /// with the reference's centre and shape. With a `step` of one it is an independent draw from that.
    pub fn move_around(&mut self, reference: &Reference, step: f64) -> bool {
        let (old, kept) = (reference.scores(&self.state), (1.0 - step * step).sqrt());
        let (shape, distance) = ((FREEDOM + old.len() as f64) / 2.0, FREEDOM + dot(&old, &old));
        let Ok(variance) = Distribution::new(Family::InverseGamma, &[shape, distance / 2.0]) else {
            return false;
        };
        let noise = step * variance.draw(&mut self.rng).sqrt();
        let new: Vec<f64> = old
            .iter()
            .map(|score| kept * score + noise * standard_gaussian(&mut self.rng))
            .collect();
        let ln_ratio = shape * libm::log((FREEDOM + dot(&new, &new)) / distance);
        let state = reference.with_scores(new, &self.state);
        let score = self.evaluate(&state);
        self.machine.work += 2 * reference.metric.cost() + 150;
        let is_accepted = self.accepts(score, ln_ratio);
        if is_accepted {
            self.jump(&state, score);
        }
        is_accepted
    }
}
