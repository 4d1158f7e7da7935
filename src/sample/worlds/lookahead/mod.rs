//! Lookahead: before a variable is drawn, finds the values that would make the evidence impossible.
//!
//! Those are left out, and the world's weight is multiplied once by the mass that is kept (Gutmann's
//! thesis, section 5.2.2). A *look* is one bounded evaluation of the evidence under one assumption.

mod annotation;
mod may_must;
mod policy;

pub use policy::{Lookahead, LookaheadPolicy};

use rustc_hash::FxHashSet;

use annotation::{Assumption, LookaheadAnnotation};
use may_must::MayMust;
use policy::{Account, Literals, LookDepth, LookTarget, Receipt};

use super::constraint::Constraint;
use super::{Batch, Mask};
use crate::engine::{Draw, Evaluator, Halt};
use crate::numeric::Family;
use crate::term::{Function, Real, Relation, Term};

// These values are rules of thumb: no measurement of them is on record.
/// The depth of a near look, and the steps of work that a look may take.
const NEAR_DEPTH: u32 = 2;
const NEAR_WORK: u64 = 300;
const WORK_PER_RULE: u64 = 16;
const FAR_WORK: u64 = 50_000;
/// Each value and each comparison costs a look of its own.
const MOST_VALUES: usize = 1 << 14;
const MOST_COMPARISONS: usize = 8;
/// With more literals than this, each is searched only shallowly for the variables that it reads.
const MOST_DEEP_READERS: usize = 64;
const SHALLOW_READER_DEPTH: u32 = 3;

/// What one look found.
#[derive(Default)]
struct Finding {
    /// For a look that ran to its end, the worlds where the evidence cannot hold.
    impossible: Option<Mask>,
    /// Whether a deeper look might find more.
    was_cut: bool,
    comparisons: Vec<(Relation, Term, Term)>,
    variables: Vec<Term>,
}

fn look(
    batch: &mut Batch<'_, '_>,
    literals: &[u32],
    assumption: Option<Assumption>,
    (depth, budget): (u32, u64),
    worlds: &Mask,
) -> Result<(Finding, u64), Halt> {
    let (policy, mut scratch) = (
        batch.annotation.lookahead.policy,
        std::mem::take(&mut batch.annotation.lookahead.scratch),
    );
    let (work, outer_budget) = (batch.store.work, batch.store.budget);
    batch.store.budget = work + budget;
    let mut annotation = LookaheadAnnotation {
        worlds: batch.annotation,
        known: batch.tables,
        assumption,
        depth,
        speculations: 0,
        was_cut: false,
        comparisons: Vec::new(),
        variables: Vec::new(),
    };
    let mut evaluator = Evaluator {
        plan: batch.plan,
        store: batch.store,
        tables: &mut scratch,
        annotation: &mut annotation,
    };
    let possible = literals.iter().try_fold(worlds.clone(), |possible, &literal| {
        evaluator.annotation.speculations = 0;
        let answers =
            evaluator.solve(policy.evidence[literal as usize], MayMust::exactly(possible))?;
        Ok(answers.iter().fold(Mask::Empty, |any, answer| any.or(&answer.tag.may)).and(worlds))
    });
    let LookaheadAnnotation { was_cut, comparisons, variables, .. } = annotation;
    scratch.clear();
    batch.annotation.lookahead.scratch = scratch;
    let spent = batch.store.work - work;
    (batch.store.work, batch.store.budget) = (work, outer_budget);
    if matches!(possible, Err(Halt::Stopped)) {
        return Err(Halt::Stopped);
    }
    let impossible = possible.ok().map(|possible| worlds.and_not(&possible));
    Ok((
        Finding { was_cut: was_cut || impossible.is_none(), impossible, comparisons, variables },
        spent,
    ))
}

/// The looks that one account makes for one draw.
struct Inquiry {
    account: Account,
    literals: Literals,
    was_cut: bool,
}

