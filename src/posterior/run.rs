//! A whole run: the selection of samplers, and units until the answers are precise enough.

use std::ops::Range;

use super::context::{BUDGET, PosteriorContext};
use super::estimate::{Estimated, Estimates, StratumDraws};
use super::export::export;
use super::network::GraphModel;
use super::obstacle::Obstacle;
use super::record::ColumnLayout;
use super::report::{RowLabel, RunLabels};
use super::selection::{Preference, Prepared, Selection, Selector, StratumSampler};
use super::shard::{PartIdentity, write_part};
use crate::exact::satisfiable;
use crate::ground::{Grounding, NodeId};
use crate::report::Report;
use crate::sample::{Progress, SampleOptions};
use crate::task::Task;
use crate::term::Terms;
use crate::work::Work;

/// The standard errors at which a run stops: of a probability, of a mean in deviations, and of a variance
/// relative to itself. They give about two right digits, as ten thousand independent draws do.
const PRECISION: (f64, f64, f64) = (0.005, 0.01, 0.025);
/// The same for the log evidence from tempering.
const EVIDENCE_PRECISION: f64 = 0.015;
/// The relative error at which the estimate of a rare event stops.
const RARE_PRECISION: f64 = 0.02;
/// A run may spend so many budgets while its errors are more than so many times what it aims at.
const PATIENCE: (u64, f64) = (4, 5.0);
/// Chains' units are made longer rather than more numerous than this, which bounds the memory.
const MOST_UNITS: u64 = 256;
/// If more of the posterior than this sits where a count was cut off, the cut matters.
const LARGEST_CUT_SHARE: f64 = 2e-4;
/// The work of finding the faults that no world has: about ten milliseconds', and this much for each node.
const FAULT_WORK: (u64, u64) = (200_000, 30);

/// The result of a run.
pub struct Posterior {
    pub report: Report,
    /// Whether the posterior reaches the place where the values of a count were cut off.
    pub reaches_cut: bool,
}

/// A ground problem to be sampled.
pub struct PosteriorJob<'a> {
    task: &'a Task<'a>,
    grounding: &'a Grounding,
    options: &'a SampleOptions,
    model: GraphModel<'a>,
    layout: ColumnLayout<'a>,
}

