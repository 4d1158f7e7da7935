//! Markov chains from starts that are apart, and the evidence by bridge sampling (Meng and Wong, 1996).

use super::context::{BUDGET, PosteriorContext, Purpose};
use super::estimate::{PilotMixing, StratumDraws};
use super::kernels::{Level, Metric, Reference, Walker, Warp};
use super::network::TapedNetwork;
use super::obstacle::Obstacle;
use super::record::{Recorder, UnitRecord};
use super::survey::{PriorSurvey, check_validity};
use super::warm_up::{Chain, WarmUp};
use crate::numeric::LN_SQRT_2PI;

// These are chosen by hand.
/// Twice the usual four, since each start is also a search for another mode.
pub const CHAINS: u64 = 8;
/// If fewer than half of those reach the best mode, up to so many starts are made.
const MOST_STARTS: u64 = 32;
/// A chain whose mode has this much less log mass than the best is started again from a better one.
const NEGLIGIBLE: f64 = 10.0;
/// The first pilot has so many sweeps a chain. It grows fourfold while the chains have not mixed.
const PILOT_LENGTH: u64 = 100;
/// Chains with fewer effective draws for each sweep are warped.
const SLOW: f64 = 0.3;
/// The pilot is too short for the covariance of more continuous variables.
const LARGEST_FITTED: usize = 24;
/// A unit is at least so long, and at least so many times the chains' autocorrelation time.
const UNIT_LENGTH: (f64, f64) = (700.0, 100.0);
/// One draw in so many serves the estimate of the evidence.
const BRIDGE_INTERVAL: u64 = 3;

/// Tuned chains, from which any number of units can start.
pub struct Chains {
    chains: Vec<Chain>,
    /// The Gaussian to bridge to, and a guess at the log evidence.
    bridge: Option<(Reference, f64)>,
    /// How the last pilot went.
    pub pilot: PilotMixing,
    /// The share of the starts that led to the best mode.
    pub agreement: f64,
    pub unit_length: u64,
    pub work: u64,
    /// The work of the last pilot, and its draws.
    pilot_cost: (u64, u64),
}

impl Chains {
    /// None if no state fits the evidence. `target` is the mean acceptance of gradient moves.
    pub fn warm_up(
        network: &TapedNetwork,
        survey: &PriorSurvey,
        context: PosteriorContext<'_>,
        target: f64,
    ) -> Result<Option<Chains>, Obstacle> {
        let warm_up = |index: u64| WarmUp {
            walker: Walker::new(network, context.stream(Purpose::WarmUp, index)),
            survey,
            context,
            target,
        };
        let descend = |index: u64| {
            let Some(start) =
                survey.start(network, index as usize, context.stream(Purpose::Survey, 1 + index))
            else {
                return Ok(None);
            };
            let mut warm_up = warm_up(index);
            Ok(Some((warm_up.descend(start)?, warm_up.walker.machine.work)))
        };
        let (mut descended, mut starts, mut work) = (Vec::new(), 0, 0);
        while starts == 0
            || (best_of(&descended).len() < CHAINS as usize / 2
                && starts < MOST_STARTS
                && work < BUDGET / 4)
        {
            for (chain, spent) in
                context.map(starts..starts + CHAINS, descend)?.into_iter().flatten()
            {
                descended.push(chain);
                work += spent;
            }
            starts += CHAINS;
            if descended.is_empty() {
                return Ok(None);
            }
        }
        let best = best_of(&descended);
        let tuned = context.map(0..CHAINS, |index| {
            let mut warm_up = warm_up(MOST_STARTS + index);
            Ok((
                warm_up.tune(best[index as usize % best.len()].clone())?,
                warm_up.walker.machine.work,
            ))
        })?;
        work += tuned.iter().map(|chain| chain.1).sum::<u64>();
        let (chains, agreement) = (
            tuned.into_iter().map(|chain| chain.0).collect(),
            best.len() as f64 / descended.len() as f64,
        );
        let mut chains = Chains {
            chains,
            bridge: None,
            pilot: PilotMixing::default(),
            agreement,
            unit_length: 0,
            work,
            pilot_cost: (1, 1),
        };
        let mut states = chains.run_pilots(network, context, 0)?;
        if let Some((warps, metric)) = chains.fit_warps(network, &states) {
            let warped = context.map(0..CHAINS, |index| {
                let chain = chains.chains[index as usize].clone();
                warm_up(MOST_STARTS + CHAINS + index).warp(chain, &warps, &metric)
            })?;
            states.extend(chains.try_instead(warped, network, context, 1)?);
        }
        if chains.can_be_fitted(network)
            && network.dimension == network.sites.len()
            && !chains.pilot.diverges()
        {
            let fit = Reference::of_states(states.iter().map(Vec::as_slice), network.dimension);
            let jumping = |chain: &Chain| {
                let mut chain = chain.clone();
                chain.jumps = Some(fit.clone());
                chain
            };
            chains.try_instead(chains.chains.iter().map(jumping).collect(), network, context, 2)?;
        }
        Ok(Some(chains))
    }

