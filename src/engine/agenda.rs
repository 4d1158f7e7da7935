//! The work that is left, stratum by stratum: tuples with a delta, and goals that wait.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::ids::{CallId, TupleId};
use crate::magic::Rank;

/// A tuple whose tag has a recent part.
#[derive(Clone, Copy, Debug)]
pub(super) enum Delta {
    Call(CallId),
    Tuple(TupleId),
}

/// The work of one stratum, in the order in which it is done.
#[derive(Clone, Debug, Default)]
pub(super) struct Stratum {
    pub(super) deltas: Vec<Delta>,
    /// Negations and `findall`s over lower strata, which are complete once their turn comes.
    pub(super) lower_stratum: Vec<TupleId>,
    /// Draws go late, so that each serves many worlds at once and lookahead knows more.
    pub(super) draws: Vec<TupleId>,
    /// Recursive goals of ground calls, which another proof may yet make needless.
    pub(super) recursions: Vec<TupleId>,
    /// Answers of a linear recursion, which go up once all calls have gone down.
    pub(super) returns: Returns,
    /// Whether some answers wait for the next pass over the tables that keep only their best.
    pub(super) has_parked: bool,
    /// The passes since those tables got a new call or a new key.
    pub(super) passes: usize,
    /// Negations and `findall`s over this same stratum, the latest on top.
    pub(super) same_stratum: Vec<TupleId>,
    is_listed: bool,
}

/// Answers in sweeps from the deepest call to the shallowest.
///
/// Where worlds leave a recursion at different depths, each depth would otherwise send its own news up the
/// whole chain of calls, which takes quadratic time. A sweep gathers them on its way.
#[derive(Clone, Debug, Default)]
pub(super) struct Returns {
    /// Each with its sweep and the depth of its call.
    answers: BinaryHeap<(Reverse<u32>, u32, Reverse<TupleId>)>,
    /// The sweep under way, and the depth that it has reached.
    front: Option<(u32, u32)>,
}

impl Returns {
    pub(super) fn is_empty(&self) -> bool {
        self.answers.is_empty()
    }

    pub(super) fn push(&mut self, answer: TupleId, depth: u32) {
        let sweep = self.front.map_or(0, |(sweep, reached)| sweep + u32::from(depth >= reached));
        self.answers.push((Reverse(sweep), depth, Reverse(answer)));
    }

    /// Moves the answers of the next depth to a round.
    pub(super) fn take_next(&mut self, round: &mut Vec<Delta>) {
        self.front = self.answers.peek().map(|&(Reverse(sweep), depth, _)| (sweep, depth));
        while let Some(&(Reverse(sweep), depth, Reverse(answer))) = self.answers.peek()
            && self.front == Some((sweep, depth))
        {
            self.answers.pop();
            round.push(Delta::Tuple(answer));
        }
    }
}

impl Stratum {
    /// The first group of waiting goals that need no call of this stratum to be complete.
    pub(super) fn take_ready(&mut self) -> Option<Vec<TupleId>> {
        let groups = [&mut self.lower_stratum, &mut self.draws, &mut self.recursions];
        groups.into_iter().find(|group| !group.is_empty()).map(std::mem::take)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Agenda {
    strata: Vec<Stratum>,
    busy: BinaryHeap<Reverse<Rank>>,
}

impl Agenda {
    /// The stratum of this rank, which is marked as busy so that work can be added.
    #[inline]
    pub(super) fn at(&mut self, rank: Rank) -> &mut Stratum {
        if self.strata.len() <= rank as usize {
            self.strata.resize_with(rank as usize + 1, Stratum::default);
        }
        let stratum = &mut self.strata[rank as usize];
        if !stratum.is_listed {
            stratum.is_listed = true;
            self.busy.push(Reverse(rank));
        }
        stratum
    }

    /// The lowest stratum that has work, if it is at most this high.
    pub(super) fn next(&mut self, highest: Rank) -> Option<Rank> {
        while let Some(&Reverse(rank)) = self.busy.peek().filter(|lowest| lowest.0 <= highest) {
            let stratum = &mut self.strata[rank as usize];
            if !(stratum.deltas.is_empty()
                && stratum.lower_stratum.is_empty()
                && stratum.draws.is_empty()
                && stratum.recursions.is_empty()
                && stratum.returns.is_empty()
                && !stratum.has_parked
                && stratum.same_stratum.is_empty())
            {
                return Some(rank);
            }
            stratum.is_listed = false;
            self.busy.pop();
        }
        None
    }

    /// No stratum below this one has work, not even work in progress.
    pub(super) fn lowest_busy(&self) -> Rank {
        self.busy.peek().map_or(Rank::MAX, |lowest| lowest.0)
    }

    pub(super) fn clear(&mut self) {
        for Reverse(rank) in self.busy.drain() {
            self.strata[rank as usize] = Stratum::default();
        }
    }
}
