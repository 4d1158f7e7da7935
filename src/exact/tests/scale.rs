//! Large and deep graphs with known answers. Budgets, which count work, stand in for time.

use super::models::*;
use crate::diagnostic::Diagnostic;
use crate::exact::*;
use crate::ground::{Graph, NodeId, Problem};
use crate::work::Exceeded;

fn within(budget: u64) -> SolverOptions {
    SolverOptions { budget: Some(budget), ..SolverOptions::default() }
}

fn first_answer(problem: &Problem, budget: u64) -> f64 {
    solve(problem, &within(budget)).unwrap().answers[0].probability
}

#[test]
fn a_wide_disjunction_takes_linear_work() {
    let mut graph = Graph::default();
    let facts: Vec<NodeId> = (0..100_000).map(|_| fact(&mut graph, 1e-5)).collect();
    let any = graph.any(facts);
    let expected = -libm::expm1(1e5 * libm::log1p(-1e-5));
    assert_close(first_answer(&problem(graph, &[any], &[]), 3_000_000), expected, 0);
}

#[test]
fn a_deep_ring_overflows_no_stack() {
    let mut graph = Graph::default();
    let atoms: Vec<NodeId> = (0..100_000).map(|_| atom(&mut graph)).collect();
    let seed = fact(&mut graph, 0.5);
    rule(&mut graph, atoms[0], &[seed]);
    for (index, &from) in atoms.iter().enumerate() {
        let link = fact(&mut graph, 0.99999);
        rule(&mut graph, atoms[(index + 1) % atoms.len()], &[from, link]);
    }
    let problem = problem(graph, &atoms[atoms.len() - 1..], &[]);
    let expected = 0.5 * libm::pow(0.99999, 99_999.0);
    assert_close(first_answer(&problem, 10_000_000), expected, 0);
    let proofs = best_proofs(&problem, problem.queries[0].node, 2, &within(20_000_000)).unwrap();
    assert_eq!(proofs.len(), 1);
    assert_close(proofs[0].log_probability, libm::log(expected), 0);
}

#[test]
fn a_choice_with_many_outcomes_takes_no_quadratic_work() {
    let mut graph = Graph::default();
    let outcomes = choice(&mut graph, &vec![1.0 / 20_000.0; 20_000]);
    let even = graph.any(outcomes.iter().copied().step_by(2));
    let solution = solve(&problem(graph, &outcomes, &[even]), &within(5_000_000)).unwrap();
    for (index, answer) in solution.answers.iter().enumerate() {
        assert_close(answer.probability, if index % 2 == 0 { 1e-4 } else { 0.0 }, index as u64);
        assert!(answer.possible);
    }
}

#[test]
fn smoothing_matches_the_forward_backward_algorithm() {
    let seen: Vec<bool> = (0..3000).map(|step| step * step % 7 < 3).collect();
    let normalise = |values: [f64; 3]| values.map(|value| value / values.iter().sum::<f64>());
    let (mut prior, mut filtered, mut log_evidence) = (START, Vec::new(), 0.0);
    for &wet in &seen {
        let joint = [0, 1, 2].map(|state| prior[state] * emission(state, wet));
        log_evidence += libm::log(joint.iter().sum());
        filtered.push(normalise(joint));
        prior =
            [0, 1, 2].map(|to| (0..3).map(|from| normalise(joint)[from] * MOVES[from][to]).sum());
    }
    let solution = solve(&hidden_chain(&seen), &within(8_000_000)).unwrap();
    assert_close(solution.log_evidence, log_evidence, 0);
    let mut future = [1.0; 3];
    for step in (0..seen.len()).rev() {
        let smoothed = normalise([0, 1, 2].map(|state| filtered[step][state] * future[state]));
        assert_close(solution.answers[step].probability, smoothed[0], step as u64);
        let ahead = [0, 1, 2].map(|to| emission(to, seen[step]) * future[to]);
        future = normalise(MOVES.map(|row| (0..3).map(|to| row[to] * ahead[to]).sum()));
    }
}

