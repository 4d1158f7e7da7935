//! What a diagram can branch on, and the weight of each branch.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::comparisons::{Isolated, Test};
use super::density::{TapedLaw, below_count};
use super::logic::Logic;
use super::lowering::{NoisyTape, TapeLowering};
use super::roles::Treatment;
use crate::algebra::{Opcode, Register, Tape, VariableId};
use crate::ground::{ChoiceId, ComparisonId, Node, NodeId};
use crate::posterior::obstacle::Obstacle;
use crate::term::{Function, Relation};

/// Summing is not tried if one literal brings more choices than this that later ones read: the
/// combinations of more would outgrow the budget of a diagram anyway.
const MOST_NEW_CHOICES: usize = 12;

pub const TOO_WIDE: Obstacle = Obstacle::Unsupported("the evidence ties too many choices together");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Split {
    /// The outcomes of a choice, which are summed.
    Summed(ChoiceId),
    /// The truths of all tests of one variable, whose masses and densities are summed.
    Thresholded(VariableId),
    /// Whether a variable has its observed value.
    Observation(ComparisonId, VariableId),
    /// The outcomes of a choice, of which the sampler's state picks one.
    Sampled(ChoiceId),
    /// The truth of a formula that the sampler's state decides.
    Gate(NodeId),
}

/// What a branch says of a thresholded variable.
#[derive(Clone, Debug)]
pub enum Effect {
    None,
    Value(Register),
    /// It lies above the first end, up to the second.
    Between(Rc<TapedLaw>, [Register; 2]),
}

/// One branch of a split.
#[derive(Clone, Debug)]
pub struct SplitCase {
    pub ln_weight: Register,
    pub densities: u32,
    pub effect: Effect,
    truths: SmallVec<[(ComparisonId, bool); 2]>,
}

impl SplitCase {
    fn weighing(ln_weight: Register) -> SplitCase {
        SplitCase { ln_weight, densities: 0, effect: Effect::None, truths: SmallVec::new() }
    }

    /// The truth of a node in this branch, which has this index, if the branch settles it.
    #[inline]
    pub fn decides(&self, split: Split, index: usize, id: NodeId, node: &Node) -> Option<bool> {
        match (split, node) {
            (Split::Gate(gate), _) => (gate == id).then_some(index == 0),
            (Split::Summed(own) | Split::Sampled(own), &Node::Outcome(choice, outcome)) => {
                (own == choice).then_some(outcome as usize == index)
            }
            (_, Node::Comparison(test)) => {
                self.truths.iter().find(|truth| truth.0 == *test).map(|truth| truth.1)
            }
            _ => None,
        }
    }
}

/// The leaves below a node that a diagram must settle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Openness {
    /// None: the sampler's state decides it.
    Closed,
    /// Observations alone.
    Observations,
    /// Also something else to branch on.
    Open,
}

/// For each literal, the nodes that it settles and a later one reads, each with the last that does.
type Interfaces = Vec<Vec<(NodeId, usize)>>;

pub struct Splitter<'a, 'b> {
    pub logic: &'a mut Logic,
    pub lowering: &'a mut TapeLowering<'b>,
    pub out: &'a mut NoisyTape,
    /// By choice.
    is_summed: Vec<bool>,
    /// By node.
    openness: Vec<Openness>,
}

impl<'a, 'b> Splitter<'a, 'b> {
    pub fn new(
        logic: &'a mut Logic,
        lowering: &'a mut TapeLowering<'b>,
        out: &'a mut NoisyTape,
        is_summed: Vec<bool>,
    ) -> Self {
        let mut splitter = Splitter { logic, lowering, out, is_summed, openness: Vec::new() };
        splitter.mark_new_nodes();
        splitter
    }

    /// What settles a leaf, unless the sampler's state does.
    pub fn split_of(&self, node: &Node) -> Option<Split> {
        match *node {
            Node::Outcome(choice, _) => {
                self.is_summed[choice.index()].then_some(Split::Summed(choice))
            }
            Node::Comparison(id) => match self.lowering.comparisons.tests[id.index()] {
                Test::Observed(variable) => Some(Split::Observation(id, variable)),
                _ => self.lowering.roles.thresholded.get(&id).copied().map(Split::Thresholded),
            },
            _ => None,
        }
    }

