//! The relations of a magic program: calls, and the states and answers that belong to each.
//!
//! A call's lists of answers and of waiting states are the indexes that the joins need.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::agenda::Agenda;
use super::flat::FlatRelation;
use super::ids::{CallId, TupleId};
use super::{Horizon, TagValue};
use crate::diagnostic::Span;
use crate::lookup::{Lookup, Sharded, hash};
use crate::magic::{ProcedureId, Rank, StepId};
use crate::model::PredicateId;
use crate::term::{Row, Term};

/// The arguments of an answer, and where it holds.
#[derive(Clone, Debug)]
pub struct TaggedAnswer<T> {
    /// All arguments of the head, with their variables numbered from zero.
    pub row: Row,
    pub tag: T,
}

#[derive(Clone, Copy, Debug, Hash)]
pub struct CallKey<'a> {
    pub procedure: ProcedureId,
    /// The bound arguments, with their variables numbered from zero.
    pub row: &'a [Term],
    /// Whether each proof gives an answer of its own, with a last column that orders them as Prolog would.
    pub is_traced: bool,
    pub(super) search: Search,
}

/// Why a call is made, which those below it inherit. The `survey` module explains the last two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Search {
    Plain,
    /// To learn where a recursion ends in Prolog, and where it has several proofs.
    Survey,
    /// To list all those proofs.
    Replay,
}

impl<'a> CallKey<'a> {
    /// A call whose answers are wanted once each, in any order.
    #[inline]
    pub(super) fn plain(procedure: ProcedureId, row: &'a [Term]) -> CallKey<'a> {
        CallKey { procedure, row, is_traced: false, search: Search::Plain }
    }
}

/// A stretch of [`Tables::cells`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Cells {
    start: u32,
    len: u32,
}

#[derive(Clone, Debug)]
pub(super) struct TabledCall<T> {
    pub(super) procedure: ProcedureId,
    pub(super) row: Cells,
    pub(super) is_traced: bool,
    pub(super) search: Search,
    /// Whether it is traced and reaches a cycle. It then has endless proofs, and is abandoned.
    pub(super) is_looping: bool,
    /// Whether it is listed in [`Tables::touched`].
    pub(super) is_touched: bool,
    /// Whether some answer has a variable.
    pub(super) has_open_answer: bool,
    /// Whether it is a ground call to a certain predicate that has been proved, which ends its search.
    pub(super) is_proved: bool,
    pub(super) rank: Rank,
    pub(super) depth: u32,
    /// The number of rounds in which it got a new answer, and the last of them.
    pub(super) generations: u32,
    last_round: u32,
    /// The resampling step to which its tags and those of its tuples refer.
    pub(super) epoch: u32,
    /// The goal that first made the call, or the nearest one above it outside the library.
    pub(super) site: Span,
    pub(super) stable: T,
    pub(super) recent: T,
    /// Where it is known that no more answers will come.
    pub(super) complete: T,
    pub(super) answers: SmallVec<[TupleId; 4]>,
    /// Its own states.
    pub(super) states: SmallVec<[TupleId; 4]>,
    /// The states, of any call, that are joined with each of its answers as it arrives.
    pub(super) consumers: SmallVec<[TupleId; 4]>,
}

/// A state of a rule, or an answer.
#[derive(Clone, Debug)]
pub(super) struct Tuple<T> {
    pub(super) call: CallId,
    step: StepId,
    pub(super) row: Cells,
    callee: CallId,
    pub(super) stable: T,
    pub(super) recent: T,
}

// An `Option` would add a word to each of millions of tuples.
const NO_STEP: StepId = StepId::new(u32::MAX as usize);
const NO_CALL: CallId = CallId::new(u32::MAX as usize);

impl<T> Tuple<T> {
    /// The step at which a state stands; none for an answer.
    #[inline]
    pub(super) fn step(&self) -> Option<StepId> {
        (self.step != NO_STEP).then_some(self.step)
    }

    /// The call that a state has made.
    #[inline]
    pub(super) fn callee(&self) -> Option<CallId> {
        (self.callee != NO_CALL).then_some(self.callee)
    }

    pub(super) fn set_callee(&mut self, callee: Option<CallId>) {
        self.callee = callee.unwrap_or(NO_CALL);
    }
}

