//! One evaluation of a batch: the evidence literal by literal, and then the queries.
//!
//! A world that fails a literal takes no part in the rest, and nothing that only the queries need
//! is drawn before all the evidence is evaluated.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::worlds::{Batch, FloatColumn, Mask, WorldBatch};
use crate::engine::{Halt, TaggedAnswer};
use crate::model::Root;
use crate::task::{RowShape, check_open_answers, check_total_size};
use crate::term::Row;

/// What became of the worlds at one literal of the evidence.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LiteralTally {
    /// How many it ruled out.
    pub failed: u64,
    /// The fewest densities in the weight of a world that passed.
    pub fewest: Option<u32>,
    /// The same for worlds that might have passed, had an observed value in them been weighed.
    pub unweighed: Option<u32>,
    /// For a query whose equations are observed: the worlds that failed it without coming to them.
    #[serde(skip)]
    pub bypassed: u64,
}

impl LiteralTally {
    pub fn merge(&mut self, other: LiteralTally) {
        let least = |a: Option<u32>, b: Option<u32>| a.into_iter().chain(b).min();
        *self = LiteralTally {
            failed: self.failed + other.failed,
            fewest: least(self.fewest, other.fewest),
            unweighed: least(self.unweighed, other.unweighed),
            bypassed: self.bypassed + other.bypassed,
        };
    }
}

/// The answers of a batch that make one row of the result.
pub struct BatchRow {
    /// The index of the query.
    pub query: usize,
    pub shape: RowShape,
    /// Where any of them holds.
    pub holds: Mask,
    pub answers: Vec<BatchAnswer>,
}

pub struct BatchAnswer {
    pub row: Row,
    pub holds: Mask,
    /// One for each of the shape's values.
    pub columns: Vec<FloatColumn>,
}

pub struct Answers {
    pub rows: Vec<BatchRow>,
    /// The queries whose proofs asked a continuous value to equal a number.
    pub pinned: Vec<usize>,
    /// The worlds whose weight or answers may depend on the rounding of a draw.
    pub imprecise: Mask,
}

/// Leaves alive the worlds that agree with the evidence. `between` runs after each literal but the last.
pub fn condition(
    batch: &mut Batch<'_, '_>,
    evidence: &[&Root],
    mut between: impl FnMut(&mut Batch<'_, '_>),
) -> Result<Vec<LiteralTally>, Halt> {
    let mut steps = vec![LiteralTally::default(); evidence.len()];
    for (index, root) in evidence.iter().enumerate() {
        let before = batch.annotation.alive.clone();
        if before.is_empty() {
            break;
        }
        batch.annotation.lookahead.step = Some(index);
        let answers = batch.solve(root.predicate, before.clone())?;
        let worlds = &mut *batch.annotation;
        let holds = answers.iter().fold(Mask::Empty, |any, answer| any.or(&answer.tag));
        let unweighed = std::mem::replace(&mut worlds.unweighed, Mask::Empty)
            .and(&worlds.alive)
            .and_not(&holds);
        let is_query = worlds.lookahead.policy.query == Some(index);
        let passed = if is_query { weighed_alike(worlds, &holds) } else { holds };
        let bypassed = if is_query { worlds.alive.and_not(&passed).count(worlds.width) } else { 0 };
        worlds.alive = worlds.alive.and(&passed);
        steps[index] = LiteralTally {
            failed: before.and_not(&worlds.alive).count(worlds.width) as u64,
            fewest: worlds.fewest_densities(&worlds.alive),
            unweighed: worlds.fewest_densities(&unweighed).map(|count| count + 1),
            bypassed: bypassed as u64,
        };
        if index + 1 < evidence.len() {
            between(batch);
        }
    }
    batch.annotation.lookahead.step = None;
    Ok(steps)
}

