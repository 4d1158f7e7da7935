//! Guaranteed bounds on probabilities that are too costly to compute (the bounded approximation of
//! De Raedt, Kimmig and Toivonen 2007).
//!
//! A `lower` bound comes from the program in which all but some choices are unknown. An upper bound
//! is one minus a lower bound on the negation. Random worlds guide which choices are kept, but the
//! restricted program is solved exactly, so no bound depends on luck.

mod lower;
mod restrict;
mod witness;

use super::discrete::{check_faults, impossible_evidence, is_discrete};
use super::{AUTOMATIC_BUDGET, Refusal};
use crate::ground::{Node, NodeId, Problem, Query, Unexplored};
use crate::work::{Cutoff, Work};
use lower::LowerBound;

/// The work of a bound's first turn: a base, and so much for each node. A rule of thumb.
const FIRST_TURN: (u64, u64) = (50_000, 20);
/// Bounds are widened by this share of themselves, which is far more than a circuit loses by rounding.
const ROUNDING: f64 = 1e-11;
/// Without a precision, bounds this close beside their size are enough: a report shows eight digits.
const CLOSE: f64 = 1e-8;

/// Whether bounds are at most `precision` apart, or without one, as good as exact.
pub fn are_tight([low, high]: [f64; 2], precision: Option<f64>) -> bool {
    high - low <= precision.unwrap_or(CLOSE * high)
}

/// Bounds on each query. They tighten in turns until they are tight, or the work or the time is spent.
pub fn bound_queries(
    mut problem: Problem,
    unexplored: Unexplored,
    precision: Option<f64>,
    work: &mut Work,
) -> Result<Vec<[f64; 2]>, Refusal> {
    problem.evidence.push(unexplored.missing);
    let (is_finite, is_cut) = (is_discrete(&problem), unexplored.missing != NodeId::FALSE);
    problem.evidence.pop();
    let mut pairs = claims(&mut problem, unexplored, work)?;
    // A grounding that was cut short is often small enough to be solved as it is.
    if is_finite && is_cut {
        let bounds = &mut Vec::from_iter(pairs.iter_mut().flatten().flatten());
        let complete = |work: &mut Work| LowerBound::complete_all(bounds, &mut problem.graph, work);
        if work.attempt(AUTOMATIC_BUDGET.min(work.remaining() / 4 * 3), complete).is_err() {
            return Ok(results(&pairs));
        }
    }
    let first_turn = FIRST_TURN.0 + FIRST_TURN.1 * problem.graph.nodes().len() as u64;
    let mut open: Vec<_> = (0..pairs.len()).flat_map(|pair| [(pair, 0), (pair, 1)]).collect();
    for allowance in std::iter::successors(Some(first_turn), |turn| turn.checked_mul(2)) {
        let fair =
            (work.remaining() / open.len().max(1) as u64).max(first_turn.min(work.remaining() / 2));
        for (index, side) in std::mem::take(&mut open) {
            let Some(pair) = &mut pairs[index] else { continue };
            let other = pair[1 - side].shares();
            let is_enough = |own| {
                are_tight(if side == 0 { join(own, other) } else { join(other, own) }, precision)
            };
            let bound = &mut pair[side];
            let turn = |work: &mut Work| match bound.is_complete || is_enough(bound.shares()) {
                true => Ok(()),
                false => bound.raise(&problem.graph, is_enough, work),
            };
            match work.attempt(allowance.min(fair), turn) {
                Ok(Some(())) => {}
                Ok(None) => open.push((index, side)),
                Err(_) => return Ok(results(&pairs)),
            }
            if is_finite
                && !is_cut
                && bound.is_complete
                && bound.weights.iter().all(|part| part.is_zero())
            {
                return Err(impossible_evidence(&problem, work));
            }
        }
        // Once a turn could fill the largest diagram many times over, more work does not help.
        if open.is_empty() || fair < allowance || work.hold((allowance / 1024) as usize).is_err() {
            break;
        }
    }
    Ok(results(&pairs))
}

fn results(pairs: &[Option<[LowerBound; 2]>]) -> Vec<[f64; 2]> {
    let bounds = |[holds, fails]: &[LowerBound; 2]| join(holds.shares(), fails.shares());
    pairs.iter().map(|pair| pair.as_ref().map_or([0.0, 1.0], bounds)).collect()
}

/// The bounds that follow from the shares of a query and of its negation.
fn join([low, _]: [f64; 2], [_, high]: [f64; 2]) -> [f64; 2] {
    [low * (1.0 - ROUNDING), (high * (1.0 + ROUNDING)).min(1.0)]
}

/// For each query, the claims that it holds and that it fails. Also looks for faults.
fn claims(
    problem: &mut Problem,
    Unexplored { missing, unsound }: Unexplored,
    work: &mut Work,
) -> Result<Vec<Option<[LowerBound; 2]>>, Refusal> {
    let can_check_faults = is_discrete(problem);
    let graph = &mut problem.graph;
    let (is_sound, is_complete) = (graph.not(unsound), graph.not(missing));
    problem.faults.iter_mut().for_each(|(node, _)| *node = graph.and(*node, is_sound));
    let observed = graph.add(Node::And(problem.evidence.iter().copied().collect()));
    let mut sides = |node: NodeId| {
        let negation = graph.not(node);
        [graph.and(node, is_sound), graph.and(negation, is_complete)]
    };
    let evidence = sides(observed);
    let claims: Vec<[NodeId; 2]> = problem.queries.iter().map(|query| sides(query.node)).collect();
    // An answer with continuous values may be conditioned on the equalities in its own proofs.
    let observes = problem.observes();
    let pair = |(claims, query): ([NodeId; 2], &Query)| {
        let bounds = claims.map(|claim| LowerBound::new([claim, evidence[0], evidence[1]]));
        (!observes || query.alternatives.is_empty()).then_some(bounds)
    };
    let pairs = claims.into_iter().zip(&problem.queries).map(pair).collect();
    if can_check_faults {
        let check = |work: &mut Work| match check_faults(problem, work) {
            Err(Refusal::TooLarge(exceeded)) => Err(Cutoff::TooLarge(exceeded)),
            other => Ok(other),
        };
        let allowance = FIRST_TURN.0 + FIRST_TURN.1 * problem.graph.nodes().len() as u64;
        work.clone().attempt(allowance, check).ok().flatten().transpose()?;
    }
    Ok(pairs)
}