impl<'a> PosteriorJob<'a> {
    pub fn new(
        task: &'a Task<'a>,
        grounding: &'a Grounding,
        terms: &'a Terms,
        options: &'a SampleOptions,
        keeps_draws: bool,
    ) -> PosteriorJob<'a> {
        let (problem, run) = (&grounding.problem, task.run_context);
        let nodes: Vec<NodeId> = problem.faults.iter().map(|fault| fault.0).collect();
        let work = &mut Work::new(
            run.limits,
            run.stop,
            Some(FAULT_WORK.0 + FAULT_WORK.1 * problem.graph.nodes().len() as u64),
        );
        let may_occur = if nodes.is_empty() {
            Vec::new()
        } else {
            satisfiable(&problem.graph, &nodes, work).unwrap_or_default()
        };
        let faults = || {
            problem
                .faults
                .iter()
                .enumerate()
                .filter(|(at, _)| may_occur.get(*at) != Some(&false))
                .map(|pair| pair.1)
        };
        let model = GraphModel::new(problem, terms, &task.evidence, faults().map(|fault| fault.0));
        let layout =
            ColumnLayout { problem, faults: faults().map(|fault| &fault.1).collect(), keeps_draws };
        PosteriorJob { task, grounding, options, model, layout }
    }

    fn context(&self, stratum: u64) -> PosteriorContext<'_> {
        let SampleOptions { seed, threads, .. } = *self.options;
        PosteriorContext {
            seed,
            stratum,
            threads,
            stop: self.task.run_context.stop,
            layout: &self.layout,
        }
    }

    fn select(&self, preference: Preference) -> Result<Selection, Obstacle> {
        Selector {
            model: &self.model,
            context: self.context(0),
            preference,
            needs_evidence: false,
            samples: self.options.samples,
        }
        .select(self.model.whole.clone())
    }

    pub fn run(
        &self,
        preference: Preference,
        progress: &mut dyn Progress,
    ) -> Result<Posterior, Obstacle> {
        let selection = self.select(preference)?;
        let mut labels = self.labels(&selection);
        let strata = match (self.options.samples, self.options.precision) {
            (Some(samples), None) => self.run_fixed(&selection, samples, (1, 1), progress)?,
            (most, precision) => self.run_until(&selection, most, progress, |estimates| {
                shortfall(estimates, &labels, precision)
            })?,
        };
        let estimates = self.estimates(&selection, &strata)?;
        if self.task.run_context.stop.is_due() {
            labels.notes.push(format!(
                "stopped early: this is the estimate from the first {} samples",
                estimates.draws()
            ));
        }
        let reaches_cut = estimates
            .column(estimates.columns() - 1)
            .is_some_and(|cut| cut.mean.0 > LARGEST_CUT_SHARE);
        if self.layout.keeps_draws && !reaches_cut {
            export(&estimates, &labels, &self.grounding.rows, self.model.terms, progress);
        }
        Ok(Posterior { report: labels.report(&estimates), reaches_cut })
    }

    fn estimates<'s>(
        &self,
        selection: &Selection,
        strata: &'s [StratumDraws],
    ) -> Result<Estimates<'s>, Obstacle> {
        let failure = if self.task.run_context.stop.is_due() {
            Obstacle::Stopped
        } else {
            Obstacle::Unsupported("the particles died out")
        };
        let estimates = Estimates::new(strata).ok_or(failure)?;
        selection.check_unreached(estimates.ln_evidence.map(|evidence| evidence.0))?;
        Ok(estimates)
    }

    /// The text of part `shard` of `shards` of a run with a fixed number of samples. `model` is a
    /// fingerprint of the program.
    pub fn run_shard(
        &self,
        preference: Preference,
        (shard, shards): (u64, u64),
        samples: u64,
        model: String,
    ) -> Result<String, Obstacle> {
        let selection = self.select(preference)?;
        // One part cannot tell whether what was left out matters.
        selection.check_unreached(None)?;
        let strata = self.run_fixed(&selection, samples, (shard, shards), &mut ())?;
        self.context(0).check_stop()?;
        let release = env!("CARGO_PKG_VERSION").to_owned();
        Ok(write_part(
            PartIdentity { release, model, shards, samples, labels: self.labels(&selection) },
            shard,
            strata,
        ))
    }

    /// The logarithm of the probability that an answer and the evidence hold together, by a run
    /// that takes the answer as evidence too. None if the answer depends on no continuous value.
    pub fn ln_joint(&self, answer: &str) -> Result<Option<Estimated>, Obstacle> {
        let row = self.grounding.rows.iter().position(|row| row.shape.text == answer);
        let Some(row) = row.filter(|&row| self.model.is_continuous(row)) else { return Ok(None) };
        let context = self.context((1 + row as u64) << 32);
        let mut selector = Selector {
            model: &self.model,
            context,
            preference: Preference::Either,
            needs_evidence: true,
            samples: None,
        };
        let selection = selector.select(self.model.given_query(&self.model.whole, row))?;
        let shortfall = |estimates: &Estimates<'_>| {
            estimates.ln_evidence.map_or(0.0, |evidence| evidence.1 / RARE_PRECISION)
        };
        let strata = self.run_until(&selection, None, &mut (), shortfall)?;
        let estimates = self.estimates(&selection, &strata)?;
        let is_sound = self.labels(&selection).report(&estimates).warnings.is_empty();
        Ok(estimates.ln_evidence.filter(|_| is_sound))
    }

    /// One shard's units of a run with so many draws, which the strata share equally.
    fn run_fixed(
        &self,
        selection: &Selection,
        samples: u64,
        (shard, shards): (u64, u64),
        progress: &mut dyn Progress,
    ) -> Result<Vec<StratumDraws>, Obstacle> {
        let (mut all, mut done) = (Vec::new(), 0);
        for (at, stratum) in (0..).zip(&selection.strata) {
            let (draws, (fewest, length)) =
                (size(samples, selection.strata.len() as u64, at).max(1), stratum.units());
            let wanted = draws.div_ceil(length).max(fewest);
            let units = match stratum.sampler {
                StratumSampler::Chains(_) => (wanted / fewest * fewest).min(MOST_UNITS).min(draws),
                StratumSampler::Tempering(_) => wanted.min(draws),
            };
            let mut found = StratumDraws { evidence: stratum.evidence(), units: Vec::new() };
            let own = part(units, shards, shard - 1);
            for start in own.clone().step_by(MOST_UNITS as usize / 4) {
                let round = start..own.end.min(start + MOST_UNITS / 4);
                done += self.extend(&mut found, stratum, round, |unit| size(draws, units, unit))?.0;
                progress.advance(done, Some(samples));
            }
            all.push(found);
        }
        Ok(all)
    }

    /// Adds units, or none if the run is stopped. Gives their draws and their work.
    fn extend(
        &self,
        found: &mut StratumDraws,
        stratum: &Prepared,
        units: Range<u64>,
        length: impl Fn(u64) -> u64 + Sync,
    ) -> Result<(u64, u64), Obstacle> {
        let (context, before) = (self.context(0), found.units.len());
        let unit = |index| match stratum.unit(context, index, length(index)) {
            Err(Obstacle::Stopped) => Ok(None),
            other => other.map(Some),
        };
        found.units.extend(context.map(units, unit)?.into_iter().flatten());
        let new = &found.units[before..];
        Ok((
            new.iter().flat_map(|unit| &unit.blocks).map(|block| block.draws).sum(),
            new.iter().map(|unit| unit.work).sum(),
        ))
    }

    /// Adds units in rounds, until `shortfall`, the ratio of the errors to those wanted, is one at most.
    fn run_until(
        &self,
        selection: &Selection,
        most: Option<u64>,
        progress: &mut dyn Progress,
        shortfall: impl Fn(&Estimates<'_>) -> f64,
    ) -> Result<Vec<StratumDraws>, Obstacle> {
        let mut all: Vec<StratumDraws> = selection
            .strata
            .iter()
            .map(|stratum| StratumDraws { evidence: stratum.evidence(), units: Vec::new() })
            .collect();
        let mut wanted: Vec<u64> =
            selection.strata.iter().map(|stratum| stratum.units().0).collect();
        let (pilots, mut work, mut done) =
            (selection.strata.iter().map(Prepared::work).sum::<u64>(), 0, 0);
        loop {
            for ((found, stratum), &count) in all.iter_mut().zip(&selection.strata).zip(&wanted) {
                let (first, (fewest, length)) = (found.units.len() as u64, stratum.units());
                let doublings = if found.is_chains() { first / MOST_UNITS } else { 0 };
                let length = (length << doublings.min(20))
                    .min(most.map_or(u64::MAX, |most| most.div_ceil(fewest)));
                let (draws, spent) =
                    self.extend(found, stratum, first..first + count, |_| length)?;
                (done, work) = (done + draws, work + spent);
            }
            progress.advance(done, None);
            let Some(estimates) =
                Estimates::new(&all).filter(|_| !self.task.run_context.stop.is_due())
            else {
                return Ok(all);
            };
            let shortfall = shortfall(&estimates);
            // Errors that shrink as they should are worth waiting for, where the chains agree.
            let is_patient =
                shortfall > PATIENCE.1 && selection.strata.iter().all(Prepared::has_mixed);
            let budget = match self.options.precision {
                Some(_) if selection.strata.iter().all(Prepared::has_mixed) => u64::MAX,
                _ => BUDGET * if is_patient { PATIENCE.0 } else { 1 },
            };
            let room = (budget.saturating_sub(pilots + work) as f64 / work as f64)
                .min(most.map_or(f64::INFINITY, |most| most as f64 / done as f64 - 1.0));
            // A costly model settles for errors that are half as large again.
            let is_default = self.options.precision.is_none();
            let tolerated = 1.0
                + f64::from(is_default)
                    * 0.5
                    * (3.0 * (pilots + work) as f64 / BUDGET as f64).min(1.0);
            if shortfall <= tolerated || room < 0.05 {
                return Ok(all);
            }
            let growth = ((shortfall / tolerated).powi(2) - 1.0).clamp(0.1, 2.0).min(room);
            let more = |(found, share): (&StratumDraws, &Estimated)| {
                let count = (found.units.len() as f64 * growth / 2.0).ceil() as u64 * 2;
                if share.0 * (1.0 + 5.0 * share.1) < 1e-3 { 0 } else { count.min(MOST_UNITS) }
            };
            wanted = all.iter().zip(&estimates.shares).map(more).collect();
        }
    }

    fn labels(&self, selection: &Selection) -> RunLabels {
        let label = |row: &crate::task::GroundRow| RowLabel {
            text: row.shape.text.clone(),
            query: row.root,
            is_fallback: row.is_fallback,
            values: row.shape.values.iter().map(|value| value.0.clone()).collect(),
        };
        let may_miss = selection.strata.iter().any(Prepared::may_miss_modes);
        let warning = "the posterior has many modes, and so few starts led to the best one that a better one may exist";
        let warnings = may_miss.then(|| warning.to_owned()).into_iter().collect();
        RunLabels {
            seed: self.options.seed,
            rows: self.grounding.rows.iter().map(label).collect(),
            notes: vec![selection.describe()],
            warnings,
        }
    }
}

