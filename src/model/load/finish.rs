//! The steps of loading that need the whole program.

use std::path::Path;

use super::{Loader, MOST_ERRORS};
use crate::builtin::Builtin;
use crate::diagnostic::Diagnostic;
use crate::model::lower::{
    AGAINST, Head, apply_cuts, give_atoms_to_variables, make_action, number_trials, split_clause,
};
use crate::model::{
    Atom, ClauseId, Gather, Goal, Literal, Namespace, Origin, PredicateId, Program, Rule, Signature,
};
use crate::syntax::Located;
use crate::term::Term;

const LIBRARY: &str = include_str!("library.pl");
const TRIALS: &str = include_str!("trials.pl");
const PRISM: &str = include_str!("prism.pl");
const DENSITIES: &str = include_str!("densities.pl");

impl Loader<'_> {
    /// The program and its warnings, or all its errors.
    pub fn finish(mut self) -> Result<(Program, Vec<Diagnostic>), Vec<Diagnostic>> {
        let reflects = self.terms.mentions("clause") || self.terms.mentions("cut");
        let tries = self.terms.mentions("try_call");
        let declared = self.declare_switch_tables();
        self.errors.extend(declared.err());
        self.read_rules_for_trials();
        self.read("<library>", LIBRARY, Path::new(""), Origin::Library);
        self.run_directives();
        for (id, clause, driver) in std::mem::take(&mut self.waiting) {
            let (head, body) = split_clause(self.terms, clause.located());
            let lowered = Head::read(self.terms, &self.program, head)
                .and_then(|head| self.lowering(id).clause(&head, body))
                .or_else(|error| self.set_aside(driver, error));
            self.errors.extend(lowered.err());
        }
        self.refuse_wide_rules();
        if !self.errors.is_empty() {
            self.errors.sort_by_key(|error| error.places.first().map(|place| place.0));
            self.errors.truncate(MOST_ERRORS);
            return Err(self.errors);
        }
        self.warn_of_undeclared_switches();
        give_atoms_to_variables(&mut self.program);
        self.separate_modules();
        if tries {
            self.reflect_predicates();
        }
        if reflects {
            self.reflect_clauses();
        }
        for id in self.program.predicate_ids() {
            self.program.predicates[id.index()].rules.sort_by_key(|rule| rule.clause);
        }
        self.rearrange_rules();
        let utility = self.ask_for_utilities();
        utility.map(|()| (self.program, self.warnings)).map_err(|error| vec![error])
    }

    /// Reads the parts of the library that only a program with numbered trials needs.
    fn read_rules_for_trials(&mut self) {
        let (is_prism, has_densities) = (self.program.is_prism(), self.has_user_densities);
        for (name, text, is_needed) in [
            ("<library(trials)>", TRIALS, is_prism || has_densities),
            ("<library(prism)>", PRISM, is_prism),
            ("<library(densities)>", DENSITIES, has_densities),
        ] {
            if is_needed {
                self.read(name, text, Path::new(""), Origin::Library);
            }
        }
    }

    /// The notations that act on all the rules of a predicate. Each wraps what the earlier ones made.
    fn rearrange_rules(&mut self) {
        apply_cuts(self.terms, &mut self.program);
        self.poison_unreadable();
        self.keep_best_answers();
        self.program.predicate_ids().for_each(|id| self.inhibit(id));
        for id in self.program.predicate_ids() {
            if self.program.actions.contains(&self.program[id].signature) {
                let clause =
                    self.program[id].rules.first().map_or(ClauseId::new(0), |rule| rule.clause);
                let place = self.program.placed(clause);
                make_action(self.terms, &mut self.program, id, place);
            }
        }
        number_trials(self.terms, &mut self.program);
    }

    /// Gives `try_call` the name and arity of everything that can be called.
    fn reflect_predicates(&mut self) {
        let name = self.terms.symbol("$known");
        let table =
            self.program.define(Signature { namespace: Namespace::Library, name, arity: 2 });
        let Some(template) = self.program[table].rules.first().cloned() else { return };
        let defined = self.program.predicates.iter().filter(|predicate| predicate.is_defined);
        let signatures = defined.map(|predicate| predicate.signature);
        let mut known: Vec<_> = (signatures.filter(|known| known.namespace != Namespace::Variable))
            .map(|known| (known.name, known.arity))
            .collect();
        known
            .extend(Builtin::all().map(|builtin| (self.terms.symbol(builtin.name), builtin.arity)));
        for (name, arity) in known {
            let head = [Term::atom(name), self.terms.integer(arity as i64)][..].into();
            self.program.predicates[table.index()].rules.push(Rule { head, ..template.clone() });
        }
    }

    /// Gives `clause/2,3` the program's clauses as facts.
    fn reflect_clauses(&mut self) {
        let name = self.terms.symbol("$clause");
        let table =
            self.program.define(Signature { namespace: Namespace::Library, name, arity: 3 });
        let certain = self.terms.float(1.0);
        for clause in (0..self.program.clauses.len()).map(ClauseId::new) {
            let source = &self.program[clause];
            let (head, body) =
                split_clause(self.terms, Located::computed(source.term, source.span));
            let heads = match Head::read(self.terms, &self.program, head) {
                _ if source.origin != Origin::User
                    || matches!(self.terms.shape(source.term), Some((":-", [_]))) =>
                {
                    continue;
                }
                Ok(Head::Annotated(heads) | Head::MapQuery(heads)) => {
                    heads.iter().map(|(label, atom)| (label.term, atom.term)).collect()
                }
                _ => vec![(certain, head.term)],
            };
            let (body, variables) =
                (body.map_or(Term::TRUE, |body| body.term), source.variables.len() as u32);
            for (weight, atom) in heads {
                let head = [atom, body, weight][..].into();
                let rule = Rule { head, body: Box::new([]), variables, clause };
                self.program.predicates[table.index()].rules.push(rule);
            }
        }
    }

    /// ProbLog's negated heads: `p` holds where a rule for it applies and no rule against it does.
    fn inhibit(&mut self, against: PredicateId) {
        let Signature { namespace, name, arity } = self.program[against].signature;
        let Some(name) = self.terms.name(name).strip_prefix(AGAINST).map(str::to_owned) else {
            return;
        };
        let (own, renamed) = (self.terms.symbol(&name), self.terms.symbol(&format!("$for_{name}")));
        let (Some(predicate), None, Some(first)) = (
            self.program.defined(namespace, own, arity),
            self.program.defined(namespace, renamed, arity),
            self.program[against].rules.first(),
        ) else {
            return;
        };
        let (clause, span) = (first.clause, self.program[first.clause].span);
        let support = self.program.define(Signature { namespace, name: renamed, arity });
        let head: Vec<Term> = (0..arity).map(Term::variable).collect();
        let atom = |id| Atom::of(id, &head);
        let body = [Goal::Call(atom(support)), Goal::Gather(Gather::None, atom(against))]
            .map(|goal| Literal { goal, span });
        let rule =
            Rule { head: head[..].into(), body: Box::new(body), variables: arity as u32, clause };
        let rules =
            std::mem::replace(&mut self.program.predicates[predicate.index()].rules, vec![rule]);
        self.program.predicates[support.index()].rules = rules;
    }
}
