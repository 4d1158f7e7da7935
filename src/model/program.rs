//! The types of a lowered program.

use std::ops::Index;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Marker, Question};
use crate::builtin::Builtin;
use crate::diagnostic::{Diagnostic, Span, nearest};
use crate::id::index_type;
use crate::syntax;
use crate::term::{Symbol, Term, Terms};

index_type! {
    /// A [`Predicate`].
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

/// What identifies a predicate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    /// Where the name lives.
    pub namespace: Namespace,
    /// The name.
    pub name: Symbol,
    /// The number of arguments as written.
    pub arity: usize,
}

/// A predicate, or a family of random variables.
#[derive(Clone, Debug)]
pub struct Predicate {
    /// Its name.
    pub signature: Signature,
    /// Its rules, in the order of the text.
    pub rules: Vec<Rule>,
    /// Whether it has a clause or a declaration. Calling one that has neither is an error.
    pub is_defined: bool,
    /// Whether lowering invented it.
    pub is_auxiliary: bool,
}

/// `head :- body`.
#[derive(Clone, Debug)]
pub struct Rule {
    /// The arguments of the head.
    pub head: SmallVec<[Term; 4]>,
    /// The goals, to be solved from left to right.
    pub body: Box<[Literal]>,
    /// One more than the highest variable number.
    pub variables: u32,
    /// The clause that it comes from.
    pub clause: ClauseId,
}

/// A goal and its place.
#[derive(Clone, Debug)]
pub struct Literal {
    /// What must hold.
    pub goal: Goal,
    /// Where it is written.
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
        /// The variable.
        name: Term,
        /// Its distribution; see [`Law`](super::Law).
        distribution: Term,
        /// What the outcome must unify with.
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
        /// The result.
        list: Term,
    },
}

/// Something to call, and its arguments.
#[derive(Clone, Debug)]
pub struct Atom {
    /// What to call.
    pub callee: Callee,
    /// The arguments.
    pub arguments: SmallVec<[Term; 4]>,
}

/// What an [`Atom`] calls.
#[derive(Clone, Copy, Debug)]
pub enum Callee {
    /// Rules.
    Predicate(PredicateId),
    /// Rust code.
    Builtin(&'static Builtin),
    /// `call/N`: the first argument, with the others added to it.
    Meta,
    /// `subquery(Goal, Probability, Evidence)`.
    Subquery,
}

/// Who wrote a clause.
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
    /// The whole clause.
    pub term: Term,
    /// Its place.
    pub span: Span,
    /// The names of its variables. Lowering may number more variables after these.
    pub variables: Box<[Symbol]>,
    /// Who wrote it.
    pub origin: Origin,
}

/// A lowered program.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// By [`PredicateId`].
    pub predicates: Vec<Predicate>,
    /// By [`ClauseId`].
    pub clauses: Vec<SourceClause>,
    /// The queries and the evidence of the text, in its order.
    pub questions: Vec<Question>,
    /// The `t(...)` markers, when the program was loaded for learning.
    pub markers: Vec<Marker>,
    /// Whether `:- unknown(fail)` makes calls to undefined predicates fail.
    pub unknown_fails: bool,
    pub(super) ids: FxHashMap<Signature, PredicateId>,
    pub(super) builtins: FxHashMap<(Symbol, usize), &'static Builtin>,
    pub(super) auxiliaries: usize,
    /// The ground distributions that have been checked, of which a table of facts repeats a few.
    pub(super) valid_laws: FxHashSet<Term>,
}

impl Program {
    /// The id of a predicate, which is added without rules if it is new.
    pub(super) fn intern(&mut self, signature: Signature) -> PredicateId {
        *self.ids.entry(signature).or_insert_with(|| {
            let predicate =
                Predicate { signature, rules: Vec::new(), is_defined: false, is_auxiliary: false };
            self.predicates.push(predicate);
            PredicateId::new(self.predicates.len() - 1)
        })
    }

    pub(super) fn define(&mut self, signature: Signature) -> PredicateId {
        let id = self.intern(signature);
        self.predicates[id.index()].is_defined = true;
        id
    }

