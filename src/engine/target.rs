//! Finds what a goal calls, which a meta-call only says at run time.

use super::frame::RuleFrame;
use super::{Annotation, Evaluator, Fallible};
use crate::builtin::Builtin;
use crate::diagnostic::{Diagnostic, Span};
use crate::magic::ProcedureId;
use crate::model::{Atom, Callee, Namespace, Origin, Signature};
use crate::syntax::brief;
use crate::term::{Bindings, Row, Term, Terms, row_of};

/// A goal once its meta-call, if any, is resolved.
pub(super) struct Target {
    pub(super) callee: Callee,
    pub(super) procedure: Option<ProcedureId>,
    pub(super) arguments: Row,
    pub(super) site: Span,
    /// Whether the last argument is the outcome of a random variable.
    pub(super) reads_variable: bool,
}

impl Target {
    /// Unifies the arguments with the row of an answer.
    #[inline]
    pub(super) fn unify(&self, terms: &mut Terms, bindings: &mut Bindings, row: &[Term]) -> bool {
        if !self.reads_variable && row.iter().all(|term| term.is_ground()) {
            return bindings.unify_rows(terms, &self.arguments, row);
        }
        let mut row = Row::from_slice(row);
        bindings.import(terms, &mut row);
        let Some((&wanted, names)) = self.arguments.split_last().filter(|_| self.reads_variable)
        else {
            return bindings.unify_rows(terms, &self.arguments, &row);
        };
        let (wanted, outcome) = terms.by_value(bindings.walk(wanted), row[names.len()]);
        bindings.unify_rows(terms, names, &row) && bindings.unify(terms, wanted, outcome)
    }
}

impl<'a, A: Annotation> Evaluator<'a, A> {
    /// None if the goal cannot be called, and has been reported or simply fails.
    #[inline]
    pub(super) fn target(
        &mut self,
        frame: &RuleFrame<'a>,
        position: usize,
        atom: &Atom,
        tag: &A::Tag,
    ) -> Fallible<Option<Target>> {
        let site = self.site(frame, &frame.rule.body[position]);
        let arguments =
            row_of(atom.arguments.iter().map(|&argument| frame.bindings.walk(argument)));
        let procedure = self.plan.magic[frame.step(position)].callee;
        let reads_variable = !A::MODE.is_certain()
            && matches!(atom.callee, Callee::Predicate(id) if self.plan.program[id].signature.namespace == Namespace::Variable);
        let target = Target { callee: atom.callee, procedure, arguments, site, reads_variable };
        match atom.callee {
            Callee::Meta => self.meta_target(frame, target, tag),
            Callee::Predicate(id) if !self.plan.program[id].is_defined => {
                self.unknown(self.plan.program[id].signature, site, tag)
            }
            _ => Ok(Some(target)),
        }
    }

    fn meta_target(
        &mut self,
        frame: &RuleFrame<'a>,
        mut target: Target,
        tag: &A::Tag,
    ) -> Fallible<Option<Target>> {
        let (program, terms) = (self.plan.program, &self.store.terms);
        let mut namespace = Namespace::User;
        let name = loop {
            let goal = frame.bindings.walk(target.arguments.remove(0));
            let Some((name, given)) = terms.callable(goal) else {
                let what = if goal.is_variable() {
                    "an unbound variable".to_owned()
                } else {
                    brief(terms, goal)
                };
                let error = Diagnostic::error(format!("{what} is used as a goal")).at(target.site);
                return self
                    .annotation
                    .fault(error.hint("bind it to a goal before it is called"), tag)
                    .map(|()| None);
            };
            target.arguments.insert_from_slice(0, given);
            match (terms.name(name), target.arguments.len()) {
                _ if namespace == Namespace::Variable => break name,
                ("call", 1..) => {}
                ("~=", 2) => namespace = Namespace::Variable,
                _ => break name,
            }
        };
        let arity = target.arguments.len() - usize::from(namespace == Namespace::Variable);
        let callee = match namespace {
            Namespace::Variable => program.defined(namespace, name, arity).map(Callee::Predicate),
            _ => program.resolve(name, arity, Origin::User),
        };
        let Some(callee) = callee else {
            return self.unknown(Signature { namespace, name, arity }, target.site, tag);
        };
        let procedure =
            if let Callee::Predicate(id) = callee { self.plan.magic.general(id) } else { None };
        Ok(Some(Target {
            callee,
            procedure,
            reads_variable: namespace == Namespace::Variable,
            ..target
        }))
    }

    #[cold]
    fn unknown(
        &mut self,
        signature: Signature,
        site: Span,
        tag: &A::Tag,
    ) -> Fallible<Option<Target>> {
        if self.plan.program.may_be_unknown(&self.store.terms, signature) {
            let fail = Builtin::all().find(|builtin| builtin.name == "fail").map(Callee::Builtin);
            return Ok(fail.map(|callee| Target {
                callee,
                procedure: None,
                arguments: Row::new(),
                site,
                reads_variable: false,
            }));
        }
        self.annotation
            .fault(self.plan.program.unknown(&self.store.terms, signature).at(site), tag)
            .map(|()| None)
    }

    /// The bound arguments of a call, as its magic relation holds them.
    #[inline]
    pub(super) fn call_row(
        &mut self,
        frame: &RuleFrame<'a>,
        procedure: ProcedureId,
        target: &Target,
    ) -> Row {
        let bound = target
            .arguments
            .iter()
            .zip(&self.plan.magic[procedure].bound)
            .filter(|&(_, &is_bound)| is_bound);
        frame.bindings.export(&mut self.store.terms, bound.map(|(&argument, _)| argument))
    }
}