    /// Takes chains with other kernels if they do better in a pilot. Gives the states of that pilot.
    fn try_instead(
        &mut self,
        chains: Vec<Chain>,
        network: &TapedNetwork,
        context: PosteriorContext<'_>,
        attempt: u64,
    ) -> Result<Vec<Vec<f64>>, Obstacle> {
        let mut rival = Chains { chains, bridge: None, ..*self };
        let states = rival.run_pilots(network, context, attempt)?;
        self.work = rival.work;
        if rival.merit() > self.merit() {
            *self = rival;
        }
        Ok(states)
    }

    /// Whether the chains agree, and have so few variables that a pilot can tell their covariance.
    fn can_be_fitted(&self, network: &TapedNetwork) -> bool {
        self.pilot.r_hat < 1.3
            && network.open_world.is_none()
            && (1..=LARGEST_FITTED).contains(&network.dimension)
    }

    /// Mixing comes first, then the absence of divergences, and then the effective draws for the work.
    pub fn merit(&self) -> (bool, f64, f64) {
        let divergence = if self.pilot.diverges() { self.pilot.divergent_share } else { 0.0 };
        (
            self.pilot.has_mixed(),
            -divergence,
            self.pilot.fewest_effective / self.pilot_cost.0 as f64,
        )
    }

    /// Warps for chains that are slow within one mode, with the metric of the warped states.
    fn fit_warps(
        &self,
        network: &TapedNetwork,
        states: &[Vec<f64>],
    ) -> Option<(Vec<Warp>, Metric)> {
        let is_slow =
            self.pilot.diverges() || self.pilot.fewest_effective < SLOW * self.pilot_cost.1 as f64;
        (is_slow && self.can_be_fitted(network) && self.work < BUDGET / 2).then_some(())?;
        let fit = |place| Warp::fit(states.iter().map(|state: &Vec<f64>| state[place]).collect());
        let warps: Vec<Warp> = (0..network.dimension).map(fit).collect::<Option<_>>()?;
        let warped: Vec<Vec<f64>> = states
            .iter()
            .map(|state| warps.iter().zip(state).map(|(warp, &x)| warp.invert(x)).collect())
            .collect();
        Some((
            warps,
            Reference::of_states(warped.iter().map(Vec::as_slice), network.dimension).metric,
        ))
    }

    /// Runs ever longer pilots until the chains have mixed. Gives some states of the last.
    fn run_pilots(
        &mut self,
        network: &TapedNetwork,
        context: PosteriorContext<'_>,
        attempt: u64,
    ) -> Result<Vec<Vec<f64>>, Obstacle> {
        let is_smooth = network.dimension == network.sites.len();
        self.bridge = is_smooth.then(|| {
            let (chain, dimension) = (&self.chains[0], network.dimension as f64);
            (chain.reference.clone(), chain.ln_mass() + dimension * (0.5 + LN_SQRT_2PI))
        });
        // A rival of chains that have mixed gets one pilot only.
        let (mut length, is_rival) = (PILOT_LENGTH, attempt > 0 && self.pilot.has_mixed());
        loop {
            let run = |index| {
                self.run(
                    network,
                    context,
                    Walker::new(
                        network,
                        context.stream(Purpose::Pilot, (4 * length + attempt) * CHAINS + index),
                    ),
                    index,
                    length,
                )
            };
            let (units, states): (Vec<UnitRecord>, Vec<_>) =
                context.map(0..CHAINS, run)?.into_iter().unzip();
            context.check_stop()?;
            self.chains.iter_mut().zip(&states).for_each(|(chain, states): (_, &Vec<Vec<f64>>)| {
                chain.state = states[states.len() - 1].clone()
            });
            let spent: u64 = units.iter().map(|unit| unit.work).sum();
            (self.work, self.pilot) = (
                self.work + spent,
                PilotMixing::of(&StratumDraws { units, ..StratumDraws::default() }),
            );
            // Gradient moves mix within a mode at once, so chains that still differ are in different ones.
            // In a funnel they differ too, and another form of the model helps more than patience.
            let is_stuck = is_smooth
                && (length > PILOT_LENGTH || network.has_funnel)
                && self.pilot.r_hat > 1.3;
            if self.pilot.has_mixed() || is_stuck || is_rival || self.work + 4 * spent > BUDGET / 2
            {
                let wanted = UNIT_LENGTH
                    .0
                    .max(UNIT_LENGTH.1 * (CHAINS * length) as f64 / self.pilot.fewest_effective);
                // A jump may hold a chain in a tail for longer than a pilot shows.
                let wanted = wanted * if self.chains[0].jumps.is_some() { 2.0 } else { 1.0 };
                let affordable = (BUDGET / spent.max(1)).max(1) * length;
                self.unit_length = (wanted as u64).min(affordable);
                self.pilot_cost = (spent, CHAINS * length);
                return Ok(states.concat());
            }
            length *= 4;
        }
    }

