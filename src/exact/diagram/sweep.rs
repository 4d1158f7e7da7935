//! Orders the gates of a cycle so that the frontier stays small: the gates that are done, but
//! still have a neighbour that is not.
//!
//! A diagram's width grows exponentially with that frontier, so several greedy sweeps are tried.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::components::Lists;
use crate::exact::formula::{Cycle, Formula};

/// About how many edges all sweeps over one cycle may visit together (a rule of thumb).
const SEARCH_EFFORT: usize = 40_000;

/// The order in which to take the members of a cycle.
pub struct Sweep {
    /// The members that read just one member and are not read from outside, each after that one.
    pub links: Vec<usize>,
    /// The other members. The last is one that is read from outside, unless that costs much more.
    pub hubs: Vec<usize>,
    /// For each member, the hub at which its chain of links starts; for a hub, itself.
    pub origins: Vec<usize>,
}

impl Sweep {
    /// Orders a cycle, of which the `wanted` members are read from outside.
    pub fn new(formula: &Formula, cycle: &Cycle, wanted: &[bool]) -> Sweep {
        let (links, origins) = find_links(formula, cycle, wanted);
        let count = origins.len();
        let mut hubs: Vec<usize> = (0..count).filter(|&member| origins[member] == member).collect();
        let mut edges = Vec::new();
        for &hub in &hubs {
            let others = cycle.inner(formula, hub).map(|read| origins[read]);
            edges.extend(others.filter(|&other| other != hub).flat_map(|o| [(hub, o), (o, hub)]));
        }
        edges.sort_unstable();
        edges.dedup();
        let neighbours = Lists::grouped(count, edges.iter().copied());
        hubs.sort_by_key(|&hub| (!wanted[hub], neighbours.get(hub).len()));
        let starts = hubs.iter().take(1 + SEARCH_EFFORT / (count + edges.len()));
        let sweeps = starts.flat_map(|&start| {
            let penalty = if wanted[start] { 1.0 } else { 4.0 };
            [Tie::Oldest, Tie::Newest].map(|tie| {
                let (order, cost) = Growth::run(&neighbours, start, tie);
                (order, cost * penalty)
            })
        });
        let best = sweeps.min_by(|left, right| left.1.total_cmp(&right.1));
        let hubs = best.into_iter().flat_map(|(order, _)| order).rev().collect();
        Sweep { links, hubs, origins }
    }
}

fn find_links(formula: &Formula, cycle: &Cycle, wanted: &[bool]) -> (Vec<usize>, Vec<usize>) {
    let count = cycle.members.len();
    let is_link = |member: usize| !wanted[member] && cycle.inner(formula, member).count() == 1;
    let mut origins: Vec<usize> = (0..count).collect();
    let mut links = Vec::new();
    let mut reached: Vec<usize> = (0..count).filter(|&member| !is_link(member)).collect();
    while let Some(member) = reached.pop() {
        for reader in cycle.readers.get(member).iter().map(|&reader| reader as usize) {
            if is_link(reader) {
                origins[reader] = origins[member];
                links.push(reader);
                reached.push(reader);
            }
        }
    }
    (links, origins)
}

/// Which of equally good vertices comes next: the oldest suits meshes and the newest trees.
#[derive(Clone, Copy)]
enum Tie {
    Oldest,
    Newest,
}

/// A connected set of vertices that grows by the one that leaves the smallest frontier.
struct Growth<'a> {
    neighbours: &'a Lists,
    tie: Tie,
    placed: Vec<bool>,
    /// How many neighbours of each vertex are not placed.
    open: Vec<usize>,
    /// How many placed vertices have this one as their last open neighbour.
    closes: Vec<i64>,
    /// When each vertex first had a placed neighbour.
    met: Vec<Option<i64>>,
    clock: i64,
    candidates: BinaryHeap<Reverse<(i64, i64, i64, usize)>>,
}

impl Growth<'_> {
    /// The order of placing, and an estimate of the size of a diagram in that order.
    fn run(neighbours: &Lists, start: usize, tie: Tie) -> (Vec<usize>, f64) {
        let count = neighbours.len();
        let mut growth = Growth {
            neighbours,
            tie,
            placed: vec![false; count],
            open: neighbours.iter().map(<[u32]>::len).collect(),
            closes: vec![0; count],
            met: vec![None; count],
            clock: 0,
            candidates: BinaryHeap::new(),
        };
        growth.offer(start);
        let (mut order, mut frontier, mut cost) = (Vec::new(), 0, 0.0);
        // A vertex's rank only improves, so its first entry to come up is the current one.
        while let Some(Reverse((widening, .., vertex))) = growth.candidates.pop() {
            if !growth.placed[vertex] {
                growth.place(vertex);
                order.push(vertex);
                frontier += widening;
                cost += libm::exp2(2.0 * frontier.min(400) as f64);
            }
        }
        (order, cost)
    }

    fn offer(&mut self, vertex: usize) {
        self.clock += 1;
        let met = *self.met[vertex].get_or_insert(self.clock);
        let widening = i64::from(self.open[vertex] > 0) - self.closes[vertex];
        let attached = (self.neighbours.get(vertex).len() - self.open[vertex]) as i64;
        let age = match self.tie {
            Tie::Oldest => met,
            Tie::Newest => -self.clock,
        };
        self.candidates.push(Reverse((widening, -attached, age, vertex)));
    }

    fn place(&mut self, vertex: usize) {
        self.placed[vertex] = true;
        self.credit_last_neighbour(vertex);
        for other in self.neighbours.get(vertex).iter().map(|&other| other as usize) {
            self.open[other] -= 1;
            if self.placed[other] {
                self.credit_last_neighbour(other);
            } else {
                self.offer(other);
            }
        }
    }

    fn credit_last_neighbour(&mut self, vertex: usize) {
        if self.open[vertex] != 1 {
            return;
        }
        let mut others = self.neighbours.get(vertex).iter().map(|&other| other as usize);
        if let Some(last) = others.find(|&other| !self.placed[other]) {
            self.closes[last] += 1;
            self.offer(last);
        }
    }
}
