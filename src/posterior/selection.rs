//! Chooses for each stratum between chains and tempering, and between the forms of its network.

use super::chains::{CHAINS, Chains};
use super::context::{BUDGET, PosteriorContext};
use super::estimate::EvidenceSource;
use super::network::{GraphModel, Parameterisation, TapedNetwork, WorldStratum, stratify};
use super::obstacle::Obstacle;
use super::record::UnitRecord;
use super::survey::PriorSurvey;
use super::tempering::{FEWEST_UNITS, Reached, Tempering};
use super::warm_up::has_gradient_moves;
use crate::ground::ChoiceId;

// These are chosen by hand.
/// Constraints that hold in less of the prior than this are approached through levels.
const RARE: f64 = 0.01;
/// A rare disjunction of at most so many ways gets a stratum for each, since the levels would favour
/// the way that is nearest in its own units, which need not be the likeliest.
const MOST_WAYS: usize = 8;
const MOST_STRATA: usize = 64;
const MANY_DISCRETE: usize = 32;
/// The cost of a run is judged by the draws that were asked for, kept within these bounds.
const WEIGHED_DRAWS: (u64, u64) = (8_000, 40_000);
/// The mean acceptance of gradient moves: Stan's default, and the usual remedy for divergences.
const TARGETS: (f64, f64) = (0.8, 0.95);
/// A stratum that was not reached is left out if it has this much less log evidence than another.
const NEGLIGIBLE: f64 = 14.0;

/// With a larger rounding error in the log density, variables are sampled and not integrated out.
const LARGEST_ROUNDING: f64 = 1e-3;

const NO_WORLD: Obstacle = Obstacle::Unsupported("no state that fits the evidence was found");

/// Which samplers may be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preference {
    Either,
    Chains,
    Tempering,
}

pub enum StratumSampler {
    Chains(Chains),
    Tempering(Tempering),
}

/// A stratum that is ready to be sampled.
pub struct Prepared {
    pub network: TapedNetwork,
    pub sampler: StratumSampler,
    /// Tells its random streams from those of the others.
    pub index: u64,
}

impl Prepared {
    pub fn unit(
        &self,
        context: PosteriorContext<'_>,
        index: u64,
        length: u64,
    ) -> Result<UnitRecord, Obstacle> {
        let context = PosteriorContext { stratum: self.index, ..context };
        match &self.sampler {
            StratumSampler::Chains(chains) => chains.unit(&self.network, context, index, length),
            StratumSampler::Tempering(tempering) => {
                tempering.unit(&self.network, context, index, length)
            }
        }
    }

    /// The fewest units that give error bars, and the draws that suit one.
    pub fn units(&self) -> (u64, u64) {
        match &self.sampler {
            StratumSampler::Chains(chains) => (CHAINS, chains.unit_length),
            StratumSampler::Tempering(tempering) => (FEWEST_UNITS, tempering.particles as u64),
        }
    }

    pub fn evidence(&self) -> EvidenceSource {
        match &self.sampler {
            StratumSampler::Chains(chains) if chains.has_evidence() => {
                EvidenceSource::Bridge(chains.ln_evidence_guess())
            }
            StratumSampler::Chains(_) => EvidenceSource::Nowhere,
            StratumSampler::Tempering(_) => EvidenceSource::Weights,
        }
    }

    pub fn work(&self) -> u64 {
        match &self.sampler {
            StratumSampler::Chains(chains) => chains.work,
            StratumSampler::Tempering(tempering) => tempering.work,
        }
    }

    pub fn has_mixed(&self) -> bool {
        !matches!(&self.sampler, StratumSampler::Chains(chains) if !chains.pilot.has_mixed())
    }

    /// Whether the sums of squares of an integrated block cancel too much, as with large data and tiny noise.
    fn is_imprecise(&self) -> bool {
        let state = match &self.sampler {
            StratumSampler::Chains(chains) => chains.typical_state(),
            StratumSampler::Tempering(tempering) => &tempering.typical_state,
        };
        let rounding = &self.network.rounding;
        let mut machine = rounding.machine();
        rounding.load(&mut machine, state);
        machine.value(rounding.results[0]) > LARGEST_ROUNDING
    }

    /// Whether so few starts led to the best mode that a better one may well have been missed.
    pub fn may_miss_modes(&self) -> bool {
        matches!(&self.sampler, StratumSampler::Chains(chains) if chains.agreement < 0.12)
    }
}

/// The strata that can be sampled.
pub struct Selection {
    pub strata: Vec<Prepared>,
    /// About the most log evidence that a stratum can have whose worlds were not reached.
    pub ln_unreached: f64,
}