    pub fn mark_new_nodes(&mut self) {
        for node in &self.logic.nodes()[self.openness.len()..] {
            let parts = node
                .children()
                .iter()
                .map(|child| self.openness.get(child.index()).copied().unwrap_or(Openness::Closed));
            // A gate beside an observation is a guard, which must be settled before it.
            let guarded = |(id, part): (&NodeId, Openness)| {
                if part == Openness::Closed && *id > NodeId::TRUE { Openness::Open } else { part }
            };
            self.openness.push(match self.split_of(node) {
                Some(Split::Observation(..)) => Openness::Observations,
                Some(_) => Openness::Open,
                None if parts.clone().all(|part| part == Openness::Closed) => Openness::Closed,
                None => {
                    node.children().iter().zip(parts).map(guarded).max().unwrap_or(Openness::Closed)
                }
            });
        }
    }

    pub fn is_open(&self, id: NodeId) -> bool {
        self.openness[id.index()] != Openness::Closed
    }

    /// The first undecided leaf or gate of some formulas. Observations come last.
    pub fn next_split(&self, targets: &[NodeId]) -> Option<Split> {
        let first = |nodes: &[NodeId]| {
            let undecided = || nodes.iter().copied().filter(|&node| node > NodeId::TRUE);
            undecided()
                .find(|node| self.openness[node.index()] != Openness::Observations)
                .or_else(|| undecided().next())
        };
        let mut id = first(targets)?;
        loop {
            match (self.split_of(&self.logic[id]), &self.logic[id]) {
                (Some(split), _) => return Some(split),
                (None, &Node::Outcome(choice, _)) => return Some(Split::Sampled(choice)),
                (None, &Node::Not(inner)) => id = inner,
                (None, node) if self.is_open(id) => id = first(node.children())?,
                _ => return Some(Split::Gate(id)),
            }
        }
    }

    pub fn interfaces(&self, literals: &[NodeId]) -> Result<Interfaces, Obstacle> {
        // For each open node, the first literal that reaches it and the last that reads it directly.
        let (mut spans, mut order) = (FxHashMap::<NodeId, (usize, usize)>::default(), Vec::new());
        let (mut settled, mut interfaces) =
            (FxHashMap::<Split, usize>::default(), vec![Vec::new(); literals.len()]);
        for (step, &literal) in literals.iter().enumerate() {
            let mut pending = vec![literal];
            while let Some(id) = pending.pop() {
                let node = &self.logic[id];
                let span = spans.entry(id).or_insert_with(|| {
                    pending.extend(node.children().iter().filter(|&&child| self.is_open(child)));
                    order.push(id);
                    (
                        self.split_of(node)
                            .map_or(step, |split| *settled.entry(split).or_insert(step)),
                        step,
                    )
                });
                span.1 = step;
            }
        }
        for id in order {
            let (first, last) = spans[&id];
            interfaces[first].extend((last > first).then_some((id, last)));
        }
        let is_wide = |interface: &Vec<(NodeId, usize)>| {
            self.choices_below(interface, &spans) > MOST_NEW_CHOICES
        };
        if interfaces.iter().any(is_wide) { Err(TOO_WIDE) } else { Ok(interfaces) }
    }

    /// How many differently named choices one literal needs to settle its interface.
    fn choices_below(
        &self,
        interface: &[(NodeId, usize)],
        spans: &FxHashMap<NodeId, (usize, usize)>,
    ) -> usize {
        let Some(step) = interface.first().map(|node| spans[&node.0].0) else { return 0 };
        let (mut pending, mut seen, mut names) = (
            Vec::from_iter(interface.iter().map(|node| node.0)),
            FxHashSet::default(),
            FxHashSet::default(),
        );
        while let Some(id) = pending.pop() {
            match self.logic[id] {
                _ if spans.get(&id).is_none_or(|span| span.0 != step) || !seen.insert(id) => {}
                Node::Outcome(choice, _) => {
                    _ = names.insert(self.lowering.comparisons.graph.choices[choice.index()].name)
                }
                ref node => pending.extend(node.children()),
            }
        }
        names.len()
    }

