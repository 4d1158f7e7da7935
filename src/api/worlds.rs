//! Single worlds of a model.

use std::fmt::{self, Write as _};

use rustc_hash::FxHashSet;

use super::{Error, Model};
use crate::sample::{DrawnWorld, SampleOptions, draw_worlds};
use crate::task::sort_by_term;
use crate::term::Symbol;

/// Equally likely worlds, given the evidence. They display as the queries' answers, one block for each.
#[derive(Clone, Debug)]
pub struct Worlds {
    drawn: Vec<DrawnWorld>,
    /// The answers that are worth stating as false where they do not hold.
    deniable: Vec<String>,
    /// The other queries, by index. Each is stated as false where it has no answer at all.
    open: Vec<(usize, String)>,
}

impl Model {
    /// Draws worlds by rejection, so that none needs a weight. Of the options, the seed and the threads count.
    pub fn worlds(&mut self, count: usize, options: &SampleOptions) -> Result<Worlds, Error> {
        self.run(|task, store, _| {
            let (drawn, seen) = draw_worlds(task, store, count, options)?;
            // For `x ~= V`, the value that holds implies that the others do not, so they are not
            // denied.
            let lists_values = |query: usize| {
                let root = task.queries[query];
                matches!(store.terms.callable(root.goal), Some((Symbol::OUTCOME, &[_, value])) if !value.is_ground())
            };
            let deniable: Vec<(usize, String)> = seen.into_iter().filter(|&(query, _)| !lists_values(query)).collect();
            let listed: FxHashSet<usize> = deniable.iter().map(|&(query, _)| query).collect();
            let describe = |query: usize| (query, task.queries[query].describe(task.program, &store.terms));
            let open = (0..task.queries.len()).filter(|query| !listed.contains(query)).map(describe).collect();
            let mut deniable: Vec<String> = deniable.into_iter().map(|(_, text)| text).collect();
            sort_by_term(&mut deniable, String::as_str);
            deniable.dedup();
            Ok(Worlds { drawn, deniable, open })
        })
    }
}

/// The answers that hold in a world, each once.
fn holding(world: &DrawnWorld) -> impl Iterator<Item = &str> {
    let mut seen = FxHashSet::default();
    world.answers.iter().map(|answer| answer.text.as_str()).filter(move |&text| seen.insert(text))
}

const SEPARATOR: &str = "-----\n";

impl Worlds {
    /// The worlds, in the order in which they were drawn.
    pub fn as_slice(&self) -> &[DrawnWorld] {
        &self.drawn
    }

    /// The worlds as examples for learning. An answer that some other world has is stated as false.
    pub fn to_evidence(&self) -> String {
        let block = |world: &DrawnWorld| {
            let (mut block, true_ones) = (String::new(), holding(world).collect::<FxHashSet<_>>());
            let denied =
                self.deniable.iter().map(String::as_str).filter(|text| !true_ones.contains(text));
            let unanswered = self
                .open
                .iter()
                .filter(|(query, _)| world.answers.iter().all(|answer| answer.query != *query));
            let denied = denied.chain(unanswered.map(|(_, text)| text.as_str()));
            for (text, truth) in
                holding(world).map(|text| (text, true)).chain(denied.map(|text| (text, false)))
            {
                let _ = if has_bare_comma(text) {
                    writeln!(block, "evidence(({text}),{truth}).")
                } else {
                    writeln!(block, "evidence({text},{truth}).")
                };
            }
            block
        };
        self.drawn.iter().map(block).collect::<Vec<_>>().join(SEPARATOR)
    }

    /// The worlds as JSON: `{"worlds": [[answer, ...], ...]}`.
    pub fn to_json(&self) -> String {
        let worlds: Vec<Vec<&str>> =
            self.drawn.iter().map(|world| holding(world).collect()).collect();
        serde_json::json!({ "worlds": worlds }).to_string() + "\n"
    }
}

/// Whether a goal may be a conjunction, which needs brackets as an argument. Needless ones do no harm.
fn has_bare_comma(goal: &str) -> bool {
    let mut depth = 0;
    goal.contains(['\'', '"']) && goal.contains(',')
        || goal.chars().any(|c| {
            depth += i32::from("([{".contains(c)) - i32::from(")]}".contains(c));
            c == ',' && depth == 0
        })
}

impl fmt::Display for Worlds {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, world) in self.drawn.iter().enumerate() {
            out.write_str(if index == 0 { "" } else { SEPARATOR })?;
            holding(world).try_for_each(|text| writeln!(out, "{text}."))?;
        }
        Ok(())
    }
}