#[test]
fn a_grid_matches_enumeration_and_a_larger_one_fits_the_automatic_budget() {
    let small = grid(3, |link| 0.3 + 0.05 * link as f64);
    let expected = mass(&worlds(&small.graph), &[small.queries[0].node]);
    assert_close(first_answer(&small, 100_000), expected, 0);
    assert!(solve(&grid(7, |_| 0.5), &within(AUTOMATIC_BUDGET)).is_ok());
}

#[test]
fn limits_and_the_stop_signal_refuse() {
    let problem = grid(12, |_| 0.5);
    let refusal = |options: &SolverOptions| solve(&problem, options).unwrap_err();
    assert_eq!(refusal(&within(100_000)), Refusal::TooLarge(Exceeded::Budget));
    let mut options = SolverOptions::default();
    options.limits.nodes = 50_000;
    assert_eq!(refusal(&options), Refusal::TooLarge(Exceeded::Nodes));
    options.stop.request();
    assert_eq!(refusal(&options), Refusal::Stopped);
}

#[test]
fn only_a_fault_that_can_occur_counts() {
    let mut problem = hidden_chain(&[true; 200]);
    let states: Vec<NodeId> = problem.queries.iter().map(|query| query.node).collect();
    for &state in &states {
        // The next atom is another value of the same variable.
        let both = problem.graph.and(state, NodeId::new(state.index() + 1));
        problem.faults.push((both, Diagnostic::error("never")));
    }
    assert!(solve(&problem, &within(1_000_000)).is_ok());
    for (step, message) in [(100, "first"), (50, "second")] {
        let both = problem.graph.and(states[step], states[step + 1]);
        problem.faults.push((both, Diagnostic::error(message)));
    }
    let refusal = solve(&problem, &within(1_000_000)).unwrap_err();
    assert_eq!(refusal, Refusal::Fault(Diagnostic::error("first")));
}

#[test]
fn all_marginals_along_a_two_way_path_take_linear_work() {
    let mut graph = Graph::default();
    let atoms: Vec<NodeId> = (0..2000).map(|_| atom(&mut graph)).collect();
    for (index, &here) in atoms.iter().enumerate() {
        let [source, up, down] = [0.1, 0.5, 0.5].map(|probability| fact(&mut graph, probability));
        rule(&mut graph, here, &[source]);
        if let Some(&next) = atoms.get(index + 1) {
            rule(&mut graph, next, &[here, up]);
            rule(&mut graph, here, &[next, down]);
        }
    }
    // The chance that influence arrives from a side with so many atoms.
    let arrives = |count: usize| (0..count).fold(0.0, |beyond, _| 0.5 * (0.1 + 0.9 * beyond));
    let solution = solve(&problem(graph, &atoms, &[]), &within(5_000_000)).unwrap();
    for (index, answer) in solution.answers.iter().enumerate() {
        let expected = 1.0 - 0.9 * (1.0 - arrives(index)) * (1.0 - arrives(1999 - index));
        assert_close(answer.probability, expected, index as u64);
    }
}

#[test]
fn queries_that_are_too_many_for_one_circuit_are_asked_in_batches() {
    // Together the queries tie every coin to every other; each alone reads two.
    let mut graph = Graph::default();
    let coins: Vec<NodeId> =
        (0..40).map(|index| fact(&mut graph, 0.02 * f64::from(index + 1))).collect();
    let pairs: Vec<(usize, usize)> = (0..40).flat_map(|a| (0..a).map(move |b| (a, b))).collect();
    let queries: Vec<NodeId> = pairs.iter().map(|&(a, b)| graph.and(coins[a], coins[b])).collect();
    let some = graph.any(coins);
    let mut options = SolverOptions::default();
    options.limits.nodes = 10_000;
    let solution = solve(&problem(graph, &queries, &[some]), &options).unwrap();
    let evidence = 1.0 - (1..=40).map(|index| 1.0 - 0.02 * f64::from(index)).product::<f64>();
    for (&(a, b), answer) in pairs.iter().zip(&solution.answers) {
        assert_close(answer.probability, 0.0004 * ((a + 1) * (b + 1)) as f64 / evidence, 0);
    }
}

