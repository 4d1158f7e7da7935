//! Compiles evidence and queries to one circuit, choosing a method for each independent part.

use smallvec::SmallVec;

use super::circuit::{Circuit, Input, RangeSums, Slot};
use super::diagram::{Builder, OrderPortfolio, Schedule};
use super::formula::{Formula, GateKind, Lit, RandomSource, Subformula};
use super::modules::merge_modules;
use super::network::{self, Eliminated};
use super::readout::{CompiledPart, QueryCircuit, Readout};
use crate::ground::{Graph, NodeId};
use crate::work::{Cutoff, Exceeded, Work};

// The values below are rules of thumb: no measurement of them is on record.
/// The work allowed for planning an elimination: a base, and so much for each gate and edge.
const NETWORK_ALLOWANCE: (u64, u64) = (3_000_000, 300);
/// That base is at most this share of what the result is worth.
const PLANNING_SHARE: u64 = 20;

/// The same for a diagram of all queries at once, after which they are split into batches.
const JOINT_ALLOWANCE: (u64, u64) = (500_000, 20);

/// Queries that do not fit in one circuit, or are cheaper apart, are split into this many batches.
pub(super) const BATCHES: usize = 4;
/// So many queries count as cheaper apart if a gate has at most so many of them above it on average.
const MANY_QUERIES: usize = 32;
const MOST_OVERLAP: usize = 8;
/// Before an elimination that costs more than this, queries without evidence are tried one by one.
const COSTLY_ELIMINATION: u64 = 200_000;
/// A formula with fewer gates is not searched for modules.
const FEWEST_FOR_MODULES: usize = 32;

/// A way to add a part to a circuit in which its sources have these input slots.
pub type PartCompiler =
    fn(&Subformula, &[Slot], &mut Circuit, &mut Work) -> Result<CompiledPart, Cutoff>;

impl Circuit {
    /// Compiles the conjunction of some nodes, each with the truth value that it must have. The
    /// cost depends only on the part of the graph that they reach.
    pub fn compile(
        graph: &Graph,
        literals: &[(NodeId, bool)],
        work: &mut Work,
    ) -> Result<Circuit, Cutoff> {
        Ok(compile(graph, literals.iter().copied(), &[], work)?.circuit)
    }

    /// Compiles several goals to one circuit, so that what they share is compiled once. It uses only
    /// diagrams, which give each goal a slot of its own.
    pub fn compile_goals(
        graph: &Graph,
        goals: &[NodeId],
        work: &mut Work,
    ) -> Result<Circuit, Cutoff> {
        let (formula, sources) = Formula::of_graph(graph, [], goals, work)?;
        let by_diagram: PartCompiler = |part, inputs, circuit, work| {
            let schedule = Schedule::new(&part.formula, part.sources.len());
            let portfolio = OrderPortfolio::new(
                &part.formula,
                &schedule,
                &RandomSource::arities(&part.sources),
            );
            emit_diagram(&portfolio.finish(work)?, inputs, circuit, work)
        };
        let QueryCircuit { mut circuit, readouts } =
            compile_by(by_diagram, &formula, &sources, work)?;
        let slot = |readout| match readout {
            Readout::Ratio(joint, _) => joint,
            _ => unreachable!("a diagram gives ratios"),
        };
        circuit.goals = readouts.into_iter().map(slot).collect();
        Ok(circuit)
    }
}

/// A conjunction as a product of independent factors.
#[derive(Debug, Default)]
pub struct Factors {
    /// The inputs that hold wherever the conjunction does, and matter to nothing else.
    pub settled: Vec<Input>,
    /// The other factors.
    pub circuits: Vec<Circuit>,
}

impl Factors {
    /// As [`Circuit::compile`], with each independent part on its own.
    pub fn compile(
        graph: &Graph,
        literals: &[(NodeId, bool)],
        work: &mut Work,
    ) -> Result<Factors, Cutoff> {
        let (formula, sources) = Formula::of_graph(graph, literals.iter().copied(), &[], work)?;
        let mut factors = Factors::default();
        for part in formula.parts(&sources) {
            work.charge(part.formula.size() as u64)?;
            let mut circuit = Circuit::new();
            (circuit.root, _) = compile_part(cheapest_method, &part, &mut circuit, work)?;
            work.hold(circuit.slot_count())?;
            match observed_value(&part) {
                Some(value) => factors.settled.push(circuit.inputs()[value]),
                None => factors.circuits.push(circuit),
            }
        }
        Ok(factors)
    }
}

pub fn compile(
    graph: &Graph,
    evidence: impl IntoIterator<Item = (NodeId, bool)>,
    queries: &[NodeId],
    work: &mut Work,
) -> Result<QueryCircuit, Cutoff> {
    let (formula, sources) = Formula::of_graph(graph, evidence, queries, work)?;
    compile_by(cheapest_method, &formula, &sources, work)
}