    /// The register that picks a branch, if the state does, and the branches. Impossible ones are none.
    pub fn cases(
        &mut self,
        split: Split,
    ) -> Result<(Option<Register>, Vec<Option<SplitCase>>), Obstacle> {
        let unweighted = SplitCase::weighing(self.out.tape.constant(0.0));
        let (selector, cases) = match split {
            Split::Gate(id) => {
                let gate = self.lowering.gate(self.out, self.logic, id)?;
                let is_possible = |truth: bool| self.out.tape.as_truth(gate) != Some(!truth);
                return Ok((
                    Some(gate),
                    [true, false]
                        .map(|truth| is_possible(truth).then(|| unweighted.clone()))
                        .into(),
                ));
            }
            Split::Sampled(choice) => {
                let count = self.lowering.comparisons.graph.choices[choice.index()].outcomes.len();
                (Some(self.lowering.choice(self.out, choice)?), vec![unweighted; count])
            }
            Split::Summed(choice) => {
                let weights = self.lowering.weights(self.out, choice)?;
                (
                    None,
                    weights
                        .into_iter()
                        .map(|weight| SplitCase::weighing(self.out.tape.ln(weight)))
                        .collect(),
                )
            }
            Split::Observation(test, variable) => (None, self.observation(test, variable)?),
            Split::Thresholded(variable) => (None, self.thresholded(variable)?),
        };
        let is_possible =
            |case: &SplitCase| self.out.tape.as_constant(case.ln_weight) != Some(f64::NEG_INFINITY);
        Ok((selector, cases.into_iter().map(|case| Some(case).filter(is_possible)).collect()))
    }

    fn observation(
        &mut self,
        test: ComparisonId,
        variable: VariableId,
    ) -> Result<Vec<SplitCase>, Obstacle> {
        let (law, value) =
            (self.lowering.law(self.out, variable)?, self.lowering.variable(self.out, variable)?);
        let tape = &mut self.out.tape;
        let (ln_density, is_admitted) = (law.ln_density(tape, value), law.admits(tape, value));
        let ln_weight = only_where(tape, is_admitted, ln_density);
        let mass = if law.family.is_discrete() {
            tape.unary(Function::Exp, ln_weight)
        } else {
            tape.constant(0.0)
        };
        let rest = tape.scale(1.0, -1.0, mass);
        let case = |ln_weight, holds: bool| SplitCase {
            densities: u32::from(holds && !law.family.is_discrete()),
            truths: SmallVec::from_slice(&[(test, holds)]),
            ..SplitCase::weighing(ln_weight)
        };
        Ok(vec![case(ln_weight, true), case(tape.ln(rest), false)])
    }

