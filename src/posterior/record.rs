//! What is kept of a unit's draws: sums over blocks of them, and a thinned trace.

use serde::{Deserialize, Serialize};

use super::kernels::RandomStream;
use super::network::TapedNetwork;
use super::obstacle::Obstacle;
use crate::algebra::Machine;
use crate::diagnostic::Diagnostic;
use crate::ground::Problem;

// These are chosen by hand. They bound the memory, whatever the number of draws.
/// A chain's unit is cut into so many blocks, whose means give the error bars.
const BLOCKS: u64 = 4;
/// So many units have a trace of so many draws: for chains, and for particles.
const CHAIN_TRACES: (u64, u64) = (16, 1_000);
const PARTICLE_TRACES: (u64, u64) = (64, 256);
/// One draw in so many is examined for numbers that were lost to rounding, and a unit may have so many.
const BLURRED: (u64, u32) = (8, 2);

/// The trace has these columns before those of the layout: the log densities of the posterior and of
/// the bridge's reference.
pub const OWN_COLUMNS: usize = 2;

/// The numbers that each draw gives: for each query whether it holds, then the continuous values of
/// each in turn, and last whether a count sits where its list was cut off.
pub struct ColumnLayout<'a> {
    pub problem: &'a Problem,
    /// The faults that are among a network's questions.
    pub faults: Vec<&'a Diagnostic>,
    /// Whether every draw is kept.
    pub keeps_draws: bool,
}

impl ColumnLayout<'_> {
    /// Turns the results of [`TapedNetwork::answers`] into columns. A value is NaN where its answer fails.
    fn columns(&self, results: &[f64], columns: &mut Vec<f64>) -> Result<(), Obstacle> {
        let queries = &self.problem.queries;
        let ways: usize = queries.iter().map(|query| query.alternatives.len()).sum();
        let (gates, mut values) =
            results.split_at(queries.len() + ways + self.problem.graph.cut_ends.len());
        let ((holding, rest), undefined) = (
            gates.split_at(queries.len()),
            Obstacle::Unsupported("a query is undefined in some worlds"),
        );
        let (mut ways, rest) = rest.split_at(ways);

        if holding.iter().any(|gate| gate.is_nan()) {
            return Err(undefined);
        }
        columns.clear();
        columns.extend(holding.iter().map(|&gate| f64::from(gate > 0.0)));
        for query in queries {
            let (start, width) =
                (columns.len(), query.alternatives.first().map_or(0, |way| way.values.len()));
            for _ in &query.alternatives {
                let own;
                (own, values) = values.split_at(width);
                if ways.split_off_first().is_some_and(|&gate| gate > 0.0) {
                    if columns.len() > start {
                        return Err(Obstacle::Unsupported(
                            "a query has several continuous answers in one world",
                        ));
                    }
                    if own.iter().any(|value| !value.is_finite()) {
                        return Err(undefined);
                    }
                    columns.extend(own);
                }
            }
            columns.resize(start + width, f64::NAN);
        }
        columns.push(f64::from(rest.iter().any(|&gate| gate > 0.0)));
        Ok(())
    }
}

/// The count, the mean and the sum of squared deviations of some numbers, by Welford's updates.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct RunningMoments(pub f64, pub f64, pub f64);

impl RunningMoments {
    fn add(&mut self, value: f64) {
        let gap = value - self.1;
        self.0 += 1.0;
        self.1 += gap / self.0;
        self.2 = (self.2 + gap * (value - self.1)).min(f64::MAX);
    }
}

/// Consecutive draws.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct DrawBlock {
    pub draws: u64,
    pub columns: Vec<RunningMoments>,
    /// The sums of the two sides of the bridge.
    pub bridge: [f64; 2],
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct UnitRecord {
    /// The weight of its draws: for tempering its estimate of the evidence, which may be zero.
    pub ln_weight: Option<f64>,
    pub blocks: Vec<DrawBlock>,
    /// By column, evenly spaced draws. A value is missing where its answer fails.
    pub trace: Vec<Vec<Option<f64>>>,
    pub divergences: u64,
    pub work: u64,
    /// All its draws, if they are wanted.
    #[serde(skip)]
    pub draws: Vec<Vec<f64>>,
}

pub struct Recorder<'a> {
    network: &'a TapedNetwork,
    layout: &'a ColumnLayout<'a>,
    machine: Machine<'a>,
    fault_machine: Machine<'a>,
    pub record: UnitRecord,
    block_length: u64,
    /// The distance between the draws of the trace, if there is one.
    thinning: Option<u64>,
    count: u64,
    /// In how many of the draws that were examined a number was lost to rounding.
    blurred: u32,
    columns: Vec<f64>,
}