/// Compiles the evidence of a formula.
pub fn compile_formula(
    formula: &Formula,
    sources: &[RandomSource],
    work: &mut Work,
) -> Result<Circuit, Cutoff> {
    Ok(compile_by(cheapest_method, formula, sources, work)?.circuit)
}

/// Compiles each part of a formula by a method.
pub fn compile_by(
    method: PartCompiler,
    formula: &Formula,
    sources: &[RandomSource],
    work: &mut Work,
) -> Result<QueryCircuit, Cutoff> {
    let mut circuit = Circuit::new();
    let mut readouts = vec![Readout::Ratio(Slot::ZERO, Slot::ONE); formula.queries.len()];
    for part in formula.parts(sources) {
        work.charge(part.formula.size() as u64)?;
        let (weight, found) = compile_part(method, &part, &mut circuit, work)?;
        work.hold(circuit.slot_count())?;
        circuit.root = circuit.sum(&[[circuit.root, weight]]);
        for (&place, readout) in part.query_places.iter().zip(found) {
            readouts[place] = readout;
        }
    }
    Ok(QueryCircuit { circuit, readouts })
}

fn compile_part(
    method: PartCompiler,
    part: &Subformula,
    circuit: &mut Circuit,
    work: &mut Work,
) -> Result<CompiledPart, Cutoff> {
    let inputs: SmallVec<[Slot; 4]> =
        part.sources.iter().map(|source| circuit.add_source(source)).collect();
    if let Some(value) = observed_value(part) {
        return Ok((inputs[0].offset(value), Vec::new()));
    }
    if inputs.is_empty() {
        let constant = |&literal: &Lit| Slot::new(usize::from(literal == Lit::TRUE));
        let readout = |query| Readout::Ratio(constant(query), Slot::ONE);
        let weight = part.formula.evidence.iter().map(constant).min().unwrap_or(Slot::ONE);
        return Ok((weight, part.formula.queries.iter().map(readout).collect()));
    }
    method(part, &inputs, circuit, work)
}

/// Uses a diagram if one is found in linear work. Otherwise plans an elimination, and first lets
/// diagrams try for an eighth of its cost. If no elimination fits, diagrams get the whole budget.
fn cheapest_method(
    part: &Subformula,
    inputs: &[Slot],
    circuit: &mut Circuit,
    work: &mut Work,
) -> Result<CompiledPart, Cutoff> {
    if part.formula.len() >= FEWEST_FOR_MODULES
        && let Some((merged, inputs)) = merge_modules(part, inputs, circuit)
    {
        return cheapest_method(&merged, &inputs, circuit, work);
    }
    let Subformula { formula, sources, .. } = part;
    let schedule = Schedule::new(formula, sources.len());
    let mut portfolio = OrderPortfolio::new(formula, &schedule, &RandomSource::arities(sources));
    if let Some(builder) = portfolio.try_linear(work)? {
        return emit_diagram(&builder, inputs, circuit, work);
    }
    if has_local_queries(formula) {
        let size = formula.queries.len().div_ceil(BATCHES);
        return compile_apart(part, size, inputs, circuit, work);
    }
    let start = circuit.checkpoint();
    let mut eliminated = plan_elimination(part, &schedule, inputs, circuit, work)?;
    let cost = eliminated.as_ref().map_or(0, |plan| plan.cost);
    if cost > COSTLY_ELIMINATION && formula.evidence.is_empty() && formula.queries.len() > 1 {
        circuit.roll_back(start);
        let apart = |work: &mut Work| compile_apart(part, 1, inputs, circuit, work);
        if let Some(compiled) = work.attempt(cost / 4, apart)? {
            return Ok(compiled);
        }
        circuit.roll_back(start);
        eliminated = plan_elimination(part, &schedule, inputs, circuit, work)?;
    }
    let builder = match eliminated {
        Some(Eliminated { compiled, cost }) => {
            let allowance = (cost / 8).min(work.remaining() - cost);
            let Some(builder) = work.attempt(allowance, |work| portfolio.finish(work))? else {
                work.charge(cost)?;
                return Ok(compiled);
            };
            Some(builder)
        }
        // Batches help because each has fewer ancestors, unless all would need the same cycle.
        None if formula.queries.len() > 1 && schedule.sweeps.is_empty() => {
            work.attempt(scaled(JOINT_ALLOWANCE, formula), |work| portfolio.finish(work))?
        }
        None => Some(portfolio.finish(work)?),
    };
    circuit.roll_back(start);
    match builder {
        Some(builder) => emit_diagram(&builder, inputs, circuit, work),
        None => defer_queries(part, inputs, circuit, work),
    }
}

fn scaled((least, rate): (u64, u64), formula: &Formula) -> u64 {
    least + rate * formula.size() as u64
}

