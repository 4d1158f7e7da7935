//! Every route gives what enumeration gives, on random programs.

use super::models::World;
use super::models::*;
use crate::exact::circuit::Slot;
use crate::exact::compile::*;
use crate::exact::diagram::*;
use crate::exact::formula::*;
use crate::exact::readout::CompiledPart;
use crate::exact::*;
use crate::ground::{NodeId, Problem};
use crate::numeric::{Scaled, Semiring};
use crate::work::{Cutoff, Work};

fn work() -> Work {
    SolverOptions::default().work()
}

#[test]
fn answers_and_clashes_match_enumeration() {
    let mut clashes = 0;
    for seed in 0..1500 {
        let problem = random_program(seed);
        let worlds = worlds(&problem.graph);
        let evidence = mass(&worlds, &problem.evidence);
        match solve(&problem, &SolverOptions::default()) {
            Ok(solution) => {
                assert_close(libm::exp(solution.log_evidence), evidence, seed);
                for (query, answer) in problem.queries.iter().zip(&solution.answers) {
                    let joint = mass(&worlds, &[&problem.evidence[..], &[query.node]].concat());
                    assert_close(answer.probability, joint / evidence, seed);
                    assert_eq!(answer.possible, mass(&worlds, &[query.node]) > 0.0, "case {seed}");
                }
            }
            Err(Refusal::ImpossibleEvidence(clash)) => {
                clashes += 1;
                let nodes: Vec<NodeId> = clash.iter().map(|&at| problem.evidence[at]).collect();
                assert_eq!(mass(&worlds, &nodes), 0.0, "case {seed}");
                for left_out in 0..nodes.len() {
                    let rest = [&nodes[..left_out], &nodes[left_out + 1..]].concat();
                    assert!(mass(&worlds, &rest) > 0.0, "case {seed}");
                }
            }
            Err(other) => panic!("case {seed}: {other:?}"),
        }
    }
    assert!((100..900).contains(&clashes), "{clashes} cases had impossible evidence");
}

fn by_diagram<const LAST_ON_TOP: bool>(
    part: &Subformula,
    inputs: &[Slot],
    circuit: &mut Circuit,
    work: &mut Work,
) -> Result<CompiledPart, Cutoff> {
    let schedule = Schedule::new(&part.formula, part.sources.len());
    let mut sources = schedule.sources.clone();
    if !LAST_ON_TOP {
        sources.reverse();
    }
    let mut builder = Builder::new(
        &part.formula,
        &schedule,
        LevelMap::new(&RandomSource::arities(&part.sources), sources),
    );
    // Building in small instalments shows that it survives being cut short anywhere.
    let mut allowance = 1;
    while work.attempt(allowance, |work| builder.build(work))?.is_none() {
        allowance += 3;
    }
    emit_diagram(&builder, inputs, circuit, work)
}

fn by_elimination(
    part: &Subformula,
    inputs: &[Slot],
    circuit: &mut Circuit,
    work: &mut Work,
) -> Result<CompiledPart, Cutoff> {
    let schedule = Schedule::new(&part.formula, part.sources.len());
    Ok(network::compile(part, &schedule, inputs, circuit, work)?.compiled)
}

fn by_modules(
    part: &Subformula,
    inputs: &[Slot],
    circuit: &mut Circuit,
    work: &mut Work,
) -> Result<CompiledPart, Cutoff> {
    match modules::merge_modules(part, inputs, circuit) {
        Some((merged, inputs)) => by_diagram::<true>(&merged, &inputs, circuit, work),
        None => by_diagram::<true>(part, inputs, circuit, work),
    }
}

fn by_batches(
    part: &Subformula,
    inputs: &[Slot],
    circuit: &mut Circuit,
    work: &mut Work,
) -> Result<CompiledPart, Cutoff> {
    match part.formula.evidence.is_empty() {
        true => compile_apart(part, 2, inputs, circuit, work),
        false => by_elimination(part, inputs, circuit, work),
    }
}

#[test]
fn every_method_matches_enumeration() {
    let methods: [PartCompiler; 5] =
        [by_diagram::<true>, by_diagram::<false>, by_elimination, by_modules, by_batches];
    for seed in 0..2400 {
        let problem = [random_program, random_network, random_influence][seed as usize % 3](seed);
        let Problem { graph, queries, evidence, .. } = &problem;
        let queries: Vec<NodeId> = queries.iter().map(|query| query.node).collect();
        let worlds = worlds(graph);
        let (formula, sources) =
            Formula::of_graph(graph, discrete::holding(evidence), &queries, &mut work()).unwrap();
        for method in methods {
            let compiled = compile_by(method, &formula, &sources, &mut work()).unwrap();
            let (total, shares) =
                compiled.read(|at| discrete::probability(graph, at), &work()).unwrap();
            assert_close(libm::exp(total.ln()), mass(&worlds, evidence), seed);
            for (&query, share) in queries.iter().zip(shares).filter(|_| !total.is_zero()) {
                let [joint, whole] = share.unwrap();
                let expected = mass(&worlds, &[&evidence[..], &[query]].concat());
                assert_close(joint.over(whole), expected / mass(&worlds, evidence), seed);
            }
        }
    }
}

