//! The evidence and the questions of a problem, given the outcomes of some choices.

use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::comparisons::{Comparisons, Test};
use super::logic::{Logic, constant};
use crate::ground::{ChoiceId, ComparisonId, Node, NodeId};

/// The evidence is propagated so many times. What further rounds would find, summing out finds too.
const PROPAGATIONS: usize = 3;

/// A part of the worlds.
#[derive(Clone, Debug)]
pub struct WorldStratum {
    pub logic: Logic,
    /// What must hold besides the leaves below.
    pub literals: Vec<NodeId>,
    /// The nodes that are evaluated for each draw.
    pub questions: Vec<NodeId>,
    /// The choices whose outcomes are settled, in the order in which they were.
    pub outcomes: Vec<(ChoiceId, u32)>,
    /// The observations and equations that hold in every world of the stratum.
    pub equations: Vec<ComparisonId>,
}

impl WorldStratum {
    /// All worlds that agree with some evidence.
    pub(super) fn new(
        comparisons: &mut Comparisons<'_>,
        evidence: &[NodeId],
        questions: &[NodeId],
    ) -> WorldStratum {
        let mut roots = [evidence, questions].concat();
        let logic = Logic::copy(comparisons.graph.nodes(), &mut roots, |logic, leaf| match *leaf {
            Node::Comparison(id) => comparisons.translate(logic, id),
            _ => logic.share(leaf.clone()),
        });
        let questions = roots.split_off(evidence.len());
        let whole = WorldStratum {
            logic,
            literals: roots,
            questions,
            outcomes: Vec::new(),
            equations: Vec::new(),
        };
        whole.propagated(comparisons)
    }

    /// The worlds in which a choice has one outcome.
    pub(super) fn given(
        &self,
        comparisons: &Comparisons<'_>,
        choice: ChoiceId,
        outcome: u32,
    ) -> WorldStratum {
        let mut part = self.clone();
        part.literals.push(part.logic.share(Node::Outcome(choice, outcome)));
        part.propagated(comparisons)
    }

    /// The worlds in which one of the questions holds.
    pub(super) fn where_holds(
        &self,
        comparisons: &Comparisons<'_>,
        question: usize,
    ) -> WorldStratum {
        let mut part = self.clone();
        part.literals.push(part.questions[question]);
        part.propagated(comparisons)
    }

    /// The stratum by the first way in which a disjunction of the evidence holds, if it has one of few ways.
    pub(super) fn by_alternatives(
        &self,
        comparisons: &Comparisons<'_>,
        most: usize,
    ) -> Option<Vec<WorldStratum>> {
        let mut whole = self.clone();
        let (place, ways) = self.literals.iter().enumerate().find_map(|(place, &literal)| {
            let denied = whole.logic.not(literal);
            Some((place, whole.logic.conjuncts(&[denied])))
                .filter(|(_, ways)| (2..=most).contains(&ways.len()))
        })?;
        whole.literals.remove(place);
        let part = |count: usize| {
            let mut part = whole.clone();
            let holds = part.logic.not(ways[count]);
            part.literals.extend(ways[..count].iter().chain([&holds]));
            part.propagated(comparisons)
        };
        Some((0..ways.len()).map(part).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.literals.contains(&NodeId::FALSE)
    }

    /// The outcome that a literal leaves a choice, if it leaves only one.
    fn settled_outcome(
        &self,
        comparisons: &Comparisons<'_>,
        literal: NodeId,
    ) -> Option<(ChoiceId, u32)> {
        let is_binary = |id: ChoiceId| comparisons.graph.choices[id.index()].outcomes.len() == 2;
        match self.logic[literal] {
            Node::Outcome(choice, outcome) => Some((choice, outcome)),
            Node::Not(inner) => match self.logic[inner] {
                Node::Outcome(choice, outcome) if is_binary(choice) => Some((choice, 1 - outcome)),
                _ => None,
            },
            _ => None,
        }
    }

    /// Unit propagation: a leaf that must hold is true wherever else it is read.
    fn propagated(mut self, comparisons: &Comparisons<'_>) -> WorldStratum {
        for _ in 0..PROPAGATIONS {
            self.literals = self.logic.conjuncts(&self.literals);
            let (mut outcomes, mut equations) = (FxHashMap::default(), FxHashSet::default());
            for &literal in &self.literals {
                if let Some((choice, outcome)) = self.settled_outcome(comparisons, literal)
                    && let Entry::Vacant(entry) = outcomes.entry(choice)
                {
                    self.outcomes.push((choice, *entry.insert(outcome)));
                }
                if let Node::Comparison(id) = self.logic[literal]
                    && !matches!(comparisons.tests[id.index()], Test::Less(..))
                {
                    equations.insert(id);
                    self.equations.push(id);
                }
            }
            if outcomes.is_empty() && equations.is_empty() {
                return self;
            }
            let mut roots = [&self.literals[..], &self.questions].concat();
            self.logic = Logic::copy(self.logic.nodes(), &mut roots, |logic, leaf| match *leaf {
                Node::Outcome(choice, outcome) if outcomes.contains_key(&choice) => {
                    constant(outcomes[&choice] == outcome)
                }
                Node::Comparison(id) if equations.contains(&id) => NodeId::TRUE,
                _ => logic.share(leaf.clone()),
            });
            self.questions = roots.split_off(self.literals.len());
            self.literals = roots;
        }
        self.literals = self.logic.conjuncts(&self.literals);
        self
    }
}
