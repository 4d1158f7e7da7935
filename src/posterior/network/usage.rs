//! Who reads each node, choice and variable of a stratum.

use smallvec::SmallVec;

use super::comparisons::{Comparisons, Test};
use super::stratum::WorldStratum;
use crate::algebra::{Expression, ExpressionId, VariableId};
use crate::ground::{ChoiceId, ComparisonId, Node, NodeId};

/// A variable under more tests than this is not integrated out, since that lists their joint truths.
const MOST_TESTS: usize = 6;

/// The readers of an expression in the evidence.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum ReadBy {
    #[default]
    Nothing,
    /// A few tests, and nothing else.
    Tests(SmallVec<[ComparisonId; 2]>),
    /// A distribution, a cycle, or many tests.
    Others,
}

impl ReadBy {
    fn add(&mut self, other: &ReadBy) {
        match (&mut *self, other) {
            (ReadBy::Others, _) | (_, ReadBy::Nothing) => {}
            (ReadBy::Tests(own), ReadBy::Tests(more)) => {
                own.extend_from_slice(more);
                own.sort_unstable();
                own.dedup();
                if own.len() > MOST_TESTS {
                    *self = ReadBy::Others;
                }
            }
            _ => *self = other.clone(),
        }
    }
}

/// The literals of the evidence that reach a node or a choice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ReachedBy {
    #[default]
    Nothing,
    One(NodeId),
    Several,
    /// Some literal, through a cycle.
    Cycle,
}

impl ReachedBy {
    fn add(&mut self, other: ReachedBy) {
        *self = match (*self, other) {
            (ReachedBy::Cycle, _) | (_, ReachedBy::Cycle) => ReachedBy::Cycle,
            (ReachedBy::Nothing, only) | (only, ReachedBy::Nothing) => only,
            (own, other) if own == other => own,
            _ => ReachedBy::Several,
        }
    }
}

/// How the evidence and the questions use the parts of a graph.
pub struct Usage {
    pub choices: Vec<ReachedBy>,
    pub variables: Vec<ReadBy>,
    /// The tests that the literals reach.
    pub tests: Vec<ComparisonId>,
    /// By choice and by variable, whether a question depends on it.
    pub asked_choices: Vec<bool>,
    pub asked_variables: Vec<bool>,
    /// By variable, whether anything reads it other than through `abs`.
    pub is_signed: Vec<bool>,
}

impl Usage {
    /// `values` are the expressions that are evaluated for each draw.
    pub fn new(
        comparisons: &Comparisons<'_>,
        stratum: &WorldStratum,
        values: &[ExpressionId],
    ) -> Usage {
        let (graph, logic) = (comparisons.graph, &stratum.logic);
        let mut usage = Usage {
            choices: vec![ReachedBy::Nothing; graph.choices.len()],
            variables: Vec::new(),
            tests: Vec::new(),
            asked_choices: vec![false; graph.choices.len()],
            asked_variables: Vec::new(),
            is_signed: vec![false; graph.variables.len()],
        };
        let [mut by_evidence, mut by_questions] = [(); 2].map(|()| ReaderFlow::new(comparisons));
        let asked = logic.reach(stratum.questions.iter().copied());
        for (index, reached) in reached_by(stratum).into_iter().enumerate() {
            match logic.nodes()[index] {
                Node::Outcome(choice, _) => {
                    usage.choices[choice.index()].add(reached);
                    usage.asked_choices[choice.index()] |= asked[index];
                }
                Node::Comparison(id) => {
                    if reached != ReachedBy::Nothing {
                        usage.tests.push(id);
                        by_evidence.test(id, reached == ReachedBy::Cycle);
                    }
                    if asked[index] {
                        by_questions.test(id, true);
                    }
                }
                _ => {}
            }
        }
        stratum.equations.iter().for_each(|&id| by_evidence.test(id, false));
        for &(choice, _) in &stratum.outcomes {
            by_evidence.choice(choice);
        }
        for choice in (0..graph.choices.len()).map(ChoiceId::new) {
            if usage.choices[choice.index()] != ReachedBy::Nothing {
                by_evidence.choice(choice);
            }
            if usage.asked_choices[choice.index()] {
                by_questions.choice(choice);
            }
        }
        values.iter().for_each(|&value| by_questions.mark(value, &ReadBy::Others));
        usage.variables = by_evidence.finish(&mut usage.is_signed);
        usage.asked_variables = by_questions
            .finish(&mut usage.is_signed)
            .iter()
            .map(|by| *by != ReadBy::Nothing)
            .collect();
        usage
    }

