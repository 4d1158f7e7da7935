//! The utilities of a program with decisions.

use rustc_hash::FxHashSet;

use super::Loader;
use crate::diagnostic::Diagnostic;
use crate::model::{
    Atom, Callee, ChoiceKind, Goal, Namespace, Origin, PredicateId, Program, Root, Rule, add_root,
};
use crate::syntax::Located;
use crate::term::Term;

impl Loader<'_> {
    /// Gives a program with decisions the query whose answers are the utilities that a world earns.
    pub(super) fn ask_for_utilities(&mut self) -> Result<(), Diagnostic> {
        if !self.program.has_choices(ChoiceKind::Decision) {
            return Ok(());
        }
        let table = self.program.defined(Namespace::User, self.terms.symbol("utility"), 2);
        let Some((table, first)) =
            table.and_then(|table| Some((table, self.program[table].rules.first()?)))
        else {
            return Ok(());
        };
        let (span, pair) = (self.program[first.clause].span, [0, 1].map(Term::variable));
        self.list_possible_utilities(table);
        let earned = self.terms.structure("$earns", &pair);
        let query = Located::computed(self.terms.structure("query", &[earned]), span);
        let names = ["Goal", "Utility"].map(|name| self.terms.symbol(name));
        let clause = self.record(query, &names, Origin::Question);
        let root = add_root(self.terms, &mut self.program, &mut self.warnings, clause, query)?;
        self.program.utility = Some(Root { goal: self.terms.structure("utility", &pair), ..root });
        Ok(())
    }

    /// As in DTProbLog, a rule with a fixed amount only lists goals, so its body need only be possible.
    fn list_possible_utilities(&mut self, table: PredicateId) {
        let possible = self.program.defined(Namespace::Library, self.terms.symbol("possible"), 1);
        let is_listing =
            |rule: &Rule| rule.head[1].is_ground() && is_uncertain(&self.program, rule);
        let (listing, mut others): (Vec<Rule>, Vec<Rule>) =
            self.program[table].rules.iter().cloned().partition(is_listing);
        let (Some(possible), Some(first)) = (possible, listing.first()) else { return };
        let place = self.program.placed(first.clause);
        self.warn(
            place.1,
            "this utility counts in every world, also where its body fails",
            "to make it depend on the body, move that into a rule for the goal",
        );
        let (listed, head) =
            (self.program.stand_in(self.terms, table, "listed", 0), [0, 1].map(Term::variable));
        let goal = self.program[listed].signature.goal(self.terms, &head);
        others.push(Rule::derived(&head, [Goal::Call(Atom::of(possible, &[goal]))], 2, place));
        self.program.swap_rules(listed, listing);
        self.program.swap_rules(table, others);
    }
}

/// Whether the calls of a rule lead to a draw or a decision.
fn is_uncertain(program: &Program, rule: &Rule) -> bool {
    let (mut pending, mut seen) = (Vec::from_iter(rule.atoms()), FxHashSet::default());
    while let Some(atom) = pending.pop() {
        let Callee::Predicate(id) = atom.callee else { continue };
        if seen.insert(id) {
            for literal in program[id].rules.iter().flat_map(|rule| &rule.body) {
                let Some(atom) = literal.goal.atom() else { return true };
                pending.push(atom);
            }
        }
    }
    false
}
