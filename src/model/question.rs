//! What a program asks: its queries, its evidence and the parameters that it wants learned.

use super::{ClauseId, PredicateId};
use crate::diagnostic::Span;

use crate::term::Term;

/// What a goal is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Its probability is wanted.
    Query,
    /// It is known to be true, or known to be false.
    Evidence(bool),
}

#[derive(Clone, Debug)]
pub enum Question {
    /// A fact, which names its goal.
    Stated(Root),
    /// A rule, whose answers are the goals.
    Generated(Generator),
}

/// A goal from which evaluation starts.
#[derive(Clone, Debug)]
pub struct Root {
    pub role: Role,
    /// The goal as written.
    pub goal: Term,
    pub variables: Vec<Term>,
    /// An auxiliary predicate over those variables. It holds where the query or the evidence does,
    /// so for evidence that is false it holds where the goal fails.
    pub predicate: PredicateId,
    /// Where its variables' names are kept.
    pub clause: ClauseId,
    pub span: Span,
}

/// A rule such as `query(p(X)) :- q(X).`
#[derive(Clone, Debug)]
pub struct Generator {
    /// The head, with `query` or `evidence` as its functor.
    pub head: Term,
    pub variables: Vec<Term>,
    /// An auxiliary predicate over those variables, with the rule's body.
    pub predicate: PredicateId,
    pub clause: ClauseId,
}

/// Who settles a choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChoiceKind {
    Chance,
    /// The user, as in `?::d`. Its outcomes have equal weights, which mean nothing.
    Decision,
    /// Chance, and `map_query` asks for its likeliest outcome.
    MapQuery,
}

/// What a program is loaded for, which decides what its `t(...)` markers mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// A marker is its starting value.
    Inference,
    /// A marker is a learnable parameter.
    Learning,
}

/// A `t(...)` in the text. Its values are the reals [`Parameter`](crate::term::Real::Parameter)
/// with the key `t(Index, Keys...)`: one for each instance of the marker's keys.
#[derive(Clone, Debug)]
pub struct Marker {
    /// The text to replace with the learned number.
    pub span: Span,
    pub clause: ClauseId,
    /// The starting value, or a neutral one for `_`.
    pub start: f64,
    /// Whether the starting value is written in the text.
    pub is_given: bool,
    /// The variables of the further arguments.
    pub keys: Vec<Term>,
    pub role: MarkerRole,
    /// The atom, the outcome or the variable that it belongs to, over the clause's variables.
    pub subject: Term,
    /// What results call it, such as `mean`.
    pub name: &'static str,
}

/// What kind of number a [`Marker`] stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MarkerRole {
    /// The probability of a fact, a head or a value.
    Probability,
    /// A distribution's centre.
    Location,
    /// A distribution's width, in the units of its values.
    Deviation,
    /// The square of a width.
    Variance,
    /// Any other number above zero, such as a rate.
    Positive,
    /// A distribution's probability of success.
    Fraction,
    /// Any number within an arithmetic expression or a list.
    Coefficient,
}
