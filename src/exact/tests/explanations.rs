//! Proofs, the most likely world and drawings.

use std::collections::BTreeSet;

use super::models::{self, *};
use crate::exact::*;
use crate::ground::{ChoiceId, Graph, Node, NodeId, Problem};

type Explanation = BTreeSet<(ChoiceId, u32)>;

fn agrees(world: &models::World, outcomes: &[(ChoiceId, u32)]) -> bool {
    outcomes.iter().all(|&(choice, outcome)| world.outcomes[choice.index()] == outcome)
}

fn log_weight(graph: &Graph, outcomes: &[(ChoiceId, u32)]) -> f64 {
    outcomes.iter().map(|&(choice, at)| libm::log(weight(graph, choice.index(), at))).sum()
}

#[test]
fn proofs_are_sound_complete_minimal_and_ranked() {
    for seed in 0..500 {
        let problem = random_program(seed);
        let (graph, node) = (&problem.graph, problem.queries[0].node);
        let all = best_proofs(&problem, node, usize::MAX, &SolverOptions::default()).unwrap();
        for world in worlds(graph) {
            let is_covered = all.iter().any(|proof| agrees(&world, &proof.outcomes));
            assert_eq!(is_covered, world.holds(node), "case {seed}");
        }
        let sets: Vec<Explanation> =
            all.iter().map(|p| p.outcomes.iter().copied().collect()).collect();
        for (index, proof) in all.iter().enumerate() {
            assert_close(proof.log_probability, log_weight(graph, &proof.outcomes), seed);
            assert!(all[..index].iter().all(|p| p.log_probability >= proof.log_probability - 1e-9));
            assert_eq!(sets.iter().filter(|set| set.is_subset(&sets[index])).count(), 1);
            let leaves = proof.steps.iter().filter_map(|step| match step.statement {
                Statement::Outcome(choice, outcome) => Some((choice, outcome)),
                _ => None,
            });
            assert_eq!(leaves.collect::<Explanation>(), sets[index], "case {seed}");
        }
    }
}

/// The graph of figure 3.2 in Gutmann's thesis, with a query for a path from `a` to `d`.
fn thesis_graph() -> Problem {
    let mut graph = Graph::default();
    let [a, b, c, e] = [(); 4].map(|()| atom(&mut graph));
    let d = NodeId::TRUE;
    let edges = [(a, c, 0.8), (a, b, 0.7), (b, c, 0.6), (c, d, 0.9), (c, e, 0.8), (e, d, 0.5)];
    for (from, to, probability) in edges {
        let edge = fact(&mut graph, probability);
        rule(&mut graph, from, &[edge, to]);
    }
    problem(graph, &[a], &[])
}

#[test]
fn k_best_gives_the_figures_of_the_thesis() {
    for (count, expected) in [(1, 0.72), (2, 0.7956), (3, 0.8276), (4, 0.83096), (9, 0.83096)] {
        let options = SolverOptions { k_best: Some(count), ..SolverOptions::default() };
        assert_close(solve(&thesis_graph(), &options).unwrap().answers[0].probability, expected, 0);
    }
}

#[test]
fn a_tree_follows_the_order_of_bodies() {
    let problem = thesis_graph();
    let proofs =
        best_proofs(&problem, problem.queries[0].node, 1, &SolverOptions::default()).unwrap();
    let steps = &proofs[0].steps;
    assert_eq!(steps.iter().map(|step| step.depth).collect::<Vec<_>>(), [0, 1, 2, 1, 2, 3]);
    assert_eq!(steps[0].statement, Statement::Holds(problem.queries[0].node));
    assert_eq!(steps[2].statement, Statement::Outcome(ChoiceId::new(0), 0));
    assert_eq!(steps[5].statement, Statement::Outcome(ChoiceId::new(3), 0));
}

