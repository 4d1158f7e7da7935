//! Puts the expressions, choices and logic of a stratum on a tape.

use smallvec::SmallVec;

use super::comparisons::{Comparisons, Isolated, Test};
use super::density::TapedLaw;
use super::logic::Logic;
use super::roles::{Roles, Treatment};
use crate::algebra::{Expression, ExpressionId, Opcode, Register, Tape, VariableId};
use crate::ground::{ChoiceId, Node, NodeId};
use crate::numeric::Family;
use crate::posterior::obstacle::Obstacle;
use crate::term::{Function, Relation};

/// A tape, with the inputs that stand for fresh random numbers.
#[derive(Default)]
pub struct NoisyTape {
    pub tape: Tape,
    pub uniform: Vec<Register>,
    pub gaussian: Vec<Register>,
}

impl NoisyTape {
    pub fn uniform(&mut self) -> Register {
        self.uniform.push(self.tape.input());
        self.uniform[self.uniform.len() - 1]
    }

    pub fn gaussian(&mut self) -> Register {
        self.gaussian.push(self.tape.input());
        self.gaussian[self.gaussian.len() - 1]
    }

    /// A fresh draw from `low < X <= high`.
    pub fn draw(&mut self, law: &TapedLaw, ends: [Register; 2]) -> Register {
        let is_whole = ends.map(|end| self.tape.as_constant(end))
            == [Some(f64::NEG_INFINITY), Some(f64::INFINITY)];
        if law.family == Family::Gaussian && is_whole {
            let score = self.gaussian();
            return from_score(&mut self.tape, law, score);
        }
        let share = self.uniform();
        if is_whole {
            let operands = [&[share], &law.parameters[..]].concat();
            return self.tape.kernel(Opcode::Draw(law.family), &operands);
        }
        law.quantile(&mut self.tape, share, ends)
    }

    pub fn everywhere(&mut self) -> [Register; 2] {
        [f64::NEG_INFINITY, f64::INFINITY].map(|end| self.tape.constant(end))
    }
}

fn from_score(tape: &mut Tape, law: &TapedLaw, score: Register) -> Register {
    let spread = tape.times(law.parameters[1], score);
    tape.sum(&[law.parameters[0], spread])
}

/// A sampled variable as a function of one number that may have any value.
#[derive(Clone, Copy, Debug)]
pub struct Coordinate {
    /// That number. A count is its own coordinate.
    pub free: Register,
    pub is_logarithm: bool,
    pub ln_prior: Register,
    /// The gate that the variable's bounds leave room for it.
    pub is_possible: Register,
}

/// Where a value comes from in one draw, for something that the sampler has summed out: the first of
/// some registers whose gate holds, or else its own distribution.
pub type Overrides = Vec<(Register, Register)>;

/// One translation of a stratum. The density, the prior's draws and the posterior's draws each have
/// their own, since their variables get their values in different ways.
pub struct TapeLowering<'a> {
    pub comparisons: &'a Comparisons<'a>,
    pub roles: &'a Roles,
    pub is_non_centred: bool,
    /// By variable. A sampled variable without one is drawn from its prior, and gets one then.
    pub inputs: Vec<Option<Register>>,
    /// By variable, for those that are sampled.
    pub coordinates: Vec<Option<Coordinate>>,
    /// By variable, for those that are solved for: the logarithm of the Jacobian.
    pub ln_slopes: Vec<Option<Register>>,
    /// By variable. Those without a value here get one when they are first read.
    pub variables: Vec<Option<Register>>,
    /// By choice, its outcome's index.
    pub choices: Vec<Option<Register>>,
    pub variable_overrides: Vec<Overrides>,
    pub choice_overrides: Vec<Overrides>,
    values: Vec<Option<Register>>,
    is_open: Vec<bool>,
    gates: Vec<Option<Register>>,
}