impl<'a> Recorder<'a> {
    pub fn of_chain(
        network: &'a TapedNetwork,
        layout: &'a ColumnLayout<'a>,
        unit: u64,
        length: u64,
    ) -> Recorder<'a> {
        Recorder::new(
            network,
            layout,
            length.div_ceil(BLOCKS),
            (unit < CHAIN_TRACES.0).then(|| length.div_ceil(CHAIN_TRACES.1)),
        )
    }

    pub fn of_particles(
        network: &'a TapedNetwork,
        layout: &'a ColumnLayout<'a>,
        unit: u64,
        length: u64,
    ) -> Recorder<'a> {
        Recorder::new(
            network,
            layout,
            length,
            (unit < PARTICLE_TRACES.0).then(|| length.div_ceil(PARTICLE_TRACES.1)),
        )
    }

    fn new(
        network: &'a TapedNetwork,
        layout: &'a ColumnLayout<'a>,
        block_length: u64,
        thinning: Option<u64>,
    ) -> Recorder<'a> {
        let (machine, record) = (
            network.answers.machine(),
            UnitRecord { ln_weight: Some(0.0), ..UnitRecord::default() },
        );
        Recorder {
            network,
            layout,
            machine,
            fault_machine: network.faults.machine(),
            record,
            block_length,
            thinning,
            count: 0,
            blurred: 0,
            columns: Vec::new(),
        }
    }

    /// Draws the answers that go with a state.
    pub fn add(
        &mut self,
        state: &[f64],
        own: [f64; OWN_COLUMNS],
        bridge: [f64; 2],
        rng: &mut RandomStream,
    ) -> Result<(), Obstacle> {
        self.layout.columns(
            &self.network.answers.draw(&mut self.machine, state, rng),
            &mut self.columns,
        )?;
        self.check_faults(state, rng)?;
        self.check_resolution(state)?;
        let UnitRecord { blocks, trace, draws, .. } = &mut self.record;

        if self.count.is_multiple_of(self.block_length) {
            blocks.push(DrawBlock {
                columns: vec![RunningMoments::default(); self.columns.len()],
                ..DrawBlock::default()
            });
        }
        if let Some(block) = blocks.last_mut() {
            block.draws += 1;
            block.bridge = [block.bridge[0] + bridge[0], block.bridge[1] + bridge[1]];
            let present =
                block.columns.iter_mut().zip(&self.columns).filter(|(_, value)| !value.is_nan());
            present.for_each(|(moments, &value)| moments.add(value));
        }
        if self.thinning.is_some_and(|thinning| self.count.is_multiple_of(thinning)) {
            trace.resize(OWN_COLUMNS + self.columns.len(), Vec::new());
            let values = own.iter().chain(&self.columns);
            trace.iter_mut().zip(values).for_each(|(column, &value)| {
                column.push(Some(value).filter(|value| value.is_finite()))
            });
        }
        draws.extend(self.layout.keeps_draws.then(|| self.columns.clone()));
        self.count += 1;
        Ok(())
    }

    /// Faults can be far more costly to evaluate than the density, and then only some draws are checked.
    fn check_faults(&mut self, state: &[f64], rng: &mut RandomStream) -> Result<(), Obstacle> {
        let interval =
            1 + self.network.faults.routine.cost() / (1 + self.network.density.routine.cost() / 4);
        if self.layout.faults.is_empty() || !self.count.is_multiple_of(interval) {
            return Ok(());
        }
        let gates = self.network.faults.draw(&mut self.fault_machine, state, rng);
        let first = self.layout.faults.iter().zip(gates).find(|&(_, gate)| gate > 0.0);
        first.map_or(Ok(()), |(&fault, _)| Err(Obstacle::Fault(fault.clone())))
    }

    /// `work` is that of the moves.
    /// Draws that underflow compare as equal, which the samplers that interpret the program warn of.
    fn check_resolution(&mut self, state: &[f64]) -> Result<(), Obstacle> {
        if self.count.is_multiple_of(BLURRED.0) {
            let mut logarithms =
                state.iter().zip(&self.network.is_logarithm).filter(|place| *place.1);
            let is_blurred =
                logarithms.any(|place| place.0.abs() > 700.0) || self.machine.has_blurred_draw();
            self.blurred += u32::from(is_blurred);
        }
        match self.blurred > BLURRED.1 {
            true => Err(Obstacle::Unsupported("some draws are beyond what a float can tell apart")),
            false => Ok(()),
        }
    }

    pub fn finish(self, work: u64) -> UnitRecord {
        // A rough estimate of the work of recording a draw.
        let recording = self.count * (200 + 10 * self.columns.len() as u64);
        UnitRecord {
            work: work + self.machine.work + self.fault_machine.work + recording,
            ..self.record
        }
    }
}