    pub fn typical_state(&self) -> &[f64] {
        &self.chains[0].state
    }

    /// Whether the chains can tell the evidence.
    pub fn has_evidence(&self) -> bool {
        self.bridge.is_some() && self.pilot.reference_r_hat < 1.1
    }

    pub fn ln_evidence_guess(&self) -> f64 {
        self.bridge.as_ref().map_or(0.0, |bridge| bridge.1)
    }

    /// So many draws, which go on from one of the tuned chains.
    pub fn unit(
        &self,
        network: &TapedNetwork,
        context: PosteriorContext<'_>,
        index: u64,
        length: u64,
    ) -> Result<UnitRecord, Obstacle> {
        Ok(self
            .run(
                network,
                context,
                Walker::new(network, context.stream(Purpose::Unit, index)),
                index,
                length,
            )?
            .0)
    }

    /// Also gives evenly spaced states, of which the last is where the chain ends.
    fn run(
        &self,
        network: &TapedNetwork,
        context: PosteriorContext<'_>,
        mut walker: Walker<'_>,
        index: u64,
        length: u64,
    ) -> Result<(UnitRecord, Vec<Vec<f64>>), Obstacle> {
        let chain = &self.chains[(index % CHAINS) as usize];
        let mut recorder = Recorder::of_chain(network, context.layout, index, length);
        walker.go_to(&chain.state);
        let (mut states, mut crossing) = (Vec::new(), (0.0, [0.0; 2]));
        for draw in 0..length {
            if draw % 16 == 0 && context.stop.is_due() {
                break;
            }
            recorder.record.divergences += u64::from(chain.sweep(&mut walker).has_diverged);
            if let Some(bridge) = self.bridge.as_ref().filter(|_| draw % BRIDGE_INTERVAL == 0) {
                crossing = cross(&mut walker, bridge);
            }
            let (ln_reference, bridge) = crossing;
            recorder.add(
                &walker.state,
                [walker.ln_density(), ln_reference],
                bridge,
                &mut walker.rng,
            )?;
            states.extend(
                (length - 1 - draw)
                    .is_multiple_of(length.div_ceil(PILOT_LENGTH))
                    .then(|| walker.state.clone()),
            );
            if draw % 64 == 0 {
                let (state, score) = (walker.state.clone(), walker.score);
                check_validity(&mut walker, &state, score)?;
            }
        }
        Ok((recorder.finish(walker.machine.work), states))
    }
}

/// The chains that have reached the best mode, or one that is not negligible beside it.
fn best_of(chains: &[Chain]) -> Vec<&Chain> {
    let Some(best) = chains.iter().max_by(|a, b| a.ln_mass().total_cmp(&b.ln_mass())) else {
        return Vec::new();
    };
    // Two estimates of one mode differ by the noise of the log density, which grows with the state.
    let margin = NEGLIGIBLE
        + 3.0 * best.height.1.min(best.state.len() as f64)
        + (best.state.len() as f64).sqrt();
    let is_near = |chain: &&Chain| {
        chain.ln_mass() >= best.ln_mass() - margin || chain.height.0 >= best.height.0 - margin
    };
    chains.iter().filter(is_near).collect()
}

/// The reference's log density at the walker's state, and one term of each side of the bridge: the
/// posterior's share of the two densities at a draw from the reference, and the reference's share at
/// the state. The ratio of their means is the evidence over its guess.
fn cross(walker: &mut Walker<'_>, (reference, ln_guess): &(Reference, f64)) -> (f64, [f64; 2]) {
    let share = |ln_odds: f64| 1.0 / (1.0 + libm::exp(-ln_odds));
    let (drawn, ln_reference) = (reference.draw(walker), reference.ln_density(&walker.state));
    let ln_drawn = Level::POSTERIOR.ln_density(walker.evaluate(&drawn));
    let forwards = share(ln_drawn - ln_guess - reference.ln_density(&drawn));
    (ln_reference, [forwards, share(ln_reference + ln_guess - walker.ln_density())])
}
