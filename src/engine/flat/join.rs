//! Runs the joins of a flat program to their fixpoint.

use datafrog::{Iteration, Relation, Variable};

use super::packed::{Packed, starting_with};
use super::plan::{ColumnUse, IndexKey, Join, JoinStep, Joins, Probe};
use super::rules::{FlatProgram, RelationName, is_fact};
use crate::builtin::{Builtin, Context, Solutions};
use crate::engine::Plan;
use crate::term::{Bindings, Term, Terms};

/// After this many steps, the duplicates among a join's results are dropped and the limits are looked at.
/// Chosen by hand.
const CHECK_INTERVAL: usize = 1 << 21;

enum Index<T: Packed> {
    Facts(Relation<T>),
    Derived(Variable<T>),
}

impl<T: Packed> Index<T> {
    fn new(plan: &Plan<'_>, key: &IndexKey, iteration: &mut Iteration) -> Index<T> {
        let RelationName::Facts(predicate) = key.relation else {
            return Index::Derived(iteration.variable("derived"));
        };
        let facts = plan.program[predicate].rules.iter().filter(|rule| is_fact(rule));
        Index::Facts(facts.map(|fact| T::pack(key.columns.iter().map(|&i| fact.head[i]))).collect())
    }

    /// Visits each sorted batch of its tuples, until that gives none.
    #[inline]
    fn for_each_batch(&self, mut visit: impl FnMut(&[T]) -> Option<()>) -> Option<()> {
        match self {
            Index::Facts(facts) => visit(facts),
            Index::Derived(tuples) => {
                tuples.stable.borrow().iter().try_for_each(|batch| visit(batch))?;
                visit(&tuples.recent.borrow())
            }
        }
    }

    fn derived(&self) -> Option<&Variable<T>> {
        match self {
            Index::Facts(_) => None,
            Index::Derived(tuples) => Some(tuples),
        }
    }
}

/// The tuples of the goal. None after an error, at a limit, or if the run should stop.
pub(super) fn run<T: Packed>(
    plan: &Plan<'_>,
    terms: &mut Terms,
    program: &FlatProgram,
) -> Option<Vec<T>> {
    let RelationName::Answers(root) = program.goal else { return None };
    let joins = Joins::new(program, plan.magic[root].bound.len(), terms);
    let mut iteration = Iteration::new();
    let indexes: Vec<Index<T>> =
        joins.indexes.iter().map(|key| Index::new(plan, key, &mut iteration)).collect();
    let mut search = Search::new(plan, terms, &joins.indexes, &indexes);
    joins.once.iter().try_for_each(|join| search.run(join))?;
    let (mut rounds, mut atoms) = (0, 0);
    while iteration.changed() {
        let derived = indexes.iter().filter_map(Index::derived);
        atoms += derived.map(|tuples| tuples.recent.borrow().len()).sum::<usize>();
        rounds += 1;
        (rounds <= plan.limits.depth && atoms <= plan.limits.atoms).then_some(())?;
        joins.repeated.iter().try_for_each(|join| search.run(join))?;
    }
    Some(indexes[0].derived()?.clone().complete().elements)
}

/// The state of nested loops over the steps of a join.
struct Search<'a, T: Packed> {
    plan: &'a Plan<'a>,
    terms: &'a mut Terms,
    keys: &'a [IndexKey],
    indexes: &'a [Index<T>],
    /// By variable.
    values: Vec<Term>,
    bindings: Bindings,
    /// The results of the join since the last check, and the distinct ones before it.
    found: Vec<T>,
    distinct: Relation<T>,
    steps: usize,
    /// The steps at the last result.
    last_success: usize,
}

impl<'a, T: Packed> Search<'a, T> {
    fn new(
        plan: &'a Plan<'a>,
        terms: &'a mut Terms,
        keys: &'a [IndexKey],
        indexes: &'a [Index<T>],
    ) -> Self {
        let (values, bindings, found, steps, last_success) = Default::default();
        let distinct = Relation::from_vec(Vec::new());
        Search {
            plan,
            terms,
            keys,
            indexes,
            values,
            bindings,
            found,
            distinct,
            steps,
            last_success,
        }
    }