impl Inquiry {
    /// Finds nothing once the account is out of credit.
    fn look(
        &mut self,
        batch: &mut Batch<'_, '_>,
        assumption: Assumption,
        worlds: &Mask,
    ) -> Result<Finding, Halt> {
        let Account { predicate, reach, .. } = self.account;
        if worlds.is_empty() || !batch.annotation.lookahead.has_credit(self.account) {
            return Ok(Finding::default());
        }
        let is_table = batch.plan.magic.traits(predicate).is_extensional;
        let rules = if is_table {
            0
        } else {
            batch.plan.program[predicate].rules.len().min(1 << 12) as u64
        };
        let (depth, budget) = (
            batch.annotation.lookahead.policy.depth.unwrap_or(0),
            (NEAR_WORK + WORK_PER_RULE * rules) * self.literals.len() as u64,
        );
        let bounds = if reach == LookDepth::Near {
            (depth.min(NEAR_DEPTH), budget)
        } else {
            (depth, budget + FAR_WORK)
        };
        let (finding, work) = look(batch, &self.literals, Some(assumption), bounds, worlds)?;
        batch.annotation.lookahead.charge(self.account, work);
        self.was_cut |= finding.was_cut;
        Ok(finding)
    }

    /// Adds the truth of each comparison, in the worlds where the evidence cannot hold with the opposite.
    fn add_needed(
        &mut self,
        batch: &mut Batch<'_, '_>,
        assumption: Assumption,
        comparisons: &[(Relation, Term, Term)],
        worlds: &Mask,
        constraints: &mut Vec<Constraint>,
    ) -> Result<(), Halt> {
        for &comparison in comparisons {
            // An inequation `X =\= c` gives no bound on `X`.
            for holds in
                [true, false].into_iter().filter(|&holds| holds || comparison.0 != Relation::Equal)
            {
                let known = constraints.iter().filter(|known| known.comparison == comparison);
                let open = known.fold(worlds.clone(), |open, known| open.and_not(&known.worlds));
                let opposite = Assumption { truth: Some((comparison, !holds)), ..assumption };
                let needed = self
                    .look(batch, opposite, &open)?
                    .impossible
                    .filter(|worlds| !worlds.is_empty());
                constraints.extend(needed.map(|worlds| Constraint { comparison, holds, worlds }));
            }
        }
        Ok(())
    }
}

/// Calls `inquire` for each open account of a draw, the near ones first, and gives the accounts for
/// which it returned true.
fn for_each_account(
    batch: &mut Batch<'_, '_>,
    draw: &Draw,
    worlds: &Mask,
    mut inquire: impl FnMut(&mut Batch<'_, '_>, &mut Inquiry, &Mask) -> Result<bool, Halt>,
) -> Result<Receipt, Halt> {
    let (mut receipt, mut is_exhausted) = (Receipt::new(), [false; 3]);
    let Some(depth) = batch.annotation.lookahead.policy.depth else { return Ok(receipt) };
    for reach in
        [LookDepth::Near, LookDepth::Far].into_iter().take(if depth > NEAR_DEPTH { 2 } else { 1 })
    {
        for horizon in [LookTarget::Current, LookTarget::Later, LookTarget::Query] {
            let account = Account { predicate: draw.predicate, horizon, reach };
            let literals = batch.annotation.lookahead.literals(account, draw.name);
            if literals.is_empty() {
                continue;
            }
            // The near look was complete, so a far one is skipped. Its account is recorded with no
            // gain.
            if is_exhausted[horizon as usize] {
                batch.annotation.lookahead.charge(account, 0);
                continue;
            }
            let (mut inquiry, living) = (
                Inquiry { account, literals, was_cut: false },
                worlds.and(&batch.annotation.alive),
            );
            receipt.extend(inquire(batch, &mut inquiry, &living)?.then_some(account));
            is_exhausted[horizon as usize] = !inquiry.was_cut;
        }
    }
    Ok(receipt)
}

/// For each value of a finite variable that some of these worlds must not take, its index and those worlds.
pub(super) fn rule_out_values(
    batch: &mut Batch<'_, '_>,
    draw: &Draw,
    values: &[Term],
    is_possible: impl Fn(usize) -> bool,
    worlds: &Mask,
) -> Result<(Vec<(usize, Mask)>, Receipt), Halt> {
    let mut ruled_out: Vec<(usize, Mask)> = Vec::new();
    let receipt = for_each_account(batch, draw, worlds, |batch, inquiry, living| {
        if inquiry.account.horizon == LookTarget::Query {
            return Ok(false);
        }
        if ruled_out.is_empty() && values.len() <= MOST_VALUES {
            ruled_out.extend(
                (0..values.len())
                    .filter(|&index| is_possible(index))
                    .map(|index| (index, Mask::Empty)),
            );
        }
        // A world with one value left has nothing to gain.
        let (_, undecided) =
            ruled_out.iter().fold((Mask::Empty, Mask::Empty), |(once, twice), (_, impossible)| {
                let left = living.and_not(impossible);
                (once.or(&left), twice.or(&once.and(&left)))
            });
        let mut has_found = false;
        for (index, impossible) in &mut ruled_out {
            let assumption = Assumption::new(draw.name, values[*index], None);
            let found = inquiry
                .look(batch, assumption, &undecided.and_not(impossible))?
                .impossible
                .unwrap_or(Mask::Empty);
            (has_found, *impossible) = (has_found || !found.is_empty(), impossible.or(&found));
        }
        Ok(has_found)
    })?;
    ruled_out.retain(|(_, impossible)| !impossible.is_empty());
    Ok((ruled_out, receipt))
}

