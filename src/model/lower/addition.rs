//! Adds single clauses to a loaded program, such as the facts that come with a training example.

use super::cut::has_cut;
use super::{Head, Lowering, number_trials, split_clause};
use crate::diagnostic::Diagnostic;
use crate::model::{ClauseId, Goal, Mode, Namespace, Origin, Program, Signature, SourceClause};
use crate::syntax::Located;
use crate::term::Terms;

/// Lowers a clause into a program. A query or a literal of evidence becomes its last question.
pub fn add_clause(
    terms: &mut Terms,
    program: &mut Program,
    warnings: &mut Vec<Diagnostic>,
    clause: &SourceClause,
) -> Result<(), Diagnostic> {
    let (head, body) = split_clause(terms, Located::computed(clause.term, clause.span));
    let head = Head::read(terms, program, head)?;
    let needs_loading =
        |body: Located<'_>| has_cut(terms, body.term) || !program.numbered.is_empty();
    if body.is_some_and(needs_loading) && !matches!(head, Head::Question(_)) {
        let error = Diagnostic::error(
            "a rule with a cut, or for a PRISM program, cannot be added to a loaded model",
        );
        return Err(error.at(clause.span).hint("give it with the model"));
    }
    program.clauses.push(clause.clone());
    let id = ClauseId::new(program.clauses.len() - 1);
    Lowering::new(terms, program, warnings, Mode::Inference, id).clause(&head, body)?;
    number_trials(terms, program);
    Ok(())
}

/// Makes what a clause defines known to a program, so that calls fail where the clause is absent.
/// Warns of a fact that the program has no use for, or that looks like an observation.
pub fn declare_clause(
    terms: &mut Terms,
    program: &mut Program,
    warnings: &mut Vec<Diagnostic>,
    clause: &SourceClause,
) -> Result<(), Diagnostic> {
    let (head, body) = split_clause(terms, Located::computed(clause.term, clause.span));
    let callable = terms.callable(head.term).map(|(name, arguments)| (name, arguments.len()));
    let head = Head::read(terms, program, head)?;
    if let (Some((name, arity)), None, Head::Plain(_)) = (callable, body, &head) {
        let signature = Signature { namespace: Namespace::User, name, arity };
        warnings.extend(doubt(program, signature).map(|reason| {
            Diagnostic::warning(format!("{} {reason}", signature.describe(terms)))
                .at(clause.span)
                .hint("to observe an atom, write `evidence(Atom).`")
        }));
    }
    head.declare(terms, program, Origin::User)
}

fn doubt(program: &Program, signature: Signature) -> Option<&'static str> {
    let Some(&id) = program.ids.get(&signature) else {
        return Some("is given here, but no clause of the model calls it");
    };
    let last_goals = program[id].rules.iter().take(1).filter_map(|rule| rule.body.last());
    last_goals
        .into_iter()
        .any(|literal| matches!(literal.goal, Goal::Draw { .. }))
        .then_some("is random in the model, and this fact makes it certain without observing it")
}
