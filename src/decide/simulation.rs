//! Estimates an expected utility on random worlds of a ground graph. Every strategy meets the same
//! worlds, so that their differences are not lost in noise.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::invalid::{InvalidLeaves, WORD};
use crate::algebra::Expression;
use crate::components::{self, Lists};
use crate::exact::Refusal;
use crate::ground::{ChoiceId, Graph, Node, NodeId, Problem, Query};
use crate::numeric::Distribution;
use crate::work::{Cutoff, Work};

/// A weight may lie so far below zero, for rounding.
const WEIGHT_SLACK: f64 = 1e-9;

/// Some worlds, without the choices that are still to be set.
pub struct Simulation {
    words: usize,
    /// By node, the worlds where it holds.
    masks: Vec<u64>,
    components: Lists,
    invalid: InvalidLeaves,
    /// By query and alternative, its last continuous value in each world.
    values: Vec<Vec<Vec<f64>>>,
}

impl Simulation {
    pub fn new(
        problem: &Problem,
        words: usize,
        seed: u64,
        work: &mut Work,
    ) -> Result<Simulation, Cutoff> {
        let (graph, random) = (&problem.graph, &mut Xoshiro256PlusPlus::seed_from_u64(seed));
        let count = graph.nodes().len();
        let children = |at: usize| graph.nodes()[at].children().iter().map(|child| child.index());
        let components = components::strong(count, 0..count, children);
        let columns = |ways: usize| vec![Vec::new(); ways];
        let mut values: Vec<_> =
            problem.queries.iter().map(|q| columns(q.alternatives.len())).collect();
        work.hold(count.saturating_mul(words))?;
        let (mut masks, mut invalid) = (vec![0; count * words], InvalidLeaves::default());
        for world in 0..words * WORD {
            work.charge((count / 16 + graph.choices.len() / 4 + graph.variables.len()) as u64)?;
            let (numbers, outcomes) = draw_world(graph, random);
            for (at, node) in graph.nodes().iter().enumerate() {
                let holds = match *node {
                    Node::Outcome(choice, outcome) => {
                        outcomes[choice.index()].map(|drawn| drawn == outcome)
                    }
                    Node::Comparison(id) => {
                        let test = graph.comparisons[id.index()];
                        let order =
                            numbers[test.left.index()].partial_cmp(&numbers[test.right.index()]);
                        order.map(|order| test.relation.accepts(order))
                    }
                    _ => continue,
                };
                match holds {
                    Some(holds) => {
                        masks[at * words + world / WORD] |= u64::from(holds) << (world % WORD)
                    }
                    None => invalid.add(world, NodeId::new(at)),
                }
            }
            for (query, columns) in problem.queries.iter().zip(&mut values) {
                for (way, column) in query.alternatives.iter().zip(columns) {
                    column.push(numbers[way.values[way.values.len() - 1].index()]);
                }
            }
        }
        Ok(Simulation { words, masks, components, invalid, values })
    }

    /// The index of the first of a problem's faults that occurs in one of the worlds.
    pub fn first_fault(
        &mut self,
        problem: &Problem,
        work: &mut Work,
    ) -> Result<Option<usize>, Cutoff> {
        self.evaluate(&problem.graph, |_| None, work)?;
        let mask = |node: NodeId| &self.masks[node.index() * self.words..][..self.words];
        Ok(problem.faults.iter().position(|&(node, _)| mask(node).iter().any(|&word| word != 0)))
    }

