//! What a batch costs at any width, estimated from two trials, and the width at which a run costs least.
//!
//! A step of the evaluator serves all worlds that share its tuple. So a wide batch saves steps, up to where its
//! masks and columns outgrow the cache or the memory.

use crate::limits::Limits;

// These values were fitted by hand to the times of the benchmark's eight samplers at widths from 1,024 up.
const WIDEST: u64 = 1 << 17;
/// At this width, the masks of a step cost as much as its hashing and unifying.
const BREAK_EVEN_WIDTH: f64 = 131_072.0;
/// A batch of more bytes than this leaves the cache. Each doubling then adds so many steps for each byte.
const CACHE: f64 = (1 << 20) as f64;
const STEPS_PER_BYTE: f64 = 1e-4;
/// A narrower batch is preferred if it costs at most this much more.
const TOLERANCE: f64 = 1.05;

// These are rules of thumb.
const MEMORY_FOR_A_BATCH: usize = 192 << 20;
const BYTES_PER_ATOM: f64 = 128.0;
/// A batch of more steps than this takes long enough for their number to matter.
const HEAVY: u64 = 200_000;

/// What a trial took.
#[derive(Clone, Copy)]
pub struct BatchCost {
    pub width: usize,
    pub work: u64,
    /// The size of its tables, and that of its masks and columns.
    pub atoms: usize,
    pub bytes: usize,
}

impl BatchCost {
    /// The most worlds whose masks and columns fit into memory.
    pub fn most_in_memory(&self) -> u64 {
        (MEMORY_FOR_A_BATCH / (self.bytes / self.width).max(1)).max(64) as u64
    }

    /// The most worlds that fit even if they share no tuples, but no fewer than this trial had.
    pub fn widest_trial(&self, limits: &Limits) -> usize {
        let within_limit = self.width.saturating_mul(limits.atoms / 2 / self.atoms.max(1));
        within_limit.min(self.most_in_memory() as usize).max(self.width)
    }
}

/// The work and the tables of a batch, taken to grow as powers of its width.
pub struct Growth {
    known: BatchCost,
    work_power: f64,
    atoms_power: f64,
    most_atoms: f64,
}

impl Growth {
    pub fn between(narrow: BatchCost, wide: BatchCost, limits: &Limits) -> Growth {
        let ratio = libm::log(wide.width as f64 / narrow.width as f64);
        let power =
            |from: f64, to: f64| (libm::log(to.max(1.0) / from.max(1.0)) / ratio).clamp(0.0, 1.0);
        let added = MEMORY_FOR_A_BATCH as f64 / BYTES_PER_ATOM;
        Growth {
            known: wide,
            work_power: power(narrow.work as f64, wide.work as f64),
            atoms_power: power(narrow.atoms as f64, wide.atoms as f64),
            most_atoms: (wide.atoms as f64 + added).min((limits.atoms / 2).max(wide.atoms) as f64),
        }
    }

    pub fn is_heavy(&self) -> bool {
        self.known.work > HEAVY
    }

    fn scaled(&self, amount: f64, power: f64, width: u64) -> f64 {
        amount * libm::pow(width as f64 / self.known.width as f64, power)
    }

    fn atoms(&self, width: u64) -> f64 {
        self.scaled(self.known.atoms as f64, self.atoms_power, width)
    }

    /// The cost of a run, in steps.
    pub fn cost(&self, samples: u64, width: u64) -> f64 {
        let (batches, width) = (samples.div_ceil(width), width.min(samples));
        let steps = self.scaled(self.known.work as f64, self.work_power, width);
        let added_atoms = self.atoms(width) - self.atoms(1);
        let bytes = self.scaled(self.known.bytes as f64, 1.0, width) + BYTES_PER_ATOM * added_atoms;
        let misses = STEPS_PER_BYTE * bytes * libm::log2(bytes / CACHE).max(0.0);
        batches as f64 * (steps * (1.0 + width as f64 / BREAK_EVEN_WIDTH) + misses)
    }

    /// A multiple of 64 of at most `most`.
    pub fn cheapest_width(&self, samples: u64, most: u64) -> u64 {
        let most = most.min(WIDEST).min(self.known.most_in_memory()) / 64 * 64;
        let widths = (6..).map(|exponent| 1 << exponent).take_while(|&width| width < most);
        let widths = widths.chain([most]).filter(|&width| self.atoms(width) <= self.most_atoms);
        let costs: Vec<(u64, f64)> =
            widths.map(|width| (width, self.cost(samples, width))).collect();
        let least = costs.iter().map(|pair| pair.1).fold(f64::INFINITY, f64::min);
        costs.iter().find(|pair| pair.1 <= TOLERANCE * least).map_or(64, |pair| pair.0)
    }
}
