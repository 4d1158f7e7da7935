//! Lowers one clause of any notation to core rules.

mod addition;
mod body;
mod decision;
mod head;
mod marker;
mod probabilistic;
mod root;
mod switch;

pub use addition::{add_clause, declare_clause};
pub use head::is_probability;
pub(super) use head::{AGAINST, Head};
pub use root::add_root;

use super::{ClauseId, Literal, Mode, Namespace, Origin, PredicateId, Program, Rule, Signature};
use crate::diagnostic::Diagnostic;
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
        Lowering { terms, program, warnings, mode, clause, variables, nesting: 0 }
    }

    fn origin(&self) -> Origin {
        self.program[self.clause].origin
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
