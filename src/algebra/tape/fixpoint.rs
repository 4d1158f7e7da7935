//! The least fixpoint of a cycle of gates, and its repair after a change, at the cost of what changes.
//!
//! Each gate remembers when it last rose, so the earlier gates that it reads are a founded proof of its
//! value. A repair retracts the gates that have lost their proofs, and then derives what it can again.

use std::collections::VecDeque;
use std::ops::Range;

use super::kernel::{CERTAIN, Opcode, combine};
use super::routine::{LoopKind, Routine};

/// The order in which the gates of a machine's cycles were derived.
#[derive(Clone)]
pub(super) struct Derivations {
    /// By place.
    times: Vec<u64>,
    clock: u64,
    /// The old times since the last commit.
    journal: Vec<(u32, u64)>,
    agenda: VecDeque<u32>,
    is_on_agenda: Vec<bool>,
}

impl Derivations {
    pub(super) fn new(routine: &Routine) -> Derivations {
        let cycles = routine.loops.iter().filter(|(kind, _)| matches!(kind, LoopKind::Cycle(_)));
        let end = cycles.map(|(_, places)| places.end).max().unwrap_or(0);
        Derivations {
            times: vec![0; end],
            clock: 0,
            journal: Vec::new(),
            agenda: VecDeque::new(),
            is_on_agenda: vec![false; end],
        }
    }

    pub(super) fn commit(&mut self) {
        self.journal.clear();
    }

    pub(super) fn revert(&mut self) {
        for (place, old) in self.journal.drain(..).rev() {
            self.times[place as usize] = old;
        }
    }

    fn push(&mut self, place: u32) {
        if !std::mem::replace(&mut self.is_on_agenda[place as usize], true) {
            self.agenda.push_back(place);
        }
    }

    fn pop(&mut self) -> Option<usize> {
        let place = self.agenda.pop_front()? as usize;
        self.is_on_agenda[place] = false;
        Some(place)
    }
}

/// One cycle of a machine.
pub(super) struct Fixpoint<'a> {
    pub routine: &'a Routine,
    /// Beside `places`.
    pub kernels: &'a [Opcode],
    pub places: Range<usize>,
    pub values: &'a mut [f64],
    /// It gets the old value of each gate that changes.
    pub journal: &'a mut Vec<(u32, f64)>,
    pub derivations: &'a mut Derivations,
    pub work: &'a mut u64,
}

impl Fixpoint<'_> {
    /// Every gate starts out false, and rises until none changes.
    pub(super) fn solve(&mut self) {
        self.values[self.places.clone()].fill(-CERTAIN);
        self.places.clone().for_each(|place| self.derivations.push(place as u32));
        self.derive();
    }

    /// The same result, given the gates whose operands from outside have changed.
    pub(super) fn repair(&mut self, stale: &[u32]) {
        let unchanged = self.journal.len();
        stale.iter().for_each(|&place| self.derivations.push(place));
        while let Some(place) = self.derivations.pop() {
            let value = self.values[place];
            let has_proof =
                value == -CERTAIN || self.gate(place, self.derivations.times[place]) >= value;
            if !has_proof {
                self.set(place, -CERTAIN);
            }
        }
        let retracted = self.journal[unchanged..].iter().map(|entry| &entry.0);
        stale.iter().chain(retracted).for_each(|&place| self.derivations.push(place));
        self.derive();
    }

    fn derive(&mut self) {
        while let Some(place) = self.derivations.pop() {
            let gate = self.gate(place, u64::MAX);
            if gate > self.values[place] {
                self.set(place, gate);
                let Derivations { times, clock, journal, .. } = self.derivations;
                *clock += 1;
                journal.push((place as u32, std::mem::replace(&mut times[place], *clock)));
            }
        }
    }

    /// The value that a gate gets from outside, and from the gates of the cycle that rose before a time.
    fn gate(&mut self, place: usize, time: u64) -> f64 {
        let operands = &self.routine.operands[self.routine.edges(place)];
        // A rough estimate, with the agenda and the journals.
        *self.work += 16 + 2 * operands.len() as u64;
        let value = |&at: &u32| match at as usize {
            at if self.places.contains(&at) && self.derivations.times[at] >= time => -CERTAIN,
            at => self.values[at],
        };
        combine(self.kernels[place - self.places.start], operands.iter().map(value))
    }

    fn set(&mut self, place: usize, value: f64) {
        self.journal.push((place as u32, std::mem::replace(&mut self.values[place], value)));
        for &reader in self.routine.readers.get(place) {
            if self.places.contains(&(reader as usize)) {
                self.derivations.push(reader);
            }
        }
    }
}