/// The least sum of the positions of a world's outcomes among those that can occur.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Cheapest(u32);

impl Semiring for Cheapest {
    fn zero() -> Cheapest {
        Cheapest(u32::MAX)
    }

    fn one() -> Cheapest {
        Cheapest(0)
    }

    fn plus(&self, other: &Cheapest) -> Cheapest {
        Cheapest(self.0.min(other.0))
    }

    fn times(&self, other: &Cheapest) -> Cheapest {
        Cheapest(self.0.saturating_add(other.0))
    }
}

#[test]
fn another_semiring_matches_enumeration() {
    for seed in 0..200 {
        let problem = random_program(seed);
        let cost = |choice: usize, outcome: u32| {
            (0..outcome).filter(|&before| weight(&problem.graph, choice, before) > 0.0).count()
                as u32
        };
        let label = |input: &Input| match *input {
            Input::Outcome(choice, outcome) => Cheapest(cost(choice.index(), outcome)),
            Input::Comparison(..) => unreachable!("these programs are discrete"),
        };
        let found = problem.queries.iter().map(|query| {
            let literals: Vec<_> =
                problem.evidence.iter().chain([&query.node]).map(|&node| (node, true)).collect();
            let circuit = Circuit::compile(&problem.graph, &literals, &mut work()).unwrap();
            circuit.evaluate(&circuit.inputs().iter().map(label).collect::<Vec<_>>())
        });
        let mut worlds = worlds(&problem.graph);
        worlds.retain(|world| world.holds_all(&problem.evidence));
        for (query, found) in problem.queries.iter().zip(found) {
            let total =
                |world: &World| world.outcomes.iter().zip(0..).map(|(&at, c)| cost(c, at)).sum();
            let least = worlds.iter().filter(|world| world.holds(query.node)).map(total).min();
            assert_eq!(found, Cheapest(least.unwrap_or(u32::MAX)), "case {seed}");
        }
    }
}

fn follow(diagram: &Diagram, root: usize, world: &World) -> bool {
    let mut at = diagram.roots[root];
    while let Decision::Choice { choice, children } = &diagram.decisions[at.index()] {
        at = children[world.outcomes[choice.index()] as usize];
    }
    at == DecisionId::TRUE
}

#[test]
fn exported_diagrams_decide_every_world() {
    for seed in 0..300 {
        let Problem { graph, queries, evidence, .. } = random_program(seed);
        let queries: Vec<NodeId> = queries.iter().map(|query| query.node).collect();
        let conjunctions = [evidence.clone(), queries.clone()];
        let whole = Diagram::compile(&graph, &conjunctions, &mut work()).unwrap();
        for world in worlds(&graph) {
            let observed = world.holds_all(&evidence);
            assert_eq!(follow(&whole, 0, &world), observed, "case {seed}");
            assert_eq!(follow(&whole, 1, &world), world.holds_all(&queries), "case {seed}");
        }
    }
}

#[test]
fn gradients_match_posteriors_and_finite_differences() {
    let mut gradient = Gradient::default();
    for seed in 0..400 {
        let Problem { graph, evidence, .. } = random_program(seed);
        let literals: Vec<_> = evidence.iter().map(|&node| (node, true)).collect();
        let circuit = Circuit::compile(&graph, &literals, &mut work()).unwrap();
        let weights = circuit.inputs().iter().map(|&input| discrete::probability(&graph, input));
        let weights: Vec<f64> = weights.map(|weight| weight.over(Scaled::one())).collect();
        let (value, slopes) = circuit.gradient(|at| Scaled::new(weights[at]), &mut gradient);
        let mut worlds = worlds(&graph);
        worlds.retain(|world| world.holds_all(&evidence));
        let total = mass(&worlds, &[]);
        assert_close(libm::exp(value.ln()), total, seed);
        for (index, &input) in circuit.inputs().iter().enumerate().filter(|_| total > 0.0) {
            let Input::Outcome(choice, outcome) = input else { panic!("a comparison") };
            let with = worlds.iter().filter(|world| world.outcomes[choice.index()] == outcome);
            let posterior = with.map(|world| world.probability).sum::<f64>() / total;
            let read = |at: usize| weights[at] * slopes[at].over(value);
            let siblings = (0..weights.len())
                .filter(|&at| matches!(circuit.inputs()[at], Input::Outcome(c, _) if c == choice));
            let skipped = 1.0 - siblings.map(read).sum::<f64>();
            assert_close(read(index) + skipped * weights[index], posterior, seed);
            if matches!(circuit.inputs().get(index + 1), Some(Input::Outcome(c, _)) if *c == choice)
            {
                // The probability is linear in one choice's weights, so a long step is exact.
                let mut moved: Vec<_> = weights.iter().map(|&w| Scaled::new(w)).collect();
                moved[index] = Scaled::new(weights[index] + 0.01);
                moved[index + 1] = Scaled::new(weights[index + 1] - 0.01);
                let change = circuit.evaluate(&moved).over(Scaled::new(total)) - 1.0;
                let slope = slopes[index].over(value) - slopes[index + 1].over(value);
                assert_close(0.01 * slope, change, seed);
            }
        }
    }
}