    /// The tests of a variable that the evidence reads in no other way.
    pub fn tests_of(&self, variable: VariableId) -> Option<&[ComparisonId]> {
        let ReadBy::Tests(tests) = &self.variables[variable.index()] else { return None };
        Some(tests)
    }
}

fn reached_by(stratum: &WorldStratum) -> Vec<ReachedBy> {
    let logic = &stratum.logic;
    let mut reached = vec![ReachedBy::Nothing; logic.nodes().len()];
    stratum
        .literals
        .iter()
        .for_each(|&literal| reached[literal.index()].add(ReachedBy::One(literal)));
    for index in (0..reached.len()).rev() {
        let cycle = logic.cycle_of(NodeId::new(index)).filter(|cycle| cycle.end == index + 1);
        if let Some(cycle) =
            cycle.filter(|cycle| reached[cycle.clone()].iter().any(|&by| by != ReachedBy::Nothing))
        {
            reached[cycle].fill(ReachedBy::Cycle);
        }
        let own = reached[index];
        logic.nodes()[index].children().iter().for_each(|child| reached[child.index()].add(own));
    }
    reached
}

/// Carries readers from expressions down to the variables.
struct ReaderFlow<'a> {
    comparisons: &'a Comparisons<'a>,
    expressions: Vec<ReadBy>,
    /// By expression, whether anything reads it other than `abs`.
    is_signed: Vec<bool>,
}

impl<'a> ReaderFlow<'a> {
    fn new(comparisons: &'a Comparisons<'a>) -> ReaderFlow<'a> {
        let count = comparisons.expressions.all().len();
        ReaderFlow {
            comparisons,
            expressions: vec![ReadBy::Nothing; count],
            is_signed: vec![false; count],
        }
    }

    fn mark(&mut self, id: ExpressionId, by: &ReadBy) {
        self.expressions[id.index()].add(by);
        self.is_signed[id.index()] = true;
    }

    fn parameters(&mut self, variable: VariableId) {
        for &parameter in &self.comparisons.graph.variables[variable.index()].parameters {
            self.mark(parameter, &ReadBy::Others);
        }
    }

    fn test(&mut self, id: ComparisonId, is_shared: bool) {
        let by =
            if is_shared { ReadBy::Others } else { ReadBy::Tests(SmallVec::from_slice(&[id])) };
        match self.comparisons.tests[id.index()] {
            Test::Observed(variable) => self.parameters(variable),
            test => test.sides().for_each(|side| self.mark(side, &by)),
        }
    }

    fn choice(&mut self, choice: ChoiceId) {
        for outcome in &self.comparisons.graph.choices[choice.index()].outcomes {
            self.mark(outcome.weight, &ReadBy::Others);
        }
    }

    fn finish(mut self, is_signed: &mut [bool]) -> Vec<ReadBy> {
        let mut variables = vec![ReadBy::Nothing; is_signed.len()];
        for (index, &expression) in self.comparisons.expressions.all().iter().enumerate().rev() {
            match (expression, std::mem::take(&mut self.expressions[index])) {
                (_, ReadBy::Nothing) | (Expression::Constant(_) | Expression::Parameter(_), _) => {}
                (Expression::Variable(id), _) if self.comparisons.known[id.index()].is_some() => {}
                (Expression::Variable(id), by) => {
                    self.parameters(id);
                    variables[id.index()] = by;
                    is_signed[id.index()] |= self.is_signed[index];
                }
                (Expression::Apply(crate::term::Function::Abs, operand, _), by) => {
                    self.expressions[operand.index()].add(&by)
                }
                (Expression::Apply(_, first, second), by) => {
                    [first].into_iter().chain(second).for_each(|operand| self.mark(operand, &by));
                }
            }
        }
        variables
    }
}
