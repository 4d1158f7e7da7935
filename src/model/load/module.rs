//! ProbLog's modules: names that an import changes, and predicates that a file keeps to itself.

use std::path::Path;

use super::{Loader, Module};
use crate::diagnostic::{Diagnostic, FileId, Span};
use crate::model::{Callee, Goal, Namespace, Origin, PredicateId, Program, Rule, Signature};
use crate::syntax::{Writer, brief};
use crate::term::Term;

impl Loader<'_> {
    pub(super) fn module(&mut self, name: Term, list: Term, span: Span) -> Result<(), Diagnostic> {
        let exports = self.terms.items(list).unwrap_or_else(|| vec![list]);
        let exports = exports.iter().map(|&item| self.signature(item, span));
        let exports = exports.collect::<Result<_, _>>()?;
        self.modules.push(Module { name: brief(self.terms, name), file: span.file, exports });
        Ok(())
    }

    /// Defines the new name of each `Name/Arity as Other` among some imports.
    pub(super) fn rename_imports(&mut self, list: Term, span: Span) -> Result<(), Diagnostic> {
        for import in self.terms.items(list).unwrap_or_default() {
            let Some(("as", &[old, new])) = self.terms.shape(import) else { continue };
            let Signature { name, arity, .. } = self.signature(old, span)?;
            let Some((new, [])) = self.terms.callable(new) else {
                return Err(Diagnostic::error("expected a name after `as`").at(span));
            };
            let variables: Vec<Term> = (0..arity).map(Term::variable).collect();
            let sides = [new, name].map(|name| self.terms.compound(name, &variables));
            let rule = self.terms.structure(":-", &sides);
            let text = Writer::new(self.terms).write(rule) + " .";
            self.read("<import>", &text, Path::new(""), Origin::User);
        }
        Ok(())
    }

    /// Where another file defines a predicate that a module does not export, the two are kept apart.
    pub(super) fn separate_modules(&mut self) {
        for module in std::mem::take(&mut self.modules) {
            let is_inside =
                |program: &Program, rule: &Rule| program[rule.clause].span.file == module.file;
            for id in self.program.predicate_ids() {
                let (signature, rules) = (self.program[id].signature, &self.program[id].rules);
                let inside = rules.iter().filter(|rule| is_inside(&self.program, rule)).count();
                if signature.namespace != Namespace::User
                    || module.exports.contains(&signature)
                    || [0, rules.len()].contains(&inside)
                {
                    continue;
                }
                let name = format!("{}:{}", module.name, self.terms.name(signature.name));
                let own =
                    self.program.define(Signature { name: self.terms.symbol(&name), ..signature });
                let rules = std::mem::take(&mut self.program.predicates[id.index()].rules);
                let (kept, others) = rules.into_iter().partition(|r| is_inside(&self.program, r));
                self.program.predicates[own.index()].rules = kept;
                self.program.predicates[id.index()].rules = others;
                redirect(&mut self.program, module.file, id, own);
            }
        }
    }
}

/// Makes the calls in one file to a predicate go to another.
fn redirect(program: &mut Program, file: FileId, from: PredicateId, to: PredicateId) {
    let rules = program.predicates.iter_mut().flat_map(|predicate| &mut predicate.rules);
    for literal in rules.flat_map(|rule| &mut rule.body).filter(|goal| goal.span.file == file) {
        if let Goal::Call(atom) | Goal::Gather(_, atom) = &mut literal.goal
            && matches!(atom.callee, Callee::Predicate(callee) if callee == from)
        {
            atom.callee = Callee::Predicate(to);
        }
    }
}
