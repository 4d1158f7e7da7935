//! What each predicate has cost, as a table.

use std::time::Duration;

use super::number::grouped;
use super::table::{Ink, TextTable};

/// The cheaper predicates are summed up in one more row.
const MOST_ROWS: usize = 20;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PredicateCost {
    pub calls: u64,
    pub answers: u64,
    pub work: u64,
    pub time: Duration,
}

impl std::ops::AddAssign for PredicateCost {
    fn add_assign(&mut self, other: PredicateCost) {
        self.calls += other.calls;
        self.answers += other.answers;
        self.work += other.work;
        self.time += other.time;
    }
}

/// The predicates by their work, which unlike time is the same in every run.
pub(crate) fn profile_table(mut costs: Vec<(String, PredicateCost)>) -> String {
    costs.sort_by_key(|(_, cost)| std::cmp::Reverse(cost.work));
    let others = costs.split_off(costs.len().min(MOST_ROWS));
    if !others.is_empty() {
        let mut sum = PredicateCost::default();
        others.iter().for_each(|&(_, cost)| sum += cost);
        costs.push((format!("({} more)", others.len()), sum));
    }
    let mut table = TextTable::default();
    table
        .row(["predicate", "calls", "answers", "work", "time"].map(|l| (Ink::Label, l.to_owned())));
    for (name, PredicateCost { calls, answers, work, time }) in costs {
        let time = format!("{:.1} ms", time.as_secs_f64() * 1e3);
        let cells = [name, grouped(calls), grouped(answers), grouped(work), time];
        table.row(cells.map(|text| (Ink::Plain, text)));
    }
    table.render(0, false)
}