#[test]
fn tied_paths_through_a_large_grid_are_not_all_listed() {
    let problem = grid(30, |_| 0.5);
    let options = SolverOptions { budget: Some(AUTOMATIC_BUDGET), ..SolverOptions::default() };
    let proofs = best_proofs(&problem, problem.queries[0].node, 20, &options).unwrap();
    assert_eq!(proofs.len(), 20);
    proofs.iter().for_each(|proof| assert_close(proof.log_probability, 58.0 * libm::log(0.5), 0));
}

/// The choices that some rule below the roots reads in a world, with their outcomes.
fn made(problem: &Problem, world: &models::World) -> Vec<(ChoiceId, u32)> {
    let mut reached: Vec<NodeId> = roots(problem).collect();
    let mut read = reached.clone();
    let mut seen = BTreeSet::new();
    while let Some(node) = reached.pop() {
        let children = problem.graph[node].children();
        if seen.insert(node) {
            reached.extend(children);
            let is_cut = matches!(problem.graph[node], Node::And(_))
                && children.first().is_some_and(|&first| !world.holds(first));
            read.extend(&children[..if is_cut { 1 } else { children.len() }]);
        }
    }
    let outcomes = read.into_iter().filter_map(|node| match problem.graph[node] {
        Node::Outcome(choice, _) => Some((choice, world.outcomes[choice.index()])),
        _ => None,
    });
    outcomes.collect::<Explanation>().into_iter().collect()
}

#[test]
fn the_most_likely_world_matches_enumeration() {
    for seed in 0..600 {
        let problem = if seed % 2 == 0 { random_program(seed) } else { random_network(seed) };
        let mut worlds = worlds(&problem.graph);
        worlds.retain(|world| world.holds_all(&problem.evidence));
        let weights = worlds.iter().map(|world| log_weight(&problem.graph, &made(&problem, world)));
        let found = most_likely_world(&problem, &SolverOptions::default());
        let Some(best) = weights.max_by(f64::total_cmp) else {
            assert!(matches!(found, Err(Refusal::ImpossibleEvidence(_))), "case {seed}");
            continue;
        };
        let found = found.unwrap();
        assert_close(found.log_probability, best, seed);
        let world = worlds.iter().find(|world| made(&problem, world) == found.outcomes).unwrap();
        let truths = problem.queries.iter().map(|query| world.holds(query.node));
        assert_eq!(truths.collect::<Vec<_>>(), found.queries, "case {seed}");
    }
}

#[test]
fn the_most_likely_world_of_a_long_chain_is_the_viterbi_path() {
    let seen: Vec<bool> = (0..300).map(|step| step * step % 7 < 3).collect();
    let mut best = START.map(libm::log);
    for (step, &wet) in seen.iter().enumerate() {
        let into = |to: usize| (0..3).map(move |from| best[from] + libm::log(MOVES[from][to]));
        let reached = |to| if step == 0 { best[to] } else { into(to).fold(f64::MIN, f64::max) };
        best = [0, 1, 2].map(|to| reached(to) + libm::log(emission(to, wet)));
    }
    let world = most_likely_world(&hidden_chain(&seen), &SolverOptions::default()).unwrap();
    assert_close(world.log_probability, best.into_iter().fold(f64::MIN, f64::max), 0);
    assert_eq!(world.outcomes.len(), 2 * seen.len());
}

#[test]
fn a_drawing_keeps_names_as_text() {
    let mut graph = Graph::default();
    let coin = fact(&mut graph, 0.5);
    let name = |caption| match caption {
        Caption::Outcome(_, outcome) => outcome.to_string(),
        _ => "\"]; \\N &lt;\u{1b}".to_string(),
    };
    let drawing = graphviz(&problem(graph, &[coin], &[]), &SolverOptions::default(), name).unwrap();
    assert!(
        drawing.contains(r#"n2 [shape=ellipse, label="\"]; \\N &amp;lt;\\u{1b}"];"#),
        "{drawing}"
    );
    assert!(drawing.contains("root0 -> n2;") && drawing.contains(r#"n2 -> n1 [label="0"];"#));
}