/// The worlds where a query holds, and those where it fails after as many observations. Its probability given
/// its equations is the share of the first.
fn weighed_alike(worlds: &WorldBatch<'_>, holds: &Mask) -> Mask {
    let observed = worlds.fewest_densities(&holds.and(&worlds.alive));
    let alike = (0..worlds.width).filter(|&world| Some(worlds.density_count(world)) == observed);
    Mask::of(worlds.width, alike).or(holds)
}

/// The same as [`ask`], with values kept in columns for as long as that works.
///
/// After any error the queries are asked again without columns, in the same worlds. So only an error of the
/// program itself gets through, in the words that it has without them.
pub fn ask_with_columns(
    batch: &mut Batch<'_, '_>,
    queries: &[&Root],
    worlds: &Mask,
) -> Result<Answers, Halt> {
    batch.annotation.keeps_columns = true;
    match ask(batch, queries, worlds) {
        // A function of the host program has failed, and would only be called again.
        Err(Halt::Invalid(error)) if error.cause.is_some() => Err(Halt::Invalid(error)),
        Err(Halt::Invalid(_) | Halt::Limit(_) | Halt::NotExact(_))
            if batch.annotation.give_up_columns(&mut batch.store.terms) =>
        {
            batch.tables.clear();
            batch.annotation.unweighed = Mask::Empty;
            ask(batch, queries, worlds)
        }
        answers => answers,
    }
}

/// The answers to a query, none of which holds a case.
fn definite_answers(
    batch: &mut Batch<'_, '_>,
    root: &Root,
    worlds: &Mask,
) -> Result<Vec<TaggedAnswer<Mask>>, Halt> {
    let answers = batch.solve(root.predicate, worlds.clone())?;
    let (terms, mut definite) = (&mut batch.store.terms, Vec::new());
    check_total_size(batch.plan, terms, root, &answers)?;
    for answer in answers {
        match answer.row.iter().any(|&term| terms.holds_case(term)) {
            true => definite.extend(batch.annotation.instances(terms, &answer.row, &answer.tag)),
            false => definite.push(answer),
        }
    }
    Ok(definite)
}

/// The answers to the queries in these worlds.
pub fn ask(batch: &mut Batch<'_, '_>, queries: &[&Root], worlds: &Mask) -> Result<Answers, Halt> {
    let mut found = Answers { rows: Vec::new(), pinned: Vec::new(), imprecise: Mask::Empty };
    for (query, root) in queries.iter().enumerate().filter(|_| !worlds.is_empty()) {
        let (first, mut places) = (found.rows.len(), FxHashMap::default());
        for answer in definite_answers(batch, root, worlds)? {
            let holds = answer.tag.and(worlds);
            let shape = RowShape::new(batch.plan, &mut batch.store.terms, root, &answer.row)?;
            let columns = shape
                .values
                .iter()
                .map(|&(_, real)| WorldBatch::values(batch, real, root.span, &holds))
                .collect::<Result<_, _>>()?;
            let place =
                *places.entry((shape.text.clone(), shape.values.len())).or_insert(found.rows.len());
            if place == found.rows.len() {
                found.rows.push(BatchRow { query, shape, holds: Mask::Empty, answers: Vec::new() });
            }
            let row = &mut found.rows[place];
            // Two answers in one world may be the same, and must then count once.
            let is_valued = !row.shape.values.is_empty();
            if is_valued && batch.annotation.has_columns() && !row.holds.and(&holds).is_empty() {
                return Err(Halt::needs_values());
            }
            row.holds = row.holds.or(&holds);
            row.answers.push(BatchAnswer { row: answer.row, holds, columns });
        }
        let listed: Vec<_> = found.rows[first..]
            .iter()
            .map(|row| (&row.shape, worlds.is_within(&row.holds)))
            .collect();
        check_open_answers(&mut batch.store.terms, root, &listed)?;
        if !std::mem::replace(&mut batch.annotation.unweighed, Mask::Empty).is_empty()
            && !root.variables.is_empty()
        {
            found.pinned.push(query);
        }
    }
    found.imprecise = batch.annotation.imprecise.and(worlds);
    Ok(found)
}
