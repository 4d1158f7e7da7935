//! The parts of a core program: predicates, rules and goals.

use smallvec::SmallVec;

use crate::builtin::Builtin;
use crate::diagnostic::Span;
use crate::id::index_type;
use crate::syntax;
use crate::term::{Symbol, Term, Terms};

index_type! {
    pub struct PredicateId;
    /// A [`SourceClause`]. Ids follow the order of the text.
    pub struct ClauseId;
}

/// Names in different namespaces never clash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Namespace {
    /// The program's own predicates.
    User,
    /// The library's, which keep working when a program defines the same name.
    Library,
    /// Random variables. Their rules have one more argument, the outcome.
    Variable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub namespace: Namespace,
    pub name: Symbol,
    /// The number of arguments as written.
    pub arity: usize,
}

/// A predicate, or a family of random variables.
#[derive(Clone, Debug)]
pub struct Predicate {
    pub signature: Signature,
    /// Its rules, in the order of the text.
    pub rules: Vec<Rule>,
    /// Whether it has a clause or a declaration. Calling one that has neither is an error.
    pub is_defined: bool,
    /// Whether lowering invented it.
    pub is_auxiliary: bool,
    /// If set, an answer may be dropped where another with the same other arguments is better.
    pub best: Option<Best>,
    /// Whether loading has rearranged its rules, so that no more can be added.
    pub(super) is_sealed: bool,
    /// If loading moved its rules here from another predicate, the signature that they were written for.
    pub written_as: Option<Signature>,
}

/// The argument that a table keeps at its best, as `min` does in `:- table p(_, min).`
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Best {
    pub argument: usize,
    /// How a better value compares with a worse one.
    pub order: std::cmp::Ordering,
}

/// `head :- body`.
#[derive(Clone, Debug)]
pub struct Rule {
    pub head: SmallVec<[Term; 4]>,
    /// The goals, to be solved from left to right.
    pub body: Box<[Literal]>,
    /// One more than the highest variable number.
    pub variables: u32,
    pub clause: ClauseId,
}

#[derive(Clone, Debug)]
pub struct Literal {
    pub goal: Goal,
    pub span: Span,
}

/// One step of a rule's body.
#[derive(Clone, Debug)]
pub enum Goal {
    /// Succeeds once for each answer.
    Call(Atom),
    /// Waits for all answers, and makes one result of them.
    Gather(Gather, Atom),
    /// Unifies `value` with the outcome of the variable `name`.
    Draw {
        name: Term,
        /// Its distribution; see [`Law`](super::Law).
        distribution: Term,
        value: Term,
    },
}

/// What to make of all answers to a goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gather {
    /// `\+`: succeeds where there is none.
    None,
    /// `once/1`: the first, in Prolog's order.
    First,
    /// `findall/3`.
    All {
        /// What to collect of each answer.
        template: Term,
        list: Term,
    },
}

/// Something to call, and its arguments.
#[derive(Clone, Debug)]
pub struct Atom {
    pub callee: Callee,
    pub arguments: SmallVec<[Term; 4]>,
}

#[derive(Clone, Copy, Debug)]
pub enum Callee {
    Predicate(PredicateId),
    Builtin(&'static Builtin),
    /// `call/N`: the first argument, with the others added to it.
    Meta,
    /// `subquery(Goal, Probability, Evidence)`.
    Subquery,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// It is part of the model.
    User,
    /// It is a query or a literal of evidence.
    Question,
    /// It comes with sortes.
    Library,
}

/// A clause as it was written.
#[derive(Clone, Debug)]
pub struct SourceClause {
    pub term: Term,
    pub span: Span,
    /// The names of its variables. Lowering may number more variables after these.
    pub variables: Box<[Symbol]>,
    pub origin: Origin,
}

impl Signature {
    /// `name/arity`.
    pub fn describe(self, terms: &Terms) -> String {
        format!("{}/{}", syntax::brief(terms, Term::atom(self.name)), self.arity)
    }

    /// The goal that these arguments make: `name(...)`, or `name(...) ~= Value` for a variable.
    pub fn goal(self, terms: &mut Terms, arguments: &[Term]) -> Term {
        let named = terms.compound(self.name, &arguments[..self.arity]);
        match self.namespace {
            Namespace::Variable => terms.compound(Symbol::OUTCOME, &[named, arguments[self.arity]]),
            _ => named,
        }
    }

    /// The number of arguments in its rules' heads.
    pub fn width(self) -> usize {
        self.arity + usize::from(self.namespace == Namespace::Variable)
    }
}

impl Rule {
    /// The calls in its body, with or without a negation or a `findall` around them.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.body.iter().filter_map(|literal| literal.goal.atom())
    }

    /// A rule that loading adds for a clause. Its variables are those below `variables`.
    pub(super) fn derived(
        head: &[Term],
        goals: impl IntoIterator<Item = Goal>,
        variables: usize,
        (clause, span): (ClauseId, Span),
    ) -> Rule {
        let body = goals.into_iter().map(|goal| Literal { goal, span }).collect();
        Rule { head: head.into(), body, variables: variables as u32, clause }
    }
}

impl Atom {
    /// A call to a predicate that rules define.
    pub(super) fn of(predicate: PredicateId, arguments: &[Term]) -> Atom {
        Atom { callee: Callee::Predicate(predicate), arguments: arguments.into() }
    }
}

impl Goal {
    /// What the goal calls, unless it draws.
    pub fn atom(&self) -> Option<&Atom> {
        match self {
            Goal::Call(atom) | Goal::Gather(_, atom) => Some(atom),
            Goal::Draw { .. } => None,
        }
    }

    pub fn terms(&self) -> SmallVec<[Term; 8]> {
        match *self {
            Goal::Gather(Gather::All { template, list }, ref atom) => {
                atom.arguments.iter().copied().chain([template, list]).collect()
            }
            Goal::Call(ref atom) | Goal::Gather(_, ref atom) => {
                SmallVec::from_slice(&atom.arguments)
            }
            Goal::Draw { name, distribution, value } => {
                SmallVec::from_slice(&[name, distribution, value])
            }
        }
    }

    /// The terms whose variables may have new values after the goal.
    pub fn outputs(&self) -> &[Term] {
        match self {
            Goal::Call(atom) | Goal::Gather(Gather::First, atom) => &atom.arguments,
            Goal::Gather(Gather::None, _) => &[],
            Goal::Gather(Gather::All { list: result, .. }, _)
            | Goal::Draw { value: result, .. } => std::slice::from_ref(result),
        }
    }
}