/// The distributions that one variable has been given.
#[derive(Clone, Debug)]
pub(super) struct Definitions<T> {
    pub(super) any: T,
    pub(super) each: FxHashMap<Term, T>,
    pub(super) places: SmallVec<[Span; 2]>,
}

/// What a survey has seen of the derivations below it.
#[derive(Clone, Debug)]
pub(super) struct Repeats<T> {
    /// Where each tuple has been derived so far.
    pub(super) derived: FxHashMap<TupleId, T>,
    /// Where some tuple of a call has been derived twice.
    pub(super) twice: FxHashMap<CallId, T>,
    /// Whether any surveyed calls form a cycle.
    pub(super) has_cycle: bool,
    /// The calls whose answers were wanted in Prolog's order, and may not have it.
    pub(super) unordered: FxHashSet<CallId>,
}

/// The answers of the tables that keep only their best.
#[derive(Clone, Debug)]
pub(super) struct Rivals<T> {
    /// For each call, its answers by the list of their other arguments.
    pub(super) answers: FxHashMap<(CallId, Term), SmallVec<[TupleId; 2]>>,
    /// All those lists.
    pub(super) keys: FxHashSet<Term>,
    /// Further answers that wait for the next pass.
    pub(super) parked: Vec<(CallId, Row, T)>,
}

impl<T> Default for Repeats<T> {
    fn default() -> Repeats<T> {
        Repeats {
            derived: FxHashMap::default(),
            twice: FxHashMap::default(),
            has_cycle: false,
            unordered: FxHashSet::default(),
        }
    }
}

impl<T> Default for Rivals<T> {
    fn default() -> Rivals<T> {
        Rivals { answers: FxHashMap::default(), keys: FxHashSet::default(), parked: Vec::new() }
    }
}

#[derive(Clone, Debug)]
pub struct Tables<T> {
    pub horizon: Option<Horizon<T>>,
    pub(super) repeats: Repeats<T>,
    pub(super) rivals: Rivals<T>,
    pub(super) calls: Vec<TabledCall<T>>,
    pub(super) tuples: Vec<Tuple<T>>,
    cells: Vec<Term>,
    call_lookup: Lookup<CallId>,
    tuple_lookup: Sharded<TupleId>,
    pub(super) agenda: Agenda,
    /// The part of each waiting state's tag that has not gone on yet.
    pub(super) waiting: FxHashMap<TupleId, T>,
    /// Where each tuple has gone on as part of a merged one.
    pub(super) merged: FxHashMap<TupleId, T>,
    /// The calls with new demand since the last root was solved.
    pub(super) touched: Vec<CallId>,
    pub(super) definitions: FxHashMap<Term, Definitions<T>>,
    /// Where the probabilistic facts that have been used are true, by predicate and rule.
    pub(super) facts: FxHashMap<(PredicateId, u32), T>,
    /// All answers of the certain predicates that were derived as flat relations.
    pub(super) flat: FxHashMap<PredicateId, FlatRelation>,
    /// The same for facts with variables, by the name of the choice and its outcome.
    pub(super) open_facts: FxHashMap<(Term, Term), T>,
    pub(super) epoch: u32,
    /// Changes with each round of the agenda.
    pub(super) round: u32,
}

impl<T> Default for Tables<T> {
    fn default() -> Tables<T> {
        Tables {
            horizon: None,
            repeats: Repeats::default(),
            rivals: Rivals::default(),
            calls: Vec::new(),
            tuples: Vec::new(),
            cells: Vec::new(),
            call_lookup: Lookup::default(),
            tuple_lookup: Sharded::default(),
            agenda: Agenda::default(),
            waiting: FxHashMap::default(),
            merged: FxHashMap::default(),
            touched: Vec::new(),
            definitions: FxHashMap::default(),
            facts: FxHashMap::default(),
            flat: FxHashMap::default(),
            open_facts: FxHashMap::default(),
            epoch: 0,
            round: 0,
        }
    }
}

/// Tuples that agree on their first column tend to be derived together, so they share a shard.
#[inline]
fn hashes(call: CallId, step: StepId, row: &[Term]) -> (u32, u32) {
    (hash((call, row.first())), hash((call, step, row)))
}

