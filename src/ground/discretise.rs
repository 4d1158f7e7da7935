//! Dynamic discretisation (Gutmann, Jaeger and De Raedt, ILP 2010, algorithms 1 and 2).
//!
//! A variable that is only ever compared with constants matters only by the cell between thresholds
//! that it falls in, so it becomes one choice among those cells. Exact inference weighs the cells
//! at once, and learning weighs them anew for each value of the parameters.

use std::hash::{Hash, Hasher};

use super::graph::{ChoiceId, Graph, Node, NodeId};
use crate::algebra::{Expr, Interval, Partition, Range};
use crate::numeric::Distribution;

/// Some of the values of a random variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    /// One value of a continuous variable. It has a density, and is no part of any other cell.
    Point(f64),
    /// Those above the first bound, up to the second.
    Between(f64, f64),
}

impl Cell {
    /// The logarithm of its probability or density.
    pub fn ln_weight(self, law: &Distribution) -> f64 {
        match self {
            Cell::Point(value) => law.ln_density(value),
            Cell::Between(low, high) => law.ln_mass_between(low, high),
        }
    }

    /// The point, or the finite bounds.
    pub fn marks(self) -> impl Iterator<Item = f64> {
        let marks = match self {
            Cell::Point(value) => [value, f64::NAN],
            Cell::Between(low, high) => [low, high],
        };
        marks.into_iter().filter(|mark| mark.is_finite())
    }
}

// A cell never holds NaN.
impl Eq for Cell {}

impl Hash for Cell {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.marks().for_each(|mark| (mark + 0.0).to_bits().hash(state));
    }
}

/// A condition on one variable.
#[derive(Clone, Debug)]
pub enum CellTest {
    /// A function of it lies in an interval, which is so on these parts of the line.
    Within(Expr, Interval, Partition),
    /// It is continuous, and has this value.
    Equals(f64),
}

/// The coarsest cells in each of which every test holds or fails throughout: intervals in rising
/// order, and then points.
pub fn cells(tests: &[(NodeId, CellTest)]) -> Vec<Cell> {
    let (mut cuts, mut points) = (vec![f64::NEG_INFINITY, f64::INFINITY], Vec::new());
    for (_, test) in tests {
        match test {
            CellTest::Within(.., partition) => cuts.extend(&partition.cuts),
            CellTest::Equals(value) => points.push(*value),
        }
    }
    for marks in [&mut cuts, &mut points] {
        marks.sort_by(f64::total_cmp);
        marks.dedup();
    }
    let intervals = cuts.windows(2).map(|pair| Cell::Between(pair[0], pair[1]));
    intervals.chain(points.into_iter().map(Cell::Point)).collect()
}

/// For each test, a node that holds in the cells where the test does. `cells` are the outcomes of
/// `choice`: those of [`cells`], less any that are impossible.
pub fn test_nodes(
    graph: &mut Graph,
    choice: ChoiceId,
    cells: &[Cell],
    tests: &[(NodeId, CellTest)],
) -> Vec<NodeId> {
    // By count, the node that holds in so many of the lowest cells. Sharing them keeps the graph linear.
    let (mut lowest, mut points) = (vec![NodeId::FALSE], Vec::new());
    for (index, &cell) in cells.iter().enumerate() {
        let mut outcome = || graph.add(Node::Outcome(choice, index as u32));
        match cell {
            Cell::Point(value) => points.push((value, outcome())),
            Cell::Between(..) if index + 1 == cells.len() => lowest.push(NodeId::TRUE),
            Cell::Between(..) => {
                let parts = [lowest[index], outcome()];
                lowest.push(graph.any(parts));
            }
        }
    }
    let ends_by = |cell: &Cell, cut: f64| matches!(*cell, Cell::Between(_, top) if top <= cut);
    let up_to = |cut: f64| lowest[cells.partition_point(|cell| ends_by(cell, cut))];
    let mut node_of = |test: &CellTest| {
        let holds_at = |value: f64| match test {
            CellTest::Within(expr, interval, _) => interval.contains(expr.evaluate(&|_| value)),
            CellTest::Equals(wanted) => value == *wanted,
        };
        let mut ways: Vec<NodeId> =
            points.iter().filter(|point| holds_at(point.0)).map(|point| point.1).collect();
        if let CellTest::Within(.., partition) = test {
            ways.extend(partition.intervals().map(|Range { low, high }| {
                let above = graph.not(up_to(low));
                graph.and(above, up_to(high))
            }));
        }
        graph.any(ways)
    };
    tests.iter().map(|(_, test)| node_of(test)).collect()
}
