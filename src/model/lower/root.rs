//! Lowers queries and evidence to the predicates from which evaluation starts.

use super::{Lowered, Lowering};
use crate::diagnostic::Diagnostic;
use crate::model::{
    Callee, ClauseId, Gather, Generator, Mode, Origin, Program, Question, Role, Root,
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
    Lowering::new(terms, program, warnings, Mode::Inference, clause).root(statement)
}

impl Lowering<'_> {
    pub(super) fn question(&mut self, head: Located<'_>, body: Option<Located<'_>>) -> Lowered<()> {
        // ProbLog's example files use this value for an atom that was not observed.
        if matches!(self.terms.shape(head.term), Some(("evidence", &[_, truth])) if self.terms.shape(truth) == Some(("none", &[])))
        {
            return Ok(());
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

    /// As in ProbLog, `evidence(p(_))` observes every instance that could hold.
    fn instances_of_evidence<'a>(&self, head: Located<'a>) -> Option<Located<'a>> {
        let ("evidence", &([goal] | [goal, Term::TRUE])) = self.terms.shape(head.term)? else {
            return None;
        };
        let (name, arguments) = self.terms.callable(goal).filter(|_| !goal.is_ground())?;
        let Callee::Predicate(id) = self.program.resolve(name, arguments.len(), Origin::User)?
        else {
            return None;
        };
        (self.program[id].signature.namespace == crate::model::Namespace::User)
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