impl<'a> TapeLowering<'a> {
    pub fn new(
        comparisons: &'a Comparisons<'a>,
        roles: &'a Roles,
        is_non_centred: bool,
    ) -> TapeLowering<'a> {
        let (variables, choices) = (roles.variables.len(), comparisons.graph.choices.len());
        let expressions = comparisons.expressions.all().len();
        TapeLowering {
            comparisons,
            roles,
            is_non_centred,
            inputs: vec![None; variables],
            coordinates: vec![None; variables],
            ln_slopes: vec![None; variables],
            variables: vec![None; variables],
            choices: vec![None; choices],
            variable_overrides: vec![Vec::new(); variables],
            choice_overrides: vec![Vec::new(); choices],
            values: vec![None; expressions],
            is_open: vec![false; expressions],
            gates: Vec::new(),
        }
    }

    /// The expressions that a variable's value is computed from.
    fn reads(&self, id: VariableId) -> SmallVec<[ExpressionId; 4]> {
        let parameters = self.comparisons.graph.variables[id.index()].parameters.iter().copied();
        match &self.roles.variables[id.index()] {
            _ if self.variables[id.index()].is_some() => SmallVec::new(),
            Treatment::Known(_) => SmallVec::new(),
            Treatment::Solved(isolated) => isolated.reads().collect(),
            Treatment::Sampled { bounds, .. } => {
                parameters.chain(bounds.iter().flat_map(|bound| bound.0.reads())).collect()
            }
            _ => parameters.collect(),
        }
    }

    /// The register of an expression. It keeps its own stack, since a chain may be very long.
    pub fn value(&mut self, out: &mut NoisyTape, root: ExpressionId) -> Result<Register, Obstacle> {
        let mut pending = SmallVec::<[_; 8]>::from_slice(&[(root, false)]);
        while let Some((id, is_ready)) = pending.pop() {
            let expression = self.comparisons.expressions[id];
            if self.values[id.index()].is_some() {
                continue;
            }
            if is_ready {
                self.values[id.index()] = Some(self.compute(out, expression)?);
                continue;
            }
            if std::mem::replace(&mut self.is_open[id.index()], true) {
                return Err(Obstacle::Unsupported("observed values determine each other"));
            }
            pending.push((id, true));
            match expression {
                Expression::Apply(_, first, second) => {
                    pending.extend([first].into_iter().chain(second).map(|id| (id, false)))
                }
                Expression::Variable(variable) => {
                    pending.extend(self.reads(variable).into_iter().map(|id| (id, false)))
                }
                _ => {}
            }
        }
        Ok(self.values[root.index()].expect("the root was computed last"))
    }

    fn compute(
        &mut self,
        out: &mut NoisyTape,
        expression: Expression,
    ) -> Result<Register, Obstacle> {
        match expression {
            Expression::Constant(value) => Ok(out.tape.constant(value)),
            Expression::Parameter(_) => {
                Err(Obstacle::Unsupported("a learnable parameter has no value yet"))
            }
            Expression::Variable(id) => self.variable(out, id),
            Expression::Apply(function, first, second) => {
                let operands = [self.value(out, first)?, self.value(out, second.unwrap_or(first))?];
                Ok(out.tape.apply(function, operands[0], operands[1]))
            }
        }
    }

    pub fn law(&mut self, out: &mut NoisyTape, id: VariableId) -> Result<TapedLaw, Obstacle> {
        let variable = &self.comparisons.graph.variables[id.index()];
        let parameters = variable.parameters.iter().map(|&parameter| self.value(out, parameter));
        Ok(TapedLaw { family: variable.family, parameters: parameters.collect::<Result<_, _>>()? })
    }

    pub fn variable(&mut self, out: &mut NoisyTape, id: VariableId) -> Result<Register, Obstacle> {
        if let Some(known) = self.variables[id.index()] {
            return Ok(known);
        }
        let value = match &self.roles.variables[id.index()] {
            Treatment::Known(value) => out.tape.constant(*value),
            Treatment::Solved(isolated) => {
                let (value, ln_slope) = self.threshold(out, isolated)?;
                self.ln_slopes[id.index()] = Some(ln_slope);
                value
            }
            Treatment::Merged => self.law(out, id)?.parameters[0],
            Treatment::Sampled { bounds, is_folded } => {
                self.sampled(out, id, bounds, *is_folded)?
            }
            Treatment::Generated
            | Treatment::Thresholded { .. }
            | Treatment::Collapsed
            | Treatment::Conjugate(_) => {
                let (law, everywhere) = (self.law(out, id)?, out.everywhere());
                let fresh = out.draw(&law, everywhere);
                overridden(&mut out.tape, &self.variable_overrides[id.index()], fresh)
            }
        };
        self.variables[id.index()] = Some(value);
        Ok(value)
    }

    /// The value of a test's variable at which its sides meet, and the logarithm of the Jacobian there.
    pub fn threshold(
        &mut self,
        out: &mut NoisyTape,
        isolated: &Isolated,
    ) -> Result<(Register, Register), Obstacle> {
        let (mut value, mut ln_slopes) = (self.value(out, isolated.target)?, Vec::new());
        for &(inverse, step) in &isolated.steps {
            let other = step.other.map_or(Ok(value), |other| self.value(out, other))?;
            let tape = &mut out.tape;
            value = match (step.function, step.place) {
                (Function::Add, _) => tape.minus(value, other),
                (Function::Subtract, 0) => tape.sum(&[value, other]),
                (Function::Subtract, _) => tape.minus(other, value),
                (Function::Negate | Function::Identity | Function::Float, _) => {
                    tape.unary(step.function, value)
                }
                _ => {
                    let inner = tape.kernel(Opcode::Invert(inverse), &[value, other]);
                    ln_slopes.push(tape.kernel(Opcode::LnSlope(inverse), &[inner, other]));
                    inner
                }
            };
        }
        Ok((value, out.tape.sum(&ln_slopes)))
    }

    fn sampled(
        &mut self,
        out: &mut NoisyTape,
        id: VariableId,
        bounds: &[(Isolated, bool)],
        is_folded: bool,
    ) -> Result<Register, Obstacle> {
        let law = self.law(out, id)?;
        let mut ends = law.support(&mut out.tape);
        if is_folded {
            ends[0] = out.tape.constant(0.0);
        }
        for (isolated, is_lower) in bounds {
            let (end, tighter) = if *is_lower {
                (&mut ends[0], Function::Max)
            } else {
                (&mut ends[1], Function::Min)
            };
            let threshold = self.threshold(out, isolated)?.0;
            *end = out.tape.apply(tighter, *end, threshold);
        }
        let is_bounded = ends.map(|end| out.tape.as_constant(end).is_none_or(f64::is_finite));
        let by_score = self.is_non_centred
            && law.family == Family::Gaussian
            && is_bounded == [false; 2]
            && out.tape.as_constant(law.parameters[1]).is_none();
        let free = match self.inputs[id.index()] {
            Some(input) => input,
            None if by_score => out.gaussian(),
            None => draw_coordinate(out, &law, ends, is_bounded),
        };
        let tape = &mut out.tape;
        let (value, ln_jacobian) = match is_bounded {
            _ if law.family.is_discrete() => (free, tape.constant(0.0)),
            _ if by_score => (from_score(tape, &law, free), tape.ln(law.parameters[1])),
            _ => constrain(tape, free, ends, is_bounded),
        };
        let ln_density = match by_score {
            true => {
                let square = tape.times(free, free);
                tape.affine(-crate::numeric::LN_SQRT_2PI, &[(square, -0.5), (ln_jacobian, -1.0)])
            }
            false => law.ln_density(tape, value),
        };
        let ln_prior = tape.affine(
            f64::from(is_folded) * std::f64::consts::LN_2,
            &[(ln_density, 1.0), (ln_jacobian, 1.0)],
        );
        let is_possible = match is_bounded {
            _ if law.family.is_discrete() => law.admits(tape, value),
            [true, true] => tape.kernel(Opcode::Compare(Relation::Less), &ends),
            _ => tape.truth(true),
        };
        self.coordinates[id.index()] = Some(Coordinate {
            free,
            is_logarithm: is_bounded != [false; 2] && !law.family.is_discrete(),
            ln_prior,
            is_possible,
        });
        Ok(value)
    }

    pub fn weights(
        &mut self,
        out: &mut NoisyTape,
        id: ChoiceId,
    ) -> Result<Vec<Register>, Obstacle> {
        let outcomes = &self.comparisons.graph.choices[id.index()].outcomes;
        outcomes.iter().map(|outcome| self.value(out, outcome.weight)).collect()
    }

    /// The index of a choice's outcome. One without a register gets a fresh draw.
    pub fn choice(&mut self, out: &mut NoisyTape, id: ChoiceId) -> Result<Register, Obstacle> {
        if let Some(known) = self.choices[id.index()] {
            return Ok(known);
        }
        let operands = [vec![out.uniform()], self.weights(out, id)?].concat();
        let fresh = out.tape.kernel(Opcode::Choose, &operands);
        Ok(*self.choices[id.index()].insert(overridden(
            &mut out.tape,
            &self.choice_overrides[id.index()],
            fresh,
        )))
    }

    /// The gate of a node.
    pub fn gate(
        &mut self,
        out: &mut NoisyTape,
        logic: &Logic,
        root: NodeId,
    ) -> Result<Register, Obstacle> {
        self.gates.resize(logic.nodes().len(), None);
        let mut pending = vec![root];
        while let Some(&node) = pending.last() {
            let cycle = logic.cycle_of(node);
            let members = cycle.clone().unwrap_or(node.index()..node.index() + 1);
            if self.gates[node.index()].is_none() {
                let before = pending.len();
                let children = logic.nodes()[members.clone()].iter().flat_map(Node::children);
                pending.extend(children.filter(|child| {
                    self.gates[child.index()].is_none() && !members.contains(&child.index())
                }));
                if pending.len() > before {
                    continue;
                }
                match cycle {
                    Some(members) => self.cycle(&mut out.tape, logic, members),
                    None => self.gates[node.index()] = Some(self.single_gate(out, &logic[node])?),
                }
            }
            pending.pop();
        }
        Ok(self.gates[root.index()].expect("the root was lowered last"))
    }

    fn junction(&self, node: &Node) -> (Opcode, SmallVec<[Register; 3]>) {
        let kernel = if matches!(node, Node::Or(_)) { Opcode::Any } else { Opcode::All };
        (kernel, node.children().iter().filter_map(|child| self.gates[child.index()]).collect())
    }

    fn cycle(&mut self, tape: &mut Tape, logic: &Logic, members: std::ops::Range<usize>) {
        tape.cycle(members.len(), |registers| {
            members
                .clone()
                .zip(registers)
                .for_each(|(member, &register)| self.gates[member] = Some(register));
            logic.nodes()[members].iter().map(|node| self.junction(node)).collect()
        });
    }

    fn single_gate(&mut self, out: &mut NoisyTape, node: &Node) -> Result<Register, Obstacle> {
        let (kernel, operands) = match *node {
            Node::Not(_) => return Ok(out.tape.not(self.junction(node).1[0])),
            Node::And(_) | Node::Or(_) => self.junction(node),
            Node::Outcome(choice, outcome) => {
                (Opcode::Is(outcome), SmallVec::from_slice(&[self.choice(out, choice)?]))
            }
            Node::Comparison(id) => match self.comparisons.tests[id.index()] {
                // Wherever a variable exists it has the value that its name is observed to have.
                Test::Observed(_) => return Ok(out.tape.truth(true)),
                Test::Less(left, right) => (
                    Opcode::Compare(Relation::Less),
                    SmallVec::from_slice(&[self.value(out, left)?, self.value(out, right)?]),
                ),
                Test::Equal(..) => {
                    return Err(Obstacle::Unsupported("a query pins a continuous value"));
                }
            },
        };
        Ok(out.tape.kernel(kernel, &operands))
    }
}

