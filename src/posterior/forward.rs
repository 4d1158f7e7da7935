//! Draws the worlds of a discrete ground graph from the prior, 64 in each word.
//!
//! A part of the graph that is read once, and whose choices nothing else reads, is as good as one
//! fact with its probability. So the noisy-or of a hundred words costs one draw.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::report::unanimous_bounds;
use crate::components::{self, Lists};
use crate::ground::{Graph, Grounding, Node, NodeId, Problem};
use crate::limits::Stop;
use crate::report::{Answer, Method, Report, Sampling};

/// A node as a fact of its own, joined with the children that could not be folded into that.
#[derive(Clone, Default)]
struct FoldedNode {
    chance: f64,
    children: Vec<usize>,
    /// Whether its one reader has taken it in.
    is_absorbed: bool,
}

/// The estimates from so many worlds. None if the problem has evidence, is not discrete or meets a fault.
pub fn sample_forwards(
    grounding: &Grounding,
    samples: u64,
    seed: u64,
    stop: &Stop,
) -> Option<Report> {
    let (worlds, hits) = ForwardSampler::new(&grounding.problem)?.count(samples, seed, stop)?;
    let answer = |row: usize| {
        let share = hits[row] as f64 / worlds as f64;
        let answer = Answer {
            std_error: Some((share * (1.0 - share) / worlds as f64).sqrt()),
            ..Answer::new(
                grounding.rows[row].shape.text.clone(),
                share,
                Method::LikelihoodWeighting,
            )
        };
        Answer { bounds: unanimous_bounds(&answer, worlds as f64), ..answer }
    };
    let stopped = (worlds < samples)
        .then(|| format!("stopped early: this is the estimate from the first {worlds} samples"));
    Some(Report {
        method: Method::LikelihoodWeighting,
        results: Grounding::shown(&grounding.rows, |row| hits[row] > 0)
            .into_iter()
            .map(answer)
            .collect(),
        log_evidence: Some(0.0),
        error_estimate: None,
        k_best: None,
        sampling: Some(Sampling {
            log_evidence_std_error: Some(0.0),
            ..Sampling::new(worlds, worlds, worlds as f64, seed)
        }),
        notes: ["on the ground graph: independent draws".to_owned()]
            .into_iter()
            .chain(stopped)
            .collect(),
        warnings: Vec::new(),
    })
}

struct ForwardSampler<'a> {
    problem: &'a Problem,
    /// By node.
    nodes: Vec<FoldedNode>,
    /// The strongly connected components that are left, each after those it reads.
    order: Vec<Vec<usize>>,
    /// For each choice of which several outcomes are read, the node and the probability of each outcome.
    choices: Vec<Vec<(Vec<usize>, f64)>>,
}