impl Selection {
    /// The kernels and the reductions, in words.
    pub fn describe(&self) -> String {
        let mut words: Vec<&str> = Vec::new();
        for Prepared { network, sampler, .. } in &self.strata {
            let kernels = [
                (network.sites.is_empty(), "independent draws"),
                (matches!(sampler, StratumSampler::Tempering(_)), "tempering from the prior"),
                (
                    matches!(sampler, StratumSampler::Chains(_)) && has_gradient_moves(network),
                    "NUTS",
                ),
                (network.dimension < network.sites.len(), "Gibbs and block moves"),
            ];
            for word in kernels
                .into_iter()
                .filter_map(|(applies, word)| applies.then_some(word))
                .chain(network.reductions.iter().copied())
            {
                words.extend((!words.contains(&word)).then_some(word));
            }
        }
        let strata = (self.strata.len() > 1)
            .then(|| format!("; {} cases weighed by their evidence", self.strata.len()));
        format!("on the ground graph: {}{}", words.join(", "), strata.unwrap_or_default())
    }

    /// Fails if what was not reached may matter beside this log evidence.
    pub fn check_unreached(&self, ln_evidence: Option<f64>) -> Result<(), Obstacle> {
        let is_negligible =
            self.ln_unreached <= ln_evidence.unwrap_or(f64::NEG_INFINITY) - NEGLIGIBLE;
        if is_negligible { Ok(()) } else { Err(NO_WORLD) }
    }
}

/// What became of one stratum.
enum Readiness {
    Ready(Box<Prepared>),
    Split(Vec<WorldStratum>),
    /// About the most log evidence that it can have.
    Unreached(f64),
}

pub struct Selector<'a> {
    pub model: &'a GraphModel<'a>,
    pub context: PosteriorContext<'a>,
    pub preference: Preference,
    pub needs_evidence: bool,
    /// The number of draws that was asked for.
    pub samples: Option<u64>,
}