    /// The predicate with this signature, if it has a definition.
    pub fn defined(&self, namespace: Namespace, name: Symbol, arity: usize) -> Option<PredicateId> {
        self.ids
            .get(&Signature { namespace, name, arity })
            .copied()
            .filter(|&id| self[id].is_defined)
    }

    /// What a name means in a goal: the program's own predicate, or else a built-in, or else the
    /// library's. Goals in the library see the program's predicates last.
    pub fn resolve(&self, name: Symbol, arity: usize, origin: Origin) -> Option<Callee> {
        let rules = |namespace| self.defined(namespace, name, arity).map(Callee::Predicate);
        let builtin = || self.builtins.get(&(name, arity)).copied().map(Callee::Builtin);
        match origin {
            Origin::Library => {
                builtin().or_else(|| rules(Namespace::Library)).or_else(|| rules(Namespace::User))
            }
            _ => rules(Namespace::User).or_else(builtin).or_else(|| rules(Namespace::Library)),
        }
    }

    /// The ids of all predicates.
    pub fn predicate_ids(&self) -> impl Iterator<Item = PredicateId> + use<> {
        (0..self.predicates.len()).map(PredicateId::new)
    }

    /// How messages name a predicate. An auxiliary one goes by the clause that it is part of.
    pub fn describe(&self, terms: &Terms, id: PredicateId) -> String {
        match self[id].rules.first().filter(|_| self[id].is_auxiliary) {
            Some(rule) => format!("a goal in `{}`", syntax::brief(terms, self[rule.clause].term)),
            None => self[id].signature.describe(terms),
        }
    }

    /// The error for a call to something that has no definition, with the nearest thing that has.
    pub fn unknown(&self, terms: &Terms, wanted: Signature) -> Diagnostic {
        let is_variable = wanted.namespace == Namespace::Variable;
        let kind = if is_variable { "random variable" } else { "predicate" };
        let error = Diagnostic::error(format!("unknown {kind} {}", wanted.describe(terms)));
        let known =
            self.predicates.iter().filter(|p| p.is_defined && !p.is_auxiliary).map(|p| p.signature);
        let builtins = self.builtins.keys().map(|&(name, arity)| Signature {
            namespace: Namespace::Library,
            name,
            arity,
        });
        let (mut alike, others): (Vec<_>, Vec<_>) = known
            .chain(builtins)
            .partition(|other| (other.namespace == Namespace::Variable) == is_variable);
        alike.sort_by_key(|other| (other.arity.abs_diff(wanted.arity), other.arity));
        let name = terms.name(wanted.name);
        let is_confused =
            |other: &Signature| other.name == wanted.name && other.namespace != Namespace::Library;
        let close = nearest(
            name,
            alike
                .iter()
                .map(|other| terms.name(other.name))
                .filter(|n| n.starts_with(char::is_alphabetic)),
        );
        error.hint(match alike.iter().find(|other| Some(terms.name(other.name)) == close) {
            _ if others.iter().any(is_confused) && is_variable => {
                format!("{name} is a predicate: call it as a goal")
            }
            _ if others.iter().any(is_confused) => {
                format!("{name} is a random variable: read it with `~=`")
            }
            Some(other) => format!("did you mean {}?", other.describe(terms)),
            None if is_variable => {
                format!("define it with a clause such as `{name} ~ gaussian(0, 1).`")
            }
            None => format!(
                "define it, or declare `:- dynamic {}.` if it may have no clauses",
                wanted.describe(terms)
            ),
        })
    }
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

impl Goal {
    /// What the goal calls, unless it draws.
    pub fn atom(&self) -> Option<&Atom> {
        match self {
            Goal::Call(atom) | Goal::Gather(_, atom) => Some(atom),
            Goal::Draw { .. } => None,
        }
    }

    /// Every term in the goal.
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

impl Index<PredicateId> for Program {
    type Output = Predicate;

    fn index(&self, id: PredicateId) -> &Predicate {
        &self.predicates[id.index()]
    }
}

impl Index<ClauseId> for Program {
    type Output = SourceClause;

    fn index(&self, id: ClauseId) -> &SourceClause {
        &self.clauses[id.index()]
    }
}