    /// Adds the results of a join to every index of its head.
    fn run(&mut self, join: &Join) -> Option<()> {
        self.values.resize(join.variables, Term::NIL);
        self.go_on(join, 0)?;
        let results = self.take_results();
        let indexes =
            self.keys.iter().zip(self.indexes).filter(|pair| pair.0.relation == join.head.relation);
        let mut in_order = None;
        for (key, index) in indexes {
            let reordered =
                |tuple: &T| T::pack(key.columns.iter().map(|&column| tuple.column(column)));
            match key.columns.is_sorted() {
                true => in_order = index.derived(),
                false => index.derived()?.extend(results.iter().map(reordered)),
            }
        }
        in_order?.insert(results);
        Some(())
    }

    fn take_results(&mut self) -> Relation<T> {
        let mut elements = std::mem::take(&mut self.found);
        // This is faster than the stable sort of `Relation::from_vec`.
        elements.sort_unstable();
        elements.dedup();
        std::mem::replace(&mut self.distinct, Relation::from_vec(Vec::new()))
            .merge(Relation { elements })
    }

    #[inline]
    fn value(&self, term: Term) -> Term {
        term.as_variable().map_or(term, |variable| self.values[variable])
    }

    #[inline]
    fn packed(&self, terms: &[Term]) -> T {
        T::pack(terms.iter().map(|&term| self.value(term)))
    }

    #[inline]
    fn go_on(&mut self, join: &Join, position: usize) -> Option<()> {
        if position < join.steps.len() {
            return self.take_step(join, position);
        }
        self.found.push(self.packed(&join.head.arguments));
        self.last_success = self.steps;
        Some(())
    }

    fn take_step(&mut self, join: &Join, position: usize) -> Option<()> {
        let indexes = self.indexes;
        let passes = match &join.steps[position] {
            JoinStep::Recent(probe) => {
                let recent = indexes[probe.index].derived()?.recent.borrow();
                return self.for_each_tuple(&recent, probe, join, position);
            }
            JoinStep::All(probe) => {
                let prefix = self.packed(&probe.prefix);
                return indexes[probe.index].for_each_batch(|batch| {
                    let tuples = starting_with(batch, prefix, probe.prefix.len());
                    self.for_each_tuple(tuples, probe, join, position)
                });
            }
            JoinStep::Absent(probe) => {
                let tuple = self.packed(&probe.prefix);
                indexes[probe.index]
                    .for_each_batch(|batch| batch.binary_search(&tuple).err().map(drop))
                    .is_some()
            }
            JoinStep::Test(builtin, arguments, holds) => self.test(builtin, arguments)? == *holds,
        };
        if passes { self.go_on(join, position + 1) } else { Some(()) }
    }

    #[inline]
    fn for_each_tuple(
        &mut self,
        tuples: &[T],
        probe: &Probe,
        join: &Join,
        position: usize,
    ) -> Option<()> {
        for tuple in tuples {
            self.steps += 1;
            if self.steps.is_multiple_of(CHECK_INTERVAL) {
                self.check()?;
            }
            let matches =
                probe.rest.iter().zip(probe.prefix.len()..).all(|(usage, column)| match *usage {
                    ColumnUse::Bind(variable) => {
                        self.values[variable] = tuple.column(column);
                        true
                    }
                    ColumnUse::Check(term) => self.value(term) == tuple.column(column),
                });
            if matches {
                self.go_on(join, position + 1)?;
            }
        }
        Some(())
    }

    #[cold]
    fn check(&mut self) -> Option<()> {
        self.distinct = self.take_results();
        let limits = self.plan.limits;
        let fits =
            self.distinct.len() <= limits.atoms && self.steps - self.last_success <= limits.steps;
        (fits && !self.plan.stop.is_due()).then_some(())
    }

    /// Whether a built-in succeeds on ground arguments. None if it does anything else.
    fn test(&mut self, builtin: &Builtin, arguments: &[Term]) -> Option<bool> {
        self.bindings.reset(self.values.len());
        self.values
            .iter()
            .enumerate()
            .for_each(|(variable, &value)| self.bindings.bind(variable, value));
        let mut context = Context { terms: self.terms, bindings: &mut self.bindings };
        let holds = match builtin.solve(&mut context, arguments).ok()? {
            Solutions::Test(holds) => holds,
            Solutions::Unify(left, right) => self.bindings.unify(self.terms, left, right),
            _ => return None,
        };
        self.terms.meter.take_visits();
        (!self.terms.meter.take_overflow() && !self.bindings.has_equations()).then_some(holds)
    }
}