    fn thresholded(&mut self, variable: VariableId) -> Result<Vec<SplitCase>, Obstacle> {
        let Treatment::Thresholded { tests, merged } =
            &self.lowering.roles.variables[variable.index()]
        else {
            return Ok(Vec::new());
        };
        let mut law = self.lowering.law(self.out, variable)?;
        for &(other, factor) in merged {
            let deviations = [law.parameters[1], self.lowering.law(self.out, other)?.parameters[1]];
            let [own, theirs] =
                deviations.map(|deviation| self.out.tape.times(deviation, deviation));
            let variance = self.out.tape.affine(0.0, &[(own, 1.0), (theirs, factor * factor)]);
            law.parameters[1] = self.out.tape.unary(Function::Sqrt, variance);
        }
        let thresholds = tests
            .iter()
            .map(|(id, isolated)| self.threshold(*id, isolated))
            .collect::<Result<Vec<_>, _>>()?;
        let (law, everywhere) = (Rc::new(law), self.out.everywhere());
        let (equations, inequalities): (Vec<&Threshold>, Vec<_>) =
            thresholds.iter().partition(|test| test.holds_below.is_none());
        let (tape, mut cases) = (&mut self.out.tape, Vec::new());
        for bits in 0..1_u32 << inequalities.len() {
            let truths = || {
                inequalities.iter().zip(0..).map(|(&test, place)| (test, bits >> place & 1 == 1))
            };
            let mut case = |ln_weight, effect, equation: Option<&Threshold>| {
                let met = equations
                    .iter()
                    .map(|test| (test.id, equation.is_some_and(|own| own.at == test.at)));
                let truths = truths().map(|(test, holds)| (test.id, holds)).chain(met).collect();
                cases.push(SplitCase {
                    ln_weight,
                    densities: u32::from(equation.is_some()),
                    effect,
                    truths,
                });
            };
            let ends = truths()
                .fold(everywhere, |ends, (test, holds)| test.narrow(tape, &law, ends, holds));
            let is_empty = ends[0] == ends[1]
                || tape
                    .as_constant(ends[0])
                    .zip(tape.as_constant(ends[1]))
                    .is_some_and(|(low, high)| low >= high);
            if !is_empty {
                case(law.ln_mass(tape, ends[0], ends[1]), Effect::Between(law.clone(), ends), None);
            }
            for (place, &equation) in equations.iter().enumerate() {
                if equations[..place].iter().all(|earlier| earlier.at != equation.at) {
                    let mut gates: Vec<Register> = truths()
                        .map(|(test, holds)| test.agrees(tape, equation.at, holds))
                        .collect();
                    gates.push(law.admits(tape, equation.at));
                    let (gate, ln_density) =
                        (tape.kernel(Opcode::All, &gates), law.ln_density(tape, equation.at));
                    let ln_weight = tape.sum(&[ln_density, equation.ln_slope]);
                    case(
                        only_where(tape, gate, ln_weight),
                        Effect::Value(equation.at),
                        Some(equation),
                    );
                }
            }
        }
        Ok(cases)
    }

    fn threshold(&mut self, id: ComparisonId, isolated: &Isolated) -> Result<Threshold, Obstacle> {
        let (at, ln_slope) = self.lowering.threshold(self.out, isolated)?;
        let is_inequality = matches!(self.lowering.comparisons.tests[id.index()], Test::Less(..));
        Ok(Threshold {
            id,
            at,
            ln_slope,
            holds_below: is_inequality.then(|| isolated.holds_below()),
        })
    }
}

/// A test of a thresholded variable.
struct Threshold {
    id: ComparisonId,
    at: Register,
    ln_slope: Register,
    /// None for an equation.
    holds_below: Option<bool>,
}

impl Threshold {
    /// The part of `low < X <= high` in which the inequality has this truth.
    fn narrow(
        &self,
        tape: &mut Tape,
        law: &TapedLaw,
        [low, high]: [Register; 2],
        holds: bool,
    ) -> [Register; 2] {
        let holds_below = self.holds_below == Some(true);
        let edge = if law.family.is_discrete() && holds_below {
            below_count(tape, self.at)
        } else {
            self.at
        };
        match holds == holds_below {
            true => [low, tape.apply(Function::Min, high, edge)],
            false => [tape.apply(Function::Max, low, edge), high],
        }
    }

    /// The gate that the inequality has this truth at a value.
    fn agrees(&self, tape: &mut Tape, value: Register, holds: bool) -> Register {
        let sides =
            if self.holds_below == Some(true) { [value, self.at] } else { [self.at, value] };
        let gate = tape.kernel(Opcode::Compare(Relation::Less), &sides);
        if holds { gate } else { tape.not(gate) }
    }
}

fn only_where(tape: &mut Tape, gate: Register, ln_weight: Register) -> Register {
    let nothing = tape.constant(f64::NEG_INFINITY);
    tape.kernel(Opcode::Select, &[gate, ln_weight, nothing])
}