impl<T: TagValue> Tables<T> {
    /// Forgets every tuple, and keeps the memory.
    pub fn clear(&mut self) {
        (self.repeats, self.rivals) = Default::default();
        self.calls.clear();
        self.tuples.clear();
        self.cells.clear();
        self.call_lookup.clear();
        self.tuple_lookup.clear();
        self.agenda.clear();
        self.waiting.clear();
        self.merged.clear();
        self.touched.clear();
        self.definitions.clear();
        self.facts.clear();
        self.flat.clear();
        self.open_facts.clear();
        self.epoch = 0;
    }

    /// The memory in use, counted in answers of a few arguments. A call takes as much as three.
    #[inline]
    pub fn size(&self) -> usize {
        let rows = self.calls.len() + self.tuples.len();
        rows + 2 * self.calls.len() + self.cells.len().saturating_sub(8 * rows) / 2
    }

    pub fn tags(&self) -> impl Iterator<Item = &T> {
        self.calls
            .iter()
            .flat_map(|call| [&call.stable, &call.complete])
            .chain(self.tuples.iter().map(|tuple| &tuple.stable))
            .chain(self.facts.values())
    }

    /// Notes that the worlds were resampled. Tags catch up when their call is next used.
    pub fn start_epoch(&mut self) {
        self.epoch += 1;
        self.facts = FxHashMap::default();
    }

    #[inline]
    pub(super) fn row(&self, cells: Cells) -> &[Term] {
        &self.cells[cells.start as usize..][..cells.len as usize]
    }

    #[inline]
    fn push_row(&mut self, row: &[Term]) -> Cells {
        let cells = Cells { start: self.cells.len() as u32, len: row.len() as u32 };
        self.cells.extend_from_slice(row);
        cells
    }

    #[inline]
    pub(super) fn call(&mut self, id: CallId) -> &mut TabledCall<T> {
        &mut self.calls[id.index()]
    }

    #[inline]
    pub(super) fn tuple(&mut self, id: TupleId) -> &mut Tuple<T> {
        &mut self.tuples[id.index()]
    }

    #[inline]
    pub(super) fn find_call(&self, key: CallKey<'_>) -> Option<CallId> {
        self.call_lookup.find(self.hash_of(key), |id| {
            let call = &self.calls[id.index()];
            (call.procedure, call.is_traced, call.search)
                == (key.procedure, key.is_traced, key.search)
                && self.row(call.row).iter().eq(key.row)
                && (key.search == Search::Plain || call.epoch == self.epoch)
        })
    }

    /// A survey reads the states of its calls, which resampling discards. So it starts anew in each epoch.
    #[inline]
    fn hash_of(&self, key: CallKey<'_>) -> u32 {
        match key.search {
            Search::Plain => hash((key.procedure, key.row, key.is_traced)),
            _ => hash((key, self.epoch)),
        }
    }

    pub(super) fn add_call(
        &mut self,
        key: CallKey<'_>,
        rank: Rank,
        depth: u32,
        site: Span,
    ) -> CallId {
        let (id, row) = (CallId::new(self.calls.len()), self.push_row(key.row));
        self.calls.push(TabledCall {
            procedure: key.procedure,
            row,
            is_traced: key.is_traced,
            search: key.search,
            is_looping: false,
            is_touched: false,
            has_open_answer: false,
            is_proved: false,
            rank,
            depth,
            generations: 0,
            last_round: self.round,
            epoch: self.epoch,
            site,
            stable: T::NEVER,
            recent: T::NEVER,
            complete: T::NEVER,
            answers: SmallVec::new(),
            states: SmallVec::new(),
            consumers: SmallVec::new(),
        });
        self.call_lookup.insert(self.hash_of(key), id);
        id
    }

    #[inline]
    pub(super) fn find_tuple(
        &self,
        call: CallId,
        step: Option<StepId>,
        row: &[Term],
    ) -> Option<TupleId> {
        let step = step.unwrap_or(NO_STEP);
        self.tuple_lookup.find(hashes(call, step, row), |id| {
            let tuple = &self.tuples[id.index()];
            tuple.call == call && tuple.step == step && self.row(tuple.row).iter().eq(row)
        })
    }

