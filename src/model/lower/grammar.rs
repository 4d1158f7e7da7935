//! Translates grammar rules, `head --> body`, to clauses over difference lists.

use super::Lowered;
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::brief;
use crate::term::{Symbol, Term, Terms};

/// The translation recurses into the parts of a rule, and no sensible rule has this many. Set by judgement.
const LARGEST_RULE: u32 = 20_000;

pub(in crate::model) struct Grammar<'a> {
    pub(in crate::model) terms: &'a mut Terms,
    /// The variables of the clause, and those added so far.
    pub(in crate::model) variables: usize,
    pub(in crate::model) span: Span,
}

impl Grammar<'_> {
    pub(in crate::model) fn rule(&mut self, head: Term, body: Term) -> Lowered<Term> {
        let (input, rest) = (self.fresh(), self.fresh());
        let parts = match self.terms.shape(head) {
            // Terminals after the head are put back before what is left.
            Some((",", &[head, returned])) => {
                let left = self.fresh();
                let goals = [self.body(body, input, left)?, self.body(returned, rest, left)?];
                [self.head(head, input, rest)?, self.terms.compound(Symbol::COMMA, &goals)]
            }
            _ => [self.head(head, input, rest)?, self.body(body, input, rest)?],
        };
        Ok(self.terms.structure(":-", &parts))
    }

    fn head(&mut self, head: Term, input: Term, rest: Term) -> Lowered<Term> {
        match self.terms.shape(head) {
            Some(("::", &[label, atom])) => {
                let atom = self.non_terminal(atom, input, rest)?;
                Ok(self.terms.structure("::", &[label, atom]))
            }
            Some((";", [_, _])) => Err(self.error("a grammar rule has only one head".to_owned())),
            _ => self.non_terminal(head, input, rest),
        }
    }

    /// The goal that holds where `body` is the part of `input` before `rest`.
    pub(super) fn body(&mut self, body: Term, input: Term, rest: Term) -> Lowered<Term> {
        if self.terms.size(body) > LARGEST_RULE {
            return Err(self.error("this grammar rule is too large".to_owned()));
        }
        if body.is_variable() {
            return Ok(self.terms.structure("phrase", &[body, input, rest]));
        }
        let Some((name, parts)) = self.terms.callable(body) else {
            return self.non_terminal(body, input, rest);
        };
        let test = match (self.terms.name(name), parts) {
            ("," | "->" | "*->", &[first, second]) => {
                let middle = self.fresh();
                let goals = [self.body(first, input, middle)?, self.body(second, middle, rest)?];
                return Ok(self.terms.compound(name, &goals));
            }
            (";", &[first, second]) => {
                let goals = [self.body(first, input, rest)?, self.body(second, input, rest)?];
                return Ok(self.terms.compound(name, &goals));
            }
            ("[]", []) | (".", [_, _]) => return self.terminals(body, input, rest),
            ("\\+", &[inner]) => {
                let anywhere = self.fresh();
                let parse = self.body(inner, input, anywhere)?;
                self.terms.compound(name, &[parse])
            }
            ("{}", &[goal]) => goal,
            ("!", []) => body,
            _ => return self.non_terminal(body, input, rest),
        };
        let nothing = self.terms.structure("=", &[input, rest]);
        Ok(self.terms.compound(Symbol::COMMA, &[test, nothing]))
    }

    fn terminals(&mut self, list: Term, input: Term, rest: Term) -> Lowered<Term> {
        let items = self
            .terms
            .items(list)
            .ok_or_else(|| self.error("a list of terminals must be closed".to_owned()))?;
        let whole = self.terms.list_with_tail(&items, rest);
        Ok(self.terms.structure("=", &[input, whole]))
    }

    fn non_terminal(&mut self, symbol: Term, input: Term, rest: Term) -> Lowered<Term> {
        let Some((name, given)) = self.terms.callable(symbol) else {
            let error =
                self.error(format!("{} cannot stand in a grammar rule", brief(self.terms, symbol)));
            return Err(error.hint("write terminals as a list, as in `[the, cat]`"));
        };
        let arguments = [given, &[input, rest]].concat();
        Ok(self.terms.compound(name, &arguments))
    }

    fn fresh(&mut self) -> Term {
        self.variables += 1;
        Term::variable(self.variables - 1)
    }

    fn error(&self, message: String) -> Diagnostic {
        Diagnostic::error(message).at(self.span)
    }
}
