//! Lowers one clause of any notation to core rules.

mod action;
mod addition;
mod body;
mod cplint;
mod cut;
mod decision;
mod grammar;
mod head;
mod marker;
mod nitti;
mod probabilistic;
mod root;
mod switch;
mod trials;

pub use action::intervene;
pub(super) use action::make_action;
pub use addition::{add_clause, declare_clause};
pub(super) use cplint::{give_atoms_to_variables, rewrite_decision, share_blanks};
pub(super) use cut::apply_cuts;
pub(super) use grammar::Grammar;
pub use head::is_probability;
pub(super) use head::{AGAINST, Head, defined};
pub use root::add_root;
pub(super) use switch::declared_values;
pub(super) use trials::number_trials;

use super::{
    ClauseId, Dialect, Literal, Mode, Namespace, Origin, PredicateId, Program, Rule, Signature,
};
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::Located;
use crate::term::{Term, Terms};

type Lowered<T> = Result<T, Diagnostic>;

/// The state of lowering one clause.
pub(super) struct Lowering<'a> {
    terms: &'a mut Terms,
    program: &'a mut Program,
    warnings: &'a mut Vec<Diagnostic>,
    mode: Mode,
    clause: ClauseId,
    /// The clause's variables and those added so far.
    variables: usize,
    /// How many control constructs enclose the goal at hand.
    nesting: usize,
    /// Variables that every auxiliary predicate of the clause gets, whether its goals name them or not.
    pinned: Vec<Term>,
    /// Equations that wait for the end of the conjunction at hand.
    delayed: Vec<(Term, Span)>,
    /// How many branches with a cut have been lowered.
    cut_branches: usize,
}

impl<'a> Lowering<'a> {
    pub(super) fn new(
        terms: &'a mut Terms,
        program: &'a mut Program,
        warnings: &'a mut Vec<Diagnostic>,
        mode: Mode,
        clause: ClauseId,
    ) -> Lowering<'a> {
        let variables = program[clause].variables.len();
        Lowering {
            terms,
            program,
            warnings,
            mode,
            clause,
            variables,
            nesting: 0,
            pinned: Vec::new(),
            delayed: Vec::new(),
            cut_branches: 0,
        }
    }

    fn origin(&self) -> Origin {
        self.program[self.clause].origin
    }

    fn dialect(&self) -> Option<Dialect> {
        self.program.dialect(self.program[self.clause].span.file)
    }

    /// The arguments of an auxiliary predicate for these goals.
    fn scope(&self, goals: &[Term]) -> Vec<Term> {
        self.terms.variables(&[goals, &self.pinned].concat())
    }

    /// Appends the literals of a goal that lowering has made.
    fn emit(
        &mut self,
        name: &str,
        arguments: &[Term],
        span: Span,
        out: &mut Vec<Literal>,
    ) -> Lowered<()> {
        let goal = self.terms.structure(name, arguments);
        self.goal(Located::computed(goal, span), out)
    }

    fn fresh(&mut self) -> Term {
        self.variables += 1;
        Term::variable(self.variables - 1)
    }

    fn add_rule(&mut self, predicate: PredicateId, head: &[Term], body: Vec<Literal>) {
        let (head, body) = (head.into(), body.into_boxed_slice());
        let rule = Rule { head, body, variables: self.variables as u32, clause: self.clause };
        self.program.predicates[predicate.index()].rules.push(rule);
    }

    /// A new predicate whose name the program does not use.
    fn auxiliary(&mut self, stem: &str, arity: usize) -> PredicateId {
        let name = loop {
            self.program.auxiliaries += 1;
            let name = format!("${stem}{}", self.program.auxiliaries);
            if !self.terms.mentions(&name) {
                break self.terms.symbol(&name);
            }
        };
        let id =
            self.program.define(Signature { namespace: namespace_of(self.origin()), name, arity });
        self.program.predicates[id.index()].is_auxiliary = true;
        id
    }
}

fn namespace_of(origin: Origin) -> Namespace {
    if origin == Origin::Library { Namespace::Library } else { Namespace::User }
}

/// The operands of a chain of one binary operator, from left to right.
pub(super) fn operands<'a>(terms: &Terms, chain: Located<'a>, operator: &str) -> Vec<Located<'a>> {
    let (mut pending, mut found) = (vec![chain], Vec::new());
    while let Some(next) = pending.pop() {
        match terms.shape(next.term) {
            Some((name, [_, _])) if name == operator => {
                pending.extend([next.argument(terms, 1), next.argument(terms, 0)]);
            }
            _ => found.push(next),
        }
    }
    found
}

/// The items of a list, as far as it goes.
pub(super) fn list_items<'a>(terms: &Terms, mut list: Located<'a>) -> Vec<Located<'a>> {
    let mut items = Vec::new();
    while terms.as_cons(list.term).is_some() {
        items.push(list.argument(terms, 0));
        list = list.argument(terms, 1);
    }
    items
}

/// The head of a clause, and its body if it has one.
pub(super) fn split_clause<'a>(
    terms: &Terms,
    clause: Located<'a>,
) -> (Located<'a>, Option<Located<'a>>) {
    match terms.shape(clause.term) {
        Some((":-" | "<-" | ":=", [_, _])) => {
            (clause.argument(terms, 0), Some(clause.argument(terms, 1)))
        }
        _ => (clause, None),
    }
}