    #[inline]
    pub(super) fn add_tuple(
        &mut self,
        call: CallId,
        step: Option<StepId>,
        row: &[Term],
    ) -> TupleId {
        let id = TupleId::new(self.tuples.len());
        let owner = &mut self.calls[call.index()];
        if step.is_none() && std::mem::replace(&mut owner.last_round, self.round) != self.round {
            owner.generations += 1;
        }
        owner.has_open_answer |= step.is_none() && !row.iter().all(|term| term.is_ground());
        (if step.is_some() { &mut owner.states } else { &mut owner.answers }).push(id);
        let step = step.unwrap_or(NO_STEP);
        let (hash, row) = (hashes(call, step, row), self.push_row(row));
        self.tuples.push(Tuple {
            call,
            step,
            row,
            callee: NO_CALL,
            stable: T::NEVER,
            recent: T::NEVER,
        });
        self.tuple_lookup.insert(hash, id);
        if self.tuple_lookup.is_outgrown() {
            let all = self.tuples.iter().enumerate().map(|(index, tuple)| {
                (hashes(tuple.call, tuple.step, self.row(tuple.row)), TupleId::new(index))
            });
            self.tuple_lookup = Sharded::split(all);
        }
        id
    }

    /// Updates the tags of a call after resampling. The call is complete, so its states are discarded.
    #[inline]
    pub(super) fn renew(&mut self, id: CallId, mut renew: impl FnMut(&mut T, u32)) {
        let call = &mut self.calls[id.index()];
        let epoch = std::mem::replace(&mut call.epoch, self.epoch);
        if epoch == self.epoch {
            return;
        }
        renew(&mut call.stable, epoch);
        call.complete = call.stable.clone();
        call.consumers.clear();
        call.answers
            .iter()
            .for_each(|answer| renew(&mut self.tuples[answer.index()].stable, epoch));
        for state in &call.states {
            let state = &mut self.tuples[state.index()];
            (state.stable, state.callee) = (T::NEVER, NO_CALL);
        }
    }

    pub(super) fn answers_of(&self, call: CallId) -> Vec<TaggedAnswer<T>> {
        let tuples = self.calls[call.index()].answers.iter().map(|id| &self.tuples[id.index()]);
        let holding = tuples.filter(|tuple| !tuple.stable.is_never());
        holding
            .map(|tuple| TaggedAnswer {
                row: self.row(tuple.row).into(),
                tag: tuple.stable.clone(),
            })
            .collect()
    }

    /// The answers to a call, if `covers` accepts the tag that says where the call is complete.
    pub fn finished_answers(
        &mut self,
        key: CallKey<'_>,
        renew: impl FnMut(&mut T, u32),
        covers: impl FnOnce(&T) -> bool,
    ) -> Option<Vec<TaggedAnswer<T>>> {
        let id = self.find_call(key).filter(|id| !self.calls[id.index()].is_looping)?;
        self.renew(id, renew);
        let call = &self.calls[id.index()];
        let finished =
            if call.rank < self.agenda.lowest_busy() { &call.stable } else { &call.complete };
        covers(finished).then(|| self.answers_of(id))
    }

    /// The calls that the states of a call have made.
    pub(super) fn callees(&self, call: CallId) -> impl DoubleEndedIterator<Item = CallId> {
        let states = self.calls[call.index()].states.iter();
        states.filter_map(|state| self.tuples[state.index()].callee())
    }

    /// For each call with no bound arguments, the longest chain of calls below it. Cycles are cut.
    pub fn heights(&self, procedures: &[ProcedureId]) -> Vec<u32> {
        let mut heights: Vec<Option<u32>> = vec![None; self.calls.len()];
        let roots =
            procedures.iter().map(|&procedure| self.find_call(CallKey::plain(procedure, &[])));
        let roots: Vec<Option<CallId>> = roots.collect();
        let mut pending: Vec<(CallId, bool)> =
            roots.iter().flatten().map(|&root| (root, false)).collect();
        while let Some((call, is_expanded)) = pending.pop() {
            if is_expanded {
                heights[call.index()] = self
                    .callees(call)
                    .filter_map(|callee| heights[callee.index()])
                    .max()
                    .map_or(Some(0), |h| Some(h + 1));
            } else if heights[call.index()].is_none() {
                heights[call.index()] = Some(0);
                pending.push((call, true));
                pending.extend(self.callees(call).map(|callee| (callee, false)));
            }
        }
        roots.iter().map(|root| root.and_then(|root| heights[root.index()]).unwrap_or(0)).collect()
    }
}