/// One of `parts` nearly equal stretches of the numbers below `count`.
fn part(count: u64, parts: u64, index: u64) -> Range<u64> {
    let boundary = |index: u64| (u128::from(count) * u128::from(index) / u128::from(parts)) as u64;
    boundary(index)..boundary(index + 1)
}

fn size(count: u64, parts: u64, index: u64) -> u64 {
    part(count, parts, index).end - part(count, parts, index).start
}

/// The largest ratio of a standard error to the one that is wanted.
fn shortfall(estimates: &Estimates<'_>, labels: &RunLabels, precision: Option<f64>) -> f64 {
    // An answer that no draw has shown yet may have a probability of about one over their number.
    let mut worst = (1.0 / precision.unwrap_or(PRECISION.0) / estimates.draws() as f64).sqrt();
    // Populations differ most in the evidence, which is too low and looks precise until the rare heavy ones are in.
    if let Some(evidence) = estimates
        .ln_evidence
        .filter(|_| precision.is_none() && !estimates.relevant().all(StratumDraws::is_chains))
    {
        worst = worst.max((evidence.1 / EVIDENCE_PRECISION).min(PATIENCE.1));
    }
    for (index, _, values) in labels.columns() {
        worst = worst.max(
            estimates
                .column(index)
                .map_or(0.0, |holds| holds.mean.1 / precision.unwrap_or(PRECISION.0)),
        );
        for value in values.filter_map(|column| estimates.column(column)) {
            let of_mean = value.mean.1 / precision.unwrap_or(PRECISION.1 * value.variance.0.sqrt());
            // The variance of a heavy tail never settles, so it can ask for nine times the draws at most.
            let of_variance =
                (value.variance.1 / (PRECISION.2 * value.variance.0)).min(3.0 * of_mean);
            // The values of a rare answer converge slowly, so their errors are scaled down by its probability.
            worst = worst.max(
                of_mean.max(if precision.is_some() { 0.0 } else { of_variance })
                    * value.presence.sqrt(),
            );
        }
    }
    worst
}
