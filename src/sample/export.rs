//! Single worlds, for those who want the draws themselves.

use std::sync::Arc;

use rand::seq::SliceRandom;

use super::pass::{Answers, BatchAnswer};
use super::worlds::{Batch, Mask};
use crate::engine::Halt;
use crate::model::Root;
use crate::syntax::Writer;
use crate::task::RowShape;
use crate::term::{Row, Term};

/// One world that fits the evidence.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DrawnWorld {
    /// The natural logarithm of its weight. Only differences between worlds matter.
    pub log_weight: f64,
    /// The answers to the queries that hold in it.
    pub answers: Vec<Arc<DrawnAnswer>>,
    /// A world with fewer densities in its weight outweighs this one, whatever the weights are.
    pub densities: u32,
    /// For a draw of a Markov chain: the number of the chain and of the draw in it, both from 0.
    pub chain: Option<(u64, u64)>,
}

/// An answer that holds in a [`DrawnWorld`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DrawnAnswer {
    /// The index of its query.
    pub query: usize,
    /// The query with all its variables filled in, continuous ones too.
    pub text: String,
    /// The value of each variable of the query, in order of first occurrence.
    pub bindings: Vec<String>,
    /// Whether some of its values are continuous.
    pub is_continuous: bool,
}

/// The counted worlds of a batch.
pub(super) fn list(
    batch: &mut Batch<'_, '_>,
    queries: &[&Root],
    answers: &Answers,
    counted: &Mask,
) -> Result<Vec<DrawnWorld>, Halt> {
    let state = &*batch.annotation;
    let blank = |world| DrawnWorld {
        log_weight: state.log_weights[world],
        answers: Vec::new(),
        densities: state.density_count(world),
        chain: None,
    };
    let mut worlds: Vec<DrawnWorld> = (0..state.width).map(blank).collect();
    let mut rows: Vec<_> = answers.rows.iter().collect();
    rows.sort_by(|a, b| {
        a.query
            .cmp(&b.query)
            .then_with(|| batch.store.terms.compare(a.shape.pattern, b.shape.pattern))
    });
    for (query, answer) in
        rows.iter().flat_map(|row| row.answers.iter().map(|answer| (row.query, answer)))
    {
        let mut shared = None;
        for world in answer.holds.worlds(worlds.len()) {
            let drawn = match shared.take().filter(|_| answer.columns.is_empty()) {
                Some(drawn) => drawn,
                None => Arc::new(describe(batch, query, queries[query], answer, world)?),
            };
            worlds[world].answers.push(Arc::clone(shared.insert(drawn)));
        }
    }
    let worlds = worlds.into_iter().enumerate().filter(|&(world, _)| counted.contains(world));
    let mut worlds: Vec<DrawnWorld> = worlds.map(|(_, drawn)| drawn).collect();
    // A batch is sorted by its first variable, and a reader may take only the first few worlds.
    if batch.annotation.replay.is_none() {
        worlds.shuffle(&mut batch.annotation.rng);
    }
    Ok(worlds)
}

fn describe(
    batch: &mut Batch<'_, '_>,
    query: usize,
    root: &Root,
    answer: &BatchAnswer,
    world: usize,
) -> Result<DrawnAnswer, Halt> {
    let (terms, mut columns) = (&mut batch.store.terms, answer.columns.iter());
    let mut fill_in = |term: Term| {
        terms.rewrite(term, |terms, part| match terms.as_real(part) {
            Some(_) => columns.next().map(|column| terms.float(column[world])),
            None => (!terms.holds_real(part)).then_some(part),
        })
    };
    let row: Row = answer.row.iter().map(|&term| fill_in(term)).collect();
    let text = RowShape::new(batch.plan, terms, root, &row)?.text;
    let bindings = row.iter().map(|&value| Writer::new(terms).write(value)).collect();
    Ok(DrawnAnswer { query, text, bindings, is_continuous: !answer.columns.is_empty() })
}