impl<'a> ForwardSampler<'a> {
    /// A sampler, if the problem has no evidence and nothing continuous.
    fn new(problem: &'a Problem) -> Option<ForwardSampler<'a>> {
        let has_values = problem.queries.iter().any(|query| !query.alternatives.is_empty());
        if has_values || !problem.evidence.is_empty() || !problem.graph.cut_ends.is_empty() {
            return None;
        }
        let all = problem.graph.nodes();
        let roots = problem.queries.iter().map(|query| query.node);
        let roots: Vec<usize> =
            roots.chain(problem.faults.iter().map(|fault| fault.0)).map(NodeId::index).collect();
        let children = |node: usize| all[node].children().iter().map(|child| child.index());
        let components = components::strong(all.len(), roots.iter().copied(), children);
        let reached = || components.iter().flatten().map(|&node| node as usize);
        let mut readers = vec![0_u32; all.len()];
        reached().flat_map(children).for_each(|node| readers[node] += 1);
        // A root is never taken in.
        roots.iter().for_each(|&root| readers[root] += 2);
        let nodes = vec![FoldedNode::default(); all.len()];
        let mut sampler = ForwardSampler { problem, nodes, order: Vec::new(), choices: Vec::new() };
        let mut is_fact = sampler.add_leaves(reached())?;
        reached().for_each(|node| sampler.fold(node, &readers, &mut is_fact));
        sampler.order = sampler.remaining(&components, &is_fact);
        Some(sampler)
    }

    /// By node, whether it is the only outcome of its choice that is read. The others' choices are listed.
    fn add_leaves(&mut self, reached: impl Iterator<Item = usize>) -> Option<Vec<bool>> {
        let (graph, mut leaves): (&Graph, _) = (&self.problem.graph, Vec::new());
        for node in reached {
            match graph.nodes()[node] {
                Node::Comparison(_) => return None,
                Node::Outcome(choice, outcome) => {
                    leaves.push((choice.index(), outcome as usize, node))
                }
                _ => {}
            }
        }
        leaves.sort_unstable();
        let mut is_fact = vec![false; self.nodes.len()];
        for leaves in leaves.chunk_by(|a, b| a.0 == b.0) {
            let outcomes = &graph.choices[leaves[0].0].outcomes;
            let chance = |outcome: usize| graph.expressions.as_constant(outcomes[outcome].weight);
            if let &[(_, outcome, node)] = leaves {
                (self.nodes[node].chance, is_fact[node]) = (chance(outcome)?, true);
                continue;
            }
            let listed = leaves.chunk_by(|a, b| a.1 == b.1);
            let listed = listed
                .map(|same| Some((same.iter().map(|leaf| leaf.2).collect(), chance(same[0].1)?)));
            self.choices.push(listed.collect::<Option<_>>()?);
        }
        Some(is_fact)
    }

    /// Takes into a node the children that are facts and that only it reads.
    fn fold(&mut self, node: usize, readers: &[u32], is_fact: &mut [bool]) {
        let own = &self.problem.graph.nodes()[node];
        if matches!(own, Node::Outcome(..)) {
            return;
        }
        let (mut chance, mut children) =
            (if matches!(own, Node::And(_)) { 1.0 } else { 0.0 }, Vec::new());
        for child in own.children().iter().map(|child| child.index()) {
            if !is_fact[child] || readers[child] > 1 {
                children.push(child);
                continue;
            }
            let other = self.nodes[child].chance;
            self.nodes[child].is_absorbed = true;
            chance = match own {
                Node::And(_) => chance * other,
                Node::Not(_) => 1.0 - other,
                _ => chance + other * (1.0 - chance),
            };
        }
        is_fact[node] = children.is_empty();
        self.nodes[node] = FoldedNode { chance, children, is_absorbed: false };
    }

    fn remaining(&self, components: &Lists, is_fact: &[bool]) -> Vec<Vec<usize>> {
        let is_left = |&node: &usize| {
            let is_listed =
                !is_fact[node] && matches!(self.problem.graph.nodes()[node], Node::Outcome(..));
            !is_listed && !self.nodes[node].is_absorbed
        };
        let left = |members: &[u32]| -> Vec<usize> {
            // A node is mostly made after those it reads, so this order needs few passes.
            let mut nodes: Vec<usize> =
                members.iter().map(|&node| node as usize).filter(is_left).collect();
            nodes.sort_unstable();
            nodes
        };
        components.iter().map(left).filter(|members| !members.is_empty()).collect()
    }

    /// The number of worlds that were drawn, which is less only after a stop, and for each query
    /// the number in which it holds. `None` if a fault occurs in one.
    fn count(&self, samples: u64, seed: u64, stop: &Stop) -> Option<(u64, Vec<u64>)> {
        let (mut random, queries) =
            (Xoshiro256PlusPlus::seed_from_u64(seed), &self.problem.queries);
        let (mut masks, mut facts) = (vec![0_u64; self.nodes.len()], Vec::new());
        let (mut drawn, mut hits) = (0, vec![0; queries.len()]);
        while drawn < samples && (drawn == 0 || !stop.is_due()) {
            self.draw_choices(&mut masks, &mut random);
            for members in &self.order {
                facts.clear();
                facts.extend(
                    members.iter().map(|&node| bernoulli(self.nodes[node].chance, &mut random)),
                );
                self.solve(members, &facts, &mut masks);
            }
            let width = (samples - drawn).min(64);
            let holds =
                |node: NodeId| u64::from((masks[node.index()] << (64 - width)).count_ones());
            if self.problem.faults.iter().any(|fault| holds(fault.0) > 0) {
                return None;
            }
            hits.iter_mut().zip(queries).for_each(|(hits, query)| *hits += holds(query.node));
            drawn += width;
        }
        Some((drawn, hits))
    }

    fn draw_choices(&self, masks: &mut [u64], random: &mut impl Rng) {
        for outcomes in &self.choices {
            let (mut open, mut mass) = (u64::MAX, 1.0);
            for (nodes, chance) in outcomes {
                // Rounding must not leave worlds without an outcome.
                let share =
                    if chance + 1e-15 >= mass && *chance > 0.0 { 1.0 } else { chance / mass };
                let chosen = open & bernoulli(share, random);
                nodes.iter().for_each(|&node| masks[node] = chosen);
                (open, mass) = (open & !chosen, mass - chance);
            }
        }
    }

    /// Finds the least fixpoint of a component, given the draw of each member's own fact.
    fn solve(&self, members: &[usize], facts: &[u64], masks: &mut [u64]) {
        members.iter().for_each(|&node| masks[node] = 0);
        loop {
            let mut has_grown = false;
            for (&node, &fact) in members.iter().zip(facts) {
                let children = self.nodes[node].children.iter().map(|&child| masks[child]);
                let mask = match self.problem.graph.nodes()[node] {
                    Node::And(_) => children.fold(fact, |all, child| all & child),
                    Node::Not(_) => children.fold(fact, |_, child| !child),
                    _ => children.fold(fact, |any, child| any | child),
                };
                has_grown |= std::mem::replace(&mut masks[node], mask) != mask;
            }
            if !has_grown || members.len() == 1 {
                return;
            }
        }
    }
}

/// 64 draws. Each compares the binary digits of a uniform number with those of the chance, until they differ.
fn bernoulli(mut chance: f64, random: &mut impl Rng) -> u64 {
    if chance >= 1.0 {
        return u64::MAX;
    }
    let (mut below, mut undecided) = (0, u64::MAX);
    while undecided != 0 && chance > 0.0 {
        let digits = random.next_u64();
        chance *= 2.0;
        if chance >= 1.0 {
            (below, undecided, chance) =
                (below | undecided & !digits, undecided & digits, chance - 1.0);
        } else {
            undecided &= !digits;
        }
    }
    below
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_of_draws_has_the_chance() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        for chance in [0.0, 0.003, 0.5, 0.77, 1.0] {
            let ones: u32 = (0..4_000).map(|_| bernoulli(chance, &mut random).count_ones()).sum();
            let error = (chance * (1.0 - chance) / 256_000.0).sqrt();
            assert!((f64::from(ones) / 256_000.0 - chance).abs() <= 4.5 * error, "{chance}");
        }
    }
}
