//! Lowers queries and evidence to the predicates from which evaluation starts.

use super::{Lowered, Lowering, list_items, number_trials, operands};
use crate::diagnostic::Diagnostic;
use crate::model::{
    Callee, ClauseId, Gather, Generator, Mode, Namespace, Origin, Program, Question, Role, Root,
};
use crate::syntax::{Located, brief};
use crate::term::{Term, Terms};

/// Lowers `query(Goal)`, `evidence(Goal)` or `evidence(Goal, Truth)`, over the variables of `clause`.
pub fn add_root(
    terms: &mut Terms,
    program: &mut Program,
    warnings: &mut Vec<Diagnostic>,
    clause: ClauseId,
    statement: Located<'_>,
) -> Result<Root, Diagnostic> {
    let root = Lowering::new(terms, program, warnings, Mode::Inference, clause).root(statement);
    number_trials(terms, program);
    root
}

impl Lowering<'_> {
    pub(super) fn question(&mut self, head: Located<'_>, body: Option<Located<'_>>) -> Lowered<()> {
        // ProbLog's example files use this value for an atom that was not observed.
        if matches!(self.terms.shape(head.term), Some(("evidence", &[_, truth])) if self.terms.shape(truth) == Some(("none", &[])))
        {
            return Ok(());
        }
        if let Some(statements) = self.separate_literals(head).filter(|_| body.is_none()) {
            return statements.into_iter().try_for_each(|statement| self.question(statement, None));
        }
        let question = match body.or_else(|| self.instances_of_evidence(head)) {
            None => Question::Stated(self.root(head)?),
            Some(body) => {
                let variables = self.terms.variables(&[head.term]);
                let (predicate, mut literals) =
                    (self.auxiliary("asked", variables.len()), Vec::new());
                self.goal(body, &mut literals)?;
                self.add_rule(predicate, &variables, literals);
                let (head, clause) = (head.term, self.clause);
                Question::Generated(Generator { head, variables, predicate, clause })
            }
        };
        self.program.questions.push(question);
        Ok(())
    }

    /// A statement for each literal of `evidence([A, B])`, or of a conjunction with interventions. The
    /// literals that have variables may share them, and stay together.
    fn separate_literals<'a>(&mut self, head: Located<'a>) -> Option<Vec<Located<'a>>> {
        let ("evidence", [_, truth @ ..]) = self.terms.shape(head.term)? else { return None };
        let (goal, truth) = (head.argument(self.terms, 0), truth.to_vec());
        let literals = match self.terms.items(goal.term) {
            Some(_) => list_items(self.terms, goal),
            None => Some(operands(self.terms, goal, ",")).filter(|all| {
                all.len() > 1
                    && !truth.contains(&Term::FALSE)
                    && all.iter().any(|literal| self.is_intervention(literal.term))
            })?,
        };
        let stands_alone =
            |literal: &Located<'_>| literal.term.is_ground() || self.is_intervention(literal.term);
        let (mut parts, open): (Vec<_>, Vec<_>) = literals.into_iter().partition(stands_alone);
        let joined = open
            .iter()
            .map(|literal| literal.term)
            .rev()
            .reduce(|rest, first| self.terms.structure(",", &[first, rest]));
        parts.extend(joined.map(|joined| Located::computed(joined, goal.span)));
        let statement = |part: Located<'_>| {
            Located::computed(
                self.terms.structure("evidence", &[&[part.term], &truth[..]].concat()),
                part.span,
            )
        };
        Some(parts.into_iter().map(statement).collect())
    }

    /// As in ProbLog, `evidence(p(_))` observes every instance that could hold. Those of a PRISM program
    /// exclude each other, so there it observes that some instance does.
    fn instances_of_evidence<'a>(&self, head: Located<'a>) -> Option<Located<'a>> {
        let ("evidence", &([goal] | [goal, Term::TRUE])) = self.terms.shape(head.term)? else {
            return None;
        };
        let (name, arguments) = self.terms.callable(goal).filter(|_| !goal.is_ground())?;
        let Callee::Predicate(id) = self.program.resolve(name, arguments.len(), Origin::User)?
        else {
            return None;
        };
        (self.program[id].signature.namespace == Namespace::User && !self.program.is_prism())
            .then(|| head.argument(self.terms, 0))
    }

    fn root(&mut self, statement: Located<'_>) -> Lowered<Root> {
        let goal = statement.argument(self.terms, 0);
        let role = match self.terms.shape(statement.term) {
            Some(("query", _)) => Role::Query,
            Some((_, &([_] | [_, Term::TRUE]))) => Role::Evidence(true),
            Some((_, &[_, Term::FALSE])) => Role::Evidence(false),
            _ => {
                let truth = statement.argument(self.terms, 1);
                let found = brief(self.terms, truth.term);
                let error = Diagnostic::error(format!("evidence is true or false, not {found}"));
                return Err(error
                    .at(truth.span)
                    .hint("to observe a value, write `evidence(x ~= Value).`"));
            }
        };
        let mut body = Vec::new();
        match role {
            Role::Evidence(false) => self.gather(Gather::None, goal, &mut body)?,
            Role::Evidence(true) if self.is_intervention(goal.term) => {
                self.intervention(goal, &mut body)?
            }
            Role::Evidence(true) if self.terms.items(goal.term).is_some() => {
                self.solve(&list_items(self.terms, goal), &mut body)?
            }
            _ => self.goal(goal, &mut body)?,
        }
        let variables =
            if role == Role::Query { self.terms.variables(&[goal.term]) } else { Vec::new() };
        let predicate =
            self.auxiliary(if role == Role::Query { "query" } else { "evidence" }, variables.len());
        self.add_rule(predicate, &variables, body);
        let Located { term: goal, span, .. } = goal;
        Ok(Root { role, goal, variables, predicate, clause: self.clause, span })
    }
}