impl Selector<'_> {
    pub fn select(&mut self, whole: WorldStratum) -> Result<Selection, Obstacle> {
        let mut pending: std::collections::VecDeque<_> = stratify(self.model, whole).into();
        let mut selection = Selection { strata: Vec::new(), ln_unreached: f64::NEG_INFINITY };
        while let Some((stratum, kept)) = pending.pop_front() {
            self.needs_evidence |= !pending.is_empty();
            self.context.stratum += 1;
            let may_split = selection.strata.len() + pending.len() + MOST_WAYS <= MOST_STRATA;
            let prepare = |collapses| self.prepare(&stratum, &kept, may_split, collapses);
            let readiness = match prepare(true)? {
                Readiness::Ready(prepared) if prepared.is_imprecise() => prepare(false)?,
                other => other,
            };
            match readiness {
                Readiness::Ready(prepared) => selection.strata.push(*prepared),
                Readiness::Split(parts) => pending.extend(
                    parts
                        .into_iter()
                        .filter(|part| !part.is_empty())
                        .map(|part| (part, kept.clone())),
                ),
                Readiness::Unreached(bound) => {
                    selection.ln_unreached = selection.ln_unreached.max(bound)
                }
            }
        }
        // A point mass outweighs any density.
        let fewest = selection
            .strata
            .iter()
            .map(|stratum| stratum.network.densities)
            .min()
            .ok_or(NO_WORLD)?;
        selection.strata.retain(|stratum| stratum.network.densities == fewest);
        Ok(selection)
    }

    fn prepare(
        &self,
        stratum: &WorldStratum,
        kept: &[ChoiceId],
        may_split: bool,
        collapses: bool,
    ) -> Result<Readiness, Obstacle> {
        let form = Parameterisation { has_bounds: false, collapses, is_non_centred: false };
        let Some(plain) = TapedNetwork::new(self.model, stratum, kept, form)? else {
            return Ok(Readiness::Unreached(f64::NEG_INFINITY));
        };
        let survey = PriorSurvey::new(&plain, self.context)?;
        let is_rare = plain.has_walls && survey.feasible_share() < RARE;
        if let Some(parts) =
            (is_rare && may_split).then(|| self.model.alternatives(stratum, MOST_WAYS)).flatten()
        {
            return Ok(Readiness::Split(parts));
        }
        let tempers = self.preference != Preference::Chains && Tempering::suits(&plain, &survey);
        let draws = self.samples.unwrap_or(0).clamp(WEIGHED_DRAWS.0, WEIGHED_DRAWS.1);
        if self.preference == Preference::Tempering
            && !(tempers && Tempering::beats_a_filter(&plain, draws))
        {
            return Err(Obstacle::Unsupported("the model is too large for tempering"));
        }
        let lacks_evidence = self.needs_evidence && plain.dimension < plain.sites.len();
        // Constraints on choices and on continuous variables together can cut the posterior into pieces.
        let is_cut =
            plain.has_walls && plain.dimension < plain.sites.len() && Tempering::is_cheap(&plain);
        if tempers
            && (is_rare || is_cut || lacks_evidence || self.preference == Preference::Tempering)
        {
            return self.temper(plain, &survey);
        }
        if survey.discrete_sweep_cost(&plain, self.context).saturating_mul(draws) > 2 * BUDGET {
            return Err(Obstacle::Unsupported("too many discrete variables hang together"));
        }
        let (form, mut chains) = self.best_chains(stratum, kept, form, (&plain, &survey))?;
        // Under heavy tails a rare event has a mode for each variable that can be the large one. All starts
        // lead to the same of them, so their agreement shows nothing.
        if is_rare && plain.densities == 0 && plain.dimension > 1 && self.model.has_power_tail() {
            chains.iter_mut().for_each(|chains| chains.agreement = 0.0);
        }
        // Starts that end in poorer modes hint at more modes, which tempering looks for if it is cheap.
        let least_agreement = if Tempering::is_cheap(&plain) { 0.75 } else { 0.2 };
        let is_enough = |chains: &Chains| {
            is_sound(chains)
                && chains.agreement >= least_agreement
                && (chains.has_evidence() || !self.needs_evidence)
        };
        match chains {
            Some(chains) if !tempers || is_enough(&chains) || self.outdo_tempering(&plain) => {
                match chains.has_evidence() || !self.needs_evidence {
                    true => Ok(self.ready(form.unwrap_or(plain), StratumSampler::Chains(chains))),
                    false => Err(Obstacle::Unsupported(
                        "the evidence of one of several models cannot be estimated",
                    )),
                }
            }
            _ if tempers => self.temper(plain, &survey),
            _ => Err(NO_WORLD),
        }
    }

    /// Whether even slow chains do better: a particle gets too few moves to renew many discrete places.
    fn outdo_tempering(&self, network: &TapedNetwork) -> bool {
        !self.needs_evidence && network.sites.len() - network.dimension > MANY_DISCRETE
    }

    fn ready(&self, network: TapedNetwork, sampler: StratumSampler) -> Readiness {
        Readiness::Ready(Box::new(Prepared { network, sampler, index: self.context.stratum }))
    }

    fn temper(&self, network: TapedNetwork, survey: &PriorSurvey) -> Result<Readiness, Obstacle> {
        Ok(match Tempering::pilot(&network, survey, self.context)? {
            Reached::Posterior(tempering) => {
                self.ready(network, StratumSampler::Tempering(tempering))
            }
            Reached::Nothing(bound) => Readiness::Unreached(bound),
        })
    }

    /// Tries the remedies for poor mixing in turn. Gives the chains that did best, with their network
    /// unless that is the plain one.
    fn best_chains(
        &self,
        stratum: &WorldStratum,
        kept: &[ChoiceId],
        plain_form: Parameterisation,
        plain: (&TapedNetwork, &PriorSurvey),
    ) -> Result<(Option<TapedNetwork>, Option<Chains>), Obstacle> {
        let (mut best, mut work) = ((None, None::<Chains>), 0);
        let has_funnel = plain.0.has_funnel;
        for (is_non_centred, target) in
            [(false, TARGETS.0), (true, TARGETS.0), (has_funnel, TARGETS.1)]
        {
            let is_futile = |chains: &Chains| {
                if target == TARGETS.0 { !has_funnel } else { !chains.pilot.diverges() }
            };
            if best
                .1
                .as_ref()
                .is_some_and(|chains| is_sound(chains) || is_futile(chains) || work > BUDGET)
            {
                continue;
            }
            let form =
                Parameterisation { has_bounds: plain.0.has_walls, is_non_centred, ..plain_form };
            let own = if form == plain_form {
                None
            } else {
                TapedNetwork::new(self.model, stratum, kept, form).ok().flatten()
            };
            let own_survey =
                own.as_ref().map(|network| PriorSurvey::new(network, self.context)).transpose()?;
            let (network, survey) = own.as_ref().zip(own_survey.as_ref()).unwrap_or(plain);
            let Some(chains) = Chains::warm_up(network, survey, self.context, target)? else {
                break;
            };
            work += chains.work;
            if best.1.as_ref().is_none_or(|best| chains.merit() > best.merit()) {
                best = (own, Some(chains));
            }
        }
        Ok(best)
    }
}

fn is_sound(chains: &Chains) -> bool {
    chains.pilot.has_mixed() && !chains.pilot.diverges()
}