/// Adds an elimination to the circuit, if one is found that fits the budget.
fn plan_elimination(
    part: &Subformula,
    schedule: &Schedule,
    inputs: &[Slot],
    circuit: &mut Circuit,
    work: &mut Work,
) -> Result<Option<Eliminated>, Cutoff> {
    let (least, rate) = NETWORK_ALLOWANCE;
    let least = work.worth().map_or(least, |worth| least.min(worth / PLANNING_SHARE));
    let eliminate = |work: &mut Work| network::compile(part, schedule, inputs, circuit, work);
    let planned = work.attempt(scaled((least, rate), &part.formula), eliminate)?;
    Ok(planned.filter(|plan| plan.cost <= work.remaining()))
}

/// Whether there is no evidence, and there are many queries that each read a small share of the gates.
fn has_local_queries(formula: &Formula) -> bool {
    if !formula.evidence.is_empty() || formula.queries.len() < MANY_QUERIES {
        return false;
    }
    let (mut last_reader, mut left) =
        (vec![usize::MAX; formula.len()], MOST_OVERLAP * formula.len());
    for (index, query) in formula.queries.iter().enumerate() {
        let mut pending = vec![query.gate()];
        while let Some(gate) = pending.pop() {
            if std::mem::replace(&mut last_reader[gate], index) != index {
                let Some(rest) = left.checked_sub(1) else { return false };
                left = rest;
                pending.extend(formula.child_gates(gate));
            }
        }
    }
    true
}

/// Compiles the queries of a part without evidence in batches, each of which may fall into many parts.
pub(super) fn compile_apart(
    part: &Subformula,
    batch_size: usize,
    inputs: &[Slot],
    circuit: &mut Circuit,
    work: &mut Work,
) -> Result<CompiledPart, Cutoff> {
    let (mut formula, mut weight, mut readouts) = (part.formula.clone(), Slot::ONE, Vec::new());
    for batch in part.formula.queries.chunks(batch_size) {
        work.charge(formula.len() as u64 / 8)?;
        batch.clone_into(&mut formula.queries);
        let first = readouts.len();
        readouts.resize(first + batch.len(), Readout::Deferred);
        for own in formula.parts(&part.sources) {
            work.charge(own.formula.size() as u64)?;
            let inputs: Vec<Slot> = own.source_places.iter().map(|&at| inputs[at]).collect();
            let (total, found) = cheapest_method(&own, &inputs, circuit, work)?;
            work.hold(circuit.slot_count())?;
            weight = circuit.sum(&[[weight, total]]);
            for (&place, readout) in own.query_places.iter().zip(found) {
                readouts[first + place] = readout;
            }
        }
    }
    Ok((weight, readouts))
}

/// Compiles only the evidence of a part.
fn defer_queries(
    part: &Subformula,
    inputs: &[Slot],
    circuit: &mut Circuit,
    work: &mut Work,
) -> Result<CompiledPart, Cutoff> {
    let mut formula = part.formula.clone();
    let readouts = formula.queries.drain(..).map(|_| Readout::Deferred).collect();
    let formula = formula.simplified(work)?;
    // If the queries were only a small part of what failed, the evidence would fail too.
    if work.worth().is_some() && 10 * formula.size() > 9 * part.formula.size() {
        return Err(Cutoff::TooLarge(Exceeded::Budget));
    }
    let rest = Subformula { formula, sources: part.sources.clone(), ..Subformula::default() };
    Ok((cheapest_method(&rest, inputs, circuit, work)?.0, readouts))
}

/// If a part only says that its one source has some value, that value. Propagating the evidence
/// leaves very many such parts.
fn observed_value(part: &Subformula) -> Option<usize> {
    let ([literal], []) = (&part.formula.evidence[..], &part.formula.queries[..]) else {
        return None;
    };
    match part.formula.kind(literal.gate()) {
        GateKind::Leaf { value, .. } if !literal.is_negated() => Some(value as usize),
        GateKind::Leaf { value, .. } if part.sources[0].outcomes.len() == 2 => {
            Some(1 - value as usize)
        }
        _ => None,
    }
}

/// Adds finished diagrams to a circuit.
pub fn emit_diagram(
    builder: &Builder,
    inputs: &[Slot],
    circuit: &mut Circuit,
    work: &mut Work,
) -> Result<CompiledPart, Cutoff> {
    let mut weights = RangeSums::default();
    let mut terms = Vec::new();
    let roots = builder.fold([Slot::ZERO, Slot::ONE], work, |source, branches| {
        terms.clear();
        for (values, rest) in branches.iter().filter(|(_, rest)| *rest != Slot::ZERO) {
            terms.push([weights.of(circuit, inputs[source as usize], values.clone()), *rest]);
        }
        circuit.sum(&terms)
    })?;
    Ok((roots[0], roots[1..].iter().map(|&joint| Readout::Ratio(joint, roots[0])).collect()))
}
