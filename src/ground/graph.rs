//! Nodes, and the random variables behind the leaves.

use std::hash::BuildHasher;
use std::ops::Index;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::algebra::{Expression, ExpressionId, Expressions};
use crate::diagnostic::Span;
use crate::id::index_type;
use crate::numeric::Family;
use crate::term::{Relation, Term, Terms};

index_type! {
    pub struct NodeId;
    pub struct ChoiceId;
    pub struct ComparisonId;
}

impl NodeId {
    /// The empty disjunction.
    pub const FALSE: NodeId = NodeId::new(0);
    /// The empty conjunction.
    pub const TRUE: NodeId = NodeId::new(1);
}

/// A hash that atoms share if they differ only in their last argument, as the values of a network's
/// variable do. It guides exact inference, and no result depends on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AtomFamily(u32);

impl AtomFamily {
    pub fn of(terms: &Terms, atom: Term) -> AtomFamily {
        let Some((functor, [rest @ .., _])) = terms.callable(atom) else {
            return AtomFamily::default();
        };
        AtomFamily(FxBuildHasher.hash_one((functor, rest)) as u32)
    }
}

/// A set of worlds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// Where all children hold. They stand in the order of the rule's body.
    And(SmallVec<[NodeId; 4]>),
    /// Where any child holds. Only these children can have a larger id than their parent.
    Or(SmallVec<[NodeId; 4]>),
    /// Where the child does not hold.
    Not(NodeId),
    /// Where a choice has the outcome with this index.
    Outcome(ChoiceId, u32),
    Comparison(ComparisonId),
}

/// A finite random variable under one distribution, independent of all others given its weights.
///
/// A variable with several clauses gives several choices; each is read only together with the
/// body of its clause.
#[derive(Clone, Debug)]
pub struct Choice {
    /// The variable's name in the program.
    pub name: Term,
    /// All outcomes. Their weights sum to one, and some may be zero.
    pub outcomes: SmallVec<[Outcome; 2]>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// The value in the program.
    pub value: Term,
    /// Its probability: a number, or an expression over variables or parameters.
    pub weight: ExpressionId,
}

/// A continuous or unbounded random variable under one distribution, read like a [`Choice`].
#[derive(Clone, Debug)]
pub struct Variable {
    /// The variable's name in the program.
    pub name: Term,
    pub family: Family,
    pub parameters: SmallVec<[ExpressionId; 3]>,
    pub span: Span,
}

/// A relation between two expressions. Equality with a continuous value is an observation: it has
/// a density where the other leaves have a probability.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    pub relation: Relation,
    pub left: ExpressionId,
    pub right: ExpressionId,
    /// Where it was first met.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Graph {
    nodes: Vec<Node>,
    /// The ground atom that a node stands for, where it stands for one.
    pub labels: FxHashMap<NodeId, Term>,
    /// The families of those atoms, where they are known.
    pub families: Arc<FxHashMap<Term, AtomFamily>>,
    /// By [`ChoiceId`].
    pub choices: Vec<Choice>,
    /// By [`VariableId`](crate::algebra::VariableId).
    pub variables: Vec<Variable>,
    /// By [`ComparisonId`].
    pub comparisons: Vec<Comparison>,
    /// The key of each learnable parameter, by [`ParameterId`](crate::algebra::ParameterId).
    pub parameters: Vec<Term>,
    /// The weights, parameters and sides that the tables above refer to.
    pub expressions: Expressions,
    /// Where a count has a value at which its list of values was cut off.
    pub cut_ends: Vec<NodeId>,
}

impl Default for Graph {
    fn default() -> Graph {
        Graph {
            nodes: vec![Node::Or(SmallVec::new()), Node::And(SmallVec::new())],
            labels: FxHashMap::default(),
            families: Arc::default(),
            choices: Vec::new(),
            variables: Vec::new(),
            comparisons: Vec::new(),
            parameters: Vec::new(),
            expressions: Expressions::default(),
            cut_ends: Vec::new(),
        }
    }
}

impl Graph {
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The family of the atom that a node stands for.
    pub fn family(&self, node: NodeId) -> AtomFamily {
        let atom = self.labels.get(&node).filter(|_| !self.families.is_empty());
        atom.and_then(|atom| self.families.get(atom)).copied().unwrap_or_default()
    }

