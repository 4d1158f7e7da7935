//! What the evaluators of one thread share: terms, certain tables, caches and the count of work.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Tables;
use super::namesakes::Namesakes;
use super::profile::{Counts, Profile, Profiler};
use super::unordered::UnorderedFirsts;
use crate::diagnostic::Diagnostic;
use crate::model::{Law, LawError, PredicateId};
use crate::term::{Bindings, Checkpoint, Term, Terms};

/// What the proofs of each answer are needed for. A PRISM program is grounded to no more than that, where
/// its proofs exclude each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    /// The worlds in which it holds, which serve every purpose.
    Worlds,
    /// Its probability on its own.
    Marginals,
    /// So many of its likeliest proofs.
    BestProofs(usize),
    /// Its probability on its own, under any weights.
    Likelihoods,
}

/// The state that outlives a single evaluation.
#[derive(Clone, Debug)]
pub struct Store {
    pub terms: Terms,
    /// Steps of evaluation so far. Unlike time, this is the same in every run.
    pub work: u64,
    /// Evaluation halts when the work passes this. Certain predicates are charged only in lookahead.
    pub budget: u64,
    /// Whether a decision may be read like a choice. If not, reaching one is an error.
    pub allows_decisions: bool,
    pub wanted: Wanted,
    pub unordered_firsts: UnorderedFirsts,
    pub(super) effort: Effort,
    /// The cells of the program itself.
    program_cells: usize,
    /// The tables of certain predicates, unless an evaluator is at work on them.
    pub(super) certain: Option<Box<Tables<bool>>>,
    /// Complete tables from before the last [`Store::freeze`], which clones of the store share.
    pub(super) frozen: Option<Arc<Tables<bool>>>,
    pub(super) subqueries: FxHashMap<(Term, Term), Vec<(Term, f64)>>,
    pub(super) subquery_depth: usize,
    /// The atoms of earlier roots that do not count towards the limit.
    pub(super) earlier_atoms: usize,
    pub(super) spare_bindings: Vec<Bindings>,
    /// The number that the evidence gives each of some variables.
    pub(super) observed: FxHashMap<Term, Term>,
    /// Whether an observed count is read as its number.
    pub assumes_counts: bool,
    /// What reals become with those numbers.
    pub(super) filled: FxHashMap<Term, Term>,
    pub(super) namesakes: Namesakes,
    profiler: Option<Box<Profiler>>,
    laws: FxHashMap<Term, Arc<Law>>,
    /// The entries of `laws` and `subqueries` since the checkpoint.
    new_laws: Vec<Term>,
    pub(super) new_subqueries: Vec<(Term, Term)>,
    checkpoint: Checkpoint,
}

impl Store {
    /// A store in which nothing has been evaluated.
    pub fn new(terms: Terms) -> Store {
        Store {
            checkpoint: terms.checkpoint(),
            program_cells: terms.cells(),
            terms,
            effort: Effort::default(),
            work: 0,
            budget: u64::MAX,
            allows_decisions: false,
            wanted: Wanted::Worlds,
            unordered_firsts: UnorderedFirsts::default(),
            certain: None,
            frozen: None,
            subqueries: FxHashMap::default(),
            subquery_depth: 0,
            earlier_atoms: 0,
            spare_bindings: Vec::new(),
            observed: FxHashMap::default(),
            assumes_counts: false,
            filled: FxHashMap::default(),
            namesakes: Namesakes::default(),
            profiler: None,
            laws: FxHashMap::default(),
            new_laws: Vec::new(),
            new_subqueries: Vec::new(),
        }
    }

    /// The cells of the terms that evaluation has made.
    pub(super) fn new_cells(&self) -> usize {
        self.terms.cells() - self.program_cells
    }

    pub(super) fn law(&mut self, distribution: Term) -> Result<Arc<Law>, LawError> {
        if let Some(law) = self.laws.get(&distribution) {
            return Ok(Arc::clone(law));
        }
        let law = Arc::new(Law::read(&mut self.terms, distribution)?);
        self.laws.insert(distribution, Arc::clone(&law));
        self.new_laws.push(distribution);
        Ok(law)
    }

    /// Counts what this store and its clones evaluate from now on.
    pub fn profile_into(&mut self, profile: &Profile) {
        self.profiler = Some(Box::new(Profiler::new(profile)));
    }

    #[inline]
    pub(super) fn is_profiled(&self) -> bool {
        self.profiler.is_some()
    }

    #[inline]
    pub(super) fn count(&mut self, predicate: PredicateId, change: impl FnOnce(&mut Counts)) {
        if let Some(profiler) = &mut self.profiler {
            change(profiler.counts(predicate));
        }
    }

    /// Charges the work and the time from now on to a predicate, and returns the one charged so far.
    #[inline]
    pub(super) fn charge_to(&mut self, predicate: Option<PredicateId>) -> Option<PredicateId> {
        self.profiler.as_mut()?.switch(predicate, self.work)
    }

    /// Sets the count of work back, which leaves the profile as it is.
    #[inline]
    pub(super) fn refund(&mut self, work: u64) {
        let running = self.charge_to(None);
        self.work = work;
        self.charge_to(running);
    }

    /// The reasons to doubt what has been evaluated so far.
    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        let of_names = self.namesakes.take_warning(&self.terms);
        self.unordered_firsts.warnings().into_iter().chain(of_names).collect()
    }

    /// Forgets the tables, which belong to one magic program, and keeps the terms.
    pub fn start_task(&mut self) {
        self.certain = None;
        self.freeze();
    }

    /// Keeps the terms, and the tables since the last freeze, so that no batch derives them again.
    pub fn freeze(&mut self) {
        self.frozen = self.certain.take().map(Arc::from);
        self.checkpoint = self.terms.checkpoint();
        self.new_laws.clear();
        self.new_subqueries.clear();
    }

    /// Returns to the frozen state, so that a batch does not depend on which ones came before it.
    pub fn thaw(&mut self) {
        self.namesakes.judge(&self.terms);
        for distribution in self.new_laws.drain(..) {
            self.laws.remove(&distribution);
        }
        for question in self.new_subqueries.drain(..) {
            self.subqueries.remove(&question);
        }
        self.certain = None;
        self.filled.clear();
        self.effort = Effort::default();
        self.terms.meter.take_visits();
        self.terms.roll_back(self.checkpoint);
    }
}

/// The counts that bound work which derives nothing.
#[derive(Clone, Debug, Default)]
pub(super) struct Effort {
    /// Steps since a tuple taken off the agenda last led to a derivation.
    pub(super) search: u64,
    has_derived: bool,
    /// Visits to nodes of terms, beyond those that each step has for free.
    pub(super) copying: u64,
    pub(super) since_check: u64,
}

impl Effort {
    #[inline]
    pub(super) fn note_derivation(&mut self) {
        self.has_derived = true;
    }

    /// Resets the count of steps if the previous tuple led to a derivation.
    #[inline]
    pub(super) fn note_next_tuple(&mut self) {
        if std::mem::take(&mut self.has_derived) {
            self.search = 0;
        }
    }
}
