//! Lowers cplint's interventions (Pearl's do-operator): `:- action p/1.` with `evidence(do(p(a))).`
//!
//! The atoms that the evidence sets are facts of the table `'$done'(Atom, Truth)`. The clauses of an action
//! apply only to the other atoms, so an intervention says nothing about its causes.

use super::{Lowered, Lowering};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::{
    Atom, Callee, ClauseId, Gather, Goal, Literal, Namespace, PredicateId, Program, Role, Root,
    Rule, Signature,
};
use crate::syntax::{Located, brief};
use crate::term::{Term, Terms};

fn table(terms: &mut Terms) -> Signature {
    Signature { namespace: Namespace::User, name: terms.symbol("$done"), arity: 2 }
}

/// Puts the rules of a predicate behind the table of interventions.
pub(in crate::model) fn make_action(
    terms: &mut Terms,
    program: &mut Program,
    id: PredicateId,
    place: (ClauseId, Span),
) {
    let (done, Signature { name, arity, .. }) =
        (program.define(table(terms)), program[id].signature);
    let (natural, head) =
        (program.stand_in(terms, id, "natural", 0), Vec::from_iter((0..arity).map(Term::variable)));
    let atom = terms.compound(name, &head);
    let is_set = |truth| Atom::of(done, &[atom, truth]);
    let unset = [
        Goal::Call(Atom::of(natural, &head)),
        Goal::Gather(Gather::None, is_set(Term::variable(arity))),
    ];
    let rules = vec![
        Rule::derived(&head, [Goal::Call(is_set(Term::TRUE))], arity, place),
        Rule::derived(&head, unset, arity + 1, place),
    ];
    let own = program.swap_rules(id, rules);
    program.swap_rules(natural, own);
}

/// Fills the table with the interventions among these roots, and with no others. Of two that contradict
/// each other the second stays out, which makes the evidence impossible.
pub fn intervene(terms: &mut Terms, program: &mut Program, roots: &[Root]) {
    if program.actions.is_empty() {
        return;
    }
    let (done, mut facts) = (program.define(table(terms)), Vec::<Rule>::new());
    for root in roots.iter().filter(|root| root.role == Role::Evidence(true)) {
        let caller = program.numbered(root.predicate).unwrap_or(root.predicate);
        for atom in program[caller].rules.iter().flat_map(Rule::atoms) {
            let is_new = || facts.iter().all(|fact| fact.head[0] != atom.arguments[0]);
            if matches!(atom.callee, Callee::Predicate(id) if id == done) && is_new() {
                facts.push(Rule::derived(&atom.arguments, [], 0, (root.clause, root.span)));
            }
        }
    }
    program.swap_rules(done, facts);
}

impl Lowering<'_> {
    /// Whether a literal of evidence is `do(Literal)`, and no atom of the program's own.
    pub(super) fn is_intervention(&self, literal: Term) -> bool {
        self.terms.callable(literal).is_some_and(|(name, parts)| {
            (self.terms.name(name), parts.len()) == ("do", 1)
                && self.program.defined(Namespace::User, name, 1).is_none()
        })
    }

    pub(super) fn intervention(
        &mut self,
        literal: Located<'_>,
        out: &mut Vec<Literal>,
    ) -> Lowered<()> {
        let (inner, span) = (literal.argument(self.terms, 0).term, literal.span);
        let (atom, truth) = match self.terms.shape(inner) {
            Some(("\\+" | "not", &[atom])) => (atom, Term::FALSE),
            _ => (inner, Term::TRUE),
        };
        let Some((name, parts)) = self.terms.callable(atom).filter(|_| atom.is_ground()) else {
            let found = brief(self.terms, atom);
            return Err(Diagnostic::error(format!(
                "an intervention sets one ground atom, not {found}"
            ))
            .at(span));
        };
        let signature = Signature { namespace: Namespace::User, name, arity: parts.len() };
        if !self.program.actions.contains(&signature) {
            let name = signature.describe(self.terms);
            let error =
                Diagnostic::error(format!("{name} is not an action, so do/1 cannot set it"))
                    .at(span);
            return Err(error.hint(format!("declare it with `:- action {name}.`")));
        }
        let done = self.program.define(table(self.terms));
        out.push(Literal { goal: Goal::Call(Atom::of(done, &[atom, truth])), span });
        Ok(())
    }
}