    /// Finds the families of the atoms, if some choice has more than two outcomes.
    pub fn find_families(&mut self, terms: &Terms) {
        if self.choices.iter().any(|choice| choice.outcomes.len() > 2) {
            let atoms = self.labels.values().map(|&atom| (atom, AtomFamily::of(terms, atom)));
            self.families = Arc::new(atoms.collect());
        }
    }

    /// The probability of an outcome, if it is a number.
    pub fn constant_weight(&self, choice: ChoiceId, outcome: u32) -> Option<f64> {
        self.expressions.as_constant(self.choices[choice.index()].outcomes[outcome as usize].weight)
    }

    /// The outcomes of a choice that are not known to have probability zero.
    pub fn possible_outcomes(&self, choice: ChoiceId) -> SmallVec<[u32; 4]> {
        let all = 0..self.choices[choice.index()].outcomes.len() as u32;
        all.filter(|&outcome| self.constant_weight(choice, outcome) != Some(0.0)).collect()
    }

    /// Adds an even choice between true and false, and the node that holds where it agrees with `node`.
    pub fn add_indicator(&mut self, node: NodeId) -> (ChoiceId, NodeId) {
        let (indicator, weight) =
            (ChoiceId::new(self.choices.len()), self.expressions.constant(0.5));
        let outcomes = [Term::TRUE, Term::FALSE].map(|value| Outcome { value, weight }).into();
        self.choices.push(Choice { name: Term::TRUE, outcomes, span: Span::default() });
        let sides = [(0, node), (1, self.not(node))].map(|(outcome, side)| {
            let position = self.add(Node::Outcome(indicator, outcome));
            self.and(side, position)
        });
        (indicator, self.any(sides))
    }

    /// The operands of a function, or the parameters of a variable.
    pub fn operands(&self, id: ExpressionId) -> SmallVec<[ExpressionId; 3]> {
        match self.expressions[id] {
            Expression::Constant(_) | Expression::Parameter(_) => SmallVec::new(),
            Expression::Variable(variable) => self.variables[variable.index()].parameters.clone(),
            Expression::Apply(_, first, second) => [first].into_iter().chain(second).collect(),
        }
    }

    /// Adds a node as it is. Equal nodes are not merged.
    pub fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        NodeId::new(self.nodes.len() - 1)
    }

    /// Puts another node in the place of one, for all who refer to it.
    pub fn replace(&mut self, id: NodeId, node: Node) {
        self.nodes[id.index()] = node;
    }

    /// Gives a disjunction one more child.
    pub fn add_alternative(&mut self, disjunction: NodeId, child: NodeId) {
        match &mut self.nodes[disjunction.index()] {
            Node::Or(children) => children.push(child),
            _ => unreachable!("only a disjunction can grow"),
        }
    }

    /// The conjunction of two nodes, without a new node where a constant decides it.
    pub fn and(&mut self, left: NodeId, right: NodeId) -> NodeId {
        match (left, right) {
            (NodeId::FALSE, _) | (_, NodeId::FALSE) => NodeId::FALSE,
            (NodeId::TRUE, other) | (other, NodeId::TRUE) => other,
            _ if left == right => left,
            _ => self.add(Node::And(SmallVec::from_slice(&[left, right]))),
        }
    }

    /// The disjunction of some nodes, without a new node where a constant decides it.
    pub fn any(&mut self, children: impl IntoIterator<Item = NodeId>) -> NodeId {
        let children: SmallVec<[NodeId; 4]> =
            children.into_iter().filter(|&child| child != NodeId::FALSE).collect();
        match children[..] {
            [] => NodeId::FALSE,
            [only] => only,
            _ if children.contains(&NodeId::TRUE) => NodeId::TRUE,
            _ => self.add(Node::Or(children)),
        }
    }

    /// The negation of a node, without a new node for a constant.
    pub fn not(&mut self, child: NodeId) -> NodeId {
        match child {
            NodeId::FALSE => NodeId::TRUE,
            NodeId::TRUE => NodeId::FALSE,
            _ => self.add(Node::Not(child)),
        }
    }
}

impl Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}

impl Node {
    /// The nodes that this one is made of.
    pub fn children(&self) -> &[NodeId] {
        match self {
            Node::And(children) | Node::Or(children) => children,
            Node::Not(child) => std::slice::from_ref(child),
            Node::Outcome(..) | Node::Comparison(_) => &[],
        }
    }
}