#[test]
fn a_clash_leaves_out_evidence_that_is_too_hard_to_compile() {
    let mut problem = grid(12, |_| 0.5);
    let coin = fact(&mut problem.graph, 0.5);
    problem.evidence = vec![problem.queries[0].node, coin, problem.graph.not(coin)];
    let refusal = solve(&problem, &within(AUTOMATIC_BUDGET)).unwrap_err();
    assert_eq!(refusal, Refusal::ImpossibleEvidence(vec![1, 2]));
}

#[test]
fn a_query_that_the_evidence_implies_gets_exactly_one() {
    let mut problem = hidden_chain(&[true; 500]);
    for step in (10..500).step_by(10) {
        let state = problem.queries[step].node;
        for other in [1, 2] {
            problem.evidence.push(problem.graph.not(NodeId::new(state.index() + other)));
        }
    }
    let answers = solve(&problem, &SolverOptions::default()).unwrap().answers;
    (10..500).step_by(10).for_each(|step| assert_eq!(answers[step].probability, 1.0));
}

/// Each place of a ring has 40 causes of its own. A query asks for a place and not its neighbour.
#[test]
fn private_causes_count_as_one_fact() {
    let mut graph = Graph::default();
    let chance = |place: usize| 0.001 * (1 + place % 30) as f64;
    let mut place = |index| {
        let causes: Vec<NodeId> = (0..40).map(|_| fact(&mut graph, chance(index))).collect();
        graph.any(causes)
    };
    let places: Vec<NodeId> = (0..200).map(&mut place).collect();
    let mut query = |at: usize| {
        let other = graph.not(places[(at * 37 + 1) % 200]);
        graph.and(places[at], other)
    };
    let queries: Vec<NodeId> = (0..200).map(&mut query).collect();
    let solution = solve(&problem(graph, &queries, &places[..1]), &within(300_000)).unwrap();
    let none = |at| if at == 0 { 0.0 } else { libm::pow(1.0 - chance(at), 40.0) };
    for (at, answer) in solution.answers.iter().enumerate() {
        assert_close(answer.probability, (1.0 - none(at)) * none((at * 37 + 1) % 200), at as u64);
    }
    assert_close(solution.log_evidence, libm::log(1.0 - libm::pow(0.999, 40.0)), 0);
}

/// Three rules read pairs of the same edges, each in an order of its own.
#[test]
fn disjunctions_over_the_same_objects_are_eliminated_side_by_side() {
    let mut graph = Graph::default();
    let edges: Vec<[NodeId; 4]> =
        (0..101).map(|_| [(); 4].map(|()| fact(&mut graph, 0.05))).collect();
    let mut path = |stride: usize, [first, second]: [usize; 2]| {
        let through = |at: usize| {
            graph.and(edges[at * stride % 101][first], edges[at * stride % 101][second])
        };
        let ways: Vec<NodeId> = (0..101).map(through).collect();
        let (any, is_used) = (graph.any(ways), fact(&mut graph, 0.5));
        graph.and(any, is_used)
    };
    let paths = [path(1, [0, 1]), path(37, [0, 2]), path(59, [3, 2])];
    let query = graph.any(paths);
    let none_of = |used: u32| {
        let weight = |world: u32| {
            0.05_f64.powi(world.count_ones() as i32) * 0.95_f64.powi(4 - world.count_ones() as i32)
        };
        let pairs =
            || [0b0011, 0b0101, 0b1100].into_iter().zip(0..).filter(|(_, at)| used >> at & 1 == 1);
        let fails = |&world: &u32| pairs().all(|(pair, _): (u32, u32)| world & pair != pair);
        (0..16).filter(fails).map(weight).sum::<f64>().powi(101)
    };
    let expected = 1.0 - (0..8).map(none_of).sum::<f64>() / 8.0;
    assert_close(first_answer(&problem(graph, &[query], &[]), 2_000_000), expected, 0);
}
