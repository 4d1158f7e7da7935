//! A lowered program, and how names are looked up in it.

use std::ops::Index;

use rustc_hash::{FxHashMap, FxHashSet};

use super::question::{ChoiceKind, Marker, Question, Role, Root};
use super::rule::{
    Callee, ClauseId, Namespace, Origin, Predicate, PredicateId, Rule, Signature, SourceClause,
};
use super::{Dialect, unsupported};
use crate::builtin::Builtin;
use crate::diagnostic::{Diagnostic, FileId, Span, nearest};

use crate::syntax::{self, Writer};
use crate::term::{Symbol, Term, Terms};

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
    /// If the program has decisions and `utility/2`: the query `utility(Goal, Utility)`, whose
    /// answers hold where the utility is earned. It is not among the questions.
    pub utility: Option<Root>,
    /// The clauses whose choices are not plain chance.
    pub(super) choice_kinds: FxHashMap<ClauseId, ChoiceKind>,
    pub(super) dialects: FxHashMap<FileId, Dialect>,
    /// Whether an equation in braces may wait for its variables, as in CLP(R).
    pub(super) delays_constraints: bool,
    /// The clauses with a cut that loading has not dealt with yet.
    pub(super) cuts: Vec<CutClause>,
    /// The predicates that evidence may intervene on.
    pub(super) actions: FxHashSet<Signature>,
    /// In a PRISM program: for each predicate that can reach `msw/2`, the one that numbers its trials.
    pub(super) numbered: FxHashMap<PredicateId, PredicateId>,
    /// How many predicates have been examined for that.
    pub(super) examined: usize,
    pub(super) ids: FxHashMap<Signature, PredicateId>,
    pub(super) builtins: FxHashMap<(Symbol, usize), &'static Builtin>,
    pub(super) auxiliaries: usize,
    /// The ground distributions that passed their check. A table of facts repeats the same few.
    pub(super) valid_laws: FxHashSet<Term>,
}

/// A clause of a predicate, and a guard that holds for the calls that reach its cut.
#[derive(Clone, Copy, Debug)]
pub(super) struct CutClause {
    pub(super) predicate: PredicateId,
    pub(super) clause: ClauseId,
    pub(super) guard: PredicateId,
}

impl Program {
    /// The other system that a file was written for.
    pub fn dialect(&self, file: FileId) -> Option<Dialect> {
        self.dialects.get(&file).copied()
    }

    /// Whether one of its files is PRISM's.
    pub fn is_prism(&self) -> bool {
        self.dialects.values().any(|&dialect| dialect == Dialect::Prism)
    }

    /// In a PRISM program, the form of a predicate with two more arguments: the trial before it and its last.
    pub fn numbered(&self, predicate: PredicateId) -> Option<PredicateId> {
        self.numbered.get(&predicate).copied()
    }

    /// A new predicate `'$stem_name'` with `added` more arguments, which takes over rules of another.
    pub(super) fn stand_in(
        &mut self,
        terms: &mut Terms,
        id: PredicateId,
        stem: &str,
        added: usize,
    ) -> PredicateId {
        let (Predicate { signature, is_auxiliary, written_as, .. }, own) =
            (&self[id], self[id].signature);
        let (is_auxiliary, written) = (*is_auxiliary, written_as.unwrap_or(*signature));
        let mut name = format!("${stem}_{}", terms.name(written.name).trim_start_matches('$'));
        let signature = loop {
            let signature =
                Signature { name: terms.symbol(&name), arity: own.arity + added, ..own };
            if !self.ids.contains_key(&signature) {
                break signature;
            }
            name = format!("${stem}{}_{}", self.predicates.len(), &name[1..]);
        };
        self.predicates[id.index()].is_sealed = true;
        let new = self.define(signature);
        let predicate = &mut self.predicates[new.index()];
        (predicate.is_auxiliary, predicate.written_as) = (is_auxiliary, Some(written));
        new
    }

    /// Replaces the rules of a predicate, and returns the old ones.
    pub(super) fn swap_rules(&mut self, id: PredicateId, rules: Vec<Rule>) -> Vec<Rule> {
        std::mem::replace(&mut self.predicates[id.index()].rules, rules)
    }

    /// A clause with its place.
    pub(super) fn placed(&self, clause: ClauseId) -> (ClauseId, Span) {
        (clause, self[clause].span)
    }

    /// Whether a call to something without a definition simply fails.
    pub fn may_be_unknown(&self, terms: &Terms, wanted: Signature) -> bool {
        self.unknown_fails
            && wanted.namespace != Namespace::Variable
            && unsupported::advice(terms.name(wanted.name), wanted.arity).is_none()
    }

    /// The id of a predicate, which is added without rules if it is new.
    pub(super) fn intern(&mut self, signature: Signature) -> PredicateId {
        *self.ids.entry(signature).or_insert_with(|| {
            let predicate = Predicate {
                signature,
                rules: Vec::new(),
                is_defined: false,
                is_auxiliary: false,
                best: None,
                is_sealed: false,
                written_as: None,
            };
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

    /// Whether some clause makes choices of this kind, other than plain chance.
    pub fn has_choices(&self, kind: ChoiceKind) -> bool {
        self.choice_kinds.values().any(|&other| other == kind)
    }

    /// The kind of the choice with this name.
    #[inline]
    pub fn choice_kind(&self, terms: &Terms, name: Term) -> ChoiceKind {
        if self.choice_kinds.is_empty() {
            return ChoiceKind::Chance;
        }
        let clause = match terms.callable(name) {
            Some((Symbol::CHOICE, &[number, ..])) => terms.as_integer(number),
            _ => None,
        };
        let clause = clause.filter(|&number| number > 0).map(|n| ClauseId::new(n as usize - 1));
        clause.and_then(|id| self.choice_kinds.get(&id)).copied().unwrap_or(ChoiceKind::Chance)
    }

    pub fn predicate_ids(&self) -> impl Iterator<Item = PredicateId> + use<> {
        (0..self.predicates.len()).map(PredicateId::new)
    }

    /// How messages name a predicate. An auxiliary one goes by the clause that it is part of.
    pub fn describe(&self, terms: &Terms, id: PredicateId) -> String {
        match self[id].rules.first().filter(|_| self[id].is_auxiliary) {
            Some(rule) => format!("a goal in `{}`", syntax::brief(terms, self[rule.clause].term)),
            None => self[id].written_as.unwrap_or(self[id].signature).describe(terms),
        }
    }

    /// The error for a call to something that has no definition, with the nearest thing that has.
    pub fn unknown(&self, terms: &Terms, wanted: Signature) -> Diagnostic {
        let is_variable = wanted.namespace == Namespace::Variable;
        if let Some(advice) =
            unsupported::advice(terms.name(wanted.name), wanted.arity).filter(|_| !is_variable)
        {
            return Diagnostic::error(format!("{} is not supported", wanted.describe(terms)))
                .hint(advice);
        }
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

impl Root {
    /// The literal as text, for messages and results.
    pub fn describe(&self, program: &Program, terms: &Terms) -> String {
        let names = program[self.clause].variables.iter().map(|&name| terms.name(name).to_owned());
        let names: Vec<String> = names.collect();
        let writer = Writer::new(terms).variables(&names).at_most(200);
        match self.role {
            Role::Evidence(false) => format!("\\+{}", writer.priority(900).write(self.goal)),
            _ => writer.write(self.goal),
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