    /// The mean utility over the worlds that agree with the evidence, and the variance of that mean.
    /// None if no world agrees. A utility of `None` is the query's continuous value.
    pub fn estimate(
        &mut self,
        problem: &Problem,
        utilities: &[Option<f64>],
        setting: impl Fn(ChoiceId) -> Option<u32>,
        work: &mut Work,
    ) -> Result<Option<(f64, f64)>, Refusal> {
        self.evaluate(&problem.graph, setting, work)?;
        work.charge((self.words * WORD * (1 + utilities.len()) / 32) as u64)?;
        let holds = |node: NodeId, world: usize| {
            self.masks[node.index() * self.words + world / WORD] >> (world % WORD) & 1 == 1
        };
        let word = |node: NodeId, word: usize| self.masks[node.index() * self.words + word];
        self.invalid.check(problem, &self.components, word, work)?;
        let total = |world: usize| -> f64 {
            let rows = problem.queries.iter().zip(utilities).zip(&self.values);
            let gain = |((query, &utility), columns): ((&Query, &Option<f64>), &Vec<Vec<f64>>)| {
                match utility {
                    Some(utility) => utility * f64::from(holds(query.node, world)),
                    None => {
                        let ways = query.alternatives.iter().zip(columns);
                        ways.filter(|(way, _)| holds(way.node, world))
                            .map(|(_, at)| at[world])
                            .sum()
                    }
                }
            };
            rows.map(gain).sum()
        };
        let agrees = |&world: &usize| problem.evidence.iter().all(|&node| holds(node, world));
        let totals: Vec<f64> = (0..self.words * WORD).filter(agrees).map(total).collect();
        let count = totals.len() as f64;
        let mean = totals.iter().sum::<f64>() / count;
        let squares: f64 = totals.iter().map(|total| (total - mean) * (total - mean)).sum();
        Ok((count > 1.0).then(|| (mean, squares / (count * (count - 1.0)))))
    }

    /// Finds the least fixpoint of each component, after those that it reads.
    fn evaluate(
        &mut self,
        graph: &Graph,
        setting: impl Fn(ChoiceId) -> Option<u32>,
        work: &mut Work,
    ) -> Result<(), Cutoff> {
        let Simulation { words, ref mut masks, ref components, .. } = *self;
        let (mut mask, place) = (vec![0; words], |at: usize| at * words..(at + 1) * words);
        for component in components.iter() {
            let members = || component.iter().map(|&member| member as usize);
            for member in members().filter(|&at| !graph.nodes()[at].children().is_empty()) {
                masks[place(member)].fill(0);
            }
            let mut has_changed = true;
            while std::mem::take(&mut has_changed) {
                work.charge((component.len() * words.div_ceil(WORD)) as u64)?;
                for member in members() {
                    let node = &graph.nodes()[member];
                    let (start, join): (bool, fn(u64, u64) -> u64) = match *node {
                        Node::And(_) => (true, |a, b| a & b),
                        Node::Or(_) => (false, |a, b| a | b),
                        Node::Not(_) => (true, |_, b| !b),
                        Node::Outcome(choice, outcome) => match setting(choice) {
                            Some(chosen) => (chosen == outcome, |a, _| a),
                            None => continue,
                        },
                        Node::Comparison(_) => continue,
                    };
                    mask.fill(if start { u64::MAX } else { 0 });
                    for child in node.children() {
                        let pairs = mask.iter_mut().zip(&masks[place(child.index())]);
                        pairs.for_each(|(own, &other)| *own = join(*own, other));
                    }
                    has_changed |= component.len() > 1 && masks[place(member)] != mask;
                    masks[place(member)].copy_from_slice(&mask);
                }
            }
        }
        Ok(())
    }
}

/// The value of each expression and the outcome of each choice. With invalid parameters they are NaN
/// and None, which is no error yet, since all are drawn even where their clauses do not apply.
fn draw_world(graph: &Graph, random: &mut Xoshiro256PlusPlus) -> (Vec<f64>, Vec<Option<u32>>) {
    let mut numbers: Vec<f64> = Vec::with_capacity(graph.expressions.all().len());
    for &expression in graph.expressions.all() {
        numbers.push(match expression {
            Expression::Constant(value) => value,
            Expression::Apply(function, first, second) => function
                .on_floats(numbers[first.index()], second.map_or(0.0, |at| numbers[at.index()])),
            Expression::Variable(id) => {
                let variable = &graph.variables[id.index()];
                let parameters: Vec<f64> =
                    variable.parameters.iter().map(|at| numbers[at.index()]).collect();
                Distribution::new(variable.family, &parameters)
                    .map_or(f64::NAN, |law| law.draw(random))
            }
            Expression::Parameter(_) => f64::NAN,
        });
    }
    let outcomes = graph.choices.iter().map(|choice| {
        let mut rest = random.random::<f64>();
        let place = choice.outcomes.iter().position(|outcome| {
            rest -= numbers[outcome.weight.index()];
            rest < 0.0
        });
        let is_valid =
            choice.outcomes.iter().all(|outcome| numbers[outcome.weight.index()] >= -WEIGHT_SLACK);
        is_valid.then_some(place.unwrap_or(0) as u32)
    });
    let outcomes = outcomes.collect();
    (numbers, outcomes)
}