fn overridden(tape: &mut Tape, overrides: &Overrides, fresh: Register) -> Register {
    overrides
        .iter()
        .fold(fresh, |rest, &(gate, value)| tape.kernel(Opcode::Select, &[gate, value, rest]))
}

/// The value between two ends that a free number stands for, and the logarithm of the Jacobian.
fn constrain(
    tape: &mut Tape,
    free: Register,
    [low, high]: [Register; 2],
    is_bounded: [bool; 2],
) -> (Register, Register) {
    match is_bounded {
        [false, false] => (free, tape.constant(0.0)),
        [true, true] => {
            let (share, width) = (tape.unary(Function::Logistic, free), tape.minus(high, low));
            let (gap, rest) = (tape.times(width, share), tape.scale(1.0, -1.0, share));
            let factors = [width, share, rest].map(|factor| tape.ln(factor));
            (tape.sum(&[low, gap]), tape.sum(&factors))
        }
        [is_lower, _] => {
            let gap = tape.unary(Function::Exp, free);
            (if is_lower { tape.sum(&[low, gap]) } else { tape.minus(high, gap) }, free)
        }
    }
}

/// The free number of a fresh draw between two ends: the inverse of [`constrain`].
fn draw_coordinate(
    out: &mut NoisyTape,
    law: &TapedLaw,
    ends: [Register; 2],
    is_bounded: [bool; 2],
) -> Register {
    let everywhere = out.everywhere();
    let value = out.draw(law, if law.family.is_discrete() { everywhere } else { ends });
    if law.family.is_discrete() || is_bounded == [false; 2] {
        return value;
    }
    let tape = &mut out.tape;
    let gaps = [tape.minus(value, ends[0]), tape.minus(ends[1], value)];
    let [above_low, below_high] = gaps.map(|gap| tape.ln(gap));
    match is_bounded {
        [true, true] => tape.minus(above_low, below_high),
        [true, false] => above_low,
        _ => below_high,
    }
}