/// The comparisons of a scalar variable whose truth the evidence needs.
pub(super) fn constraints(
    batch: &mut Batch<'_, '_>,
    draw: &Draw,
    real: Term,
    family: Family,
    worlds: &Mask,
) -> Result<(Vec<Constraint>, Receipt), Halt> {
    let mut constraints: Vec<Constraint> = Vec::new();
    let receipt = for_each_account(batch, draw, worlds, |batch, inquiry, living| {
        let value = if family.is_discrete() {
            batch.store.terms.real(Real::Apply(Function::Floor, real, None))
        } else {
            real
        };
        let (assumption, before) =
            (Assumption::new(draw.name, value, Some(real)), constraints.len());
        let Finding { impossible, mut comparisons, .. } =
            inquiry.look(batch, assumption, living)?;
        let mut viable = impossible.map_or(Mask::Empty, |impossible| living.and_not(&impossible));
        let mut seen = FxHashSet::default();
        comparisons.retain(|&comparison| seen.insert(comparison));
        comparisons.truncate(MOST_COMPARISONS);
        let (equations, orders): (Vec<_>, Vec<_>) = comparisons
            .iter()
            .partition(|comparison| comparison.0 == Relation::Equal && !family.is_discrete());
        if let Some(log) = batch.annotation.detour_log.as_mut().filter(|_| !orders.is_empty()) {
            let known = log.comparisons.entry(draw.name).or_default();
            let new: Vec<_> =
                orders.iter().filter(|order| !known.contains(order)).copied().collect();
            known.extend(new.into_iter().take(MOST_COMPARISONS.saturating_sub(known.len())));
        }
        let horizon = inquiry.account.horizon;
        if horizon == LookTarget::Query {
            // The equation is observed also where the query fails for another reason.
            if let [comparison] = equations[..] {
                let worlds = living.and_not(&viable);
                constraints.extend((!worlds.is_empty()).then_some(Constraint {
                    comparison,
                    holds: true,
                    worlds,
                }));
            }
            comparisons = equations;
        } else if horizon == LookTarget::Current && !equations.is_empty() && !orders.is_empty() {
            // An interval that gives the observed value, as the clipped branch of an if-then-else does,
            // outweighs a point that gives it. If the world fails after all, the point was left unweighed.
            let denial = Assumption { denies_equations: true, ..assumption };
            let impossible = inquiry.look(batch, denial, &viable)?.impossible;
            let censored = impossible.map_or(Mask::Empty, |impossible| viable.and_not(&impossible));
            let known = constraints.len();
            inquiry.add_needed(batch, denial, &orders, &censored, &mut constraints)?;
            constraints[known..]
                .iter()
                .for_each(|new| batch.annotation.unweighed.include(&new.worlds));
            viable = viable.and_not(&censored);
        }
        inquiry.add_needed(batch, assumption, &comparisons, &viable, &mut constraints)?;
        Ok(constraints.len() > before)
    })?;
    Ok((constraints, receipt))
}

/// The batch's policy, with the literals that can reach each variable. Nothing must be drawn yet.
pub fn with_readers(batch: &mut Batch<'_, '_>) -> Result<LookaheadPolicy, Halt> {
    let mut policy = batch.annotation.lookahead.policy.clone();
    let Some(depth) = policy.depth else { return Ok(policy) };
    let depth = if policy.evidence.len() > MOST_DEEP_READERS {
        depth.min(SHALLOW_READER_DEPTH)
    } else {
        depth
    };
    let budget = (FAR_WORK * 10 / policy.evidence.len().max(1) as u64).clamp(NEAR_WORK, FAR_WORK);
    // The first literal is never a later one.
    for literal in 1..policy.evidence.len() as u32 {
        for name in look(batch, &[literal], None, (depth, budget), &Mask::Full)?.0.variables {
            let readers = policy.readers.entry(name).or_default();
            readers.extend((readers.last() != Some(&literal)).then_some(literal));
        }
    }
    Ok(policy)
}
